"""From a grid point's keys to validated solver settings and the columns that describe them."""

import itertools
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from echelonlab.errors import InputError, suggest
from echelonlab.formulations.spec import (
    ALL_ICS,
    BIG_M_RULES,
    FORMULATIONS,
    PAPER_FORMULATIONS,
    REVISIONS,
    ModelSpec,
)
from echelonlab.results.schema import Row
from echelonlab.solvers.base import Settings
from echelonlab.solvers.registry import HEURISTICS, require_installed, solver_info

_OPTION_PREFIX = "solver.options."
_MEGABYTES = {"": 1, "m": 1, "mb": 1, "g": 1e3, "gb": 1e3, "mib": 2**20 / 1e6, "gib": 2**30 / 1e6}
# The narrowest range among the solvers.
_LARGEST_SEED = 2_000_000_000
_LONGEST_LIMIT = 1e9


@dataclass(frozen=True, slots=True)
class Method:
    """One way to solve. `cell_key` spells out its place in the grid, `version_key` the code behind it."""

    settings: Settings
    cell_key: str
    version_key: str

    @classmethod
    def of(cls, settings: Settings) -> "Method":
        # Without nulls, so that a column added later leaves earlier ids as they are.
        axes = {name: value for name, value in _axis_columns(settings).items() if value is not None}
        return cls(settings, json.dumps(axes, sort_keys=True), json.dumps(_version_columns(settings)))

    def columns(self) -> Row:
        return json.loads(self.cell_key) | json.loads(self.version_key)


def _axis_columns(settings: Settings) -> Row:
    model, takes_model = settings.model, bool(solver_info(settings.solver).formulations)
    row = {
        "solver": settings.solver,
        "formulation": model.formulation if takes_model else "none",
        "ics": (model.ics if takes_model else "") or "none",
        "heuristic": settings.heuristic,
        "seed": settings.seed,
        "time_limit": float(settings.time_limit),
        "memory_limit": settings.memory_limit,
        "gap_limit": float(settings.gap),
    }
    if takes_model:
        row |= {"presolve": settings.presolve, "cuts": settings.cuts}
        row |= (
            {"big_m": model.big_m}
            if model.formulation in PAPER_FORMULATIONS
            else {"preprocess": model.preprocess}
        )
        row["solver_options"] = json.dumps(settings.options, sort_keys=True) if settings.options else None
    return row


def _version_columns(settings: Settings) -> Row:
    takes_model = solver_info(settings.solver).formulations
    return {
        "solver_version": require_installed(settings.solver),
        "model_revision": REVISIONS[settings.model.formulation] if takes_model else None,
    }


def methods(point: dict[str, Any]) -> Iterator[Method]:
    """One method, or one for each IC subset where `ics` is `all`."""
    solver = point["solver.name"]
    heuristic = point.get("solver.heuristic")
    if heuristic is not None:
        heuristic = _one_of("solver.heuristic", heuristic.lower(), HEURISTICS)
    if not 0 <= point["seed"] <= _LARGEST_SEED:
        raise InputError(f"seed must be from 0 to {_LARGEST_SEED}, got {point['seed']}")
    if not 0 <= point["gap"] < 1:
        raise InputError(f"gap must be at least 0 and below 1, got {point['gap']}")
    formulation = _one_of("formulation", point["formulation"], FORMULATIONS)
    for ics in _ic_subsets(point["ics"], solver_info(solver).ics):
        yield Method.of(
            Settings(
                solver=solver,
                model=ModelSpec(formulation, ics, _big_m(point["big_m"]), point["preprocess"]),
                time_limit=seconds("time_limit", point["time_limit"]),
                memory_limit=_megabytes(point["memory_limit"]),
                gap=point["gap"],
                seed=point["seed"],
                heuristic=heuristic,
                presolve=point.get("solver.presolve", True),
                cuts=point.get("solver.cuts", True),
                options=_options(point),
            )
        )


def seconds(key: str, value: float) -> float:
    if not 0 < value <= _LONGEST_LIMIT:
        raise InputError(f"{key} must be above 0 and at most {_LONGEST_LIMIT:g} seconds, got {value:g}")
    return value


def _one_of(key: str, value: str, valid: tuple[str, ...]) -> str:
    if value not in valid:
        raise InputError(f"unknown {key} {value!r}; {suggest(value, valid)}")
    return value


def _ic_subsets(text: str, supported: str) -> list[str]:
    if text == "all":
        sizes = range(len(supported) + 1)
        return ["".join(subset) for size in sizes for subset in itertools.combinations(supported, size)]
    if text == "none":
        return [""]
    if not text or set(text) - set(ALL_ICS):
        hint = suggest(text, ("none", "all", "12", "1234", ALL_ICS))
        raise InputError(f"ics: {text!r} is not none, all, or digits from 1 to 6; {hint}")
    return ["".join(sorted(set(text)))]


def _big_m(text: str) -> str:
    try:
        number = float(text)
    except ValueError:
        return _one_of("big_m", text, BIG_M_RULES)
    if not 0 < number < math.inf:
        raise InputError(f"big_m must be positive and finite, got {text}")
    return repr(number).removesuffix(".0")


def _megabytes(text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*) ?([a-z]*)", text.lower())
    if not match or match[2] not in _MEGABYTES or float(match[1]) == 0:
        raise InputError(f"memory_limit: expected megabytes, or a size such as 2GB, got {text!r}")
    return float(match[1]) * _MEGABYTES[match[2]]


def _options(point: dict[str, Any]) -> dict[str, Any]:
    """A null value leaves the solver's default, so that a sweep can compare with it."""
    options = {
        key: value for key, value in point.items() if key.startswith(_OPTION_PREFIX) and value is not None
    }
    for key, value in options.items():
        if not isinstance(value, bool | int | float | str):
            raise InputError(f"{key}: expected a number, a word, true or false, got {value!r}")
    return {key.removeprefix(_OPTION_PREFIX): value for key, value in options.items()}
