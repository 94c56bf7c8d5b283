import os
import shutil
import signal
import subprocess
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest

from echelonlab.cli.main import main
from processes import kill_family

os.environ.update(DVC_NO_ANALYTICS="1", MLFLOW_DISABLE_TELEMETRY="true")
os.environ.pop("MLFLOW_TRACKING_URI", None)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Runs `echelon` in this process, and checks its exit code."""

    def call(*arguments, code=0):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        with warnings.catch_warnings():
            returned = main(list(map(str, arguments)))
        for number, handler in handlers.items():
            signal.signal(number, handler)
        out, err = capsys.readouterr()
        assert returned == code, out + err
        if code == 2:
            assert out == "" and len(err.splitlines()) == 1, err
        return SimpleNamespace(out=out, err=err)

    return call


@pytest.fixture
def start(tmp_path):
    """Starts a process, with its output in `.log`. It and its children end with the test."""
    started = []

    def call(*command, **options):
        log = tmp_path / f"process-{len(started)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(list(map(str, command)), stdout=file, stderr=file, **options)
        process.log = log
        started.append(process)
        return process

    yield call
    for process in started:
        if process.poll() is None:
            kill_family(process)
            process.wait()


@pytest.fixture
def faulty(tmp_path):
    """The override for a solver that misbehaves on request."""
    shutil.copy(Path(__file__).with_name("faulty.py"), tmp_path)
    return "solver=faulty.solve"
