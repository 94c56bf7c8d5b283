import json
import os
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from echelonlab import SweepError, read
from echelonlab.problem.generators import generate
from echelonlab.problem.recipe import Recipe
from echelonlab.runner import watch
from echelonlab.runner.process import SolverProcess
from echelonlab.runner.single import single_method
from echelonlab.runner.sources import Source
from processes import all_gone, wait_for

OWN = """
import os, subprocess, sys, time
from pathlib import Path

def patient(instance):
    with open("tries", "a") as file:
        print(os.getpid(), file=file)
    while not Path("go").exists():
        pass
    return instance.echelon_demand

def delegate(instance):
    helper = subprocess.Popen(
        [sys.executable, "helper.py"], stdin=subprocess.DEVNULL, start_new_session=True
    )
    Path("helper.pid").write_text(str(helper.pid))
    helper.wait()
    return instance.echelon_demand
"""
DIES_IN_THE_LP = """
import os

def solve(instance):
    from echelonlab.runner import execute

    execute._lp_bound = lambda *_: os.abort()
    return instance.echelon_demand
"""
HELPER = "import time\nmeal = b'x' * 400_000_000\nwhile time.process_time() < {seconds}: pass"


def solve(solver, on_wait=lambda: None, **keys):
    if not Path("own.py").exists():
        Path("own.py").write_text(OWN)
    settings = single_method(solver, keys).settings
    with closing(SolverProcess(solver)) as process:
        return process.solve(Source.of(read("example"), "paper"), settings, on_wait)


def tries():
    return list(map(int, Path("tries").read_text().split())) if Path("tries").exists() else []


def test_a_suspended_run_is_solved_again(monkeypatch):
    monkeypatch.setattr(watch, "_PAUSE_SECONDS", 0.5)
    monkeypatch.setattr(watch, "grace", lambda limit: 0.1)
    looks = []

    def suspend_past_the_limit():
        if not tries() or Path("go").exists():
            return
        looks.append(time.monotonic())
        solver = psutil.Process(tries()[0])
        solver.suspend()
        if looks[-1] - looks[0] > 4:
            Path("go").touch()
            solver.resume()

    row = solve("own.patient", suspend_past_the_limit, time_limit=3.0)
    assert len(tries()) == 2 and row["verified"]


@pytest.mark.parametrize(("solver_too", "count"), [(True, 2), (False, 1)])
def test_a_run_counts_if_only_its_watcher_stood_still(monkeypatch, solver_too, count):
    monkeypatch.setattr(watch, "_PAUSE_SECONDS", 1.0)

    def stand_still():
        if tries() and not Path("go").exists():
            solver = psutil.Process(tries()[0])
            if solver_too:
                solver.suspend()
            Path("go").touch()
            time.sleep(1.5)
            solver.resume()

    assert solve("own.patient", stand_still)["verified"]
    assert len(tries()) == count


def test_a_plug_ins_subprocess_counts_in_time_and_memory():
    Path("helper.py").write_text(HELPER.format(seconds=1))
    row = solve("own.delegate")
    assert row["verified"] and row["cpu_seconds"] >= 1 and row["peak_memory_mb"] > 400


def test_a_plug_ins_subprocess_is_held_to_the_memory_limit():
    Path("helper.py").write_text(HELPER.format(seconds=60))
    assert solve("own.delegate", memory_limit="350")["status"] == "memory_limit"
    pid = int(Path("helper.pid").read_text())
    wait_for(lambda: all_gone([pid]))


def test_a_plug_in_that_does_not_load_there_is_a_fault_of_the_set_up():
    Path("own.py").write_text(f"import os\nif os.getpid() != {os.getpid()}: import absent\n{OWN}")
    with pytest.raises(SweepError, match=r"cannot run on .*No module named 'absent'"):
        solve("own.patient")


def test_a_solver_that_does_not_load_there_is_a_fault_of_the_set_up(monkeypatch, tmp_path):
    Path("broken").mkdir()
    Path("broken/highspy.py").write_text("raise ImportError('libhighs is missing')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "broken"))
    with pytest.raises(SweepError, match="libhighs is missing"):
        solve("highs")


@pytest.mark.parametrize("periods", [4, 3_000], ids=["on the trail", "too long for it"])
def test_a_run_is_kept_if_its_process_dies_after_the_solve(periods):
    Path("own.py").write_text(DIES_IN_THE_LP)
    source = Source.of(generate(Recipe(nodes=3, periods=periods)), "random")
    with closing(SolverProcess("own.solve")) as process:
        row = process.solve(source, single_method("own.solve", {}).settings)
    assert row["verified"] and len(json.loads(row["orders"])["n0"]) == periods


def test_a_phase_dates_from_its_start_however_late_the_watcher_looks():
    Path("own.py").write_text(OWN)
    process, lags = SolverProcess("own.patient"), []
    process.look_seconds = 1.0

    def release():
        if tries() and process.phase[0] == "solve":
            lags.append(time.time() - Path("tries").stat().st_mtime - process.phase[1])
            Path("go").touch()

    with closing(process):
        process.solve(Source.of(read("example"), "paper"), single_method("own.patient", {}).settings, release)
    assert lags[0] < 0.1  # the phase began before the plug-in wrote its file
