"""Numbers as spreadsheets write them. One decimal mark holds for a whole table, and is never guessed."""

import math
import re
from collections.abc import Sequence

from echelonlab.files.tables.cells import Cell
from echelonlab.files.text import DECIMAL_MARKS
from echelonlab.problem.instance import LARGEST_VALUE

RATE_ADVICE = (
    "a rate is not a cost; multiply it by the value of a unit, and write that amount for one period,"
    " without the % (1% a period of a value of 10 is 0.1)"
)
_CURRENCY = re.compile(r"^[$€£¥]\s*|\s*[$€£¥]$")
_DASHES = ("-", "\u2013", "\u2014")  # zero, in accounting formats
_BLANKS = " \u00a0\u202f\u2009'\u2019"
_OTHER = {".": ",", ",": "."}
_USUAL_MARK = {",": ".", ";": ","}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?[0-9])([0-9]*|[1-9][0-9]{{0,2}}([{other}{_BLANKS}])[0-9]{{3}}(\2[0-9]{{3}})*)"
        rf"([{mark}][0-9]*)?([eE][+-]?[0-9]+)?"
    )
    for mark, other in _OTHER.items()
}
_TO_PYTHON = {mark: str.maketrans(mark, ".", other + _BLANKS) for mark, other in _OTHER.items()}


class NumberReader:
    def __init__(self, cells: Sequence[Cell], delimiter: str | None, decimal: str | None) -> None:
        """`cells` are all that will be read."""
        texts = [cell for cell in cells if isinstance(cell.value, str)]
        self._mark = DECIMAL_MARKS[decimal] if decimal else _decimal_mark(texts, delimiter)
        signed = {match[0].strip(): cell for cell in texts if (match := _CURRENCY.search(cell.text))}
        if len(signed) > 1:
            first, second, *_ = signed.values()
            raise second.fault(f"{second} is in another currency than {first} in {first.place}")

    def peek(self, cell: Cell) -> float:
        """NaN for what is no number."""
        if not isinstance(cell.value, str):
            return cell.value
        number = 0.0 if cell.value == "" or is_dash(cell) else _reading(_bare(cell), self._mark)
        return math.nan if number is None else number

    def read(self, cell: Cell, what: str, may_be_empty: bool = True) -> float:
        if cell.value == "" and not may_be_empty:
            raise cell.fault(f"{what} is empty; write 0 if there is none")
        number = self.peek(cell)
        if math.isnan(number):
            advice = f"; {RATE_ADVICE}" if cell.text.endswith("%") and "_cost" in what else ""
            raise cell.fault(f"{what} must be a number, got {cell}{advice}")
        if not 0 <= number <= LARGEST_VALUE:
            raise cell.fault(f"{what} is {'negative' if number < 0 else 'too large'}: {cell}")
        return float(number)


def is_dash(cell: Cell) -> bool:
    return cell.value != "" and _bare(cell) in ("", *_DASHES)


def _bare(cell: Cell) -> str:
    return _CURRENCY.sub("", cell.text, count=1)


def _reading(text: str, mark: str) -> float | None:
    return float(text.translate(_TO_PYTHON[mark])) if _PATTERNS[mark].fullmatch(text) else None


def _decimal_mark(cells: list[Cell], delimiter: str | None) -> str:
    proofs: dict[str, Cell] = {}
    doubtful = []
    for cell in (cell for cell in cells if "." in cell.text or "," in cell.text):
        marks = [mark for mark in ".," if _reading(_bare(cell), mark) is not None]
        if len(marks) == 1:
            proofs.setdefault(marks[0], cell)
        elif marks:
            doubtful.append(cell)
    if len(proofs) == 2:
        point, comma = proofs["."], proofs[","]
        raise comma.fault(f"{comma} needs a decimal comma, but {point} in {point.place} a decimal point")
    if proofs or not doubtful:
        return next(iter(proofs), ".")
    return _mark_without_proof(doubtful, any(_bare(cell).isdecimal() for cell in cells), delimiter)


def _mark_without_proof(doubtful: list[Cell], has_bare_integers: bool, delimiter: str | None) -> str:
    """Each doubtful cell has one mark and three digits after it."""
    first, endings = doubtful[0], {_bare(cell)[-4:] for cell in doubtful}
    if delimiter == "," and all(ending[0] == "." and ending[-1] != "0" for ending in endings):
        return "."  # a plain CSV file, as any program writes it
    separator = _bare(first)[-4]
    # No one writes 1,000 for 1 in a table that writes 50 for 50.
    if endings == {f"{separator}000"} and has_bare_integers and _USUAL_MARK.get(delimiter or "") != separator:
        first.note(f"{first} and its like were read as thousands; else set the decimal mark")
        return _OTHER[separator]
    cell = next((cell for cell in doubtful if not _bare(cell).endswith("000")), first)
    readings = " or ".join(f"{_reading(_bare(cell), mark):g}" for mark in ".,")
    raise cell.fault(
        f"{cell} is ambiguous: {readings}? Set the decimal mark to point or comma"
        " (--decimal; in a sweep, instances.decimal)"
    )
