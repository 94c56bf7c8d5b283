"""Sheets as people keep them."""

import csv
import random
import re
import shlex
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import echelonlab
from echelonlab import InputError, InputWarning, read
from echelonlab.files.document import to_json
from echelonlab.problem.instance import SERIES
from processes import BARE, results
from support import THOROUGH, awkward_instance

AS_SAVED = Path(__file__).with_name("as-saved")
EXPECTED = list(csv.DictReader((AS_SAVED / "expected.csv").read_text().splitlines()))
NAMES = {
    "node": ["node", "Item", "SKU"],
    "demand": ["demand", "Forecast", "Sales (units)"],
    "setup_cost": ["setup_cost", "Fixed cost", "Ordering Cost"],
    "holding_cost": ["holding_cost", "Carrying cost"],
    "unit_cost": ["unit_cost", "Purchase cost"],
}
COSTS = {"holding_cost": 1, "setup_cost": 70}


def noted(text, name="t.csv", **options):
    """The instance, and its notes in one text."""
    Path(name).write_text(text.replace(" / ", "\n") + "\n")
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", InputWarning)
        return read(name, **options), " ".join(str(note.message) for note in notes)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_the_samples(cli, case):
    done = cli("solve", AS_SAVED / case["file"], *case["flags"].split(), code=0 if case["optimum"] else 2)
    assert case["words"] in done.err
    if case["optimum"]:
        assert f"Total cost {case['optimum']} " in done.out


def sheet_of(instance, layout, rng):
    name = {key: rng.choice(names) for key, names in NAMES.items()}
    start = rng.randrange(12)
    periods = [(start + t) % 12 + 1 for t in range(instance.periods)]
    periods = rng.choice([periods, [f"P{t + 1}" for t in range(instance.periods)]])
    ids = [name["node"], "parent"][: (instance.size > 1) + (max(instance.parent) >= 0)]
    own = [
        [node, instance.ids[p] if p >= 0 else ""][: len(ids)]
        for node, p in zip(instance.ids, instance.parent, strict=True)
    ]
    nodes, series = range(instance.size), {name[key]: getattr(instance, key) for key in SERIES}
    if layout == "by quantity":
        rows = [[*own[n], key, *values[n]] for n in nodes for key, values in series.items()]
        return [[*ids, "Period", *periods], *rows]
    if layout == "long":
        rows = [
            [*own[n], p, *(v[n, t] for v in series.values()), "ok"]
            for n in nodes
            for t, p in enumerate(periods)
        ]
        return [[*ids, "period", *series, "Remarks"], *rows]
    *costs, demand = series
    rows = [[*own[n], *(series[key][n, 0] for key in costs), *series[demand][n], "ok"] for n in nodes]
    total = [["Total", *[""] * (len(ids) + 2), *instance.demand.sum(axis=0), ""]] if ids else []
    return [[*ids, *costs, *periods, "Remarks"], *rows, *total]


@pytest.mark.filterwarnings("ignore::echelonlab.InputWarning")
@pytest.mark.parametrize("layout", ["wide", "long", "by quantity"])
def test_any_layout_gives_the_instance_of_its_json(layout):
    for seed in range(300 if THOROUGH else 20):
        rng, instance = random.Random(seed), awkward_instance(seed, 4, 12, 40)
        if layout == "wide":
            instance = replace(
                instance, **{k: getattr(instance, k)[:, [0] * instance.periods] for k in SERIES[:3]}
            )
        instance = replace(instance, ids=["item"]) if instance.size == 1 else instance
        Path("t.json").write_text(to_json(instance))
        header, *rows = sheet_of(instance, layout, rng)
        frame = pd.DataFrame(rows, columns=header)
        frame.to_csv("t.csv", index=seed % 2, sep=";" if seed % 3 else ",")
        frame.to_excel("t.xlsx", index=False, startrow=seed % 3)
        assert {read(source).digest for source in (frame, "t.csv", "t.xlsx")} == {read("t.json").digest}, seed


@pytest.mark.parametrize(
    ("text", "demand", "note"),
    [
        ("month,demand / 11,1 / 12,2 / 1,3", [[1, 2, 3]], ""),
        ("item,P51,P52,P1 / a,1,2,3", [[1, 2, 3]], "new year's start"),
        ("quarter,demand / 3,1 / 4,2 / 1,3 / 2,4", [[1, 2, 3, 4]], "read as period"),
        ("item,P3,P4,P1,P2 / a,1,2,3,4", [[3, 4, 1, 2]], "put in order, from 'P1' to 'P4'"),
        ("period,demand / 2,1 / 4,2 / 6,3", [[1, 2, 3]], "2 apart"),
        ("demand / 1 / 2", [[1, 2]], "each row was read as the next"),
        ("Monat,demand / Jan,1 / Feb,2", [[1, 2]], "read as period"),
        ("Teil,May,June / a,1,2 / b,3,4", [[1, 2], [3, 4]], "read as node"),
        (",May,June,Total / Demand,1,2,3", [[1, 2]], "sum of the others"),
        ("Demand,1,2 / Capacity,9", [[1, 2]], "that of every period"),
        ("Capacity,9 / item,May,June / a,1,2", [[1, 2]], "was read as the capacity"),
        ("item,May,June,Total / a,1,2,3 / b,3,4,7 / All,4,6,10", [[1, 2], [3, 4]], "'All' holds the sum"),
        ("period,demand / 1,1 / 2,2 / Total,3", [[1, 2]], "'Total' holds the sum"),
        ("item,May,June / Sales,1,2", [[1, 2]], ""),
        ("node,May,June / Sales,1,2 / Demand,3,4", [[1, 2], [3, 4]], "an item on its own"),
        ("period,demand (000s) / 1,1 / 2,2", [[1, 2]], "was not converted"),
        ("In thousands / period,demand / 1,1 / 2,2", [[1, 2]], "names a scale"),
        ("period,demand,holding (per year) / 1,1,1 / 2,2,1", [[1, 2]], "one year as one period"),
    ],
)
def test_what_is_assumed_is_noted(text, demand, note):
    instance, notes = noted(text, **COSTS)
    assert instance.demand.tolist() == demand
    assert note in notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("period,demand,holding cost % / 1,1,1", "a rate is not a cost"),
        ("period,demand,holding / 1,1,2%", "a rate is not a cost"),
        ("Period,Unit,1,2 / Demand,pcs,1,2 / Holding,%,1,1", "a rate is not a cost"),
        ("item,holding (€/year),Jan,Feb / a,1,1,2", "counts in years, but the periods are months"),
        ("week,demand,lead time (days) / 1,0,7", "counts in days, but the periods are weeks"),
        ("period,demand,holding (€),setup (USD) / 1,1,1,1", "another currency"),
        ("period,demand,holding (€),setup (k€) / 1,1,1,1", "another scale"),
        ("period,demand,weight / 1,1,5 kg", "'weight' is not a known column"),
        ("period,forecast,sales / 1,1,2", "'sales' is not a known column"),
        ("Period,1,2 / Demand,1,2 / Price,3,4", "'Price' is not a known row"),
        ("item,from,May / a,,1 / b,a,2", "--column parent=from"),
        ("item,May,June / a,1,2 / Total,9,9", "is not the sum of the others"),
    ],
)
def test_what_could_be_misread_is_refused(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        noted(text, **COSTS)


def test_a_cell_in_percent_format_is_a_rate():
    book = openpyxl.Workbook()
    for row in (["period", "demand", "holding"], [1, 5, 0.02]):
        book.active.append(row)
    book.active["C2"].number_format = "0%"
    book.save("t.xlsx")
    with pytest.raises(InputError, match="'2%'; a rate is not a cost"):
        read("t.xlsx", **COSTS)


def test_the_advice_can_be_followed(cli):
    Path("t.csv").write_text("period,Absatz je Tag,Preis\n1,40,3\n2,25,3\n")
    assert "no column is named demand, holding_cost or setup_cost" in cli("solve", "t.csv", code=2).err
    flags = ["--holding-cost", 1, "--setup-cost", 70, "--column", "demand=Absatz je Tag"]
    advice = cli("solve", "t.csv", *flags, code=2).err
    assert "remove" not in advice
    skip = shlex.split(re.search(r"--column skip=\S+", advice)[0])
    assert "Total cost 95 " in cli("solve", "t.csv", *flags, *skip).out
    assert "Total cost 290 " in cli("solve", "t.csv", *flags, "--column", "unit_cost=Preis").out
    assert "no heading is 'x'" in cli("solve", "t.csv", "--column", "demand=x", code=2).err
    assert "No such file" in cli("solve", "no/such/folder", code=2).err
    assert "cluster=local" in cli("sweep", "hydra/launcher=joblib", code=2).err
    with pytest.raises(InputError, match="holding_cost and setup_cost are missing"):
        read({"nodes": [{"id": "a", "demand": [1]}]})


def test_costs_and_columns_are_sweep_keys(cli):
    shutil.copy(AS_SAVED / "demand-only.csv", "d.csv")
    keys = ["path=d.csv", "holding_cost=1", "setup_cost=0,70", "column.node=Item", "column.skip=July"]
    cli("sweep", "instances=files", *(f"instances.{key}" for key in keys), "solver=tree", *BARE)
    assert results().set_index("instance")["objective"].to_dict() == {
        "d+holding1+setup0": 0,
        "d+holding1+setup70": 170,
    }


@pytest.mark.filterwarnings("ignore::echelonlab.InputWarning")
def test_python_values_go_in_as_they_are():
    months = pd.period_range("2027-11", periods=3, freq="M")
    demand = pd.Series([40, 25, 55], months, name="demand")
    node = {"id": "item", "holding_cost": np.float32(1), "setup_cost": np.full(3, 70), "demand": demand}
    sources = [read(demand.to_frame(), **COSTS), read(demand.to_frame("item").T, **COSTS), {"nodes": (node,)}]
    assert len({read(source).digest for source in sources}) == 1
    rows = echelonlab.sweep("solver=tree", "instances.periods=2,3", *BARE, instances=sources[2:] * 2)
    assert sorted(rows["objective"]) == [95, 95, 165, 165]
    with pytest.raises(InputError, match="two instances are named"):
        echelonlab.sweep(instances=[sources[0], replace(sources[0], demand=np.ones((1, 3)))])
