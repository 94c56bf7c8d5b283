"""The Essence parameter file of CSPLib problem 040. Nodes count from 1, leaves first."""

import re
from typing import Any

from echelonlab.errors import InputError, listed, suggest
from echelonlab.files.document import from_document
from echelonlab.files.markup import parse_json
from echelonlab.limits import require_cells
from echelonlab.problem.instance import Instance

_REQUIRED = ("numNodes", "numLeaves", "numPeriods", "holdingCost", "procCost", "demand", "children")
# maxStock only makes the domains of CSPLib's model finite. It is no part of the problem.
_NAMES = (*_REQUIRED, "maxStock")
_LETTING = re.compile(r"\bletting\s+(\w+)\s*(?:be\b|=)")
_INDEX_FROM_ONE = re.compile(r";\s*int\s*\(\s*1\s*\.\.\s*\d*\s*\)")
_TOKEN = re.compile(r"(?P<opener>function|sequence)\s*\(|\b(?P<key>[0-9]{1,9})[ \t]*-->|[{})]")

# {name: (its line, its value)}
_Lettings = dict[str, tuple[int, Any]]


def parse_essence(text: str, name: str) -> Instance:
    lettings = _lettings(re.sub(r"\$.*", "", text))
    size, leaves, periods = (_count(lettings, key) for key in _REQUIRED[:3])
    require_cells(size, periods)
    holding, setup = (_list(*lettings[key], key, size) for key in ("holdingCost", "procCost"))
    children = _list(*lettings["children"], "children", size, absent=[])
    demand = _demand(*lettings["demand"], leaves, periods)
    nodes = {
        str(n + 1): {"id": str(n + 1), "holding_cost": holding[n], "setup_cost": setup[n]}
        for n in range(size)
    }
    if leaves > size:
        raise InputError(f"line {lettings['numLeaves'][0]}: numLeaves is above numNodes")
    for node, row in zip(nodes.values(), demand, strict=False):
        if not isinstance(row, list) or len(row) != periods:
            raise InputError(f"line {lettings['demand'][0]}: node {node['id']} needs {periods} demands")
        node["demand"] = row
    for (parent, node), below in zip(nodes.items(), children, strict=True):
        place = f"line {lettings['children'][0]}: the children of node {parent}"
        if not isinstance(below, list) or (below and "demand" in node):
            raise InputError(f"{place} must be a set, and an empty one for the first {leaves} nodes")
        for child in map(str, below):
            if child not in nodes or "parent" in nodes[child]:
                raise InputError(f"{place}: {child[:40]} is no node, or has a parent already")
            nodes[child]["parent"] = parent
    return from_document({"nodes": list(nodes.values())}, name)


def _lettings(text: str) -> _Lettings:
    preamble, *parts = _LETTING.split(text)
    lettings: _Lettings = {}
    if preamble.split()[:1] not in ([], ["language"]):
        raise InputError("line 1: expected 'language Essence' or 'letting NAME be VALUE'")
    for match, key, written in zip(_LETTING.finditer(text), parts[::2], parts[1::2], strict=True):
        line = text.count("\n", 0, match.start()) + 1
        if key not in _NAMES:
            raise InputError(f"line {line}: unknown parameter {key[:40]!r}; {suggest(key, _NAMES)}")
        if key in lettings:
            raise InputError(f"line {line}: {key} is given twice")
        # With as many lines before it, errors name the right line.
        try:
            lettings[key] = line, parse_json("\n" * text.count("\n", 0, match.end()) + _as_json(written))
        except InputError as error:
            raise InputError(str(error).replace("not valid JSON", f"cannot read {key}")) from error
    if missing := [key for key in _REQUIRED if key not in lettings]:
        raise InputError(f"'letting {listed(missing, 'and')} be ...' is missing")
    return lettings


def _count(lettings: _Lettings, key: str) -> int:
    line, value = lettings[key]
    if not re.fullmatch(r"[1-9][0-9]{0,8}", str(value)):
        raise InputError(f"line {line}: {key} must be a whole number above 0")
    return int(value)


def _as_json(written: str) -> str:
    """Sets and sequences become lists, and functions mappings."""
    closers = []

    def translated(token: re.Match[str]) -> str:
        if token["key"]:
            return f'"{int(token["key"])}":'
        if token["opener"]:
            closers.append("}" if token["opener"] == "function" else "]")
            return "{" if token["opener"] == "function" else "["
        return {"{": "[", "}": "]"}.get(token[0]) or (closers.pop() if closers else token[0])

    return _TOKEN.sub(translated, _INDEX_FROM_ONE.sub("", written))


def _demand(line: int, value: Any, leaves: int, periods: int) -> list[Any]:
    """A matrix has a row for each leaf. A sequence has, for each period, a function from the leaves."""
    if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
        by_period = [
            _list(line, entry, "each period's demand", leaves)
            for entry in _list(line, value, "demand", periods)
        ]
        return [list(row) for row in zip(*by_period, strict=True)]
    if isinstance(value, dict) and any(isinstance(entry, dict) for entry in value.values()):
        raise InputError(
            f"line {line}: demand must be a sequence of periods, each a function from the leaves"
        )
    return _list(line, value, "demand", leaves)


def _list(line: int, value: Any, key: str, length: int, absent: Any = None) -> list[Any]:
    if isinstance(value, dict):
        wanted = [str(n + 1) for n in range(length)]
        if value.keys() - set(wanted) or (absent is None and len(value) < length):
            raise InputError(f"line {line}: {key} must be a function from 1 to {length}")
        return [value.get(n, absent) for n in wanted]
    if not isinstance(value, list) or len(value) != length:
        raise InputError(f"line {line}: {key} must be a list of {length} entries")
    return value
