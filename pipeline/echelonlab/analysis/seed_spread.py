"""How much the seed alone moves a time."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from echelonlab.analysis.study import Study

# Each seed meets this many later ones, so that the work grows with the runs and not with their square.
_MOST_PARTNERS = 10


class SeedSpread(NamedTuple):
    """Of the slower seed's time over the faster one's, in pairs of seeds on one instance."""

    configuration: str
    instances: int
    pairs: int
    pairs_with_time_out: int  # these have no ratio
    median: float
    low: float  # the 10th percentile
    high: float  # the 90th
    beyond_margin: float  # a share of the pairs


def seed_spreads(study: Study) -> list[SeedSpread]:
    """Over pairs of seeds: unlike the range of all seeds, their ratio does not grow with more seeds."""
    runs = study.runs
    if runs["seed"].nunique() < 2:
        return []
    ended_itself = runs["solved"] | (runs["proves_nothing"] & runs["objective"].notna())
    runs = runs[["configuration", "unit", "seed"]].assign(
        seconds=runs["seconds"].clip(lower=1e-9).where(ended_itself, np.inf)
    )[runs["seconds"].notna()]
    runs = runs.sort_values("seed", kind="stable")
    seconds, steps = runs.groupby(["configuration", "unit"])["seconds"], range(1, _MOST_PARTNERS + 1)
    pairs = pd.concat([runs.assign(other=seconds.shift(n)).dropna() for n in steps], ignore_index=True)
    own = dict(list(pairs.groupby("configuration")))
    return [_spread(name, own[name], study.rules.margin) for name in study.ranking if name in own]


def _spread(name: str, pairs: pd.DataFrame, margin: float) -> SeedSpread:
    timed = pairs[np.isfinite(pairs["seconds"] + pairs["other"])]
    ratios = np.maximum(timed["seconds"] / timed["other"], timed["other"] / timed["seconds"])
    median, low, high = ratios.quantile([0.5, 0.1, 0.9])
    beyond = (ratios > 1 + margin).mean() if len(timed) else math.nan
    return SeedSpread(
        name, timed["unit"].nunique(), len(timed), len(pairs) - len(timed), median, low, high, beyond
    )
