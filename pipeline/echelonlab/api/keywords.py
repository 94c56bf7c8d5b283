"""Python's values and functions as a sweep's keys."""

import os
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from echelonlab.errors import InputError, suggest
from echelonlab.limits import MOST_RUNS, require_runs
from echelonlab.plugins.catalog import KINDS

Part = str | Callable[..., Any]


def name_of(part: Any) -> str:
    """Of a formulation, IC, solver or generator, which may be given as a function."""
    if not callable(part):
        return str(part)
    from echelonlab.plugins.functions import plugin_name

    return plugin_name(part)


def ics_text(ics: Any) -> str:
    """Those in a list apply together."""
    return "+".join(map(name_of, ics if _is_several(ics) else [ics])) or "none"


def keyword_axes(keys: Mapping[Any, Any], prefix: str = "") -> dict[str, list[Any]]:
    """{dotted key: its values}. A list is an axis, and a list in a list is one value."""
    axes: dict[str, list[Any]] = {}
    for written, given in keys.items():
        key = f"{prefix}{written}"
        if isinstance(given, Mapping):
            axes |= keyword_axes(given, f"{key}.")
            continue
        values = list(islice(given, MOST_RUNS + 1)) if _is_several(given) else [given]
        if not values:
            raise InputError(f"{key} has no values")
        require_runs(len(values), f"{key} makes")
        axes[key] = [_value(key, value) for value in values]
        if key == "instances.assignment" and all(type(value) is int for value in axes[key]):
            axes[key] = [axes[key]]  # one assignment, as on the command line
    return axes


def _is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _value(key: str, value: Any) -> Any:
    if value is None:
        return "none" if key in ("ics", "tracking") else None
    if key == "ics":
        return ics_text(value)
    if _is_several(value):
        return [_value(key, each) for each in value]
    if callable(value) and key in KINDS:
        return name_of(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, bool | int | float | str):
        hint = "" if key in KINDS else f"; other keys take more: {suggest(key, KINDS)}"
        raise InputError(f"{key}: expected a number, a text or a list, got {type(value).__name__}{hint}")
    return value
