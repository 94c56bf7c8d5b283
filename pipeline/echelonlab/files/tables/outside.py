"""Accounts for each number outside a table: it is read, or named in a note, or the file is refused."""

import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

from echelonlab.errors import InputError
from echelonlab.files.given_costs import COSTS, GivenCosts
from echelonlab.files.headings import SKIP, Headings, how_to_map
from echelonlab.files.tables.cells import Cell, holds_a_number, is_labelled, require_value
from echelonlab.files.tables.grid import Grid
from echelonlab.files.tables.periods import among_periods
from echelonlab.files.tables.statements import Statement, find_statements, hinted_key, key_of
from echelonlab.files.tables.sums import SUM_WORD
from echelonlab.files.tables.units import names_a_scale
from echelonlab.problem.instance import ABSENT

_MOST_NOTES = 20  # for a sheet; the rest are named by their range
_CONDITION = re.compile(
    r"\b(only|from|until|after|before|except|if|not|was|last|next|old|previous|backup|or|to)\b", re.IGNORECASE
)


def with_outside_values(grid: Grid, headings: Headings, given: GivenCosts) -> Grid:
    """Each value of the problem that has one certain place becomes a column, or fills one."""
    names = [row[grid.named["node"]].text if "node" in grid.named else "" for row in grid.rows]
    nodes = {name for name in names if not SUM_WORD.fullmatch(name)} - {""} or set(names)
    found = [_with_doubt(each, grid, nodes) for each in find_statements(grid.outside, headings, nodes - {""})]
    settled = set()
    for key in dict.fromkeys(each.key for each in found if each.key != SKIP):
        ours = _not_overruled([each for each in found if each.key == key], grid, names, given)
        grid = _with_key(grid, key, ours, names) if ours else grid
        settled |= {_position(each.value) for each in found if each.key == key}
    settled -= {_position(each.value) for each in found if each.key == SKIP}
    # A remark may hold more numbers than those that were read.
    digits = Counter(_position(each.value) for each in found for _ in _digits(each.value))
    settled -= {_position(cell) for cell in grid.outside if len(_digits(cell)) > digits[_position(cell)]}
    note_skipped([cell for cell in grid.outside if _position(cell) not in settled])
    return grid


def note_skipped(outside: Iterable[Cell]) -> None:
    for _, group in itertools.groupby(outside, lambda cell: cell.sheet):
        cells = list(group)
        skipped = [pair for pair in zip([None, *cells], cells, strict=False) if holds_a_number(pair[1])]
        for before, cell in skipped[:_MOST_NOTES]:
            is_label = before is not None and (before.row, before.column + 1) == (cell.row, cell.column)
            label = f", beside {before}," if before and is_label and not holds_a_number(before) else ""
            key = hinted_key(cell.text)
            advice = f"; if it gives the {key}, put that in a column of the table" if key else ""
            cell.note(f"{cell}{label} stands outside the table, and was skipped{advice}")
        _note_range([cell for _, cell in skipped[_MOST_NOTES:]], "outside the table")


def unknown_labels(outside: list[Cell]) -> list[Cell]:
    """Of numbers, any of which may be a cost under another name."""
    pairs = (list(pair) for pair in itertools.pairwise(outside) if pair[0].row == pair[1].row)
    return [pair[0] for pair in pairs if is_labelled(pair) and key_of(pair[0].text, Headings()) is None]


def _note_range(cells: list[Cell], where: str) -> None:
    if cells:
        columns = [cell.column for cell in cells]
        first, last = cells[0]._replace(column=min(columns)), cells[-1]._replace(column=max(columns))
        first.note(f"the numbers from here to {last.address} stand {where}, and were skipped")


def _position(cell: Cell) -> tuple[str, int, int]:
    return cell.sheet, cell.row, cell.column


def _digits(cell: Cell) -> list[str]:
    return re.findall(r"\d", cell.text)


def _with_doubt(statement: Statement, grid: Grid, nodes: Collection[str]) -> Statement:
    key, label, value, unit, node, doubt = statement
    if key == "opening_stock" and re.match(r"(?i)as (of|at)\b", unit):
        unit = ""
    bracket = re.sub(r"^[^(\[]*", "", label.text) if node is None else ""
    remark = f"{bracket} {unit}"
    words = re.findall(r"\w+", remark)
    if node is None and (named := [word for word in (unit, *words) if word in nodes]):
        node, unit, words = named[0], "", [word for word in words if word != named[0]]
    periods = grid.cells([grid.named["period"]])[:500] if "period" in grid.named else grid.others
    dated = among_periods([value._replace(value=word) for word in words if word.isalpha() and word.istitle()])
    is_limited = bool(dated or {cell.text for cell in periods} & set(words))
    if key not in ("holding_cost", "setup_cost"):
        is_limited |= bool(_CONDITION.search(remark) or re.search(r"\b\d", " ".join(words)))
    if doubt or key == SKIP:
        return statement._replace(node=node)
    if key == "receipts":
        doubt = "receipts need their periods"
    elif is_limited or _CONDITION.search(label.sheet):
        doubt = "it may not hold for the whole horizon"
    elif key not in COSTS and names_a_scale(remark.strip()):
        doubt = "it is written with a scale"
    elif key not in COSTS and node is None and len(nodes) > 1 and (ABSENT[key] or value.text != "0"):
        doubt = "it does not say which node it is for"
    return Statement(key, label, value, unit, node, doubt)


def _not_overruled(
    found: list[Statement], grid: Grid, names: list[str], given: GivenCosts
) -> list[Statement]:
    """The table's own values and the user's flags come first, and then what is certain."""
    key, kept = found[0].key, []
    own = grid.cells([grid.named[key]]) if key in grid.named else []
    have = {name for name, cell in zip(names, own, strict=False) if cell.value != ""}
    certain = next((each for each in found if not each.doubt and each.node is None), None)
    skipped: dict[str, list[Statement]] = {}
    for each in found:
        is_title = (
            not each.label.sheet and each.label.row < grid.header[0].row and each.label[:2] != each.value[:2]
        )
        is_whole = bool(have) and (key in (*COSTS, "parent") or have >= set(names) - {""})
        is_repeated = any(cell.text == each.value.text for cell in own[:1000])
        if each.node in have or (each.node is None and (is_whole or is_repeated)):
            reason = f"the table has its own {key}"
        elif key in given and (each.doubt or not is_title or key == "unit_cost"):
            reason = f"the {key} was given"
        elif each.doubt and certain and key in COSTS:
            reason = f"{certain.value.place} gives the {key}"
        elif each.doubt:
            raise _refusal(each)
        else:
            kept.append(each)
            continue
        skipped.setdefault(reason, []).append(each)
    for reason, several in skipped.items():
        for each in several[:_MOST_NOTES]:
            each.value.note(f"{each.label} of {each.value} was skipped, as {reason}")
        _note_range([each.value for each in several[_MOST_NOTES:]], "outside the table")
    return kept


def _refusal(statement: Statement) -> InputError:
    key, label, value, *_, doubt = statement
    return value.fault(
        f"{label} outside the table seems to give the {key}, {value}, but {doubt}; put it in a column or"
        f" row of the table, named {key}; only if it is no part of the problem, use"
        f" {how_to_map(SKIP, label.text)} (in a sweep, instances.column.skip=LABEL)"
    )


def _with_key(grid: Grid, key: str, statements: list[Statement], names: list[str]) -> Grid:
    by_node: dict[str | None, Statement] = {}
    for each in statements:
        require_value(each.value)
        first = by_node.setdefault(each.node if len(set(names)) > 1 else None, each)
        if first.value.text != each.value.text:
            raise each.value.fault(
                f"the {key} is {each.value} here, but {first.value} in {first.value.place}; delete or"
                " relabel the one that does not hold"
            )
        whose = f"node {each.node!r}" if each.node else "every node" if len(set(names)) > 1 else "the item"
        each.value.note(f"{each.value}, labelled {each.label}, was read as the {key} of {whose}")
    first = statements[0]
    for each in (each for each in statements if each.unit != first.unit and each.node != first.node):
        raise each.value.fault(f"{each.value} is in another unit than {first.value} in {first.value.place}")
    heading = first.label._replace(value=f"{first.label.text} ({first.unit})") if first.unit else first.label
    cells = []
    for name, row in zip(names, grid.rows, strict=True):
        own = row[grid.named[key]] if key in grid.named else first.value._replace(value="")
        statement = by_node.get(name, by_node.get(None))
        cells.append(statement.value if statement and own.value == "" else own)
    return replace(grid.with_column(key, heading, cells), from_outside=grid.from_outside | {key})
