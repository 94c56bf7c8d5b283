"""A table that fits the page: text wraps, a wide one goes on in further parts, and a long one breaks."""

import math
import re
from dataclasses import dataclass

from echelonlab.reporting.latex.text import escaped, pieces_of, width_of
from echelonlab.reporting.table import Table

# Widths are in em. These fit the text of the standard classes, which is narrower than most journals'.
_SIZES = {r"\small": 35.0, r"\scriptsize": 42.0, r"\fontsize{6}{7.5}\selectfont": 47.0}
_WIDEST_FLOAT = 58.0  # it is scaled down to the line
_MOST_FLOAT_LINES = 32
_MOST_CHARACTERS = 1_600  # a row cannot break over pages
_GAP, _BOLD = 0.6, 1.16
_LONGEST_WORD, _WIDEST_TEXT = 6.5, 90.0
_NUMBER = re.compile(r"([-+]?[\d,]+)(\.\d+)?(e[-+]\d+)?(%)?")


@dataclass(frozen=True)
class _Column:
    header: str
    cells: list[str]
    bold: list[bool]
    numeric: bool
    least: float
    most: float
    fraction: float  # the room from the decimal point on


def to_latex(table: Table, label_prefix: str = "") -> str:
    cells = [[_shortened(cell) for cell in row] for row in table.cells()]
    columns = [
        _column(header, [row[n] for row in cells], [row[n] for row in table.bold], table.numeric[n])
        for n, header in enumerate(table.header)
    ]
    keys = table.key_count
    parts = _parts(columns, keys, _WIDEST_FLOAT)
    floats = all(_lines(part, _widths(part, _WIDEST_FLOAT)) <= _MOST_FLOAT_LINES for part in parts)
    # LaTeX holds only so many floats at once.
    if not floats or len(parts) > 4:
        floats, parts = False, _parts(columns, keys, max(_SIZES.values()))
    lines = ["% Needs \\usepackage{array,booktabs,graphicx,longtable}"]
    for number, part in enumerate(parts, 1):
        title = escaped(table.title + (f" (part {number} of {len(parts)})" if len(parts) > 1 else ""))
        label = label_prefix + table.name + (f"-{number}" if number > 1 else "")
        caption = rf"\caption{{{title}}}\label{{tab:{label}}}"
        note = escaped(table.full_note) if number == len(parts) else ""
        lines += (_float if floats else _long)(part, caption, note)
    return "\n".join([*lines, ""])


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _MOST_CHARACTERS else f"{cell[:_MOST_CHARACTERS]}... (the CSV has the rest)"


def _float(columns: list[_Column], caption: str, note: str) -> list[str]:
    layout, head, rows = _body(columns, _WIDEST_FLOAT)
    return [
        r"\begin{table}[htbp]\centering",
        caption,
        rf"\smallskip\small\setlength{{\tabcolsep}}{{{_GAP / 2}em}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{layout}}}",
        *head,
        *rows,
        r"\bottomrule\end{tabular}}",
        rf"\par\smallskip{{\scriptsize\raggedright {note}\par}}",
        r"\end{table}",
    ]


def _long(columns: list[_Column], caption: str, note: str) -> list[str]:
    wanted = sum(min(column.most, 2 * column.least) + _GAP for column in columns)
    size = next((size for size, room in _SIZES.items() if wanted <= room), list(_SIZES)[-1])
    layout, head, rows = _body(columns, _SIZES[size])
    return [
        rf"\begingroup{size}\setlength{{\tabcolsep}}{{{_GAP / 2}em}}\setlength{{\LTcapwidth}}{{\linewidth}}",
        r"\let\plaintablename\tablename\def\tablename{\normalsize\plaintablename}",  # sizes the caption
        rf"\begin{{longtable}}{{{layout}}}",
        caption + r"\\",
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead\bottomrule\endfoot",
        *rows,
        r"\end{longtable}",
        rf"{{\scriptsize\raggedright {note}\par}}\endgroup",
    ]


def _body(columns: list[_Column], room: float) -> tuple[str, list[str], list[str]]:
    sized = list(zip(columns, _widths(columns, room), strict=True))
    layout = "".join(
        rf">{{\ragged{'left' if column.numeric else 'right'}\arraybackslash}}p{{{width:.2f}em}}"
        for column, width in sized
    )
    header = " & ".join(escaped(column.header, width) for column, width in sized)
    wraps = any(width_of(cell) > 2 * width for column, width in sized for cell in set(column.cells))
    end = r" \\ \addlinespace[0.4ex]" if wraps else r" \\"
    rows = [
        " & ".join(_cell(column, n, width) for column, width in sized) + end
        for n in range(len(columns[0].cells))
    ]
    return f"@{{}}{layout}@{{}}", [r"\toprule", header + r" \\", r"\midrule"], rows


def _cell(column: _Column, row: int, width: float) -> str:
    text, weight = column.cells[row], r"\textbf{%s}" if column.bold[row] else "%s"
    if not (column.numeric and (number := _NUMBER.fullmatch(text))):
        return weight % escaped(text, width)
    whole = weight % number[1].replace("-", "$-$")
    if not column.fraction:
        return whole
    return rf"{whole}\makebox[{column.fraction:.2f}em][l]{{{weight % escaped(text[number.end(1) :])}}}"


def _column(header: str, cells: list[str], bold: list[bool], numeric: bool) -> _Column:
    distinct, weight = set(cells), _BOLD if any(bold) else 1.0
    numbers = [found for cell in distinct if numeric and (found := _NUMBER.fullmatch(cell))]
    texts = distinct - {number[0] for number in numbers}
    fraction = weight * max((width_of(number[0][number.end(1) :]) for number in numbers), default=0.0)
    digits = weight * max((width_of(number[1].replace("-", "+")) for number in numbers), default=0.0)
    word = max(width_of(piece.strip()) for text in (header, *texts) for piece in pieces_of(text))
    least = max(digits + fraction, min(word, _LONGEST_WORD), 1.0) + 0.05
    most = max(map(width_of, [*texts, *([] if numeric else [header])]), default=0.0) + 0.05
    most = max(most, min(width_of(header) / 2, 2 * _LONGEST_WORD))
    return _Column(header, cells, bold, numeric, least, max(least, min(most, _WIDEST_TEXT)), fraction)


def _parts(columns: list[_Column], keys: int, room: float) -> list[list[_Column]]:
    """Each starts with the first `keys` columns."""
    parts = [columns[:keys]]
    for column in columns[keys:]:
        # Long text in a narrow column would make a row taller than the page.
        needed = (
            sum(
                max(each.least, min(each.most, 30) / 3, each.most / 5) + _GAP for each in [*parts[-1], column]
            )
            - _GAP
        )
        if needed > room and len(parts[-1]) > keys:
            parts.append(columns[:keys])
        parts[-1].append(column)
    return parts


def _widths(columns: list[_Column], room: float) -> list[float]:
    spare = room - sum(column.least + _GAP for column in columns) + _GAP
    wanted = sum(column.most - column.least for column in columns)
    share = min(1.0, max(0.0, spare) / wanted) if wanted else 0.0
    return [column.least + share * (column.most - column.least) for column in columns]


def _lines(columns: list[_Column], widths: list[float]) -> float:
    """An estimate of the height."""
    if len(columns[0].cells) > _MOST_FLOAT_LINES:
        return math.inf
    rows = zip(*([column.header, *column.cells] for column in columns), strict=True)
    return sum(
        max(math.ceil(width_of(cell) / width) for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
