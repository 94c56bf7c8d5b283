"""A table's cells, whichever kind of file they came from."""

import itertools
import re
import unicodedata
import warnings
from typing import NamedTuple

from echelonlab.errors import InputError, InputWarning
from echelonlab.spreadsheet import unguarded

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
# Also with a sign or a short unit, so that "5 kg" and "2%" are never taken for remarks.
_LIKE_A_NUMBER = re.compile(
    r"[-+($€£¥ ]*(?:(?:EUR|USD|GBP|CHF) ?)?[.,]?\d[\d.,'\u2019\s]*(?:[eE][-+]?\d+)?[^\d\s]{0,5}"
)

_ERROR = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|WERT|BEZUG|ZAHL)!|NAME\?)|Err:5\d\d")
# Stands for a formula whose result the workbook does not hold.
UNCOMPUTED = "=\u2026"

# A row's number from 1, and its values: text, or the numbers that a workbook holds as numbers.
RawRow = tuple[int, list[str | float]]


class Cell(NamedTuple):
    row: int
    column: int
    value: str | float
    sheet: str = ""  # if it is not the table's

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else repr(self.value).removesuffix(".0")

    @property
    def address(self) -> str:
        letters, rest = "", self.column + 1
        while rest:
            rest, digit = divmod(rest - 1, 26)
            letters = chr(ord("A") + digit) + letters
        return f"{letters}{self.row}"

    @property
    def place(self) -> str:
        return f"cell {self.address}" + (f" of the sheet {self.sheet!r}" if self.sheet else "")

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def note(self, text: str) -> None:
        warnings.warn(f"{self.place}: {text}", InputWarning, stacklevel=2)

    def __str__(self) -> str:
        return repr(self.text[:60])


def tidy(value: str | float) -> str | float:
    if not isinstance(value, str):
        return value
    if not value.isascii():
        value = unicodedata.normalize("NFC", value.translate(_INVISIBLE))
    return unguarded(value.strip())


def cells_of(raw: RawRow, least: int = 0) -> list[Cell]:
    number, values = raw
    padded = values + [""] * (least - len(values))
    return [Cell(number, column, tidy(value)) for column, value in enumerate(padded)]


def is_like_a_number(cell: Cell) -> bool:
    value = cell.value
    return not isinstance(value, str) or value == UNCOMPUTED or bool(_LIKE_A_NUMBER.fullmatch(value[:100]))


def holds_a_number(cell: Cell) -> bool:
    """Also among words."""
    return cell.value == UNCOMPUTED or bool(re.search(r"\d", cell.text))


def is_error(cell: Cell) -> bool:
    return isinstance(cell.value, str) and bool(_ERROR.fullmatch(cell.value))


def require_value(cell: Cell) -> None:
    if cell.value == UNCOMPUTED:
        raise cell.fault(
            "a formula with no stored value; open and save the workbook once, in a spreadsheet program that"
            " calculates it"
        )
    if is_error(cell):
        raise cell.fault(f"{cell} is a spreadsheet's error; mend its formula, or type the value")


def filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell.value != ""]


def runs(row: list[Cell]) -> list[list[Cell]]:
    """The filled cells, cut at each empty one."""
    groups = itertools.groupby(enumerate(filled(row)), lambda pair: pair[1].column - pair[0])
    return [[cell for _, cell in group] for _, group in groups]


def is_labelled(cells: list[Cell]) -> bool:
    """Whether these are a label and one number, and perhaps its unit."""
    return list(map(is_like_a_number, cells[:4])) in ([False, True], [False, True, False])
