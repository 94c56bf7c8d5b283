"""Starting, watching and ending the MLflow mirror. MLflow itself is not imported here."""

import os
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path

import psutil

from echelonlab.lifeline import start_helper, stop_helper
from echelonlab.results.locks import MIRROR_LOCK, FolderLock

# The user's own settings win. A retried request could create a run twice, so the mirror retries instead.
_DEFAULT_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "15",
}
_QUIET_SECONDS = 10.0
_STALL_SECONDS = 60.0
_SIGN_OF_WORK = 0.25  # CPU seconds; a process that only waits uses less


class Tracker:
    """Mirrors a folder from creation until `finish` or `close`."""

    def __init__(self, path: Path, uri: str, notify: Callable[[str], None]) -> None:
        self.uri = uri
        # Set while the store needs the user's hand; empty if only another store will do.
        self.remedy: str | None = None
        # Set while the folder has a lock that a killed mirror may have left.
        self.way_past_lock: str | None = None
        # Where MLflow compares the configurations, once the mirror is done.
        self.page: str | None = None
        self._lock_file = path.resolve() / MIRROR_LOCK
        self._finishing = False
        self._notify = notify
        self._failure: str | None = None
        self._rows: int | None = None
        self._last_progress = time.monotonic()
        self._connection, theirs = Pipe()
        with theirs:
            self._process = start_helper(
                "echelonlab.tracking.mirror_process",
                _DEFAULT_ENVIRONMENT | dict(os.environ),
                subprocess.DEVNULL,
                theirs.fileno(),
            )
        # Not as arguments: other users can read those, and the URI may hold a password.
        self._connection.send((path.resolve(), uri))
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                kind, detail = self._connection.recv()
                first, self.remedy, self.way_past_lock = self._failure is None, None, None
                if kind == "failed":
                    self._failure = detail
                    if first:
                        self._notify(f"MLflow cannot be reached; results are safe in Parquet ({detail})")
                elif kind == "locked":
                    self._failure = f"another process holds {self._lock_file}"
                    self.way_past_lock = detail
                    if first and not self._finishing:
                        self._notify(f"MLflow has to wait: {self._failure}. {detail or ''}".rstrip())
                elif kind == "unusable":
                    self._failure, self.remedy = detail
                    if first and not self._finishing:
                        self._notify(f"MLflow is left alone; results are safe in Parquet ({self._failure})")
                else:
                    self._failure, self._last_progress = None, time.monotonic()
                    if kind == "done":
                        self._rows, self.page = detail

    def finish(self, wait: float | None) -> tuple[int | None, str]:
        """Let the mirror catch up. Returns how many rows MLflow holds, or None and why it is behind."""
        self._finishing = True
        with suppress(OSError):
            self._connection.send("finish")
        with suppress(OSError):  # no solve is timed any more; most systems let only root do this
            os.setpriority(os.PRIO_PROCESS, self._process.pid, os.getpriority(os.PRIO_PROCESS, 0))
        start, cpu_seconds = time.monotonic(), self._cpu_seconds()
        self._listener.join(_QUIET_SECONDS if wait is None else min(_QUIET_SECONDS, wait))
        if self._listener.is_alive():
            self._notify("Waiting for MLflow to catch up; Ctrl-C is safe")
        reason = "the mirror process ended early"
        while self._listener.is_alive():
            now = time.monotonic()
            if wait is not None and now - start > wait:
                reason = f"it was still catching up after tracking.wait={wait:g} s"
                break
            # On a busy machine the mirror gets few turns. While it computes, it is slow and not stuck.
            if self._cpu_seconds() > cpu_seconds + _SIGN_OF_WORK:
                cpu_seconds, self._last_progress = self._cpu_seconds(), now
            # Without a limit, allow for the first look at an experiment with very many runs.
            if now - max(start, self._last_progress) > _STALL_SECONDS * (10 if wait is None else 1):
                reason = "it does not answer"
                break
            self._listener.join(0.2)
        self.close()
        return self._rows, self._failure or reason

    def _cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            return sum(psutil.Process(self._process.pid).cpu_times()[:2])
        return 0.0

    def close(self) -> None:
        if self._process.returncode is None:
            stop_helper(self._process)
            # On a disk without flock it may have left its lock, which no other host could clear.
            FolderLock(self._lock_file).is_taken()
        self._listener.join()
        self._connection.close()
