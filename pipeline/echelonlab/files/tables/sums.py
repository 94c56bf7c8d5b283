"""Skips the rows and columns that only add up the others."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from echelonlab.files.tables.cells import Cell
from echelonlab.files.tables.grid import Grid
from echelonlab.files.tables.numbers import NumberReader
from echelonlab.problem.instance import Floats

SUM_WORD = re.compile(r"(grand |sub-?)?totals?:?|sum:?|summe|gesamt\w*|totaal|totale|average", re.IGNORECASE)
# A sheet shows rounded numbers, and sums the exact ones.
_ROUNDING = 5e-3


def without_sums(grid: Grid, quantity: str, numbers: NumberReader) -> Grid:
    if "period" in grid.named:
        columns = [grid.named[quantity]] if quantity in grid.named else []
    else:
        grid = _without_sum_columns(grid, numbers)
        columns = [cell.column for cell in grid.others]
    suspects = _suspects(grid)
    if not suspects or not columns:
        return grid
    values = np.array([[numbers.peek(row[column]) for column in columns] for row in grid.rows])
    named = {position for position, label in suspects.items() if _says_sum(label)}
    totals = _totals(grid, values, named)
    skipped, since = {}, 0
    for position, label in suspects.items():
        own = values[position]
        if position in named:
            sums = [totals[_group(grid, grid.rows[position])], values[since:position].sum(axis=0)]
            is_sum = any(np.allclose(own, total, rtol=_ROUNDING) for total in sums) and len(named) < len(
                values
            )
            since = position + 1
        else:
            rest = np.delete(values, [position, *named], axis=0)
            is_sum = rest.any(axis=1).sum() > 1 and np.allclose(own, rest.sum(axis=0), rtol=1e-9)
        if is_sum:
            skipped[position] = label
        elif label.text and position in named and _follows_a_node(grid, position):
            raise label.fault(
                f"{label} looks like a row of sums, but is not the sum of the others; if it is a node,"
                " rename it, and else check that no row is missing before you delete it"
            )
    for label in list(skipped.values())[:1]:
        others = ", ".join(cell.address for cell in list(skipped.values())[1:])
        more = f", as were the sums at {others}" if others else ""
        label.note(f"{label} holds the sum of the others, and was skipped{more}")
    return replace(grid, rows=[row for position, row in enumerate(grid.rows) if position not in skipped])


def _without_sum_columns(grid: Grid, numbers: NumberReader) -> Grid:
    sums = [cell for cell in grid.others if SUM_WORD.fullmatch(cell.text)]
    periods = [cell for cell in grid.others if cell not in sums]
    for heading in sums:
        totals = [sum(numbers.peek(row[period.column]) for period in periods) for row in grid.rows]
        if np.allclose([numbers.peek(cell) for cell in grid.cells([heading.column])], totals, rtol=_ROUNDING):
            heading.note(f"the column {heading} holds the sum of the others, and was skipped")
            grid = replace(grid, others=[cell for cell in grid.others if cell is not heading])
    return grid


def _suspects(grid: Grid) -> dict[int, Cell]:
    """Each with its label. A row that is part of the network is none."""
    node, period, parent = (grid.named.get(key) for key in ("node", "period", "parent"))
    parents = set() if parent is None else {cell.text for cell in grid.cells([parent])} - {"", "-"}
    costs = [
        grid.named[key] for key in {"holding_cost", "setup_cost"} - grid.from_outside if key in grid.named
    ]
    suspects = {}
    for position, row in enumerate(grid.rows):
        if period is not None and SUM_WORD.fullmatch(row[period].text):
            suspects[position] = row[period]
        elif node is not None and not parents & {
            row[column].text for column in (node, parent) if column is not None
        }:
            at_an_end = period is None and position in (0, len(grid.rows) - 1) and len(grid.others) > 1
            if _says_sum(row[node]) or (at_an_end and not any(row[column].text for column in costs)):
                suspects[position] = row[node]
    return suspects


def _says_sum(label: Cell) -> bool:
    return not label.text or bool(SUM_WORD.fullmatch(label.text))


def _group(grid: Grid, row: list[Cell]) -> tuple[str | None, ...]:
    """Its node and period, with None for one that it sums over."""
    labels = (row[grid.named[key]] if key in grid.named else None for key in ("node", "period"))
    return tuple(None if label is None or _says_sum(label) else label.text for label in labels)


def _totals(grid: Grid, values: Floats, left_out: set[int]) -> dict[tuple[str | None, ...], Floats]:
    totals: dict[tuple[str | None, ...], Floats] = defaultdict(lambda: np.zeros(values.shape[1]))
    for position, row in enumerate(grid.rows):
        node, period = _group(grid, row)
        for group in () if position in left_out else {(node, None), (None, period), (None, None)}:
            totals[group] += values[position]
    return totals


def _follows_a_node(grid: Grid, position: int) -> bool:
    """A table's first node may be named Total."""
    if "node" not in grid.named or not _says_sum(grid.rows[position][grid.named["node"]]):
        return True
    return grid.rows[position][grid.named["node"]].text != grid.rows[0][grid.named["node"]].text
