"""The report of one, two and three runs, however they ended."""

import json
from pathlib import Path

import pandas as pd
import pytest

from echelonlab.results.schema import STATUSES
from rows import folder_of, row

NO_PLAN = dict.fromkeys(("objective", "bound", "gap", "lp_bound", "nodes")) | {"verified": False}
NO_SOLVE = NO_PLAN | {"solve_seconds": None, "message": "why"}
HISTORY = {"history": "[[0.1,120,50],[1,100,90]]"}
ENDS = {
    "optimal": HISTORY,
    "time_limit": HISTORY | {"bound": 90.0, "gap": 0.1, "solve_seconds": 99.0},
    "time_limit without a plan": NO_PLAN | {"solve_seconds": 99.0, "history": "[[1,null,90]]"},
    "memory_limit": NO_SOLVE,
    "unsupported": NO_SOLVE,
    "incorrect": HISTORY | {"objective": None, "gap": None, "verified": False, "message": "why"},
    "error": NO_SOLVE,
    "infeasible": NO_PLAN | {"history": "[]"},
}
# The second run differs from the first in its model, and the third in its instance.
PLACES = [{}, {"formulation": "conventional"}, {"instance": "b", "periods": 6}]


def ended(end, **place):
    return row(**place | ENDS[end] | {"status": end.split()[0]})


def assert_whole_report(statuses):
    report = Path("out/report")
    assert sorted(pd.read_csv(report / "tables/runs.csv")["status"]) == sorted(statuses)
    metrics = json.loads((report / "metrics.json").read_text(), parse_constant=pytest.fail)
    assert [metrics[status] for status in STATUSES] == [statuses.count(status) for status in STATUSES]
    assert json.loads((report / "answer.json").read_text())["sure"] is False
    assert f"{statuses.count('optimal')} of {len(statuses)} run" in (report / "index.html").read_text()


def test_a_sweep_of_one_run(cli):
    one = ["instances.cases=S-1", "instances.periods=3", "reference.enabled=false"]
    cli("sweep", *one, "tracking=none", "tracking.report=true", "output=out")
    assert_whole_report(["optimal"])
    assert Path("out/report/figures/gap-over-time.svg").exists()


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("end", ENDS)
def test_runs_that_ended_alike(cli, end, count):
    rows = [ended(end, **place) for place in PLACES[:count]]
    cli("report", folder_of(rows))
    assert_whole_report([each["status"] for each in rows])
    cli("status", "out")


@pytest.mark.parametrize(
    ("end", "place"),
    [("error", PLACES[1]), ("unsupported", {"seed": 1}), ("infeasible", PLACES[2])],
)
def test_one_proof_beside_a_run_without_a_plan(cli, end, place):
    cli("report", folder_of([ended("optimal"), ended(end, **place)]))
    assert_whole_report(["optimal", end])
