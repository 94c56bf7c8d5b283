"""Turns a sheet with a row for each quantity and a column for each period into the long form."""

import re
from dataclasses import replace

from echelonlab.errors import InputError
from echelonlab.files.headings import Headings
from echelonlab.files.tables.cells import Cell, is_like_a_number
from echelonlab.files.tables.columns import meanings
from echelonlab.files.tables.grid import Grid, what_to_do
from echelonlab.files.tables.sums import SUM_WORD
from echelonlab.limits import require_cells

_FLOWS = ("demand", "order", "receipts")
_ONE_A_NODE = ("node", "parent", "lead_time", "opening_stock")
_UNIT_HEADING = re.compile(r"units?|uom|unit of measure", re.IGNORECASE)


def long_form(grid: Grid, labels: int, headings: Headings) -> Grid:
    if not grid.others:
        raise InputError(f"row {grid.header[0].row}: the header names no period")
    quantities = _quantities(grid, labels, headings)
    key_of = {label.text.casefold(): key for key, label in quantities.items()}
    by_node: dict[str, dict[str, list[Cell]]] = {}
    for row in (row for row in grid.rows if _label(grid, row, labels).text.casefold() in key_of):
        node = row[grid.named["node"]].text if "node" in grid.named else ""
        key = key_of[_label(grid, row, labels).text.casefold()]
        if (earlier := by_node.setdefault(node, {}).setdefault(key, row)) is not row:
            raise row[labels].fault(f"{row[labels]} repeats row {earlier[0].row}")
    require_cells(len(by_node), len(grid.others))

    rows: list[list[Cell]] = []
    for own in by_node.values():
        nothing = [cell._replace(value="") for cell in next(iter(own.values()))]
        fixed = [_one_value([row[column] for row in own.values()]) for column in grid.named.values()]
        series = [_series(key, own.get(key, nothing), grid.others) for key in quantities]
        rows += ([*fixed, *cells] for cells in zip(grid.others, *series, strict=True))
    header = [
        *(grid.header[column] for column in grid.named.values()),
        grid.header[labels],
        *quantities.values(),
    ]
    named = {key: position for position, key in enumerate([*grid.named, "period", *quantities])}
    return replace(grid, header=header, rows=rows, named=named, others=[])


def _label(grid: Grid, row: list[Cell], labels: int) -> Cell:
    """With the unit that a column beside it gives."""
    units = [row[cell.column].text for cell in grid.header[:12] if _UNIT_HEADING.fullmatch(cell.text)]
    return row[labels]._replace(value=f"{row[labels].text} ({units[0]})") if any(units[:1]) else row[labels]


def _quantities(grid: Grid, labels: int, headings: Headings) -> dict[str, Cell]:
    distinct: dict[str, Cell] = {}
    with_numbers = set()
    for row in grid.rows:
        label = _label(grid, row, labels)
        distinct.setdefault(label.text.casefold(), label)
        if any(is_like_a_number(row[period.column]) for period in grid.others):
            with_numbers.add(label.text.casefold())
    named, unknown = meanings(list(distinct.values()), headings)
    for label in unknown:
        if label.text.casefold() in with_numbers:
            raise label.fault(f"{label} is not a known row; {what_to_do(label)}")
        label.note(f"the row {label} holds no numbers, and was skipped")
    for key in named.keys() & {*grid.named, "period"}:
        raise named[key].fault(f"{named[key]} gives the {key} a second time")
    return named


def _series(key: str, row: list[Cell], periods: list[Cell]) -> list[Cell]:
    cells = [row[period.column] for period in periods]
    later = [
        cell for cell, period in zip(cells, periods, strict=True) if not SUM_WORD.fullmatch(period.text)
    ][1:]
    if key in _FLOWS or cells[0].value == "" or not later or any(cell.value != "" for cell in later):
        return cells
    if key not in _ONE_A_NODE:
        cells[0].note(f"the one {key} in this row was read as that of every period")
    return [cells[0]] * len(cells)


def _one_value(cells: list[Cell]) -> Cell:
    first, *rest = [cell for cell in cells if cell.value != ""] or cells
    for cell in (cell for cell in rest if cell.text != first.text):
        raise cell.fault(f"the node has {cell} here, but {first} in {first.place}")
    return first
