"""The report's statistics, on plain arrays. docs/report.md defines each."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

ALPHA = 0.05
_RESAMPLES = 2_000
_DRAWS_AT_ONCE = 2_000_000

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Comparison:
    """One side against another on the instances that both ran. A ratio under 1 favours the first."""

    instances: int
    ratio: float
    low: float
    high: float
    p_value: float
    wins: int
    losses: int

    def __str__(self) -> str:
        if not self.instances:
            return "no shared instance"
        interval = f"95% interval {self.low:.3g} to {self.high:.3g}, " if self.instances > 1 else ""
        return f"ratio {self.ratio:.3g} ({interval}{counted(self.instances, 'instance')})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def to_log(values: ArrayLike, shift: float) -> Floats:
    """The scale on which a plain mean is a shifted geometric mean."""
    return np.log1p(np.asarray(values, dtype=float) / shift)


def from_log(values: ArrayLike, shift: float) -> Floats:
    return shift * np.expm1(np.asarray(values, dtype=float))


def compare(first: ArrayLike, second: ArrayLike) -> Comparison:
    """Both hold one `to_log` value an instance, NaN where it is missing.

    The ratio is of shifted geometric means, with a percentile bootstrap over instances. The p-value is that
    of Wilcoxon's two-sided signed-rank test, uncorrected.
    """
    pairs = np.column_stack([np.asarray(first, dtype=float), np.asarray(second, dtype=float)])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    count = len(pairs)
    if count == 0:
        return Comparison(0, np.nan, np.nan, np.nan, np.nan, 0, 0)
    low, high = _bootstrap(pairs) if count > 1 else (np.nan, np.nan)
    differences = pairs[:, 0] - pairs[:, 1]
    wins, losses = int((differences < 0).sum()), int((differences > 0).sum())
    ratio = float(_ratio(*pairs.mean(axis=0)))
    return Comparison(count, ratio, low, high, signed_rank_p(differences), wins, losses)


def signed_rank_p(differences: Floats) -> float:
    nonzero = differences[differences != 0]
    return float(stats.wilcoxon(nonzero).pvalue) if len(nonzero) > 1 else 1.0


def _ratio(first: Floats, second: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(first == second, 1.0, np.expm1(first) / np.expm1(second))


def _bootstrap(pairs: Floats) -> tuple[float, float]:
    generator, count = np.random.default_rng(0), len(pairs)
    first, second = pairs.T.copy()
    chunk = max(1, _DRAWS_AT_ONCE // count)
    ratios = []
    for start in range(0, _RESAMPLES, chunk):
        picks = generator.integers(count, size=(min(chunk, _RESAMPLES - start), count))
        ratios.append(_ratio(first[picks].mean(axis=1), second[picks].mean(axis=1)))
    low, high = np.quantile(np.concatenate(ratios), [ALPHA / 2, 1 - ALPHA / 2], method="nearest")
    return float(low), float(high)


def holm(p_values: Sequence[float], family: int = 0) -> list[float]:
    """Holm's correction. `family` may count further tests that could have been made; NaN is no test."""
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)[: np.count_nonzero(~np.isnan(raw))]
    adjusted = np.full(len(raw), np.nan)
    factors = max(family, len(order)) - np.arange(len(order))
    adjusted[order] = np.minimum(1.0, np.maximum.accumulate(raw[order] * factors))
    return adjusted.tolist()


def configuration_effects(table: Floats) -> Floats:
    """Fits [instance, configuration] as an instance's effect plus a configuration's, skipping NaN.

    On a full table the effects rank as the column means do. On an unfinished one, a configuration gains
    nothing from having met only easy instances so far. Every row and column needs a value.
    """
    effects = np.zeros(table.shape[1])
    for _ in range(200):
        difficulty = np.nanmean(table - effects, axis=1, keepdims=True)
        previous, effects = effects, np.nanmean(table - difficulty, axis=0)
        if np.abs(effects - previous).max() < 1e-9:
            break
    return effects


def primal_dual_integral(history: str | None, until: float) -> float:
    """The area under the relative gap from 0 to `until`. The gap is 1 until both its ends are known."""
    area, gap, clock = 0.0, 1.0, 0.0
    for seconds, objective, bound in json.loads(history) if history else ():
        reached = min(max(seconds, clock), until)
        area, clock = area + gap * (reached - clock), reached
        if objective is not None and bound is not None:
            gap = min(1.0, max(0.0, objective - bound) / objective) if objective > 0 else 0.0
    return area + gap * (until - clock)


def performance_ratios(seconds: Floats, solved: NDArray[np.bool_]) -> Floats:
    """Dolan and Moré's ratios for [instance, configuration]: time over the best time; inf if unsolved."""
    times = np.where(solved, np.maximum(seconds, 1e-9), np.inf)
    best = times.min(axis=1, keepdims=True)
    return np.divide(times, best, out=np.full(times.shape, np.inf), where=solved)
