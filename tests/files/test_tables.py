import csv
import datetime
import io
import random
import zipfile
from pathlib import Path

import openpyxl
import pytest

from echelonlab import InputError, InputWarning, read
from echelonlab.problem.instance import SERIES
from support import EXAMPLE_CSV, awkward_instance

pytestmark = pytest.mark.filterwarnings("ignore::echelonlab.InputWarning")
HEADER, *BODY = list(csv.reader(EXAMPLE_CSV.read_text().splitlines()))
MONTHS = ["Nov", "Dec", "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug"]
FIRSTS = [datetime.date(2026 + (m + 10) // 12, (m + 10) % 12 + 1, 1) for m in range(10)]


def save(rows, name="t.csv", delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    Path(name).write_bytes(text.getvalue().encode(encoding))
    return name


def workbook(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([int(x) if isinstance(x, str) and x.isdigit() else x or None for x in row])
    change(book.active)
    book.save("t.xlsx")
    return "t.xlsx"


def with_periods(names):
    return [[*HEADER[:4], *names], *BODY]


def with_numbers(spell):
    return [HEADER, *([*row[:2], *(spell(int(x)) if x else "" for x in row[2:])] for row in BODY)]


def with_cell(row, column, value):
    rows = [list(line) for line in (HEADER, *BODY)]
    rows[row][column] = value
    return rows


def with_column(heading, value="5"):
    return [[*HEADER, heading], *([*row, value] for row in BODY)]


def long_form(names=HEADER[4:]):
    rows = ([*row[:2], name, *row[2:4], row[4 + t]] for row in BODY for t, name in enumerate(names))
    return [["node", "parent", "period", "holding_cost", "setup_cost", "demand"], *rows]


WAYS = {
    "tabs": lambda: save([HEADER, *BODY], "t.tsv", "\t"),
    "Excel's Unicode text": lambda: save([HEADER, *BODY], "t.txt", "\t", "utf-16"),
    "byte-order mark": lambda: save([HEADER, *BODY], encoding="utf-8-sig"),
    "code page": lambda: save([["Planung März"], HEADER, *BODY], encoding="cp1252"),
    "decimal commas": lambda: save(with_numbers(lambda x: f"{x},0"), delimiter=";"),
    "thousands commas": lambda: save(with_numbers(lambda x: f"{x:,}")),
    "thousands points": lambda: save(with_numbers(lambda x: f"{x:,}".replace(",", ".")), delimiter=";"),
    "thousands spaces": lambda: save(with_numbers(lambda x: f"{x:,}".replace(",", "\u00a0"))),
    "money": lambda: save(with_numbers(lambda x: f"${x:,.2f}")),
    "three decimals": lambda: save(with_numbers(lambda x: f"{x:.3f}")),
    "headers": lambda: save([[" NODE", "Parent ", "Holding Cost (€)", "SETUP-COST", *HEADER[4:]], *BODY]),
    "title and empty rows": lambda: save(
        [["Plan; 2027"], [], HEADER, [""] * 14, *BODY[:3], [], *BODY[3:], []]
    ),
    "closing delimiters": lambda: save([HEADER, *([*row, ""] for row in BODY)]),
    "typed short": lambda: save([HEADER, *(row if row[4] else row[:4] for row in BODY)]),
    "pandas index": lambda: save([["", *HEADER], *([n, *row] for n, row in enumerate(BODY))]),
    "columns sorted as text": lambda: save(zip(*sorted(zip(HEADER, *BODY, strict=True)), strict=True)),
    "months": lambda: save(with_periods(MONTHS)),
    "months and years": lambda: save(with_periods(f"{day:%b-%y}" for day in FIRSTS)),
    "ISO dates": lambda: save(with_periods(FIRSTS)),
    "day first": lambda: save(with_periods(f"{day:%d/%m/%Y}" for day in FIRSTS)),
    "year and month": lambda: save(with_periods(f"{day:%Y%m}" for day in FIRSTS)),
    "weeks over New Year": lambda: save(with_periods(f"W{(48 + w) % 52 + 1}" for w in range(10))),
    "workbook": lambda: workbook(
        [["Demand"], [], *with_periods(FIRSTS)], lambda sheet: sheet.merge_cells("A1:D1")
    ),
    "long": lambda: save(long_form()),
    "long, last period first": lambda: save(
        [(r := long_form(FIRSTS))[0], *sorted(r[1:], key=lambda x: -x[2].toordinal())]
    ),
    "long workbook": lambda: workbook(long_form(MONTHS)),
}


@pytest.mark.parametrize("way", WAYS)
def test_the_example_as_people_save_it(way):
    assert read(WAYS[way]()).digest == read("example").digest


FAULTS = {
    "cell E2: '1,250' is ambiguous: 1250 or 1.25": lambda: save(with_cell(1, 4, "1,250")),
    "cell E2: '1.250' is ambiguous": lambda: save(with_cell(1, 4, "1.250"), delimiter=";"),
    "cell D2: '1,000' is ambiguous": lambda: save(with_numbers(lambda x: f"{x:,}"), delimiter=";"),
    "cell C2: '10,5' needs a decimal comma": lambda: save([HEADER, ["A", "", "10,5", "1.5", *"1" * 10]]),
    "cell O1: 'Total' is neither a known column nor a period": lambda: save(with_column("Total")),
    "cell O1: 'Notes' is neither": lambda: save(with_column("Notes")),
    "cell O1: 'Total 2027' is neither": lambda: save(with_column("Total 2027")),
    "cell O1: '2027' does not look like the other periods": lambda: save(with_column("2027")),
    "cell O1: the period 'P3' repeats cell G1": lambda: save(with_column("P3")),
    "cell O1: the period 'P12' does not follow 'P10'": lambda: save(with_column("P12")),
    "cell O2: '5' stands in a column that has no heading": lambda: save(with_column("")),
    "cell O1: 'Setup' repeats the column": lambda: save(with_column("Setup")),
    "'Apr' does not follow 'Feb'": lambda: save(with_periods([*MONTHS[:4], *MONTHS[5:], "Sep"])),
    "cell A8: 'Total' looks like a row of sums": lambda: save([HEADER, *BODY, ["Total", "", *"1" * 12]]),
    "cell F3: the demand of node 'B' must be a number, got 'n/a'": lambda: save(with_cell(2, 5, "n/a")),
    "cell F3: the demand of node 'B' is negative": lambda: save(with_cell(2, 5, "-1")),
    "cell C3: the holding_cost of node 'B' is empty": lambda: save(with_cell(2, 2, "")),
    "cell B3: unknown parent 'd'": lambda: save(with_cell(2, 1, "d")),
    "cell A3: the node 'A' repeats cell A2": lambda: save(with_cell(2, 0, "A")),
    "cell B1: no column is named parent": lambda: save(with_cell(0, 1, "Parnet")),
    "row 4: 9 cells, but the header has 14": lambda: save([HEADER, *BODY[:2], BODY[2][:9], *BODY[3:]]),
    "row 5: 15 cells": lambda: save([HEADER, *BODY[:3], ["D", "F", "6", "5", "500", *[""] * 10], *BODY[4:]]),
    "node 'F' has no row for the period 'P10'": lambda: save(long_form()[:-1]),
    "cell C62: node 'A' in period 'P1' repeats row 2": lambda: save([*long_form(), long_form()[1]]),
    "cell E2: a formula with no stored value": lambda: workbook(with_cell(1, 4, "=50*2")),
    "cells B5:B6 are merged": lambda: workbook([HEADER, *BODY], lambda sheet: sheet.merge_cells("B5:B6")),
    "each hold a table": lambda: workbook([HEADER, *BODY], lambda sheet: sheet.parent.copy_worksheet(sheet)),
    "no header found": lambda: save(BODY),
}


@pytest.mark.parametrize("words", FAULTS)
def test_nothing_is_misread_silently(cli, words):
    assert words in cli("solve", FAULTS[words](), code=2).err


def test_the_user_or_another_cell_settles_the_decimal_mark():
    path = save(with_cell(1, 4, "1,250"))
    assert read(path, decimal="comma").demand[0, 0] == 1.25
    assert read(path, decimal="point").demand[0, 0] == 1250
    rows = with_cell(1, 4, "1,250")
    rows[2][4] = "0,5"
    assert read(save(rows, delimiter=";")).demand[:2, 0].tolist() == [1.25, 0.5]
    with pytest.warns(InputWarning, match="cell D2: '1,000' and its like were read as thousands"):
        read(WAYS["thousands commas"]())


def test_ids_and_period_names_stay_as_written():
    instance = read(Path(__file__).with_name("saved-by-excel.csv"))
    assert instance.ids == ("Köln", "Zürich", "NA")
    assert instance.period_names == ("Jan", "Feb", "Mar", "Apr")
    assert instance.demand[1].tolist() == [30, 12.5, 0, 60]
    assert read(save(with_cell(1, 0, "007"))).ids[0] == "007"
    padded = workbook(with_cell(1, 0, "7"), lambda sheet: setattr(sheet["A2"], "number_format", "000"))
    assert read(padded).ids[0] == "007"


def test_the_long_form_carries_costs_by_period():
    for seed in range(40):
        instance = awkward_instance(seed, 6, 14, 60)
        rows = [
            [
                node,
                instance.ids[p] if p >= 0 else "",
                t + 1,
                *(getattr(instance, key)[n, t] for key in SERIES),
            ]
            for n, (node, p) in enumerate(zip(instance.ids, instance.parent, strict=True))
            for t in random.Random(seed).sample(range(instance.periods), instance.periods)
        ]
        assert read(save([["node", "parent", "period", *SERIES], *rows])).digest == instance.digest


def test_mutated_workbooks_give_an_instance_or_a_clear_error():
    original, rng, refused = (
        zipfile.ZipFile(io.BytesIO(Path(workbook([HEADER, *BODY])).read_bytes())),
        random.Random(0),
        0,
    )
    for _ in range(100):
        with zipfile.ZipFile("m.xlsx", "w") as archive:
            victim = rng.choice([*original.namelist(), *["xl/worksheets/sheet1.xml"] * 8])
            for name in original.namelist():
                content = bytearray(original.read(name))
                if name == victim:
                    content[rng.randrange(len(content))] = rng.choice(b'<>"09Az-')
                archive.writestr(name, content)
        try:
            read("m.xlsx")
        except InputError:
            refused += 1
    assert 20 < refused < 100


def test_a_workbook_that_unpacks_past_the_limit_is_refused():
    with (
        zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("x", "w") as entry,
    ):
        for _ in range(51):
            entry.write(bytes(10_000_000))
    with pytest.raises(InputError, match="limit of 500 MB"):
        read("t.xlsx")
