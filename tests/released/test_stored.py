"""The second promise: what a release stored opens whole."""

import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from echelonlab import load_results
from processes import assert_one_row_a_run
from surface import released_versions

# What the release left after this sweep, with /PROJECT for the working folder and the host renamed.
STORED = Path(__file__).with_name("project")
SWEEP = "sweep name=old instances.cases=A-1,W-3 instances.periods=4 solver=highs,scip ics=none,12"


@pytest.fixture
def project(tmp_path):
    shutil.copytree(STORED / "runs-old", "runs/old")
    manifest = Path("runs/old/sweep.json")
    manifest.write_text(manifest.read_text().replace("/PROJECT", str(tmp_path)))
    dump = gzip.decompress((STORED / "mlflow.sql.gz").read_bytes()).decode()
    with closing(sqlite3.connect("mlflow.db")) as store:
        store.executescript(dump.replace("/PROJECT", str(tmp_path)))


def tracked(experiment):
    with closing(sqlite3.connect("mlflow.db")) as store:
        query = "SELECT run_uuid, runs.lifecycle_stage FROM runs JOIN experiments e USING (experiment_id)"
        return sorted(store.execute(f"{query} WHERE e.name = ?", [experiment]))


def test_a_finished_folder_resumes_with_nothing_to_solve_and_nothing_tracked_twice(cli, project):
    before = load_results("runs/old", orders=True), tracked("old"), tracked("old (summary)")
    assert [len(part) for part in before] == [8, 8, 1]
    with released_versions():
        printed = cli(*SWEEP.split())
    assert "8 already done, 0 to solve" in printed.err and "MLflow holds all 8 runs" in printed.out
    assert load_results("runs/old", orders=True).equals(before[0])
    assert (tracked("old"), tracked("old (summary)")) == before[1:]
    assert_one_row_a_run(8, "runs/old")
    assert json.loads(Path("runs/old/sweep.json").read_text())["planned"] == 8


def test_a_stored_folder_of_format_1_opens_whole(cli):
    shutil.copytree(Path(__file__).with_name("format-1"), "old")
    rows = load_results("old", orders=True)
    assert rows["objective"].tolist() == [135_700] * 2
    assert rows["orders"].notna().all()
    assert "2 of 2 runs done" in cli("status", "old").out
