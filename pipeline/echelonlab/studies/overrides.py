"""Hydra's override grammar, read into axes: {key: the values it takes}."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, QuotedString, RangeSweep
from hydra.errors import HydraException

from echelonlab.errors import InputError
from echelonlab.limits import require_runs

Axes = dict[str, list[Any]]

SECRET_KEY = "tracking.uri"  # may hold a password, so no message repeats it
# The grammar would refuse Köln/ and read 2024_01 as a number.
_TEXT_KEYS = (
    "name",
    "output",
    "best_known",
    "instances.path",
    "instances.sheet",
    "tracking.uri",
    "cluster.address",
    "cluster.walltime",
    "cluster.account",
    "cluster.queue",
)
_GRAMMAR = re.compile(r"^['\"\[]|,|\$\{|^\w+\(.*\)$|^null$")
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?")


def parse_overrides(arguments: Iterable[str | Axes]) -> Axes:
    """A key given twice takes its last value. A leading + is allowed and never needed.

    Axes that come from Python pass by the grammar, and their texts are never interpolated.
    """
    axes: Axes = {}
    for argument in arguments:
        if not isinstance(argument, str):
            axes |= {key.lstrip("+"): _literal(values) for key, values in argument.items()}
            continue
        key, equals, text = argument.partition("=")
        if not equals or not key:
            raise InputError(f"{argument!r} is not an override; write KEY=VALUE, as in study=quick")
        axes[key.lstrip("+")] = parse_values(key.lstrip("+"), text)
    return axes


def _literal(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_literal, value))
    if value == "???":  # OmegaConf's mark of a missing value has no escape, but an interpolation may give it
        return "???${oc.select:no_such_key,''}"
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def axes_of(section: Any, place: str) -> Axes:
    """A study file's axes: each value is a list, a single value, or text in the command line's grammar."""
    if not isinstance(section, Mapping):
        raise InputError(f"{place} must map keys to values")
    axes: Axes = {}
    for written, value in section.items():
        key = str(written).lstrip("+")
        if isinstance(value, Mapping):
            axes |= axes_of({f"{key}.{inner}": entry for inner, entry in value.items()}, place)
        elif isinstance(value, list) and not value:
            raise InputError(f"{place}: {key} has no values")
        elif isinstance(value, str):
            axes[key] = parse_values(key, value)
        else:
            axes[key] = value if isinstance(value, list) else [value]
    return axes


def parse_values(key: str, text: str) -> list[Any]:
    if not text:
        raise InputError(f"{key}= has no value")
    if key == "instances.assignment" and re.fullmatch(r"[0-9,]+", text):  # one assignment, not a sweep
        return [text]
    if (key in _TEXT_KEYS or key.startswith("instances.column.")) and not _GRAMMAR.search(text):
        return [text]
    try:
        override = _parser().parse_override(f"key={text}")
    except HydraException as error:
        cause = str(error).splitlines()[0]
        place = f"{key}: cannot be read" if key == SECRET_KEY else f"{key}={text}: cannot be read ({cause})"
        raise InputError(f"{place}; put plain text in 'quotes'") from error
    if not override.is_sweep_override():
        return [override.value()]
    if isinstance(override.value(), Glob):
        return [override.value()]
    if not override.is_discrete_sweep():
        raise InputError(f"{key}={text}: a grid needs single values; use commas or range()")
    sweep = override.value()
    if isinstance(sweep, RangeSweep):
        steps = ((sweep.stop or 0) - (sweep.start or 0)) / sweep.step if sweep.step else math.nan
        if not math.isfinite(steps):
            raise InputError(f"{key}={text}: the range never ends")
        require_runs(int(steps), f"{key}={text} makes")
        _step_in_decimals(sweep, text)
    values = list(map(_unquoted, override.sweep_iterator()))
    if not values:
        raise InputError(f"{key}={text}: the range is empty")
    return values


def _step_in_decimals(sweep: RangeSweep, text: str) -> None:
    """Hydra steps from the binary neighbours of what was typed, and so passes 1.2 at 1.2000000000000002."""
    ends = {name: getattr(sweep, name) for name in ("start", "stop", "step")}
    if not all(isinstance(value, int) for value in ends.values()):
        typed = _NUMBER.findall(text.replace("_", ""))
        places = max(-int(Decimal(number).as_tuple().exponent) for number in typed)
        for name, value in ends.items():
            # sort() has moved the ends by a binary step. Adding 0 turns a -0.0 into 0.0.
            setattr(sweep, name, Decimal(repr(round(value, places) + 0)))


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_unquoted, value))
    if isinstance(value, dict):
        return {key: _unquoted(entry) for key, entry in value.items()}
    return value.text if isinstance(value, QuotedString) else value


@cache
def _parser() -> OverridesParser:
    return OverridesParser.create()
