"""A node that two columns name together, such as a place and an item."""

import re
from dataclasses import replace

from echelonlab.files.headings import Headings
from echelonlab.files.tables.cells import Cell, is_like_a_number, require_value
from echelonlab.files.tables.grid import Grid
from echelonlab.files.tables.periods import among_periods
from echelonlab.files.tables.sums import SUM_WORD

# These tell two rows for one node apart, and not two nodes.
_NO_NAME = re.compile(
    r"scenario|version|status|type|measure|remark|note|comment|descr|unit|uom", re.IGNORECASE
)


def with_joint_names(grid: Grid, labels: int | None, headings: Headings) -> Grid:
    """Only where the node's column alone repeats, so that a unique id stays as it is."""
    if "node" not in grid.named:
        return grid
    node, step = grid.named["node"], grid.named.get("period", labels)

    def repeats(names: list[str]) -> bool:
        steps = ["" if step is None else row[step].text for row in grid.rows]
        keys = [key for key in zip(names, steps, strict=True) if key[0] and not SUM_WORD.fullmatch(key[0])]
        return len(set(keys)) < len(keys)

    candidates = [heading for heading in grid.others if _may_name(grid, heading, headings)]
    if not candidates or not repeats([row[node].text for row in grid.rows]):
        return grid
    for chosen in (*([heading] for heading in candidates), candidates):
        columns = sorted([node, *(heading.column for heading in chosen)])
        parts = [[row[column].text for column in columns] for row in grid.rows]
        names = list(map(_joined, parts))
        if all(names) and not repeats(names):
            break
    else:
        return grid
    for cell in grid.cells(columns):
        require_value(cell)
    both = " and ".join(str(grid.header[column]) for column in columns)
    grid.header[columns[0]].note(f"{both} together were read as the node, as in {names[0]!r}")
    rows, ids = [list(row) for row in grid.rows], set(names)
    for row, name, own in zip(rows, names, parts, strict=True):
        row[node] = row[node]._replace(value=name)
        if "parent" in grid.named:
            row[grid.named["parent"]] = _whole_parent(row[grid.named["parent"]], own, ids)
    return replace(grid, rows=rows, others=[cell for cell in grid.others if cell not in chosen])


def _may_name(grid: Grid, heading: Cell, headings: Headings) -> bool:
    if headings.key(heading.value) == "node":
        return True
    if not heading.text or _NO_NAME.search(heading.text) or among_periods([heading]):
        return False
    is_near = heading.column <= grid.named["node"] + 1
    return is_near and not any(map(is_like_a_number, grid.cells([heading.column])))


def _joined(parts: list[str]) -> str:
    """Empty if a part is, since that may mean "as above"."""
    return next(filter(SUM_WORD.fullmatch, parts), "/".join(parts) if all(parts) else "")


def _whole_parent(parent: Cell, own: list[str], ids: set[str]) -> Cell:
    """A parent that names only a place is the same item at that place."""
    whole = {"/".join([*own[:at], parent.text, *own[at + 1 :]]) for at in range(len(own))} & ids
    return parent._replace(value=whole.pop()) if len(whole) == 1 and parent.text not in ids else parent
