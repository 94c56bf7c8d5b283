"""Finds the header among a sheet's first rows, and tells which way the sheet runs."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from echelonlab.files.headings import OWN, SKIP, Headings
from echelonlab.files.tables.cells import Cell, RawRow, cells_of, is_like_a_number
from echelonlab.files.tables.periods import count_periods

LAST_HEADER_ROW = 100
_LAST_LABEL_COLUMN = 8
_NO_QUANTITIES = (None, "node", "parent", "period", SKIP)
# From a guess to the surest sign.
_GUESSED, _BY_QUANTITY, _HAS_NODE = range(3)


class Header(NamedTuple):
    sureness: tuple[int, int]
    row: RawRow
    first_row: int  # of the body
    labels: int | None = None  # with a row for each quantity, the column that names it

    def is_body(self, row: RawRow) -> bool:
        return row[0] >= self.first_row and row[0] != self.row[0]


def first_rows(rows: Iterable[RawRow]) -> Iterator[RawRow]:
    return itertools.takewhile(lambda row: row[0] <= LAST_HEADER_ROW, rows)


def find_header(top: list[RawRow], headings: Headings) -> Header | None:
    rows = [row for row in map(cells_of, top) if _filled(row)]
    rows = [row for row in rows if not (row[0].text.startswith("#") and len(_filled(row)) == 1)]
    if by_quantity := _over_quantities(rows, headings):
        return by_quantity
    best = max(rows, key=lambda row: _sureness(row, headings), default=None)
    if best is None or (sureness := _sureness(best, headings)) == (_GUESSED, 0):
        return None
    return Header(sureness, _raw(best), best[0].row + 1)


def _sureness(row: list[Cell], headings: Headings) -> tuple[int, int]:
    filled = _filled(row)
    meanings = [headings.meaning(cell.value) for cell in filled]
    if len(filled) > 1 and any(key == "node" and rank <= OWN for key, rank in meanings):
        return _HAS_NODE, 0
    keys, periods = {key for key, _ in meanings} - {None}, count_periods(filled)
    if periods > 1 or (periods and "node" in keys):
        return _GUESSED, len(keys) + min(periods, 2)
    names_only = not any(map(is_like_a_number, filled)) and (len(filled) > 1 or keys == {"demand"})
    return _GUESSED, len(keys) if len(keys) > 1 or names_only else 0


def _over_quantities(rows: list[list[Cell]], headings: Headings) -> Header | None:
    """The row of periods, in a sheet where a label such as Demand stands before its numbers."""
    labels = (
        cell
        for row in rows
        for cell in row[:_LAST_LABEL_COLUMN]
        if headings.key(cell.value) in ("demand", "order")
        and any(map(is_like_a_number, row[cell.column + 1 :]))
        and not any(headings.key(other.value) not in _NO_QUANTITIES for other in row[cell.column + 1 :])
        and not any(headings.meaning(other.value) == ("node", OWN) for other in row)
    )
    if (label := next(labels, None)) is None:
        return None
    column = label.column
    wide_enough = [row for row in rows if len(row) > column + 1]
    keyed = [(headings.key(row[column].value), row) for row in wide_enough]
    first_known = next(row[0].row for key, row in keyed if key)
    above = [row for _, row in keyed if row[0].row < label.row]
    if any(_heads_columns(row, wide_enough, column, headings) for row in above):
        return None
    named = (row for key, row in keyed if key == "period")
    counted = (row for row in reversed(above) if _names_periods(row, column, headings))
    if header := next(itertools.chain(named, counted), None):
        return Header((_BY_QUANTITY, 0), _raw(header), min(first_known, header[0].row + 1), column)
    with_numbers = [row for row in wide_enough if any(map(is_like_a_number, row[column + 1 :]))]
    periods = max(_filled(row)[-1].column for row in with_numbers) - column
    numbered: list[str | float] = [*[""] * (column + 1), *map(str, range(1, periods + 1))]
    return Header((_BY_QUANTITY, 0), (0, numbered), with_numbers[0][0].row, column)


def _heads_columns(row: list[Cell], rows: list[list[Cell]], column: int, headings: Headings) -> bool:
    """Whether a header gives the column another meaning, as over a node that is named Sales."""
    key, rank = headings.meaning(row[column].value)
    others = {headings.key(cell.value) for cell in row if cell.column != column} - {None}
    if key == "node" and rank <= OWN:
        return bool(others or count_periods(_filled(row))) and not any(
            headings.key(below[column].value) == "period" for below in rows
        )
    return bool(others) and (key not in (None, "order", "period") or "period" in others)


def _names_periods(row: list[Cell], column: int, headings: Headings) -> bool:
    is_quantity = headings.key(row[column].value) not in (None, "node", "order")
    return not is_quantity and count_periods(_filled(row[column + 1 :])) > 0


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell.value != ""]


def _raw(row: list[Cell]) -> RawRow:
    return row[0].row, [cell.value for cell in row]
