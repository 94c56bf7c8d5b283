"""A table's cells under its header, whichever kind of file they came from."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from echelonlab.errors import InputError
from echelonlab.limits import MOST_CELLS
from echelonlab.spreadsheet import unguarded

_SPELLINGS = {
    "node": ("node", "id", "nodeid", "nodename"),
    "parent": ("parent", "parentid", "parentnode", "supplier"),
    "holding_cost": ("holdingcost", "holding"),
    "setup_cost": ("setupcost", "setup"),
    "unit_cost": ("unitcost",),
    "backlog_cost": ("backlogcost", "backloggingcost", "backordercost"),
    "lead_time": ("leadtime",),
    "opening_stock": ("openingstock", "openinginventory", "initialstock", "initialinventory"),
    "receipts": ("receipt", "scheduledreceipt"),
    "capacity": ("capacity", "ordercapacity"),
    "storage_limit": ("storagelimit", "storagecapacity"),
    "period": ("period", "month", "week", "date"),
    "demand": ("demand",),
    "order": ("order", "quantity", "orderquantity"),
}
_KEYS = {
    spelling + plural: key for key, words in _SPELLINGS.items() for spelling in words for plural in ("", "s")
}
_LAST_HEADER_ROW = 100
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))

# A row's number from 1, and its values: text, or the numbers that a workbook holds as numbers.
RawRow = tuple[int, list[str | float]]


class Cell(NamedTuple):
    row: int
    column: int
    value: str | float

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else repr(self.value).removesuffix(".0")

    @property
    def place(self) -> str:
        letters, rest = "", self.column + 1
        while rest:
            rest, digit = divmod(rest - 1, 26)
            letters = chr(ord("A") + digit) + letters
        return f"cell {letters}{self.row}"

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def __str__(self) -> str:
        return repr(self.text[:60])


@dataclass(frozen=True)
class Grid:
    """Every row is as long as the header. `named` finds the known columns; `others` are the rest."""

    header: list[Cell]
    rows: list[list[Cell]]
    named: dict[str, int]
    others: list[Cell]
    delimiter: str | None

    def cells(self, columns: Iterable[int]) -> list[Cell]:
        return [row[column] for column in columns for row in self.rows]

    def require_only(self, keys: Iterable[str]) -> None:
        for key in self.named.keys() - set(keys):
            cell = self.header[self.named[key]]
            raise cell.fault(f"the column {cell} has no place in this kind of table")


def column_key(value: str | float) -> str | None:
    """In any letter case, with any spacing, and with a unit in brackets."""
    return _KEYS.get(re.sub(r"[(\[].*|[\W_]", "", str(value)[:100]).casefold())


def tidy(value: str | float) -> str | float:
    if not isinstance(value, str):
        return value
    if not value.isascii():
        value = unicodedata.normalize("NFC", value.translate(_INVISIBLE))
    return unguarded(value.strip())


def find_header(rows: Iterator[RawRow]) -> RawRow | None:
    """Reads past any title, up to the first row that names a node column and something else."""
    for number, values in rows:
        filled = [value for value in map(tidy, values) if value != ""]
        if len(filled) > 1 and "node" in map(column_key, filled):
            return number, values
        if number >= _LAST_HEADER_ROW:
            break
    return None


def make_grid(header_row: RawRow, body: Iterable[RawRow], delimiter: str | None) -> Grid:
    header = _cells(header_row, len(header_row[1]))
    rows: list[list[Cell]] = []
    for raw in body:
        row = _cells(raw, len(header))
        filled = [cell for cell in row if cell.value != ""]
        if filled and not (len(filled) == 1 and filled[0].column == 0 and filled[0].text.startswith("#")):
            if filled[-1].column >= len(header):
                raise filled[-1].fault(f"{filled[-1]} stands to the right of the last heading")
            rows.append(row[: len(header)])
        if len(rows) * len(header) > MOST_CELLS:
            raise InputError(f"row {raw[0]}: the table passes the limit of {MOST_CELLS:,} cells")
    if not rows:
        raise InputError(f"row {header_row[0]}: no rows follow the header")

    named: dict[str, int] = {}
    others = []
    for cell in header:
        key = column_key(cell.value)
        if key in named:
            raise cell.fault(f"{cell} repeats the column of {header[named[key]].place}")
        if key:
            named[key] = cell.column
        elif cell.value != "":
            others.append(cell)
        else:
            _require_no_data([row[cell.column] for row in rows])
    return Grid(header, rows, named, others, delimiter)


def _cells(raw: RawRow, least: int) -> list[Cell]:
    number, values = raw
    return [
        Cell(number, column, tidy(value))
        for column, value in enumerate(values + [""] * (least - len(values)))
    ]


def _require_no_data(column: list[Cell]) -> None:
    """Row numbers, as pandas and R write them in front, are no data."""
    texts = [cell.text for cell in column]
    counts = (list(map(str, range(start, start + len(texts)))) for start in (0, 1))
    if any(texts) and not (column[0].column == 0 and texts in counts):
        cell = next(cell for cell in column if cell.text)
        raise cell.fault(f"{cell} stands in a column that has no heading")
