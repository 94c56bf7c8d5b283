"""Finds the cells outside a table that give a value of the problem, such as `Opening stock: 60`."""

import itertools
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from echelonlab.files.headings import SKIP, Headings
from echelonlab.files.tables.cells import Cell, is_error, is_like_a_number
from echelonlab.problem.instance import OPTIONAL_KEYS

NODE_KEYS = ("holding_cost", "setup_cost", "unit_cost", *OPTIONAL_KEYS)
_CALCULATED = re.compile(
    r"\b((sub)?totals?|sum|summe|gesamt|mean|average|avg|median|cumulative|check|eoq|variance|deviation"
    r"|utili[sz]ation|used|closing|ending|final|safety|peak|saving)s?\b",
    re.IGNORECASE,
)
_FILLER = re.compile(
    r"(\bper\b|/) ?(unit|piece|item|order|setup|lot|batch|run|period|day|week|month|quarter|year)\b"
    r"( and (period|day|week|month|quarter|year)\b)?"
    r"|\b(note|nb|assumed?|the|our|is|are|of|at|for|in|max|maximum|level|units|periods|days|weeks|months"
    r"|daily|weekly|monthly|annual)\b",
    re.IGNORECASE,
)
# Too loose to be read, and too close to be skipped.
_HINTS = {
    "storage_limit": r"(storage|warehouse|shelf) (cap\w*|limit|space|size)|max\w* (stock|inventory|storage)",
    "opening_stock": r"stock|inventory|on.hand|\w*bestand|opening balance",
    "capacity": r"capacit\w+|kapazit\w+|max\w* (order|lot|batch|production|output)",
    "lead_time": r"lead.?time|delivery time|lieferzeit",
    "backlog_cost": r"(backlog\w*|back.?order\w*|shortage|stock.?out) (cost|penalty)",
    "receipts": r"receipts?|in transit|on order",
}
_NO_AMOUNT = re.compile(r"\b(code|keeping|model|plan|planning|id|no|number|name|year|date|policy)\b", re.I)
_SYMBOL = re.compile(r"[^\W\d]_?\w?")  # as in `Initial inventory, I0, 60`
_AMOUNT = r"[-+]?[$€£¥]? ?[.,]?\d(?:[\d.,'\u2019]*\d)?(?:\s\d{3}\b)*(?:[eE][-+]?\d+)?"
_VALUE = re.compile(rf"(?P<amount>{_AMOUNT})\s*(?P<rest>.*)", re.DOTALL)
_REMARKS = (
    re.compile(rf"(?P<label>.*?[^\W\d].*?)\s*(?:[:=]|\s[-\u2013]\s)\s*{_VALUE.pattern}", re.DOTALL),
    re.compile(rf"(?P<label>\D*[^\W\d]\D*?)\s+(?!(19|20)\d\d\b){_VALUE.pattern}", re.DOTALL),
    re.compile(rf"(?P<amount>{_AMOUNT})(?P<rest>) (?P<label>units \D+)"),
)
_CLAUSE_END = re.compile(r"[;\n]|\((?=[^()]*[:=]\s*\d)|[,.] (?=[^\W\d])")
_FARTHEST_LABEL = 4  # columns, as a label may fill merged cells


class Statement(NamedTuple):
    key: str
    label: Cell
    value: Cell
    unit: str = ""
    node: str | None = None
    doubt: str = ""  # why it cannot be read as it stands


def key_of(label: str, headings: Headings) -> str | None:
    """As a heading, but in more words: `Holding cost per unit`, `The capacity is`."""
    if key := headings.key(label):
        return key
    key = headings.key(_FILLER.sub(" ", label[:100]))
    return key if key in NODE_KEYS else None


def hinted_key(text: str) -> str | None:
    if _CALCULATED.search(re.sub(r"(?i)\btotal(?= cap)", "", text[:200])):
        return None
    keys = [key for key, words in _HINTS.items() if re.search(rf"\b({words})\b", text[:200], re.IGNORECASE)]
    is_money = re.search(r"\b(costs?|value|price)\b", text[:200], re.IGNORECASE)
    return next((key for key in keys if key == "backlog_cost" or not is_money), None)


def read_remark(cell: Cell, headings: Headings, nodes: Collection[str] = ()) -> list[Statement]:
    """The values that one cell gives with their labels."""
    if not isinstance(cell.value, str) or is_like_a_number(cell) or not re.search(r"\d", cell.text):
        return []
    found = []
    for clause in _CLAUSE_END.split(cell.text[:500]):
        for match in filter(None, (remark.fullmatch(clause.strip()) for remark in _REMARKS)):
            label = cell._replace(value=match["label"].strip(" #*:="))
            key, node = _meaning(label.text, headings, nodes)
            if key in (*NODE_KEYS, SKIP):
                value = cell._replace(value=match["amount"])
                found.append(Statement(key, label, value, match["rest"].strip(" .)").strip("("), node))
                break
    return found


def find_statements(outside: list[Cell], headings: Headings, nodes: Collection[str]) -> Iterator[Statement]:
    """A number's label stands to its left, or else above it, or else is its sheet's name."""
    above: dict[int, Cell] = {}
    previous = ("", 0)
    for (sheet, number), group in itertools.groupby(outside, lambda cell: (cell.sheet, cell.row)):
        row = list(group)
        if (sheet, number - 1) != previous:
            above = {}
        previous, labels = (sheet, number), {}
        for position, cell in enumerate(row):
            before, after = _neighbours(row, position, -1), _neighbours(row, position, 1)
            head = above.get(cell.column)
            head_key = head and headings.key(head.text)
            if remarks := read_remark(cell, headings, nodes):
                is_cut = after and after[0].column == cell.column + 1 and is_like_a_number(after[0])
                doubt = "another number follows it" if is_cut else ""
                yield from (remark._replace(doubt=doubt) for remark in remarks)
            elif head and head_key == "parent" and cell.text in nodes:
                yield Statement("parent", head, cell, doubt="it stands in another table")
            elif _is_value(cell):
                is_name = head_key == "node" and cell.text in nodes
                if not is_name and (found := _labelled(cell, before, after, above, headings, nodes)):
                    yield found
            elif cell.text in nodes:
                continue
            elif after and after[0].column == cell.column + 1 and _is_value(after[0]):
                above.pop(cell.column, None)
            else:
                labels[cell.column] = cell
        above |= labels


def _neighbours(row: list[Cell], position: int, step: int) -> list[Cell]:
    """The nearest few on one side, up to a wide gap."""
    near = [row[position]]
    for at in range(position + step, position + 9 * step, step):
        if not 0 <= at < len(row) or abs(row[at].column - near[-1].column) > _FARTHEST_LABEL:
            break
        near.append(row[at])
    return near[1:]


def _is_value(cell: Cell) -> bool:
    if is_like_a_number(cell) or is_error(cell):
        return True
    match = _VALUE.fullmatch(cell.text[:200])
    return match is not None and len(match["rest"].split()) <= 4


def _labelled(
    cell: Cell,
    before: list[Cell],
    after: list[Cell],
    above: dict[int, Cell],
    headings: Headings,
    nodes: Collection[str],
) -> Statement | None:
    # What follows the number is its unit, unless it labels the next one.
    beside = after[0] if after and after[0].column == cell.column + 1 else None
    is_unit = beside is not None and not _is_value(beside) and key_of(beside.text, headings) not in NODE_KEYS
    match = _VALUE.fullmatch(cell.value) if isinstance(cell.value, str) else None
    value = cell._replace(value=match["amount"]) if match else cell
    unit = f"{match['rest'] if match else ''} {beside.text if beside and is_unit else ''}".strip()
    is_series = beside is not None and is_like_a_number(beside)
    named = _node_of_row(before, above, headings, nodes)

    words = list(itertools.takewhile(lambda other: not _is_value(other), before[:3]))
    for position, label in enumerate(words):
        key, node = _meaning(label.text, headings, nodes)
        is_nearest = all(len(other.text) < 20 or other.text in nodes for other in words[:position])
        if key in (*NODE_KEYS, SKIP) and is_nearest and label.column + 2 * position + 4 > cell.column:
            rest = [x.text for x in words[:position] if x.text not in nodes and not _SYMBOL.fullmatch(x.text)]
            node = node or next((other.text for other in words if other.text in nodes), None)
            doubt = "more numbers follow it" if is_series else ""
            if position and node is None and len(nodes) > 1:
                doubt = f"{words[0]} is no node of the table"
            return Statement(key, label, value, " ".join([*rest, unit]).strip(), node, doubt)
        if not (label.text in nodes or (position == 0 and label.column + 1 == cell.column)):
            break
    if words and read_remark(words[0], headings, nodes):
        return None
    if words and words[0].text not in nodes and (key := _suspected(words[0], is_series)):
        return Statement(key, words[0], value, doubt="its label is not one that we know")

    if (
        beside
        and len(before + after) == 1
        and (key := key_of(beside.text, headings))
        and key in OPTIONAL_KEYS
    ):
        return Statement(key, beside, value, doubt="its label follows it")

    head = above.get(cell.column)
    titles = [cell._replace(value=cell.sheet)] if not words or before[0].text == named else []
    if head is None and before and before[0].text == named and before[0].column in above:
        titles.insert(0, above[before[0].column])
    for label in filter(None, [head, *titles]):
        key, node = _meaning(label.text, headings, nodes)
        if key in (*NODE_KEYS, SKIP):
            is_alone = label.row + 1 == cell.row and not any(w.column + 1 == cell.column for w in words)
            doubt = "" if named or is_alone else "its row names no node of the table"
            if label is not head and is_series:
                doubt = "more numbers follow it"
            return Statement(key, label, value, unit if not named else "", node or named, doubt)
        if label.row < cell.row and (named or not words) and (key := _suspected(label, not named)):
            return Statement(key, label, value, doubt="its label is not one that we know")
    return None


def _suspected(label: Cell, is_series: bool) -> str | None:
    """Stock in each period is the result of a plan."""
    key = None if _NO_AMOUNT.search(label.text) else hinted_key(label.text)
    return None if key == "opening_stock" and is_series else key


def _node_of_row(
    before: list[Cell], above: dict[int, Cell], headings: Headings, nodes: Collection[str]
) -> str | None:
    """A number is a node's name only under a heading that says so."""
    for cell in (cell for cell in reversed(before) if cell.text in nodes):
        key = headings.key(above[cell.column].text) if cell.column in above else None
        if key == "node" or (key != "parent" and not is_like_a_number(cell)):
            return cell.text
    return None


def _meaning(label: str, headings: Headings, nodes: Collection[str]) -> tuple[str | None, str | None]:
    """Its key, and the node that it names, as in `Opening stock at W`."""
    words = re.sub(r"[()\[\]:,]", " ", label[:100]).split()
    if headings.key(label) != SKIP:
        for cut in range(1, len(words)):
            for name, rest in ((words[:cut], words[cut:]), (words[cut:], words[:cut])):
                if " ".join(name) in nodes and (key := key_of(" ".join(rest), headings)):
                    return key, " ".join(name)
    return key_of(label, headings), None
