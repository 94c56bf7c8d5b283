"""An instance from a table."""

import re
from typing import Any

import numpy as np

from echelonlab.errors import InputError, suggest
from echelonlab.files.tables.grid import Grid
from echelonlab.files.tables.layouts import NodeRows, arrange
from echelonlab.files.tables.numbers import NumberReader
from echelonlab.files.tables.optional import optional_columns, read_optional
from echelonlab.files.text import Dialect
from echelonlab.problem.instance import OPTIONAL_KEYS, ROOT, SERIES, Instance

_COSTS = ("holding_cost", "setup_cost", "unit_cost")
_SUM_ROW = re.compile(r"(grand |sub-?)?totals?:?|sum:?|summe|gesamt\w*|totaal|totale|average", re.IGNORECASE)


def instance_from_table(grid: Grid, name: str, dialect: Dialect) -> Instance:
    grid.require_only(("node", "parent", "period", *SERIES, *OPTIONAL_KEYS))
    for key in ("holding_cost", "setup_cost"):
        _require_column(grid, key)
    if len({row[grid.named["node"]].text for row in grid.rows}) > 1:
        _require_column(grid, "parent")
    periods, nodes = arrange(grid, "demand")
    position = {node_id: n for n, node_id in enumerate(nodes)}
    parents = [_parent(grid, node, position) for node in nodes.values()]
    for n, node in enumerate(nodes.values()):
        if _SUM_ROW.fullmatch(node.id.text) and parents[n] == ROOT and n not in parents and n:
            raise node.id.fault(f"{node.id} looks like a row of sums, not a node; remove or rename it")

    costs = {key: grid.named[key] for key in _COSTS if key in grid.named}
    demands = [cell for node in nodes.values() for cell in node.quantities]
    columns = (costs | optional_columns(grid)).values()
    numbers = NumberReader(grid.cells(columns) + demands, grid.delimiter, dialect.decimal)
    series: dict[str, Any] = {key: np.zeros((len(nodes), len(periods))) for key in SERIES}
    for n, node in enumerate(nodes.values()):
        for key, column in costs.items():
            cells = [row[column] for row in node.rows]
            # Among a node's other unit costs, an empty one might mean 0 or "as above".
            optional = key == "unit_cost" and all(cell.value == "" for cell in cells)
            what = f"the {key} of node {node.id}"
            series[key][n] = [numbers.read(cell, what, optional) for cell in cells]
        what = f"the demand of node {node.id}"
        series["demand"][n] = [numbers.read(cell, what) for cell in node.quantities] or 0.0
    series |= read_optional(grid, list(nodes.values()), len(periods), numbers)
    return Instance(name, tuple(nodes), tuple(parents), **series, period_names=tuple(p.text for p in periods))


def _require_column(grid: Grid, key: str) -> None:
    if key not in grid.named:
        headings = ", ".join(str(cell) for cell in grid.header[:8] if cell.value != "")
        raise InputError(f"row {grid.header[0].row}: no column is named {key}; the header starts {headings}")


def _parent(grid: Grid, node: NodeRows, position: dict[str, int]) -> int:
    cells = [row[grid.named["parent"]] for row in node.rows] if "parent" in grid.named else []
    named = [cell for cell in cells if cell.text in position or cell.text not in ("", "-")]
    for cell in named:
        if cell.text not in position:
            hint = suggest(cell.text, position)
            raise cell.fault(f"unknown parent {cell}; leave it empty at a root; {hint}")
        if cell.text != named[0].text:
            raise cell.fault(f"node {node.id} has the parent {cell} here, but {named[0]} in {named[0].place}")
    return position[named[0].text] if named else ROOT
