import json

import pytest
import yaml
from mlflow import MlflowClient

from echelonlab.results.folder import ResultFolder
from echelonlab.tracking import bulk
from echelonlab.tracking.mirror import Mirror
from echelonlab.tracking.names import run_names, swept_columns
from rows import folder_of, row

HISTORY = json.dumps([[0.1, None, 50], [0.5, 120, 60], [0.5001, 110, 60], [2, 105, 99], [2, 100, 100]])


@pytest.mark.parametrize(
    ("solves", "instances", "name"),
    [
        ([{"ics": ["none", "12"]}], [], "ics=none a highs periods=4 echelon"),
        ([{"seed": [0, 1], "gap": [1e-6, 0.1]}], [], "seed=0 gap_limit=1e-06 a highs"),
        ([{"solver.name": "highs", "solver.cuts": True}, {"solver.name": "tree"}], [], "highs a periods"),
        ([{"solver.options.x": 1}, {}], [], "x=1 a "),
        ([], [{"instances.cases": ["a", "b"], "instances.periods": "4"}], "a highs"),
        ([], [{"instances.periods": [4, 8]}], "periods=4 a highs"),
    ],
)
def test_the_first_row_is_named_by_what_the_whole_sweep_varies(solves, instances, name):
    first = row(solver_options='{"x": 1}')
    path = folder_of([first])
    (path / "config.yaml").write_text(yaml.safe_dump({"grids": [{"solves": solves, "instances": instances}]}))
    assert run_names([first], swept_columns(ResultFolder(path)))[0].startswith(name)


@pytest.mark.parametrize(
    "text", ["", "grids: 3", "grids: [", "grids: [{solves: [{1: [2, 3]}], instances: []}]"]
)
def test_a_config_that_was_edited_stops_no_tracking(text):
    path = folder_of([row()])
    (path / "config.yaml").write_text(text)
    assert swept_columns(ResultFolder(path)) == []


@pytest.mark.parametrize("revisions", [bulk.KNOWN_REVISIONS, set()], ids=["bulk", "client"])
def test_a_long_solve_has_curves_that_end_at_its_row(project, monkeypatch, revisions):
    monkeypatch.setattr(bulk, "KNOWN_REVISIONS", revisions)
    rows = [
        row("long", 2.0, history=HISTORY, objective=100.00000000001, gap=1e-13),
        row("short", 0.9, history=HISTORY, gap=0.25),
        row("refuted", 2.0, history=HISTORY, status="incorrect", objective=None, gap=None),
    ]
    uri = f"sqlite:///{project}/mlflow.db"
    Mirror(ResultFolder(folder_of(rows)), uri).sync(lambda: None)
    client = MlflowClient(uri)
    found = client.search_runs([client.get_experiment_by_name("out").experiment_id])
    runs = {run.data.params["instance"]: run for run in found}

    def curve(instance, metric):
        points = client.get_metric_history(runs[instance].info.run_id, metric)
        return sorted((point.step, point.value) for point in points)

    assert curve("long", "objective") == [(500, 110), (1999, 105), (2000, 100.00000000001)]
    assert curve("long", "bound") == [(100, 50), (500, 60), (1999, 99), (2000, 100)]
    assert curve("short", "objective") == [(0, 100)] and curve("refuted", "objective") == []
    latest = runs["long"].data.metrics
    assert (latest["objective"], latest["bound"]) == (100.00000000001, 100)
    assert [runs[name].data.metrics.get("gap") for name in ("long", "short", "refuted")] == [0, 0.25, None]
