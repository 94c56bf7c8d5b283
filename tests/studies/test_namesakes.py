"""Files of one name stay apart, and no folder is left out without a note."""

import json
import random
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from mlflow import MlflowClient

import echelonlab
from echelonlab.errors import InputWarning
from echelonlab.studies.expansion import expand_sweeps
from processes import BARE, assert_one_row_a_run, results

DEMAND = [40, 25, 55, 30]
FILES = ["instances=files", "instances.path=set"]


def write(path, factor, name=None):
    """Its optimum is 155 times the factor."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    node = {"id": "a", "holding_cost": factor, "setup_cost": 50 * factor, "demand": DEMAND}
    if path.suffix == ".csv":
        path.write_text(f"node,holding_cost,setup_cost,1,2,3,4\na,{factor},{50 * factor},40,25,55,30\n")
    else:
        path.write_text(json.dumps({"nodes": [node]} | ({"name": name} if name else {})))


def factors(*overrides, config_dir=None):
    """{name: factor} of the sweep's instances, each of which has a cell of its own."""
    (sweep,) = expand_sweeps([*overrides, "output=out"], config_dir)
    assert len({run.cell_id for run in sweep.runs}) == len(sweep.runs)
    return {run.source.name: run.source.content.holding_cost[0, 0] for run in sweep.runs}


@pytest.mark.parametrize(
    "files",
    [
        {"low/c.json": "low/c", "high/c.json": "high/c", "low/other.json": "other"},
        {"c.json": "c", "a/c.json": "a/c", "a/x/c.json": "a/x/c", "b/x/c.csv": "b/x/c"},
        {"a/c.json": "a/c.json", "a/c.csv": "a/c.csv", "b/c.json": "b/c"},
        {"c.json": "c.json", "c.csv": "c.csv"},
        {"a/1.json:plant": "a/plant", "b/2.json:plant": "b/plant", "b/1.json:shop": "shop"},
        {"p.json:plant": "p/plant", "q.json:plant": "q/plant", "plant.json": "plant"},
        {"p.json:plant": "p.json/plant", "p.yaml:plant": "p.yaml/plant"},
        {"a/c.json": "a/c.json", "b/c.json": "b/c", "d.json:a/c": "a/c"},
    ],
)
def test_only_names_that_clash_grow(files):
    for factor, file in enumerate(files, start=1):
        path, _, name = file.partition(":")
        write(f"set/{path}", factor, name)
    assert factors(*FILES) == {name: factor for factor, name in enumerate(files.values(), start=1)}


def test_in_any_tree_each_content_has_a_name_of_its_own():
    for seed in range(15):
        rng = random.Random(seed)
        paths = {
            "/".join([*rng.choices("ab", k=rng.randrange(3)), rng.choice(["x.json", "x.csv", "y.json"])])
            for _ in range(12)
        }
        for factor, path in enumerate(sorted(paths), start=1):
            write(f"{seed}/{path}", factor, rng.choice([None, "x", "y"]))
        assert len(factors("instances=files", f"instances.path={seed}")) == len(paths)


def test_copies_are_one_instance():
    write("set/a/c.json", 1)
    write("set/b/c.json", 1)
    assert factors(*FILES) == {"c": 1}


def test_names_clash_across_paths_and_grids_however_they_are_typed():
    write("set/low/c.json", 1)
    write("set/high/c.json", 4)
    Path("mine/study").mkdir(parents=True)
    Path("mine/study/two.yaml").write_text("grids: [{instances.path: set/low}, {instances.path: set/high}]")
    for override in (
        "instances.path=set/low,set/high",
        f"instances.path=set/low/c.json,'{Path.cwd()}/set/high/c.json'",
        "instances.path=set,set/low",
        "study=two",
    ):
        assert factors("instances=files", override, config_dir=Path("mine")) == {"low/c": 1, "high/c": 4}
    added = factors(*FILES, "instances.capacity_factor=2", "instances.periods=3")
    assert added == {"low/c+c2": 1, "high/c+c2": 4}
    rows = echelonlab.sweep(*BARE, instances=Path("set").glob("*/c.json"))
    assert dict(zip(rows["instance"], rows["objective"], strict=True)) == {"low/c": 155, "high/c": 620}


def test_swept_sheets_of_a_workbook_stay_apart():
    book = openpyxl.Workbook()
    for name, factor in (("low", 1), ("high", 4)):
        sheet = book.create_sheet(name)
        sheet.append(["node", "holding_cost", "setup_cost", 1, 2, 3, 4])
        sheet.append(["a", factor, 50, *DEMAND])
    book.save("book.xlsx")
    found = factors("instances=files", "instances.path=book.xlsx", "instances.sheet=low,high")
    assert found == {"book@low": 1, "book@high": 4}


def test_linked_folders_are_read_once_and_the_rest_are_noted():
    write("set/v2/c.json", 1)
    write("far/away/d.json", 2)
    write("beside.json", 3)
    links = {
        "set/linked": "../far/away",
        "set/latest": "v2",
        "set/v2/loop": "..",
        "far/away/back": "../../set",
        "set/up": "..",
        "set/gone": "nowhere",
        "set/self": "self",
    }
    for link, target in links.items():
        Path(link).symlink_to(target)
    with pytest.warns(InputWarning) as notes:
        assert factors(*FILES) == {"c": 1, "d": 2}
    noted = sorted(str(note.message).partition(": left out")[0] for note in notes)
    assert noted == [f"set/{name}" for name in ("gone", "latest", "linked/back", "self", "up", "v2/loop")]


def warning_kinds():
    found = json.loads(Path("out/report/answer.json").read_text())["warnings"]
    return {each["kind"] for each in found} - {"load"}  # that one is about the machine


def test_rows_stored_under_one_name_part_on_resume_in_results_report_and_mlflow(cli):
    write("set/low/case1.json", 1)
    write("set/high/case1.json", 4)
    Path("best.csv").write_text("instance,optimum\nlow/case1,155\nset/high/case1.json,620\n")
    for side in ("low", "high"):
        cli("sweep", "instances=files", f"instances.path=set/{side}", *BARE, f"output={side}")
    cli("merge", "low", "high", "-o", "out")
    before = assert_one_row_a_run(2)
    assert before["cell_id"].nunique() == 1
    cli("report", "out", "--best-known", "best.csv")
    assert warning_kinds() == {"ambiguous-best-known"}
    uri = f"sqlite:///{Path.cwd()}/mlflow.db"
    cli("track", "out", "--uri", uri)

    command = ["sweep", *FILES, "reference.enabled=false", "output=out", "best_known=best.csv"]
    assert "2 already done, 0 to solve" in cli(*command, f"tracking.uri={uri}").err
    rows = assert_one_row_a_run(2)
    assert dict(zip(rows["instance"], rows["objective"], strict=True)) == {
        "low/case1": 155,
        "high/case1": 620,
    }
    assert rows["cell_id"].nunique() == 2 and set(rows["run_id"]) == set(before["run_id"])
    assert not warning_kinds()
    assert pd.read_csv("out/report/tables/best-known.csv")[["instances", "matched"]].sum().tolist() == [2, 2]
    client = MlflowClient(uri)
    tracked = client.search_runs([client.get_experiment_by_name("adhoc").experiment_id])
    costs = {run.data.params["instance"]: run.data.metrics["objective"] for run in tracked}
    assert costs == {"low/case1": 155, "high/case1": 620}

    write("set/low/case1.json", 2)
    assert "1 earlier rows no longer fit" in cli("sweep", *FILES, *BARE).err
    assert sorted(results()["objective"]) == [310, 620]
    shutil.rmtree("out/inputs")
    for run_id in results()["run_id"]:
        assert "Result: the same" in cli("rerun", "out", run_id).out


def test_a_namesake_that_joins_the_top_folders_file_sets_no_row_aside(cli):
    write("set/sub/c.json", 1)
    cli("sweep", *FILES, *BARE)
    write("set/c.json", 4)
    assert "1 already done, 1 to solve" in cli("sweep", *FILES, *BARE).err
    assert results().set_index("instance")["objective"].to_dict() == {"sub/c": 155, "c": 620}
