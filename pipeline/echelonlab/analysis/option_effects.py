"""The effect of each swept solver, switch and named solver option, all else equal."""

import re
from typing import Any

import numpy as np
import pandas as pd

from echelonlab.analysis.effects import Effect, matched_effect
from echelonlab.analysis.groupings import SOLVER
from echelonlab.analysis.options import OPTION
from echelonlab.analysis.study import DEFAULT, Study

_SWITCHES = ("cuts", "presolve", "preprocess")


def option_effects(study: Study) -> list[Effect]:
    """Each value of a solver option, a switch or the solver, against its default or else its first."""
    effects, runs = [], study.runs
    for axis in (SOLVER, "heuristic", *_SWITCHES, "big_m", "window", *study.solver_options):
        if axis not in study.settings:
            continue
        base, *others = _default_first(runs[axis])
        for value in others:
            free = []
            if axis == SOLVER:
                # What only one of two solvers takes cannot be equal.
                given = runs[runs[SOLVER].isin([value, base])].groupby(SOLVER)[["heuristic"]].count()
                free = ["solver_version", *given.columns[~given.all()]]
            names = _setting_name(axis, value), _setting_name(axis, base)
            if effect := matched_effect(study, names, runs, axis, [(value, base)], free):
                effects.append(effect)
    return effects


def _default_first(column: pd.Series) -> list[Any]:
    def place(value: Any) -> tuple[bool, float, str]:
        default = value is True or value == DEFAULT
        number = re.fullmatch(r"-?\d+(\.\d*)?(e[+-]?\d+)?", str(value))
        return not default, float(value) if number else np.inf, str(value)

    fitted = [np.nan] if column.name == "window" and column.isna().any() else []
    return fitted + sorted(column.dropna().unique().tolist(), key=place)


def _setting_name(axis: str, value: Any) -> str:
    if axis in _SWITCHES:
        return f"{axis} {'on' if value else 'off'}"
    if axis in (SOLVER, "heuristic"):
        return str(value)
    shown = DEFAULT if pd.isna(value) else f"{value:g}" if isinstance(value, float) else value
    return f"{axis.removeprefix(OPTION)}={shown}"
