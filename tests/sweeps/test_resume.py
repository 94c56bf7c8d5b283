import json
from pathlib import Path

import yaml

from processes import BARE, TINY, assert_one_row_a_run
from support import EXAMPLE_CSV

REQUIRED = (
    "run_id instance periods formulation ics solver seed status objective bound gap nodes lp_bound"
    " build_seconds solve_seconds cpu_seconds peak_memory_mb verified host cpu solver_version"
    " packages shape instance_seed"
)


def test_a_sweep_resumes_and_widens(cli):
    sweep = ("sweep", *TINY, "tracking=none", "output=out", "formulation=conventional,echelon")
    assert "conventional  none" in cli(*sweep).out
    first = assert_one_row_a_run(2)
    assert first[REQUIRED.split()].notna().all(axis=None)
    assert (
        yaml.safe_load(Path("out/config.yaml").read_text())["grids"][0]["instances"][0]["instances.nodes"]
        == 3
    )
    assert json.loads(Path("out/sweep.json").read_text())["planned"] == 2

    assert "2 already done, 0 to solve" in cli(*sweep).err
    assert "2 already done, 2 to solve" in cli(*sweep, "ics=none,12").err
    assert set(first["finished_at"]) < set(assert_one_row_a_run(4)["finished_at"])
    assert "4 of 4 runs done; finished" in cli("status", "out").out


def test_a_changed_instance_is_neither_done_nor_counted_twice(cli):
    sweep = ("sweep", "instances=files", "instances.path=a.csv", "solver=tree", *BARE)
    Path("a.csv").write_text(EXAMPLE_CSV.read_text())
    cli(*sweep)
    Path("a.csv").write_text(EXAMPLE_CSV.read_text().replace("10000", "10001"))
    assert "moved to set-aside/" in cli(*sweep).err
    assert assert_one_row_a_run(1)["objective"][0] > 135_700
    Path("a.csv").write_text(EXAMPLE_CSV.read_text())
    assert "0 to solve" in cli(*sweep).err
    assert assert_one_row_a_run(1)["objective"][0] == 135_700


def test_each_misbehaving_solver_costs_one_honest_row(cli, faulty):
    modes = "solver.mode=fine,hang,segfault,eat,raise,short,boast,threads"
    sweep = ("sweep", *TINY, faulty, modes, "time_limit=2", "memory_limit=500", "tracking=none", "output=out")
    cli(*sweep)
    rows = assert_one_row_a_run(8)
    rows.index = [json.loads(options)["mode"] for options in rows["solver_options"]]
    for mode, status, words in (
        ("fine", "time_limit", "without a proof"),
        ("hang", "time_limit", "killed"),
        ("segfault", "error", "SIGSEGV"),
        ("eat", "memory_limit", "memory_limit=500"),
        ("raise", "error", "out of ideas"),
        ("short", "incorrect", "runs short"),
        ("boast", "incorrect", "contradicted"),
    ):
        assert (rows["status"][mode], rows["verified"][mode]) == (status, mode == "fine")
        assert words in rows["message"][mode]
    assert rows["nodes"]["threads"] == 1
    assert rows["peak_memory_mb"]["fine"] < 300 and rows["peak_memory_mb"]["eat"] > 500
    assert rows.loc["hang", ["objective", "bound", "gap"]].isna().all()
    assert "the solver's own words" in Path(f"out/logs/{rows['run_id']['segfault']}.log").read_text()
    assert not Path(f"out/logs/{rows['run_id']['fine']}.log").exists()

    assert "6 already done, 2 to solve" in cli(*sweep, "retry=error").err
    assert_one_row_a_run(8)


def test_the_imports_of_a_users_solver_do_not_cost_its_warm_process(cli, faulty):
    cli("sweep", *TINY, *BARE, faulty, "solver.mode=pid", "seed=range(0,6)", "cluster.workers=1")
    assert assert_one_row_a_run(6)["nodes"].nunique() == 1


def test_the_folder_keeps_each_config_that_has_rows_there(cli):
    for seeds in ("0,1", "0", "0", "1", "0,1"):
        cli("sweep", *TINY, *BARE, "solver=tree", f"seed={seeds}")
    config = yaml.safe_load(Path("out/config.yaml").read_text())
    configs = [config, *config["earlier_sweeps"]]
    assert [each["grids"][0]["solves"][0]["seed"] for each in configs] == [[0, 1], 1, 0]
