"""What the user may choose about a report's look. No choice here changes a number."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from echelonlab.errors import InputError, suggest
from echelonlab.reporting.table import Table

DEFAULT_PREFIX = "Study"


@dataclass(frozen=True)
class Presentation:
    latex_prefix: str = DEFAULT_PREFIX
    columns: Sequence[str] = ()  # each TABLE=A,B
    instance: str | None = None  # whose bounds are drawn

    def __post_init__(self) -> None:
        if not re.fullmatch("[A-Za-z]+", self.latex_prefix):
            raise InputError(
                f"--latex-prefix {self.latex_prefix!r}: a macro has only the letters A to Z and a to z,"
                " as in LongHorizons"
            )
        if self.latex_prefix.startswith("end"):
            raise InputError(f"--latex-prefix {self.latex_prefix}: LaTeX allows no macro to start with 'end'")
        for text in self.columns:
            if not all(part.strip() for part in text.partition("=")):
                raise InputError(f"--columns {text}: write TABLE=A,B, as in configurations=solved,seconds")

    @property
    def label_prefix(self) -> str:
        """Between `tab:` and a table's name."""
        return "" if self.latex_prefix == DEFAULT_PREFIX else f"{self.latex_prefix}:"

    def narrowed(self, tables: Sequence[Table]) -> dict[str, Table]:
        """All of a report's tables by name, each with its chosen columns."""
        named = {table.name: table for table in tables}
        chosen: dict[str, list[str]] = {}
        for text in self.columns:
            name, _, listed = (part.strip() for part in text.partition("="))
            if name not in named:
                raise InputError(
                    f"--columns {text}: this report has no table {name!r}; {suggest(name, named)}"
                )
            chosen.setdefault(name, []).extend(_columns_in(listed, named[name].header, f"--columns {text}"))
        return named | {name: named[name].with_columns(columns) for name, columns in chosen.items()}


def _columns_in(listed: str, header: list[str], place: str) -> list[str]:
    """A column's name may hold commas, so the longest name that fits is taken."""

    def pieces(text: str) -> tuple[str, ...]:
        return tuple(piece.strip() for piece in text.split(","))

    known, left, found = {pieces(name): name for name in reversed(header)}, pieces(listed), []
    while left:
        length = next((n for n in range(len(left), 0, -1) if left[:n] in known), 0)
        if not length:
            raise InputError(f"{place}: the table has no column {left[0]!r}; {suggest(left[0], header)}")
        found.append(known[left[:length]])
        left = left[length:]
    return found
