"""A disk without flock, in this process and in those that it starts."""

import errno
import fcntl
import os
import shlex
import sys
from pathlib import Path

import pytest

from echelonlab.errors import SweepError
from echelonlab.results.store import has_driver, open_store
from echelonlab.tracking.tracker import Tracker
from processes import BARE, TINY, assert_one_row_a_run, run, wait_for
from rows import folder_of, row

NO_FLOCK = """
import fcntl, os
def flock(*_):
    raise OSError({0}, os.strerror({0}))
"""
KILLED_DRIVER = """
import os, pathlib, socket
from echelonlab.results.store import open_store
socket.gethostname = lambda: {!r}
with open_store(pathlib.Path("out")):
    print(os.getpid(), flush=True)
    os._exit(0)
"""


@pytest.fixture(autouse=True)
def _no_flock(request, monkeypatch, tmp_path):
    source = NO_FLOCK.format(getattr(request, "param", errno.ENOSYS))
    exec(source, names := {})
    monkeypatch.setattr(fcntl, "flock", names["flock"])
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(f"{source}fcntl.flock = flock\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"), prepend=os.pathsep)


def leave_lock(host):
    return run(sys.executable, "-c", KILLED_DRIVER.format(host)).stdout.strip()


def follow_advice(said):
    run(*shlex.split(said.partition("remove the lock: ")[2].splitlines()[0]))


def test_a_lock_from_another_host_is_named_with_the_way_out(cli, tmp_path):
    folder_of([row()], "other")
    process = leave_lock("node7")
    named = f"{tmp_path}/out/.driver.lock names process {process} on host node7"
    status = cli("status", "out").out
    assert "running or killed" in status and named in status
    assert named in cli("merge", "other", "-o", "out", code=1).err
    said = cli("sweep", *TINY, *BARE, code=1).err
    assert named in said
    follow_advice(said)
    cli("sweep", *TINY, *BARE)
    assert_one_row_a_run(1)
    assert not Path("out/.driver.lock").exists()


def test_a_lock_of_a_dead_process_on_this_host_is_cleared():
    leave_lock(os.uname().nodename)
    assert Path("out/.driver.lock").exists() and not has_driver(Path("out"))


@pytest.mark.parametrize("_no_flock", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], indirect=True)
def test_a_live_driver_keeps_the_folder():
    with open_store(Path("out")):
        assert has_driver(Path("out"))
        with pytest.raises(SweepError, match=f"names process {os.getpid()} on"), open_store(Path("out")):
            pass
    assert not has_driver(Path("out"))


def test_the_empty_lock_of_a_copied_folder_is_named(cli):
    folder_of([row()], "my runs")
    Path("my runs/.driver.lock").touch()
    said = cli("status", "my runs").out
    assert "names no host" in said
    follow_advice(said)
    assert not has_driver(Path("my runs"))


def test_the_mirrors_lock_is_named_too(cli, tmp_path):
    folder_of([row()])
    process = leave_lock("node7")
    Path("out/.driver.lock").rename("out/.mirror.lock")
    said = cli("track", "out", code=1).err
    assert f"{tmp_path}/out/.mirror.lock names process {process} on host node7" in said
    follow_advice(said)
    assert "holds all 1 runs" in cli(*shlex.split(said.partition("catch up with: echelon ")[2])).out
    assert not Path("out/.mirror.lock").exists()


def test_a_mirror_that_is_stopped_leaves_no_lock(tmp_path):
    tracker = Tracker(folder_of([row()]), f"sqlite:///{tmp_path}/mlflow.db", print)
    lock = Path("out/.mirror.lock")
    wait_for(lambda: lock.exists() and lock.read_text())
    tracker.close()
    assert not lock.exists()
