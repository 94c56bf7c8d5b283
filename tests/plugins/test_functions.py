"""Functions as plug-ins, from the sweep to the commands that read its folder."""

import json
import pickle
import sys
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster

import echelonlab
from echelonlab.plugins.functions import plugin_name
from echelonlab.studies.expansion import expand_sweeps
from processes import BARE, TINY, results, run

SCRIPT = """
import echelonlab
from echelonlab.plugins.functions import plugin_name
from shops import shop

CALLS = []

def in_time(instance):
    CALLS.append(1)
    return instance.echelon_demand

def lot_for_lot(instance):
    return in_time(instance)

def broken(instance):
    return 1 / len(CALLS)  # a line of the user's

solvers = ",".join(map(plugin_name, (lot_for_lot, broken)))
echelonlab.sweep(f"solver={solvers}", f"instances={plugin_name(shop)}", "instances.size=2,3", *%r)
"""
SHOPS = """
import random
DRAWS = random.Random(1)

def shop(size=2):
    demand = [DRAWS.randint(1, 99) for _ in range(size)]
    return {"nodes": [{"id": "s", "holding_cost": 1, "setup_cost": 7, "demand": demand}]}
"""


def test_a_scripts_functions_are_swept_resumed_and_rerun_without_the_script(cli, monkeypatch):
    Path("shops.py").write_text(SHOPS)
    script = SCRIPT % [*BARE, "cluster.workers=1"]
    Path("script.py").write_text(script + "\n".join(script.splitlines()[-2:]))
    said = run(sys.executable, "script.py").stderr
    assert "0 already done, 4 to solve" in said and "4 already done, 0 to solve" in said
    edited = script.replace("instance.echelon_demand", "instance.demand")
    assert "2 already done, 2 to solve" in run(sys.executable, "-c", edited).stderr
    Path("script.py").unlink()
    Path("shops.py").unlink()

    rows = results().set_index(["solver", "instance"])
    assert rows.loc["lot_for_lot", "objective"].to_dict() == {"shop-size=2": 14, "shop-size=3": 21}
    with monkeypatch.context() as patch:
        patch.delattr(pickle, "loads")
        assert "ZeroDivisionError" in cli("status", "out").out
        cli("merge", "out", "-o", "merged")
        cli("report", "merged")
    good, bad = (rows.loc[solver, "run_id"].iloc[0] for solver in ("lot_for_lot", "broken"))
    assert "Result: the same" in cli("rerun", "merged", good).out
    assert "# a line of the user's" in cli("rerun", "merged", bad, code=1).err

    for path in Path("merged/inputs").glob("*.zip"):
        with zipfile.ZipFile(path) as archive:
            texts = {name: json.loads(archive.read(name)) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, kept in texts.items():
                if name.startswith("plug-ins/"):
                    kept["code"]["pickled"]["python"] = "3.9"
                archive.writestr(name, json.dumps(kept))
    assert "lot_for_lot comes from Python 3.9" in cli("rerun", "merged", good, code=2).err


def forcing(periods):
    def forced(model, instance):
        yield from (model.order[0, t] >= 1 for t in range(periods))

    return forced


def test_namesakes_keep_their_rows_apart_on_a_cluster_of_ones_own():
    shop = {"nodes": [{"id": "s", "holding_cost": 0, "setup_cost": 7, "demand": [1, 1, 1]}]}
    ics = ",".join(plugin_name(forcing(periods)) for periods in (2, 3, 2))
    cluster = LocalCluster(
        n_workers=1, protocol="tcp", processes=False, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client, pytest.warns(echelonlab.InputWarning, match="have forced-2"):
        rows = echelonlab.sweep(f"ics={ics}", *BARE, instances=shop, client=client)
    assert dict(zip(rows["ics"], rows["objective"], strict=True)) == {"forced": 14, "forced-2": 21}


def tuned(instance, share=1.0, seed=0):
    return instance.echelon_demand


def test_partials_are_named_by_their_values_but_cannot_fix_the_seed():
    solvers = ",".join(plugin_name(partial(tuned, share=share)) for share in np.linspace(0, 1, 2))
    (sweep,) = expand_sweeps([f"solver={solvers}", *TINY])
    assert [run.columns()["solver"] for run in sweep.runs] == ["tuned-share-0.0", "tuned-share-1.0"]
    with pytest.raises(echelonlab.InputError, match=r"solver\.seed cannot be set"):
        expand_sweeps([f"solver={plugin_name(partial(tuned, seed=3))}", *TINY])


@pytest.mark.parametrize(
    ("key", "name"), [("formulation", "echelon"), ("solver", "tree"), ("ics", "none"), ("instances", "paper")]
)
def test_the_name_of_a_built_in_is_refused(key, name):
    function = forcing(1)
    function.__name__ = name
    with pytest.raises(echelonlab.InputError, match=f"{name} needs another name"):
        expand_sweeps([f"{key}={plugin_name(function)}"])


def test_a_function_neither_hides_a_file_of_its_name_nor_shares_its_rows():
    Path("mine/ics").mkdir(parents=True)
    Path("mine/ics/forced.yaml").write_text("_target_: rows.none")
    Path("mine/rows.py").write_text("def none(model, instance):\n    return []\n")
    function = plugin_name(forcing(1))
    (sweep,) = expand_sweeps(["ics=forced", *TINY], Path("mine"))
    assert sweep.runs[0].columns()["model_plugins"].startswith("rows.none ")
    with pytest.raises(echelonlab.InputError, match="has the same name"):
        expand_sweeps([f"ics={function},forced", *TINY], Path("mine"))
