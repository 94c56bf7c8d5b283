"""Finds the table in a CSV, TSV or xlsx file."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from echelonlab.errors import InputError
from echelonlab.files.tables.grid import Grid, RawRow, column_key, find_header, make_grid, tidy
from echelonlab.files.text import Dialect, decode, read_bytes

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xlsm")
NO_HEADER = "no header found; one of the first 100 rows must have a column named node, beside the others"
_DELIMITERS = ",;\t|"
_ZIP_MARK = b"PK\x03\x04"


def read_table(path: Path, dialect: Dialect, usual_sheet: str | None = None) -> Grid:
    content = read_bytes(path)
    if path.suffix.lower().startswith(".xls") or content.startswith(_ZIP_MARK):
        from echelonlab.files.tables.workbook import read_workbook

        grid = read_workbook(content, dialect.sheet, usual_sheet)
    else:
        grid = find_delimited(decode(content, dialect.encoding))
    if grid is None:
        raise InputError(NO_HEADER)
    return grid


def find_delimited(text: str) -> Grid | None:
    """The delimiter is the one under which there is a header."""
    for delimiter in _DELIMITERS:
        rows, header = _records(text, delimiter), None
        with suppress(InputError):
            header = find_header(rows)
        if header is not None:
            body = [row for row in rows if any(map(tidy, row[1]))]
            _require_whole_rows(header, body, text.endswith("\n"))
            return make_grid(header, body, delimiter)
    return None


def _records(text: str, delimiter: str) -> Iterator[RawRow]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, values in enumerate(reader, start=1):
            if values and values[-1].endswith("\n") and text.endswith(values[-1]):
                raise InputError(f"row {number}: a quotation mark is never closed")
            yield number, list(values)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}") from error


def _require_whole_rows(header: RawRow, body: list[RawRow], ends_in_newline: bool) -> None:
    """A cut-off row would lose demand, and an unquoted 1,500 would move it. Both show in the row's length."""
    headings = header[1]
    last_heading = max(column for column, value in enumerate(headings) if tidy(value))
    last_named = max(column for column, value in enumerate(headings) if column_key(tidy(value)))
    usual = {len(headings), last_heading + 1}
    if len(lengths := {len(values) for _, values in body}) == 1 and min(lengths) > last_heading:
        usual |= lengths  # a delimiter closes every row
    for number, values in body:
        # Typed by hand, a row without demand stops after its costs.
        no_periods = len(values) == last_named + 1 and (ends_in_newline or number < body[-1][0])
        if len(values) not in usual and not no_periods and not str(values[0]).startswith("#"):
            hint = (
                "is the file cut off?"
                if len(values) < len(headings)
                else "quote values that hold the delimiter"
            )
            raise InputError(f"row {number}: {len(values)} cells, but the header has {len(headings)}; {hint}")
