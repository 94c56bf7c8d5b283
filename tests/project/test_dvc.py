import json
import shutil
from functools import partial

import yaml

from echelonlab.results.inputs import Inputs
from processes import BIN, assert_one_row_a_run, run

SMALL = "instances.cases=A-1 instances.periods=4"


def study_in(checkout, overrides):
    """Makes paper-mip small. The tests' environment stands in for the one that scripts/setup would make."""
    (checkout / ".venv").symlink_to(BIN.parent)
    (checkout / "scripts/setup").write_text("#!/bin/sh\n")
    params = yaml.safe_load((checkout / "params.yaml").read_text())
    params["mip"]["overrides"] = overrides
    (checkout / "params.yaml").write_text(yaml.safe_dump(params))
    return partial(run, BIN / "dvc", cwd=checkout), checkout / "runs/paper-mip"


def test_repro_runs_once_and_an_experiment_in_the_workspace_rolls_nothing_back(checkout):
    dvc, folder = study_in(checkout, f"{SMALL} tracking=none")
    Inputs(folder).keep({"an input": lambda: "its text"})
    dvc("repro", "report@paper-mip")
    assert_one_row_a_run(6, folder)
    assert Inputs(folder / "snapshot").get("an input") == "its text"
    assert "up to date" in dvc("repro", "report@paper-mip").stdout
    metrics = json.loads(dvc("metrics", "show", "--json").stdout)[""]["data"]
    assert metrics["runs/paper-mip/report/metrics.json"]["data"]["optimal"] == 6

    # Rows that dvc.lock does not know, as after an interruption.
    wider = f"{SMALL} tracking=none seed=0,1"
    run(BIN / "echelon", "sweep", "study=paper-mip", *wider.split(), cwd=checkout)
    before = assert_one_row_a_run(12, folder)
    said = dvc("exp", "run", "-S", f"mip.overrides='{wider}'", "paper@paper-mip").stderr
    assert "12 already done, 0 to solve" in said
    assert set(before["finished_at"]) == set(assert_one_row_a_run(12, folder)["finished_at"])


def test_an_experiment_in_a_temporary_copy_keeps_its_rows(checkout):
    dvc, folder = study_in(checkout, f"{SMALL} reference.enabled=false tracking=none")
    # `dvc exp apply` ends with an error if the pipeline has a stage that never ran.
    pipeline = yaml.safe_load((checkout / "dvc.yaml").read_text())
    paper = pipeline["stages"]["paper"]
    paper["foreach"] = {"paper-mip": paper["foreach"]["paper-mip"]}
    (checkout / "dvc.yaml").write_text(yaml.safe_dump({"vars": pipeline["vars"], "stages": {"paper": paper}}))
    with (checkout / "pipeline/echelonlab/cli/sweep.py").open("a") as file:
        file.write(
            "from echelonlab.tracking.uri import resolve_uri\nprint('the copy uses', resolve_uri(None))\n"
        )
    some = [*SMALL.split(), "time_limit=77", "ics=none", "reference.enabled=false", "tracking=none"]
    run(BIN / "echelon", "sweep", "study=paper-mip", *some, cwd=checkout)
    done = dvc("exp", "run", "--temp", "-n", "trial", "-S", "mip.time_limit=77")
    assert f"the copy uses sqlite:///{checkout}/mlflow.db" in done.stdout
    assert "2 already done, 4 to solve" in done.stderr
    assert_one_row_a_run(2, folder)
    solved = assert_one_row_a_run(6, checkout / "runs/experiments/trial/paper-mip")

    shutil.rmtree(checkout / "runs/experiments")
    dvc("exp", "apply", "trial")
    assert_one_row_a_run(6, folder / "snapshot")
    assert "6 already done, 0 to solve" in dvc("repro").stderr
    assert set(assert_one_row_a_run(6, folder)["finished_at"]) == set(solved["finished_at"])
