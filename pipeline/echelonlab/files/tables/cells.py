"""A table's cells, whichever kind of file they came from."""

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
    return not isinstance(cell.value, str) or bool(_LIKE_A_NUMBER.fullmatch(cell.value[:100]))
