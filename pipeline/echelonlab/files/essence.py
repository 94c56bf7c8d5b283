"""The Essence parameter file of CSPLib problem 040. Nodes count from 1, leaves first."""

import re
from typing import Any

from echelonlab.errors import InputError, suggest
from echelonlab.files.document import from_document
from echelonlab.files.markup import parse_json
from echelonlab.problem.instance import Instance

_REQUIRED = ("numNodes", "numLeaves", "numPeriods", "holdingCost", "procCost", "demand", "children")
# maxStock only makes the domains of CSPLib's model finite. It is no part of the problem.
_NAMES = (*_REQUIRED, "maxStock")
_LETTING = re.compile(r"\bletting\s+(\w+)\s*(?:be\b|=)")
_INDEX_FROM_ONE = re.compile(r";\s*int\s*\(\s*1\s*\.\.\s*\d*\s*\)")

# {name: (its line, its value)}
_Lettings = dict[str, tuple[int, Any]]


def parse_essence(text: str, name: str) -> Instance:
    lettings = _lettings(re.sub(r"\$.*", "", text))
    size, leaves, periods = (_count(lettings, key) for key in _REQUIRED[:3])
    holding, setup, children = (_list(lettings, key, size) for key in ("holdingCost", "procCost", "children"))
    demand = _list(lettings, "demand", leaves)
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
        # With sets as lists, and as many lines before it, the value is JSON and errors name the right line.
        as_json = _INDEX_FROM_ONE.sub("", written).replace("{", "[").replace("}", "]")
        try:
            lettings[key] = line, parse_json("\n" * text.count("\n", 0, match.end()) + as_json)
        except InputError as error:
            raise InputError(str(error).replace("not valid JSON", f"cannot read {key}")) from error
    for key in _REQUIRED:
        if key not in lettings:
            raise InputError(f"'letting {key} be ...' is missing")
    return lettings


def _count(lettings: _Lettings, key: str) -> int:
    line, value = lettings[key]
    if not re.fullmatch(r"[1-9][0-9]{0,8}", str(value)):
        raise InputError(f"line {line}: {key} must be a whole number above 0")
    return int(value)


def _list(lettings: _Lettings, key: str, length: int) -> list[Any]:
    line, value = lettings[key]
    if not isinstance(value, list) or len(value) != length:
        raise InputError(f"line {line}: {key} must be a list of {length} entries")
    return value
