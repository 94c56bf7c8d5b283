import json
import shutil

import pandas as pd
import pytest
from mlflow import MlflowClient

from echelonlab.results.folder import ResultFolder
from echelonlab.tracking.mirror import Mirror
from planted import planted, timed
from rows import folder_of, row

NAME = "old (configurations)"


@pytest.fixture
def uri(project):
    return f"sqlite:///{project}/mlflow.db"


def shown(uri, page):
    """The runs that the page's view asks for, in its order."""
    client = MlflowClient(uri)
    experiment = client.get_experiment(page.split("/")[2])
    view = json.loads(experiment.tags[f"mlflow.sharedViewState.{page.partition('viewStateShareKey=')[2]}"])
    assert view["columnOrder"][:2] == ["metrics.`seconds`", "tags.`verdict`"]
    order = [f"{view['orderByKey']} {'ASC' if view['orderByAsc'] else 'DESC'}"]
    runs = client.search_runs([experiment.experiment_id], view["searchFilter"], order_by=order)
    return {run.info.run_name: run for run in runs}


def active(uri):
    client = MlflowClient(uri)
    return client.search_runs([client.get_experiment_by_name(NAME).experiment_id])


def compare(rows, uri, path="old"):
    shutil.rmtree(path, ignore_errors=True)
    page = Mirror(ResultFolder(folder_of(rows, path)), uri).sync_configurations(lambda: None)
    return page and shown(uri, page)


def test_a_released_store_gains_the_numbers_of_the_report_even_after_a_move(project, tmp_path, cli):
    moved = project.rename(tmp_path / "second")
    printed, uri = cli("report", moved / "runs/old").out, f"sqlite:///{moved}/mlflow.db"
    assert uri in printed and not project.exists()
    runs = shown(uri, printed[printed.index("#/experiments") :].strip())
    table = pd.read_csv(moved / "runs/old/report/tables/configurations.csv", index_col=0).iloc[:-1]
    assert list(runs) == list(table.index) and len(active(uri)) == 4
    for label, run in runs.items():
        assert f"{run.data.params['solver']} ics={run.data.params['ics']}" == label
        for name in ("runs", "solved", "seconds", "nodes"):
            assert run.data.metrics[name] == pytest.approx(table.loc[label, name])
        assert run.data.metrics["gap"] == 0


def test_each_configuration_has_one_run_as_a_sweep_widens_and_shrinks(uri):
    narrow = [row(seconds=seconds, ics=ics) for ics, seconds in (("none", 4), ("12", 2))]
    first = compare(narrow, uri)
    assert list(first) == ["ics=12", "ics=none"]
    assert compare(narrow, uri)["ics=12"].info.run_id == first["ics=12"].info.run_id

    wider = compare([*narrow, row(seconds=3, solver="scip")], uri)
    assert list(wider) == ["highs ics=12", "scip ics=none", "highs ics=none"] and len(active(uri)) == 3
    longer = compare([*narrow, row(seconds=8, ics="12", seed=1), row(seconds=2, seed=1)], uri)
    assert list(longer) == ["ics=none", "ics=12"] and len(active(uri)) == 2
    assert longer["ics=12"].data.metrics["seconds"] == pytest.approx((2.1 * 8.1) ** 0.5 - 0.1)
    assert compare([], uri) is None and not active(uri)


def test_two_folders_of_a_study_keep_their_own_runs_through_a_restored_experiment(uri):
    rows = [row(), row(ics="12")]
    assert len(compare(rows, uri, "a/old")) == 2
    client = MlflowClient(uri)
    client.delete_experiment(client.get_experiment_by_name(NAME).experiment_id)
    assert len(compare(rows, uri, "b/old")) == 2
    assert len(active(uri)) == 4


def test_estimates_missing_means_and_load_are_marked(uri):
    rows = [*planted({"conventional": 2}, instances=3), timed("i0", 1.0, load=3.0)]
    runs = compare([*rows, row("i0", formulation="broken", status="error", objective=None)], uri)
    assert {label: run.data.metrics["estimated"] for label, run in runs.items()} == {
        "conventional": 0,
        "echelon": 1,
        "broken": 0,
    }
    assert list(runs)[-1] == "broken" and "seconds" not in runs["broken"].data.metrics
    tags = runs["echelon"].data.tags
    assert tags["mlflow.note.content"].startswith("Estimated: it has results on 1 of 3 instances")
    assert "wall time of the solve" in tags["mlflow.note.content"] and "3.00 for echelon" in tags["warning"]
    assert tags["folder"] == "old"
