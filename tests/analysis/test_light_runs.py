"""The summary reads less than the report, and must find the same."""

import pandas as pd
import pytest

from echelonlab.analysis import study
from echelonlab.analysis.findings import Findings
from echelonlab.reporting.answer import answer
from echelonlab.results.folder import ResultFolder
from rows import folder_of, row

HISTORY = "[[0.5,150,10],[2,101,100],[8,100,100]]"
STOPPED = {"status": "time_limit", "time_limit": 1.0, "objective": 120.0, "bound": 50.0, "gap": 0.58}


@pytest.mark.parametrize(
    ("other", "needs_histories"),
    [({"time_limit": 50.0}, False), (STOPPED, True), ({"gap_limit": 0.05}, True)],
)
def test_histories_are_read_only_where_a_limit_cuts_a_run(other, needs_histories):
    rows = [row(f"i{n}", 8.0, history=HISTORY) for n in range(8)]
    rows += [row(f"i{n}", 1.0, history=HISTORY, solver="scip", **other) for n in range(8)]
    folders = [ResultFolder(folder_of(rows))]
    light, full = (study.load_study(folders, progress=progress) for progress in (False, True))
    assert ("history" in light.runs) == needs_histories
    pd.testing.assert_frame_equal(light.table, full.table)
    assert answer(Findings(light)) == answer(Findings(full))


def test_a_plan_refutes_a_claim_in_another_chunk_of_rows(monkeypatch):
    monkeypatch.setattr(study, "_RECORDS_AT_ONCE", 2)
    one = folder_of([row(f"i{n}") for n in range(5)], "one")
    other = folder_of([row("i3", solver="scip", objective=90.0, bound=90.0)], "other")
    runs = study.load_study([ResultFolder(one), ResultFolder(other)]).runs
    assert runs.loc[runs["status"] == "incorrect", ["instance", "solver"]].values.tolist() == [
        ["i3", "highs"]
    ]
