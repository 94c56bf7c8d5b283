"""Real processes for the tests, all on loopback."""

import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

BIN = Path(sys.executable).parent
ECHELON = [sys.executable, "-m", "echelonlab"]
TINY = ["instances=random", "instances.nodes=3", "instances.periods=4"]
BARE = ["tracking=none", "reference.enabled=false", "output=out"]
# Seconds after which a test counts as hung. No test may depend on a shorter wait: the machine may be busy.
HUNG = 600


def run(*command, code=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=HUNG, **options)
    assert done.returncode == code, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def wait_for(condition, seconds=HUNG):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


def results(folder="out"):
    return pd.read_parquet(Path(folder) / "results")


def stored(folder="out"):
    return len(results(folder)) if list(Path(folder).glob("results/part-*")) else 0


def assert_one_row_a_run(count, folder="out"):
    rows = results(folder)
    assert len(rows) == rows["run_id"].nunique() == count
    return rows


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def family(process):
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def listeners(process):
    """(address, port) of every socket on which the process, or one that it started, listens."""
    found = []
    for member in family(process):
        with suppress(psutil.Error):
            found += [c.laddr for c in member.net_connections() if c.status == psutil.CONN_LISTEN]
    return found


def all_gone(processes):
    """Takes processes or their ids."""

    def alive(process):
        with suppress(psutil.NoSuchProcess):
            found = psutil.Process(process) if isinstance(process, int) else process
            return found.status() != psutil.STATUS_ZOMBIE
        return False

    return not any(map(alive, processes))


def kill_family(process):
    with suppress(psutil.NoSuchProcess):
        members = family(process)
        for member in members:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        wait_for(lambda: all_gone(members))


def python_that_first_runs(code, folder="site"):
    """The environment of a machine with a flaw."""
    Path(folder).mkdir()
    Path(folder, "sitecustomize.py").write_text(f"import sys\n{code}\n")
    return {"PYTHONPATH": str(Path(folder).resolve())}
