import json
from functools import partial

import yaml

from processes import BIN, assert_one_row_a_run, run


def test_repro_runs_once_and_a_change_reruns_only_what_it_touches(checkout):
    # The installed command stands in for the script that would install it again.
    (checkout / "scripts/echelon").write_text(f'#!/bin/sh\nexec "{BIN}/echelon" "$@"\n')
    params = yaml.safe_load((checkout / "params.yaml").read_text())
    params["mip"]["overrides"] = "instances.cases=A-1 instances.periods=4 tracking=none"
    (checkout / "params.yaml").write_text(yaml.safe_dump(params))
    dvc, folder = partial(run, BIN / "dvc", cwd=checkout), checkout / "runs/paper-mip"

    dvc("repro", "report@paper-mip")
    before = assert_one_row_a_run(6, folder)
    assert "up to date" in dvc("repro", "report@paper-mip").stdout
    metrics = json.loads(dvc("metrics", "show", "--json").stdout)[""]["data"]
    assert metrics["runs/paper-mip/report/metrics.json"]["data"]["optimal"] == 6

    with (checkout / "pipeline/echelonlab/solvers/cpsat.py").open("a") as file:
        file.write("# not a dependency of the MIP study\n")
    assert json.loads(dvc("status", "--json", "paper@paper-mip", "report@paper-mip").stdout) == {}

    wider = f"mip.overrides='{params['mip']['overrides']} seed=0,1'"
    assert "6 already done, 6 to solve" in dvc("exp", "run", "-S", wider, "paper@paper-mip").stderr
    assert set(before["finished_at"]) < set(assert_one_row_a_run(12, folder)["finished_at"])
