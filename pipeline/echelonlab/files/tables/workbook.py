"""The table in an xlsx workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from echelonlab.errors import InputError, suggest
from echelonlab.files.headings import Headings
from echelonlab.files.tables.cells import RawRow
from echelonlab.files.tables.header import Header, find_header, first_rows
from echelonlab.limits import MOST_CELLS, MOST_UNPACKED_BYTES

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+(\d+))"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_LAST_ROW = 1_048_576


def read_workbook(
    content: bytes, sheet_name: str | None, usual_sheet: str | None, headings: Headings
) -> tuple[Header, list[RawRow]] | None:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheet = _choose({sheet.title: sheet for sheet in book.worksheets}, sheet_name, usual_sheet, headings)
        if sheet is None or (header := _header(sheet, headings)) is None:
            return None
        # A streamed sheet shows merged cells and formulas without a value as empty, which here means 0.
        source = archive.read(sheet._worksheet_path)
        for cells, last_row in _MERGED.findall(source):
            if int(last_row) >= min(header.row[0] or header.first_row, header.first_row):
                raise InputError(f"cells {cells.decode()} are merged; give each its own value")
        if _FORMULA.search(source):
            _require_computed(sheet, openpyxl.load_workbook(io.BytesIO(content), read_only=True)[sheet.title])
        return header, list(_rows(sheet))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile, zlib and the XML parser raise
        raise InputError(f"is damaged, has a password, or is not an xlsx workbook ({error})") from error


def _choose(sheets: dict[str, Any], name: str | None, usual: str | None, headings: Headings) -> Any:
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs record too small a range
    if name is not None and name not in sheets:
        raise InputError(f"has no sheet {name!r}; {suggest(name, sheets)}")
    if chosen := name or (usual if usual in sheets else None):
        return sheets[chosen]
    found = {
        title: header.sureness[0] for title, sheet in sheets.items() if (header := _header(sheet, headings))
    }
    tables = [title for title, sureness in found.items() if sureness == max(found.values())]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, tables))} each hold a table; set the sheet to read"
        )
    return sheets[tables[0]] if tables else None


def _header(sheet: Any, headings: Headings) -> Header | None:
    return find_header(list(first_rows(_rows(sheet))), headings)


def _rows(sheet: Any) -> Iterator[RawRow]:
    count = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        if number > _LAST_ROW:
            raise InputError(f"has rows past {_LAST_ROW:,}, the last of a workbook")
        if any(cell.value is not None for cell in cells):
            if (count := count + len(cells)) > MOST_CELLS:
                raise InputError(f"row {number}: the table passes the limit of {MOST_CELLS:,} cells")
            yield number, [_value(cell) for cell in cells]


def _value(cell: Any) -> str | float:
    value = cell.value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    if "%" in (cell.number_format or ""):
        return f"{value * 100:g}%"  # as it is shown, so that the rate is not taken for an amount
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # the id 007, kept as the number 7
    return value


def _require_computed(values: Any, formulas: Any) -> None:
    formulas.reset_dimensions()
    for value_row, formula_row in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        for cell, formula in zip(value_row, formula_row, strict=True):
            # A formula that gave "" has the type str.
            if formula.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise InputError(
                    f"cell {formula.coordinate}: a formula with no stored value; open and save the workbook"
                )
