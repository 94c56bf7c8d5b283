"""Starts helper processes that cannot outlive their parent, even if it gets SIGKILL."""

import fcntl
import os
import select
import signal
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import IO


def start_helper(
    module: str, environment: Mapping[str, str], output: IO[bytes] | int, *pass_fds: int
) -> "subprocess.Popen[bytes]":
    """Run a module that calls `die_with_parent`. Its own process group keeps Ctrl-C from it."""
    return subprocess.Popen(
        # -P: a highspy.py in the user's folder must not stand in for the package.
        [sys.executable, "-P", "-m", module, *map(str, pass_fds)],
        stdin=subprocess.PIPE,
        stdout=output,
        stderr=subprocess.STDOUT,
        env={**os.environ, **environment},
        pass_fds=pass_fds,
        # Not a session: Linux shares the cores equally among those, whatever a process's niceness.
        process_group=0,
    )


def stop_helper(process: "subprocess.Popen[bytes]") -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)  # with whatever it started
    process.communicate()


def die_with_parent() -> None:
    """Have our process group killed when standard input, a pipe from the parent, closes.

    Linux does that itself; elsewhere a shell waits on the pipe.
    A watching thread would not do: a solver may hold the GIL for hours.
    """
    # Batch systems signal every process of a job. The parent decides what that means.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if hasattr(fcntl, "F_SETSIG"):
        fcntl.fcntl(0, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(0, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
    else:
        # In the background it is no child of ours, which a plug-in might wait for.
        watch = f"exec 3<&0; (read -r _ <&3; kill -s KILL -- -{os.getpid()}) >/dev/null 2>&1 &"
        subprocess.run(["/bin/sh", "-c", watch], check=True)
    if select.select([0], [], [], 0)[0]:
        os._exit(1)
