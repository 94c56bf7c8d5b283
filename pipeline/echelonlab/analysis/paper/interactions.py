"""Whether one ratio differs from another. That one is significant and the other is not does not show it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pandas as pd
from scipy import special

from echelonlab.analysis.effects import AGAINST, Effect
from echelonlab.analysis.measures import to_log
from echelonlab.analysis.paper.parts import NODES, TIME
from echelonlab.analysis.statistics import ALPHA, Comparison

_FEWEST_IN_A_GROUP = 3
_TINY = 1e-12
# As shares of the shift: a time or a node count of 0 has no logarithm.
_LEAST = {TIME: 1e-3, NODES: 0.1}


def _proven_ratios(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """A shift or a time limit shrinks some ratios more than others, which would pass for an interaction. So
    these are unshifted, and of instances that both sides proved."""
    stopped = [name + end for name in ("unproven", "at_limit") for end in ("", AGAINST)]
    proven = rows[~rows[stopped].any(axis=1)]
    first, second = (
        np.expm1(proven[name]).clip(lower=_LEAST[measure]) for name in (measure, measure + AGAINST)
    )
    return proven.assign(ratio=first / second).dropna(subset="ratio")


def log_ratios(effect: Effect, measure: str = TIME) -> pd.Series:
    """By case."""
    return np.log(_proven_ratios(effect.sides, measure).set_index("case")["ratio"])


def interaction(pairs: Sequence[tuple[Effect, Effect]], measure: str = TIME) -> Effect:
    """The ratio of each pair's first effect over that of its second. Its sides hold the two ratios in the
    place of times, so it is split into groups as any effect is."""
    sides, unpooled = (
        pd.concat([_side_by_side(rows(first), rows(second), measure) for first, second in pairs])
        for rows in (attrgetter("sides"), attrgetter("unpooled"))
    )
    return replace(pairs[0][0], sides=sides, unpooled=unpooled)


def _side_by_side(first: pd.DataFrame, second: pd.DataFrame, measure: str) -> pd.DataFrame:
    shared = [name for name in first if name.startswith("by ") and name in second]
    keys = ["unit", *(name for name in shared if max(first[name].nunique(), second[name].nunique()) > 1)]
    first, second = _proven_ratios(first, measure), _proven_ratios(second, measure)
    rows = first.merge(second[[*keys, "ratio"]], on=keys, suffixes=("", AGAINST))
    return rows.assign(**{TIME + end: to_log(rows["ratio" + end], _TINY) for end in ("", AGAINST)})


def on_different_cases(first: pd.Series, second: pd.Series) -> Comparison:
    """The ratio of two ratios, from the `log_ratios` of two groups of cases, by Welch's test."""
    groups = [side.groupby("case").mean() for side in (first, second)]
    counts = np.array([len(group) for group in groups])
    if counts.min() < _FEWEST_IN_A_GROUP:
        return Comparison()
    difference = groups[0].mean() - groups[1].mean()
    error, freedom = welch(np.array([group.var() for group in groups]), counts)
    spread = special.stdtrit(freedom, 1 - ALPHA / 2) * error
    ratio, low, high = (math.exp(difference + step) for step in (0, -spread, spread))
    p_value = float(2 * special.stdtr(freedom, -abs(difference) / error))
    return Comparison(int(counts.sum()), ratio, low, high, p_value)


def welch(variances: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The standard error and degrees of freedom of a difference of two means, along the last axis."""
    shares = np.maximum(variances, _TINY) / counts
    total = shares.sum(axis=-1)
    return np.sqrt(total), total**2 / (shares**2 / (counts - 1)).sum(axis=-1)
