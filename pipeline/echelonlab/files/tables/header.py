"""Finds the header among a sheet's first rows, and tells which way the sheet runs."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from echelonlab.files.headings import OWN, SKIP, Headings
from echelonlab.files.tables.cells import Cell, RawRow, cells_of, filled, is_labelled, is_like_a_number, runs
from echelonlab.files.tables.periods import among_periods, count_periods

LAST_HEADER_ROW = 100
_LAST_LABEL_COLUMN = 8
_NO_QUANTITIES = (None, "node", "parent", "period", SKIP)
# From a guess to the surest sign.
_GUESSED, _NODES_ONLY, _HAS_DEMAND, _BY_QUANTITY, _HAS_NODE = range(5)


class Header(NamedTuple):
    sureness: tuple[int, int]
    row: RawRow  # numbered 0 if the sheet has none
    first_row: int  # of the body
    labels: int | None = None  # with a row for each quantity, the column that names it

    @property
    def is_sure(self) -> bool:
        """Whether it heads a table of demands or orders, and no list of parameters."""
        return self.sureness[0] >= _HAS_DEMAND

    def is_body(self, row: RawRow) -> bool:
        return row[0] >= self.first_row and row[0] != self.row[0]


def first_rows(rows: Iterable[RawRow]) -> Iterator[RawRow]:
    return itertools.takewhile(lambda row: row[0] <= LAST_HEADER_ROW, rows)


def find_header(top: list[RawRow], headings: Headings) -> Header | None:
    whole = [row for row in map(cells_of, top) if filled(row)]
    whole = [row for row in whole if not (row[0].text.startswith("#") and len(filled(row)) == 1)]
    rows = [_without_side_values(row, headings) for row in whole]
    best = max(rows, key=lambda row: _sureness(row, headings), default=None)
    found = None
    if best is not None and (sureness := _sureness(best, headings)) != (_GUESSED, 0):
        found = Header(sureness, _raw(best), best[0].row + 1)
    headless = _without_header(whole, headings, found)
    is_taken = headless is not None or (found is not None and found.is_sure)
    found = _over_quantities(rows, headings, is_taken) or headless or found
    return found and found._replace(row=next((row for row in top if row[0] == found.row[0]), found.row))


def _without_side_values(row: list[Cell], headings: Headings) -> list[Cell]:
    """A label and a number that stand apart say nothing of the rest of their row."""
    parts = runs(row)
    has_headings = any(
        len(run) > 1 and not any(map(is_like_a_number, run[:1])) for run in parts if not is_labelled(run)
    )
    own = ("node", "period") if has_headings else ("node", "period", headings.quantity)
    apart = [run for run in parts if is_labelled(run) and headings.key(run[0].value) not in own]
    columns = {cell.column for run in apart[len(apart) == len(parts) :] for cell in run}
    return [cell._replace(value="") if cell.column in columns else cell for cell in row] if columns else row


def _sureness(row: list[Cell], headings: Headings) -> tuple[int, int]:
    cells = filled(row)
    meanings = [headings.meaning(cell.value) for cell in cells]
    keys, periods = {key for key, _ in meanings} - {None}, count_periods(cells)
    has_demand = bool(keys & {"demand", "order"})
    is_title = is_labelled(cells) and not periods
    if len(cells) > 1 and not is_title and any(key == "node" and rank <= OWN for key, rank in meanings):
        may_have_demand = "period" in keys and any(key is None for key, _ in meanings)
        return _HAS_NODE if has_demand or may_have_demand or among_periods(cells) else _NODES_ONLY, 0
    if has_demand and len(keys) > 1 and not any(map(is_like_a_number, cells)):
        return _HAS_DEMAND, len(keys) + 2
    if periods > 1 or (periods and "node" in keys):
        return _HAS_DEMAND if periods > 1 and "node" in keys else _GUESSED, len(keys) + min(periods, 2)
    names_only = not any(map(is_like_a_number, cells)) and (len(cells) > 1 or keys == {"demand"})
    return _GUESSED, len(keys) + has_demand * (len(cells) > 1) if len(keys) > 1 or names_only else 0


def _without_header(rows: list[list[Cell]], headings: Headings, rival: Header | None) -> Header | None:
    """A column of periods, and one of numbers."""
    starts: dict[int, list[Cell]] = {}
    for first, value in (run for row in rows for run in runs(row) if len(run) == 2):
        if is_like_a_number(value) and not set(first.text) & set(";|\t"):
            starts.setdefault(first.column, []).append(first)
    periods = max(map(among_periods, starts.values()), key=count_periods, default=[])
    if count_periods(periods) < 2:
        return None
    first = periods[0]
    above = [filled(row[first.column : first.column + 2]) for row in rows if row[0].row == first.row - 1]
    if any(len(cells) == 2 and not is_labelled(cells) for cells in above):
        return None
    is_own_row = rival is not None and len(periods) > 2 and rival.row[0] in {cell.row for cell in periods}
    if rival and (rival.is_sure or not (is_own_row or rival.sureness == (_GUESSED, 1))):
        return None
    return Header((_GUESSED, 1), (0, [*[""] * first.column, "period", headings.quantity]), first.row)


def _over_quantities(rows: list[list[Cell]], headings: Headings, is_taken: bool) -> Header | None:
    """The row of periods, in a sheet where a label such as Demand stands before its numbers."""
    labels = {
        cell: sum(map(is_like_a_number, runs(values)[0]))
        for row in rows
        for cell in row[:_LAST_LABEL_COLUMN]
        if headings.key(cell.value) == headings.quantity
        and any(map(is_like_a_number, values := _up_to_side_text(row[cell.column + 1 :])))
        and not any(headings.key(other.value) not in _NO_QUANTITIES for other in values)
        and not any(
            headings.meaning(other.value) == ("node", OWN) for other in (*row[: cell.column], *values)
        )
    }
    if (label := max(labels, key=lambda cell: min(labels[cell], 2), default=None)) is None:
        return None
    column = label.column
    wide_enough = [row for row in rows if len(row) > column + 1]
    keyed = [(headings.key(row[column].value), row) for row in wide_enough]
    first_known = next(row[0].row for key, row in keyed if key)
    above = [row for _, row in keyed if row[0].row < label.row]
    if any(_heads_columns(row, wide_enough, column, headings) for row in above):
        return None
    # A title such as `Date, 5 May` names one period at most.
    named = sorted((row for key, row in keyed if key == "period"), key=lambda row: len(filled(row)) < 3)
    counted = (row for row in reversed(above) if _names_periods(row, column, headings))
    header = next(itertools.chain(named, counted), None)
    # One number, as in `Demand, 150`, is more likely a sum beside another table.
    if is_taken and labels[label] < 2 and not (header and _heads_the_label(header, label, headings)):
        return None
    if header is not None:
        return Header((_BY_QUANTITY, 0), _raw(header), min(first_known, header[0].row + 1), column)
    own = [_up_to_side_text(row[column + 1 :]) for key, row in keyed if key not in _NO_QUANTITIES]
    numbers = [cell for values in own for cell in values if is_like_a_number(cell)]
    periods = max(cell.column for cell in numbers) - column
    numbered: list[str | float] = [*[""] * (column + 1), *map(str, range(1, periods + 1))]
    return Header((_BY_QUANTITY, 0) if periods > 1 else (_GUESSED, 1), (0, numbered), numbers[0].row, column)


def _heads_the_label(header: list[Cell], label: Cell, headings: Headings) -> bool:
    own = next((run for run in runs(header) if run[0].column <= label.column + 1 <= run[-1].column), [])
    names, key = (
        [cell for cell in own if cell.column > label.column],
        headings.key(header[label.column].value),
    )
    if key == "period":
        return bool(among_periods(names))
    return count_periods(names) > 0 and (key != "node" or label.row == header[0].row + 1)


def _up_to_side_text(cells: list[Cell]) -> list[Cell]:
    """Text after an empty cell is no longer one of the row's values."""
    first, *rest = runs(cells) or [[]]
    own = itertools.takewhile(lambda run: is_like_a_number(run[0]), rest)
    return [*first, *(cell for run in own for cell in run)]


def _heads_columns(row: list[Cell], rows: list[list[Cell]], column: int, headings: Headings) -> bool:
    """Whether a header gives the column another meaning, as over a node that is named Sales."""
    key, rank = headings.meaning(row[column].value)
    others = {headings.key(cell.value) for cell in row if cell.column != column} - {None}
    if key == "node" and rank <= OWN:
        return bool(others or count_periods(filled(row))) and not any(
            headings.key(below[column].value) == "period" for below in rows
        )
    return bool(others) and (key not in (None, "order", "period") or "period" in others)


def _names_periods(row: list[Cell], column: int, headings: Headings) -> bool:
    is_quantity = headings.key(row[column].value) not in (None, "node", "order")
    return not is_quantity and count_periods(filled(row[column + 1 :])) > 0


def _raw(row: list[Cell]) -> RawRow:
    return row[0].row, [cell.value for cell in row]
