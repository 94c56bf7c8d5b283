"""Every number on a sheet is read, or is named in a note, or causes a refusal."""

import csv
import random
import re
import shlex
import shutil
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import get_column_letter

import echelonlab
from echelonlab import InputError, InputWarning, read
from echelonlab.files.plans.reading import read_plan
from echelonlab.files.text import Dialect
from processes import BARE
from support import THOROUGH

CASES = Path(__file__).with_name("beside-the-table")
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))
ITEM = "period,demand,setup_cost,holding_cost / 1,40,80,1 / 2,25,80,1 / 3,55,80,1"
NETWORK = "node,parent,holding_cost,setup_cost,Jan,Feb / W,,1,500,, / R,W,5,50,40,80"
COSTS = {"holding_cost": 1, "setup_cost": 70}


def with_notes(source, **options):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", InputWarning)
        return read(source, **options), "\n".join(str(note.message) for note in notes)


def typed(text, name="t.csv"):
    Path(name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
    return name


def workbook(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(text.split(" / ")):
            sheet.append([int(x) if x.isdigit() else x or None for x in row])
    change(book)
    book.save("t.xlsx")
    return "t.xlsx"


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_the_samples(cli, case):
    done = cli("solve", CASES / case["file"], *case["flags"].split(), code=0 if case["optimum"] else 2)
    assert case["words"] in done.err
    if case["optimum"]:
        assert f"Total cost {int(case['optimum']):,} " in done.out


def test_a_sweep_gives_the_notes(cli):
    shutil.copy(CASES / "side-calculation.csv", "s.csv")
    keys = ["instances=files", "instances.path=s.csv", "instances.periods=3,4", "solver=tree", *BARE]
    assert "s.csv: cell E4: '37.5'" in cli("sweep", *keys).err
    with pytest.warns(InputWarning, match="s.csv: cell E"):
        assert echelonlab.sweep(*keys)["objective"].max() == 215


@pytest.mark.parametrize(
    ("text", "key", "values"),
    [
        (f"{ITEM} / Opening stock,60", "opening_stock", [60]),
        (f"{ITEM} /  / Starting inventory:,60,units", "opening_stock", [60]),
        (f"{ITEM} /  / Opening stock,,60", "opening_stock", [60]),
        (f"Note: the opening stock is 60 units. / {ITEM}", "opening_stock", [60]),
        (f"Opening stock = 60; lead time = 1 / {ITEM}", "lead_time", [1]),
        (f"Opening stock - 60 / {ITEM}", "opening_stock", [60]),
        (f"Initial inventory (I0),60 / {ITEM}", "opening_stock", [60]),
        (f"60 units on hand / {ITEM}", "opening_stock", [60]),
        (f"Widgets (opening stock: 60) / {ITEM}", "opening_stock", [60]),
        (f"Initial inventory,I0,60,as of 31 Dec / {ITEM}", "opening_stock", [60]),
        (f"Capacity,Lead time / 90,1 /  / {ITEM}", "capacity", [[90] * 3]),
        (f"Capacity per period,90,Lead time,1 / {ITEM}", "lead_time", [1]),
        (f"Demand,120 / Order quantity,77 / Max capacity,90 / {ITEM}", "capacity", [[90] * 3]),
        (f"Opening stock at W,60 / {NETWORK}", "opening_stock", [60, 0]),
        (f"Opening stock (R): 60 / {NETWORK}", "opening_stock", [0, 60]),
        (f"{NETWORK} /  / R,Opening stock,60", "opening_stock", [0, 60]),
        (f"{NETWORK} /  / Opening stock,W,60", "opening_stock", [60, 0]),
        (f"{NETWORK} /  / Opening stock / W,60 / R,5", "opening_stock", [60, 5]),
        (f"{NETWORK} /  / node,opening stock,lead time / W,60,0 / R,5,1", "lead_time", [0, 1]),
        (f"{NETWORK} /  / node,opening stock,price / W,60,7 / R,5,8", "opening_stock", [60, 5]),
        (f"node,opening stock / W,60 / R,5 /  / {NETWORK}", "opening_stock", [60, 5]),
        (f"Setup cost,9 / {NETWORK}", "setup_cost", [[500] * 2, [50] * 2]),
    ],
)
def test_a_value_with_one_certain_place_is_read(text, key, values):
    for path in (typed(text), workbook(plan=text)):
        instance, notes = with_notes(path)
        assert getattr(instance, key).tolist() == values and key in notes
        assert instance.demand.sum() == 120


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        ("item,,May,June / a,,1,2 /  / b,,3,4", [[1, 2], [3, 4]]),
        ("item,May,June,,July / a,1,2,,3", [[1, 2, 3]]),
        ("Teil,,May,June / a,,1,2 / b,,3,4", [[1, 2], [3, 4]]),
        ("item,May,June / a,1,2 / Source: the ERP system", [[1, 2]]),
        ("item,May,June / a,1,2 /  / Checked /  / Average,1,2", [[1, 2]]),
        ("item,May,June / P1,1,2 /  / P2,3,", [[1, 2], [3, 0]]),
        ("period,demand / 1,1 /  / 2,2 /  / Budget,7", [[1, 2]]),
        ("item,May,June / Bolt,1,2 /  / Check valve,3,4 / Safety pin,5,", [[1, 2], [3, 4], [5, 0]]),
        ("Remarks,demand / ok,1 / fine by me,2", [[1, 2]]),
        ("Stock code,4711 / period,demand / 1,1 / 2,3 / Average,2", [[1, 3]]),
        ("Period,1,2 / Demand,1,2 /  / My plan / Order,3,0 / Inventory,2,0 / Total cost,72", [[1, 2]]),
        ("period,demand / 1,1 / 2,2 /  / period,order,stock / 1,3,2 / 2,0,0", [[1, 2]]),
        ("site,,item,May,June / N,,a,1,2 / S,,a,3,4", [[1, 2], [3, 4]]),
        ("period,,demand / 1,,1 / 2,,2", [[1, 2]]),
        ("period,demand,,Cumulative / 1,1,,1 / 2,2,,3", [[1, 2]]),
        ("Date,2027-01-05 / Period,1,2 / Demand,1,2", [[1, 2]]),
        ("Demand,1,2,,Budget,7 / Setup cost,70,70,,,", [[1, 2]]),
        ("1,2 / 2,25 / 3,4", [[2, 25, 4]]),
        ("Plan / Jan;1,5 / Feb;2", [[1.5, 2]]),
        ("site,item,period,demand / N,a,1,1 / N,a,2,2 / S,a,1,3 / S,a,2,4", [[1, 2], [3, 4]]),
        ("Plant,SKU,May,June / N,a,1,2 / S,a,3,4 / Total,,4,6", [[1, 2], [3, 4]]),
    ],
)
def test_where_a_table_ends(text, demand):
    assert with_notes(typed(text), **COSTS)[0].demand.tolist() == demand


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"Opening stock,60 / {NETWORK}", "does not say which node"),
        (f"{NETWORK} / Capacity,90", "does not say which node"),
        (f"{NETWORK} /  / Opening stock at X,60", "not one that we know"),
        (f"Stock,60 / {ITEM}", "not one that we know"),
        (f"Capacity in March,60 / {ITEM}", "not one that we know"),
        (f"Capacity (March),60 / {ITEM}", "whole horizon"),
        (f"Capacity: 60 from period 2 / {ITEM}", "whole horizon"),
        (f"Capacity,60,70,80 / {ITEM}", "more numbers follow"),
        (f"Opening stock: 1,500 / {ITEM}", "another number follows"),
        (f"Opening stock,60k / {ITEM}", "with a scale"),
        (f"Receipts,60 / {ITEM}", "need their periods"),
    ],
)
def test_a_value_in_doubt_is_refused_with_a_way_out(cli, text, words):
    advice = cli("solve", typed(text), code=2).err
    assert words in advice
    skip = shlex.split(re.search(r"--column .*(?= \(in a sweep)", advice)[0])[1].removeprefix("skip=")
    instance, notes = with_notes("t.csv", columns={"skip": skip})
    assert (instance.uses, instance.demand.sum()) == ((), 120) and "was skipped" in notes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"Opening stock,60 / {ITEM} /  / On hand,70", "is '70' here, but '60' in cell B1"),
        (f"Opening stock,#REF! / {ITEM}", "cell B1: '#REF!' is a spreadsheet's error"),
        (f"Lead time,3,days / {NETWORK.rpartition(' / ')[0]}", "counts in days, but the periods are months"),
        ("item,May,June / a,1,2 /  / b,3,", "may be a node or a note"),
        ("item,Remarks,May / a,new,1 / a,old,2", "the node 'a' repeats"),
        ("site,item,May / N,a,1 / ,b,2 / S,a,3", "the node 'a' repeats"),
        ("item,May,June / a,1,1 / b,2,2 /  / node,parent / b,a", "seems to give the parent"),
    ],
)
def test_other_refusals(text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        read(typed(text), **COSTS)


def test_a_remark_that_might_be_a_node_is_noted():
    instance, notes = with_notes(typed("item,May,June / a,1,2 /  / Central depot north,,"), **COSTS)
    assert instance.ids == ("a",) and "cell A4: 'Central depot north' was skipped" in notes


def test_a_label_of_ones_own_can_be_mapped():
    path = typed("period,demand,,Rüstkosten,80 / 1,40,,Holding cost,1")
    with pytest.raises(InputError, match="such as 'Rüstkosten', with --column setup_cost="):
        read(path)
    assert with_notes(path, columns={"setup_cost": "Rüstkosten"})[0].setup_cost.tolist() == [[80]]


def test_two_columns_name_a_node_only_where_one_repeats():
    table = "site,item,parent,May / DC,a,,0 / DC,b,,0 / N,a,DC,1 / N,b,DC,2"
    instance, _ = with_notes(typed(table), **COSTS)
    assert (instance.ids, instance.parent) == (("DC/a", "DC/b", "N/a", "N/b"), (-1, -1, 0, 1))
    assert with_notes(typed("site,item,May / N,a,1 / N,b,2"), **COSTS)[0].ids == ("a", "b")


def test_other_sheets():
    stock = "node,opening stock / W,60 / R,5"
    instance, notes = with_notes(workbook(plan=NETWORK, stock=stock, other=NETWORK), sheet="plan")
    assert instance.opening_stock.tolist() == [60, 5] and "'other' holds another table" in notes
    hidden = workbook(lambda book: setattr(book["s"], "sheet_state", "hidden"), plan=NETWORK, s=stock)
    instance, notes = with_notes(hidden)
    assert not instance.uses and "'s' is hidden" in notes
    with pytest.raises(InputError, match="of the sheet 'limits': 'capacity' outside the table"):
        read(workbook(plan=ITEM, limits="period,capacity / 1,90 / 2,70 / 3,90"))
    with pytest.raises(InputError, match="cell B2 of the sheet 'Capacity'"):
        read(workbook(plan=NETWORK, Capacity="node,Jan,Feb / W,90,70"))
    with pytest.raises(InputError, match="cell B1 of the sheet 'more': a formula with no stored value"):
        read(workbook(plan=ITEM, more="Opening stock,=6*10"))
    assert "cell B1 of the sheet 'more'" in with_notes(workbook(plan=ITEM, more="Sum,=6*10"))[1]


def test_a_calculated_zero_is_a_value():
    with (
        zipfile.ZipFile(CASES / "formulas-stored-as-zero.xlsx") as old,
        zipfile.ZipFile("t.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert read("t.xlsx").demand[1].tolist() == [40, 0, 0]


def test_a_frame_and_a_plan_are_sheets_too():
    instance, notes = with_notes(pd.read_csv(typed(f"{ITEM} / ,,, / Opening stock,60,, / Budget,7,,")))
    assert instance.opening_stock.tolist() == [60] and "cell B7: '7'" in notes
    for plan in ("period,order / 1,5 / 2,0 / 3,55 /  / My cost,215", "1,5 / 2,0 / 3,55 /  / My cost,215"):
        with pytest.warns(InputWarning) as caught:
            assert read_plan(Path(typed(plan)), instance, Dialect()).tolist() == [[5, 0, 55]]
        assert "'215', beside 'My cost'" in str(caught[-1].message)


LABELS = {
    "opening_stock": ["Opening stock", "On hand", "Initial inventory", "opening_stock"],
    "capacity": ["Capacity", "Production capacity", "Capacity per period"],
    "storage_limit": ["Storage limit", "Storage capacity"],
    "lead_time": ["Lead time"],
    "setup_cost": ["Setup cost", "Ordering cost"],
    "holding_cost": ["Holding cost", "Holding cost per unit"],
}
SUMS = [
    "Total",
    "Mean demand",
    "Total setup cost",
    "Budget",
    "EOQ",
    "Safety stock",
    "Demand",
    "Order quantity",
]
NOTES = ["Checked in March", "Source: ERP export 17", "# draft 3", "Plan 2027", "Do not edit"]


def clean_table(rng, layout):
    """Its rows, the document of its instance, and the keys that it leaves to labelled values."""
    ids, periods = ["W", "R1", "R2"][: rng.choice([1, 1, 3])], rng.randint(2, 5)
    ids = ids[:1] if layout == "no header" else ids
    names = rng.choice([[*range(1, 6)], ["Jan", "Feb", "Mar", "Apr", "May"], [f"P{t}" for t in range(1, 6)]])
    names, costs = names[:periods], {"holding_cost": rng.randint(1, 5), "setup_cost": rng.randint(50, 99)}
    nodes = [{"id": node, **costs, "demand": [rng.randint(10, 99) for _ in names]} for node in ids]
    for node in nodes[1:]:
        node["parent"] = "W"
    own = [] if layout == "no header" or rng.random() < 0.4 else list(costs)
    keys = ["node", "parent"] if len(ids) > 1 else ["item"] * (layout == "wide")
    nodes[0]["id"] = "W" if keys else "item"
    lead = [[node["id"], node.get("parent", "")][: len(keys)] for node in nodes]
    both, values = list(zip(lead, nodes, strict=True)), [costs[key] for key in own]
    if layout == "wide":
        rows = [[*keys, *own, *names], *([*a, *values, *node["demand"]] for a, node in both)]
    elif layout == "by quantity":
        rows = [[*keys, "Period", *names]]
        for a, node in both:
            rows += [[*a, "Demand", *node["demand"]], *([*a, key, *[costs[key]] * periods] for key in own)]
    else:
        rows = [[*keys, "period", "demand", *own]] * (layout == "long")
        rows += [[*a, t, d, *values] for a, node in both for t, d in zip(names, node["demand"], strict=True)]
    return rows, nodes, [key for key in costs if key not in own]


def scraps(rng, nodes, lacking):
    """Blocks of cells to scatter, and whether one does not say which node it is for."""
    blocks, is_unclear = [], False
    for key in [*lacking, *rng.sample(list(LABELS)[:4], rng.randint(0, 2))]:
        label, node = rng.choice(LABELS[key]), rng.choice(nodes)
        value = node.setdefault(key, 1 if key == "lead_time" else rng.randint(300, 999))
        if key not in lacking and len(nodes) > 1:
            is_named = rng.random() < 0.9
            label, is_unclear = label + f" at {node['id']}" * is_named, is_unclear or not is_named
        blocks.append(rng.choice([[[label, value]], [[label, value]], [[f"{label}: {value}"]]]))
    blocks += [[[label, rng.randint(100, 999)]] for label in rng.sample(SUMS, rng.randint(0, 2))]
    blocks += [[[note]] for note in rng.sample(NOTES, rng.randint(0, 2))]
    rng.shuffle(blocks)
    return blocks, is_unclear


def scattered(rng, table, blocks, sides):
    """{(sheet, row, column): value} for the table, and for what is around it."""
    by_side = {side: [] for side in sides}
    for block in blocks:
        by_side[rng.choice(sides)] += block + [[]] * rng.randint(0, 1)
    top, left = len(by_side["above"]) + 1 + rng.randint(0, 1), 4 if by_side["left"] else 1
    corners = {
        "above": ("plan", 1, rng.choice([1, left])),
        "below": ("plan", top + len(table) + rng.randint(1, 2), rng.choice([1, left])),
        "right": ("plan", top + rng.randint(0, 1), left + len(table[0]) + rng.randint(1, 2)),
        "left": ("plan", top + rng.randint(0, 1), 1),
        "second sheet": ("more", rng.randint(1, 3), rng.randint(1, 2)),
    }
    lowest = corners["left"][1] + len(by_side["left"])
    corners["below"] = ("plan", max(corners["below"][1], lowest), corners["below"][2])

    def placed(rows, sheet, row, column):
        return {(sheet, row + r, column + c): x for r, line in enumerate(rows) for c, x in enumerate(line)}

    around = {at: x for side in sides for at, x in placed(by_side[side], *corners[side]).items()}
    return placed(table, "plan", top, left), around


def saved(cells, ending, rng):
    if ending == "xlsx":
        book = openpyxl.Workbook()
        sheets = {"plan": book.active, "more": book.create_sheet("more")}
        for (sheet, row, column), value in cells.items():
            sheets[sheet].cell(row, column, None if value == "" else value)
        book.save("t.xlsx")
        return "t.xlsx"
    height, width = (max(at[axis] for at in cells) for axis in (1, 2))
    rows = [[cells.get(("plan", r + 1, c + 1), "") for c in range(width)] for r in range(height)]
    with open("t.csv", "w", newline="") as file:
        csv.writer(file, delimiter=rng.choice(",;\t")).writerows(rows)
    return "t.csv"


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", ["wide", "long", "by quantity", "no header"])
def test_whatever_is_scattered_around_a_table_is_read_or_named(layout, ending):
    seeds, refused = 1000 if THOROUGH else 60, []
    for seed in range(seeds):
        rng = random.Random(seed)
        table, nodes, lacking = clean_table(rng, layout)
        blocks, is_unclear = scraps(rng, nodes, lacking)
        sides = ["above", "below", "left", "right", *["second sheet"] * (ending == "xlsx")]
        inside, around = scattered(rng, table, blocks, sides)
        try:
            instance, notes = with_notes(saved(inside | around, ending, rng))
        except InputError as error:
            refused += [] if is_unclear else [(seed, str(error))]
            continue
        assert not is_unclear and instance.digest == read({"nodes": nodes}).digest, seed
        for (sheet, row, column), value in around.items():
            place = f"cell {get_column_letter(column)}{row}{' of the sheet' if sheet == 'more' else ':'}"
            # Just under a table with a row for each quantity, a key is one more row.
            label = around.get((sheet, row, column - 1))
            is_a_row = layout == "by quantity" and any(label in labels for labels in LABELS.values())
            assert not re.search(r"\d", str(value)) or place in notes or is_a_row, (seed, place)
    assert len(refused) < seeds / 20, refused


def test_a_long_side_calculation_is_named_by_its_range():
    rows = " / ".join(f"{t},5,,{5 * t},{t * t}" for t in range(1, 200))
    instance, notes = with_notes(typed(f"period,demand,,so far,squares / {rows}"), **COSTS)
    assert instance.periods == 199 and len(notes.splitlines()) == 21
    assert "cell D12: the numbers from here to E200" in notes
