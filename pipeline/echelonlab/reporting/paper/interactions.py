"""Whether one ratio differs from another. That one is significant and the other is not does not show it."""

import math

import numpy as np
import pandas as pd
from scipy import special

from echelonlab.analysis.effects import AGAINST
from echelonlab.analysis.statistics import ALPHA, Comparison, compare

_FEWEST_IN_A_GROUP = 3
_TINY = 1e-12
# As shares of the shift: a time or a node count of 0 has no logarithm.
_LEAST = {"log_seconds": 1e-3, "log_nodes": 0.1}


def log_ratios(sides: pd.DataFrame, measure: str = "log_seconds") -> pd.Series:
    """By case and instance. A shift or a time limit shrinks some ratios more than others, which would pass
    for an interaction, so these are unshifted and of instances that both sides proved."""
    proven = sides[(sides["unproven"] == 0) & (sides["unproven" + AGAINST] == 0)].set_index(["case", "unit"])
    first, second = (
        np.expm1(proven[name]).clip(lower=_LEAST[measure]) for name in (measure, measure + AGAINST)
    )
    return np.log(first / second).dropna()


def on_the_same_cases(first: pd.Series, second: pd.Series) -> Comparison:
    """The ratio of two ratios, from their `log_ratios`."""
    first, second = first.align(second, join="inner")
    return compare(first, second, first.index.get_level_values("case"), shifted=False)


def on_different_cases(first: pd.Series, second: pd.Series) -> Comparison:
    """The same for two groups of cases, by Welch's test."""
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
