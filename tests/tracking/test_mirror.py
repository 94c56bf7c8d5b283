import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from mlflow import MlflowClient

from echelonlab.results.folder import ResultFolder
from echelonlab.tracking import bulk
from echelonlab.tracking.experiment import Experiment
from echelonlab.tracking.mirror import Mirror
from processes import (
    BIN,
    ECHELON,
    HUNG,
    TINY,
    assert_one_row_a_run,
    free_port,
    kill_family,
    listeners,
    wait_for,
)


def tracked(uri, name="adhoc"):
    client = MlflowClient(uri)
    experiment = client.get_experiment_by_name(name)
    return client.search_runs([experiment.experiment_id]) if experiment else []


def test_the_embedded_store_mirrors_each_row_and_the_summary(cli, tmp_path):
    out = cli("sweep", *TINY, "output=out", "formulation=conventional,echelon", "ics=none,12").out
    uri = f"sqlite:///{tmp_path}/mlflow.db"
    assert f"ui --backend-store-uri {uri}" in out
    rows = assert_one_row_a_run(4).set_index("run_id")
    runs = tracked(uri)
    assert len(runs) == 4
    for run in runs:
        row = rows.loc[run.data.tags["run_id"]]
        assert all(run.data.params[name] == str(row[name]) for name in ("formulation", "ics", "periods"))
        assert all(run.data.metrics[name] == row[name] for name in ("solve_seconds", "nodes", "objective"))
        assert run.data.metrics["gap"] == 0
        assert run.info.run_name.startswith(f"{row['formulation']} ics={row['ics']} {row['instance']}")
    (summary,) = tracked(uri, "adhoc (summary)")
    assert {file.path for file in MlflowClient(uri).list_artifacts(summary.info.run_id)} == {
        "config.yaml",
        "report",
    }


def stored_rows(database):
    """Every table's content, with each run's random id replaced by its row's."""
    with closing(sqlite3.connect(database)) as store:
        ids = store.execute("SELECT run_uuid, value FROM tags WHERE key = 'run_id'").fetchall()
        text = "\n".join(line for line in store.iterdump() if line.startswith("INSERT"))
    for random_id, run_id in ids:
        text = text.replace(random_id, run_id)
    return sorted(line for line in text.splitlines() if '"experiments"' not in line)


def test_runs_written_in_bulk_are_what_the_client_writes(cli, tmp_path, monkeypatch):
    cli("sweep", *TINY, "output=out", "tracking=none", "ics=none,12,6")
    steps = {}
    for route, revisions in (("bulk", bulk.KNOWN_REVISIONS), ("client", set())):
        monkeypatch.setattr(bulk, "KNOWN_REVISIONS", revisions)
        steps[route] = []
        for _ in range(2):
            mirror = Mirror(ResultFolder(Path("out")), f"sqlite:///{tmp_path}/{route}.db")
            assert mirror.sync(lambda route=route: steps[route].append(1)) == 3
    assert (len(steps["bulk"]), len(steps["client"])) == (1, 3)
    assert stored_rows("bulk.db") == stored_rows("client.db")
    assert len(tracked(f"sqlite:///{tmp_path}/bulk.db")) == 3


def test_a_server_that_stops_mid_sweep_costs_no_result(cli, start, faulty, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    port, database = free_port(), f"sqlite:///{tmp_path}/server.db"
    options = ["--backend-store-uri", database, "--host", "127.0.0.1", "--port", port, "--workers", 1]
    server, uri = start(BIN / "mlflow", "server", *options), f"http://127.0.0.1:{port}"
    wait_for(lambda: listeners(server))
    gate = [f"solver.gate='{tmp_path}/gate'", "solver.gate_from=11", "cluster.workers=2"]
    tracking = [f"tracking.uri={uri}", "tracking.report=false", "reference.enabled=false"]
    driver = start(*ECHELON, "sweep", *TINY, "output=out", faulty, *gate, "seed=range(0,12)", *tracking)
    wait_for(lambda: tracked(uri))

    kill_family(server)
    Path("gate").touch()
    assert driver.wait(HUNG) == 0
    assert (
        "MLflow cannot be reached" in driver.log.read_text() and "echelon track out" in driver.log.read_text()
    )
    rows = assert_one_row_a_run(12)
    assert 0 < len(tracked(database)) < 12

    monkeypatch.setenv("MLFLOW_TRACKING_URI", database)
    assert "holds all 12 runs" in cli("track", "out").out
    assert sorted(run.data.tags["run_id"] for run in tracked(database)) == sorted(rows["run_id"])


def sync(project):
    return Mirror(ResultFolder(project / "runs/old"), f"sqlite:///{project}/mlflow.db").sync(lambda: None)


@pytest.mark.parametrize("change", ["insert", "delete"])
def test_another_sweep_writing_between_two_pages_changes_no_run(project, monkeypatch, change):
    uri = f"sqlite:///{project}/mlflow.db"
    before = {run.info.run_id for run in tracked(uri, "old")}
    client, search = MlflowClient(uri), MlflowClient.search_runs
    theirs = client.create_run("1", start_time=2**50).info.run_id  # first in MLflow's order

    def search_while_they_write(self, *arguments, page_token=None, **options):
        if page_token and change == "insert":
            client.create_run("1", start_time=2**50)
        elif page_token:
            client.delete_run(theirs)
        return search(self, *arguments, page_token=page_token, **options)

    with monkeypatch.context() as patch:
        patch.setattr("echelonlab.tracking.experiment._PAGE_SIZE", 4)
        patch.setattr(MlflowClient, "search_runs", search_while_they_write)
        assert sync(project) == 8
    assert {run.info.run_id for run in tracked(uri, "old") if "run_id" in run.data.tags} == before


@pytest.mark.parametrize("restorer", ["user", "mirror", "mirror, after the release"])
def test_a_restored_experiment_keeps_refuted_runs_out(project, monkeypatch, restorer):
    uri, part = f"sqlite:///{project}/mlflow.db", project / "runs/old/results/part-000000.parquet"
    client, table = MlflowClient(uri), pq.read_table(part)
    refuted = [row | {"status": "incorrect"} for row in table.to_pylist()]
    pq.write_table(pa.Table.from_pylist(refuted, table.schema), part)
    with monkeypatch.context() as patch:
        if "release" in restorer:
            patch.setattr(Experiment, "_drop", lambda _, run_id: client.delete_run(run_id))
        sync(project)
    client.delete_experiment("1")
    if restorer == "user":
        client.restore_experiment("1")

    part.unlink()  # the folder becomes another one of the same study
    manifest = project / "runs/old/sweep.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"folder_id": "another"}))
    sync(project)
    assert [run.data.tags["status"] for run in tracked(uri, "old")] == ["incorrect"] * 8
