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

# What cac2eb1 left after this sweep, with /PROJECT for the working folder and the host renamed.
STORED = Path(__file__).with_name("project")
SWEEP = "sweep name=old instances.cases=A-1,W-3 instances.periods=4 solver=highs,scip ics=none,12"


@pytest.fixture
def project(tmp_path):
    shutil.copytree(STORED / "runs-old", "runs/old")
    manifest = Path("runs/old/sweep.json")
    manifest.write_text(manifest.read_text().replace("/PROJECT", str(tmp_path)))
    restore_mlflow(STORED, tmp_path)


def restore_mlflow(stored, tmp_path):
    dump = gzip.decompress((stored / "mlflow.sql.gz").read_bytes()).decode()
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


def test_a_folder_with_the_optional_keys_resumes_with_nothing_to_solve(cli, tmp_path):
    stored = Path(__file__).with_name("optional-keys")  # by fd0a1ae
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    for text in map(Path, ("runs/keys/sweep.json", "runs/keys/config.yaml")):
        text.write_text(text.read_text().replace("/PROJECT", str(tmp_path)))
    restore_mlflow(stored, tmp_path)
    references = Path("runs/keys/references/part-000000.parquet")
    before = load_results("runs/keys", orders=True), tracked("keys"), references.read_bytes()
    assert before[0]["status"].value_counts().to_dict() == {"optimal": 22, "infeasible": 2}
    with released_versions():
        printed = cli(
            *("sweep", "name=keys", "instances=files", "instances.path=plants"),
            *("instances.backlog_ratio=null,2", "formulation=echelon,echelon-ls"),
        )
    assert "24 already done, 0 to solve" in printed.err and "MLflow holds all 24 runs" in printed.out
    assert load_results("runs/keys", orders=True).equals(before[0])
    assert (tracked("keys"), references.read_bytes()) == before[1:]


def test_a_stored_folder_of_format_1_opens_whole(cli):
    shutil.copytree(Path(__file__).with_name("format-1"), "old")
    rows = load_results("old", orders=True)
    assert rows["objective"].tolist() == [135_700] * 2
    assert rows["orders"].notna().all()
    assert "2 of 2 runs done" in cli("status", "old").out
