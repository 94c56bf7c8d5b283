"""A table's rows by node and period: wide, a row a node, or long, a row a node and period."""

import re
from dataclasses import dataclass

from echelonlab.errors import InputError
from echelonlab.files.headings import how_to_map
from echelonlab.files.tables.cells import Cell
from echelonlab.files.tables.grid import Grid, what_to_do
from echelonlab.files.tables.periods import in_time_order
from echelonlab.limits import require_cells


@dataclass(frozen=True)
class NodeRows:
    """`rows` holds one row, or one for each period in order. `quantities` is empty if there are none."""

    id: Cell
    rows: list[list[Cell]]
    quantities: list[Cell]


def arrange(grid: Grid, quantity: str) -> tuple[list[Cell], dict[str, NodeRows]]:
    """The periods in order, and each node's rows. `quantity` is the column that holds it in the long form."""
    for row in grid.rows:
        if row[grid.named["node"]].value == "":
            raise row[grid.named["node"]].fault("the row names no node")
    if "period" in grid.named:
        return _long(grid, quantity)
    if quantity in grid.named:
        cell = grid.header[grid.named[quantity]]
        raise cell.fault(f"the column {cell} needs a column named period, or {how_to_map('period')}")
    return _wide(grid)


def _wide(grid: Grid) -> tuple[list[Cell], dict[str, NodeRows]]:
    if not grid.others:
        raise InputError(f"row {grid.header[0].row}: the header names no period")
    periods = [grid.others[position] for position in in_time_order(grid.others)]
    nodes: dict[str, NodeRows] = {}
    for row in grid.rows:
        node = row[grid.named["node"]]
        if node.text in nodes:
            raise node.fault(f"the node {node} repeats {nodes[node.text].id.place}")
        nodes[node.text] = NodeRows(node, [row], [row[period.column] for period in periods])
    return periods, nodes


def _long(grid: Grid, quantity: str) -> tuple[list[Cell], dict[str, NodeRows]]:
    for cell in grid.others:
        raise cell.fault(f"{cell} is not a known column; {what_to_do(cell)}")
    if quantity not in grid.named:
        raise InputError(
            f"row {grid.header[0].row}: the header has a period column, but none named {quantity}"
        )
    node_column, period_column, column = (grid.named[key] for key in ("node", "period", quantity))
    labels: dict[str, Cell] = {}
    by_node: dict[str, dict[str, list[Cell]]] = {}
    for row in grid.rows:
        node, period = row[node_column], row[period_column]
        key = re.sub(r"\s+", " ", period.text.casefold())
        earlier = by_node.setdefault(node.text, {}).setdefault(key, row)
        if earlier is not row:
            raise period.fault(
                f"node {node} in period {period} repeats row {earlier[period_column].row}; if a column tells"
                f" them apart, use {how_to_map('node')}"
            )
        if key:
            labels.setdefault(key, period)
    if not labels:
        raise grid.rows[0][period_column].fault("the row names no period")
    require_cells(len(by_node), len(labels))
    written = list(labels)
    keys = [
        written[position]
        for position in in_time_order(list(labels.values()), grid.header[period_column].text)
    ]

    nodes = {}
    for name, rows in by_node.items():
        first = next(iter(rows.values()))
        if "" in rows and (len(rows) > 1 or first[column].value != ""):
            raise rows[""][period_column].fault("the row names no period")
        # One row without a period gives constant costs. Otherwise a missing row may be a cut-off file.
        for key in () if "" in rows else (key for key in keys if key not in rows):
            raise first[node_column].fault(f"node {name!r} has no row for the period {labels[key]}")
        ordered = [] if "" in rows else [rows[key] for key in keys]
        nodes[name] = NodeRows(first[node_column], ordered or [first], [row[column] for row in ordered])
    return [labels[key] for key in keys], nodes
