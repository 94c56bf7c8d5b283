import json
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from processes import BARE, TINY, results, wait_for
from support import EXAMPLE_CSV, REPO

MINE = """
from echelonlab import Outcome

def shop(seed=0):
    return {"nodes": [{"id": "s", "holding_cost": 1, "setup_cost": 25, "demand": [10 + seed] * 4}]}

def first_setup(model, instance):
    yield model.setup[0, 0] >= 1

def lots(instance, tag=1):
    return Outcome("time_limit", orders=instance.echelon_demand, nodes=tag)
"""
SWEEPS = {
    "paper": [
        "instances.cases=A-1",
        "instances.periods=8",
        "solver=hybrid",
        "solver.heuristic=h3",
        "ics=126",
    ],
    "generated": [
        *TINY,
        "instances.capacity_factor=2",
        "formulation=echelon-ls",
        "window=2",
        "solver.options.mip_heuristic_effort=0",
    ],
    "file": [
        "instances=files",
        "instances.path=example.csv",
        "instances.periods=7",
        "solver=scip",
        "solver.cuts=false",
        "seed=3",
    ],
    "plug-in model": ["instances=mine.shop", "instances.seed=2", "ics=1+mine.first_setup"],
    "plug-in solver": [*TINY, "solver=mine.lots", "solver.tag=7"],
}


def content_of(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.mark.parametrize("kind", SWEEPS)
def test_the_folder_alone_repeats_a_run(cli, kind):
    shutil.copy(EXAMPLE_CSV, ".")
    Path("mine.py").write_text(MINE)
    cli("sweep", *SWEEPS[kind], *BARE)
    for name in ("mine.py", "example.csv"):
        Path(name).unlink()
    Path("out").rename("moved")
    ((_, stored),), before = results("moved").iterrows(), content_of("moved")
    done = cli("rerun", "moved", stored["run_id"][:4], "--json")
    again = json.loads(done.out)
    assert [again[key] for key in ("run_id", "objective", "nodes")] == list(
        stored[["run_id", "objective", "nodes"]]
    )
    assert all(f"{subject}: the same" in done.err for subject in ("Result", "Versions", "Machine"))
    assert content_of("moved") == before


def test_a_released_folder_repeats_its_runs_where_their_instances_are_found(cli):
    shutil.copytree(REPO / "tests/released/project", "project")
    rows = [
        (part.parents[1], row)
        for part in Path("project").rglob("results/part-000000.parquet")
        for row in results(part.parents[1]).drop_duplicates("source").itertuples()
    ]
    assert rows
    for folder, row in rows:
        done = cli("rerun", folder, row.run_id, "--json")
        assert json.loads(done.out)["objective"] == pytest.approx(row.objective)
        assert "Versions: different; " in done.err
    assert "no run's id starts with 'xyz'" in cli("rerun", folder, "xyz", code=2).err
    assert "ids start with ''" in cli("rerun", folder, "", code=2).err


def test_a_folder_without_inputs_finds_the_file_or_asks_for_it(cli):
    shutil.copy(EXAMPLE_CSV, ".")
    cli("sweep", *SWEEPS["file"], *BARE)
    shutil.rmtree("out/inputs")
    run_id = results()["run_id"][0]
    assert "SCIP Status" in cli("rerun", "out", run_id).err
    Path("example.csv").rename("renamed.csv")
    assert "--instance" in cli("rerun", "out", run_id, code=2).err
    assert "Result: the same" in cli("rerun", "out", run_id, "--instance", "renamed.csv").out


def test_failures_show_at_once_and_by_cause(cli, faulty):
    done = cli("sweep", *TINY, faulty, "solver.mode=raise,short", "instances.seed=0,1", *BARE)
    assert done.err.index("First failure of faulty.solve") < done.err.index("4/4 runs")
    listed = cli("status", "out").out
    assert "2 error: RuntimeError: out of ideas" in listed and "2 incorrect: the plan is not" in listed
    assert all(
        f"{run_id}  " in listed and f"out/logs/{run_id}.log" in listed for run_id in results()["run_id"]
    )
    failed = results().set_index("status")["run_id"]["error"].iloc[0]
    assert "Traceback" in cli("rerun", "out", failed, code=1).err


def test_solve_takes_the_log_the_gap_and_options(cli):
    done = cli(
        "solve",
        "example",
        "--solver",
        "highs",
        "--log",
        "--gap",
        0.1,
        "--option",
        "mip_heuristic_effort=0.5",
        "--json",
    )
    row = json.loads(done.out)
    assert (row["gap_limit"], row["solver_options"]) == (0.1, '{"mip_heuristic_effort": 0.5}')
    assert done.err.count("Solving report") == 1
    assert "no such option" in cli("solve", "example", "--solver", "highs", "--option", "x=1", code=2).err
    assert "has no options" in cli("solve", "example", "--option", "x=1", code=2).err


BUILDS_UNTIL_TOLD = """
import os, time
def rows(model, instance):
    while not os.path.exists("told"):
        time.sleep(0.02)
    return []
"""


def tell_after(words):
    try:
        wait_for(lambda: words in sys.stderr.getvalue())
    finally:
        Path("told").touch()


def test_a_long_build_says_so(cli, monkeypatch):
    monkeypatch.setattr("echelonlab.runner.single._QUIET_SECONDS", 0.1)
    monkeypatch.setattr("echelonlab.sweeps.worker._QUIET_BUILD_SECONDS", 0.1)
    Path("slow.py").write_text(BUILDS_UNTIL_TOLD)
    for words, *command in (
        ("Building the model", "solve", "example", "--periods", 3, "--ics", "slow.rows"),
        ("Still building", "sweep", *TINY, "ics=slow.rows", *BARE),
    ):
        Path("told").unlink(missing_ok=True)
        with ThreadPoolExecutor() as threads:
            threads.submit(tell_after, words)
            assert words in cli(*command).err
