"""A table, and its text as CSV, Markdown and LaTeX. In each, a user's text stays text."""

import csv
import io
import re
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from echelonlab.spreadsheet import guarded

MISSING = "n/a"
_LATEX = str.maketrans(
    {c: "\\" + c for c in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # After the \\ that ends a row, LaTeX would read these as its arguments.
        "[": "{[}",
        "*": "{*}",
    }
)


@dataclass(frozen=True)
class Table:
    """`formats` has a format spec for each column of numbers. CSV keeps their full precision."""

    name: str
    title: str
    note: str
    frame: pd.DataFrame
    formats: dict[str, str] = field(default_factory=dict)

    @property
    def header(self) -> list[str]:
        return [str(column) for column in self.frame.columns]

    @property
    def numeric(self) -> list[bool]:
        return [column in self.formats for column in self.header]

    def cells(self) -> list[list[str]]:
        specs = [self.formats.get(column) for column in self.header]
        return [
            [_shown(value, spec) for value, spec in zip(row, specs, strict=True)]
            for row in self.frame.itertuples(index=False)
        ]

    def to_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(_csv_cell, self.header))
        writer.writerows(map(_csv_cell, row) for row in self.frame.itertuples(index=False))
        return text.getvalue()

    def to_markdown(self) -> str:
        header, *rows = [[_markdown(cell) for cell in row] for row in [self.header, *self.cells()]]
        rule = ["---:" if numeric else "---" for numeric in self.numeric]
        return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *rows])

    def to_latex(self) -> str:
        """Needs the booktabs package."""
        header, *rows = [
            " & ".join(_one_line(cell).translate(_LATEX) for cell in row) + r" \\"
            for row in [self.header, *self.cells()]
        ]
        columns = "".join("r" if numeric else "l" for numeric in self.numeric)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
        return "\n".join([*lines, r"\end{tabular}", ""])


def _shown(value: Any, spec: str | None) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return MISSING
    if spec == ".3g" and abs(value) >= 1000:
        spec = ",.0f"
    return format(value, spec or "")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return guarded(value)
    return "" if pd.isna(value) else value


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f]", " ", text)


def _markdown(text: str) -> str:
    text = re.sub(r"([\\`*_\[\]|~$])", r"\\\1", _one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
