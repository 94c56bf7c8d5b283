"""How much the seed alone moves a time."""

import numpy as np
import pandas as pd

from echelonlab.analysis.study import Study
from echelonlab.reporting.table import Table

# Each seed meets this many later ones, so that the work grows with the runs and not with their square.
_MOST_PARTNERS = 10


def seed_table(study: Study) -> Table | None:
    """Over pairs of seeds: unlike the range of all seeds, their ratio does not grow with more seeds."""
    runs = study.runs.dropna(subset="seconds").sort_values("seed", kind="stable")
    ended_itself = runs["solved"] | (runs["proves_nothing"] & runs["objective"].notna())
    runs = runs[["configuration", "unit"]].assign(
        seconds=runs["seconds"].clip(lower=1e-9).where(ended_itself, np.inf)
    )
    seconds, steps = runs.groupby(["configuration", "unit"])["seconds"], range(1, _MOST_PARTNERS + 1)
    pairs = pd.concat([runs.assign(other=seconds.shift(n)).dropna() for n in steps], ignore_index=True)
    if pairs.empty:
        return None
    slower, faster = (pairs[["seconds", "other"]].agg(end, axis=1) for end in ("max", "min"))
    timed = np.isfinite(slower)
    ratio, name = (slower / faster).where(timed), pairs["configuration"]
    ratios, differ = ratio.groupby(name), f"differ by over {study.rules.margin:.0%}"
    counts = {
        "instances": pairs["unit"].where(timed).groupby(name).nunique(),
        "pairs": ratios.count(),
        "pairs with a time-out": (~timed).groupby(name).sum(),
    }
    shares = {"median": 0.5, "10th percentile": 0.1, "90th percentile": 0.9}
    frame = pd.DataFrame(counts | {label: ratios.quantile(share) for label, share in shares.items()})
    frame[differ] = (ratio > 1 + study.rules.margin).astype(float).where(timed).groupby(name).mean()
    note = (
        "For pairs of seeds on one instance, the slower one's time over the faster one's. Pairs with a"
        " time-out have no ratio and are counted apart; failed runs are left out. On one instance, an effect"
        " of this size may be chance."
    )
    formats = dict.fromkeys(counts, ",.0f") | dict.fromkeys(shares, ".3g") | {differ: ".0%"}
    frame = frame.loc[[each for each in study.ranking if each in frame.index]]
    return Table("seeds", "Variation over seeds", note, frame.reset_index(), formats)
