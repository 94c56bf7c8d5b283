from pathlib import Path

import pandas as pd
import pytest

from echelonlab.runner.pool import POOL
from echelonlab.runner.process import SolverProcess
from processes import BARE, HUNG, TINY, assert_one_row_a_run, results

WAITS_FOR_THE_REST = """
import os, time
from pathlib import Path

def solve(instance, seed):
    Path(f"done-{seed}").touch()
    if len(list(Path().glob("done-*"))) >= 10 and not os.path.exists("long"):
        Path("long").touch()
        while len(list(Path().glob("done-*"))) < 60:
            time.sleep(0.05)
    return instance.echelon_demand
"""


@pytest.fixture
def solves(monkeypatch):
    made, real = [], SolverProcess.solve

    def counted(process, source, settings, on_wait):
        made.append((settings.solver, settings.time_limit))
        return real(process, source, settings, on_wait)

    monkeypatch.setattr(SolverProcess, "solve", counted)
    return made


def test_a_tree_run_is_its_own_reference(cli, solves):
    sweep = ["sweep", *TINY, "instances.seed=0,1,2", "solver=tree", "tracking=none", "output=out"]
    cli(*sweep)
    cli(*sweep)
    assert solves == [("tree", 3600)] * 3
    assert set(pd.read_parquet("out/references")["objective"]) == set(results()["objective"])


def test_one_that_was_cut_short_is_not(cli, solves):
    cli(
        "sweep",
        "instances=random",
        "instances.nodes=12",
        "instances.periods=40",
        "solver=tree",
        "time_limit=1e-6",
        "tracking=none",
        "output=out",
    )
    assert solves == [("tree", 1e-6), ("tree", 60)]
    assert list(pd.read_parquet("out/references")["status"]) == ["optimal"]


def test_the_runs_behind_a_long_one_go_to_other_workers(cli):
    Path("waits.py").write_text(WAITS_FOR_THE_REST)
    cli(
        "sweep",
        *TINY,
        "solver=waits.solve",
        "seed=range(0,60)",
        "cluster.workers=2",
        f"time_limit={HUNG}",
        *BARE,
    )
    assert assert_one_row_a_run(60)["verified"].all()


def test_processes_start_early_only_where_there_is_work(cli, monkeypatch):
    launched = []
    monkeypatch.setattr(POOL, "launch", lambda settings, count: launched.append((settings.solver, count)))
    sweep = ["sweep", *TINY, "cluster.workers=2", *BARE]
    cli(*sweep, "--dry-run")
    assert launched == []
    cli(*sweep)
    assert set(launched) == {("highs", 1)}
    launched.clear()
    cli(*sweep)
    assert launched == []
