"""Our runs beside published best known values: each method's excess, new records, and clashes."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from echelonlab.analysis.matching import match_values
from echelonlab.analysis.measures import UNMEASURED
from echelonlab.analysis.study import Study
from echelonlab.results.schema import COST_TOLERANCE


class Excess(NamedTuple):
    """One configuration's cost over the published values that are "proven", or over those still "open"."""

    published: str
    configuration: str
    instances: int
    mean: float
    worst: float
    matched: int
    better: int


@dataclass(frozen=True)
class BestKnown:
    """The frames are runs, with `best_known`, `lower_bound` and the share by which a plan is `above`."""

    instances: int  # that have a published value
    ambiguities: list[str]
    excesses: list[Excess]
    records: pd.DataFrame
    bounds_above_a_plan: pd.DataFrame
    plans_below_a_bound: pd.DataFrame


def against_best_known(study: Study, values: pd.DataFrame) -> BestKnown:
    """`values` is as `read_best_known` gives it."""
    known, ambiguities = match_values(study.units, values)
    runs = study.runs.join(known, on="unit", how="inner")
    scale = runs["best_known"].where(runs["best_known"] > 0, 1.0)
    above = (runs["objective"] - runs["best_known"]) / scale
    runs["above"] = above.mask(above.abs() <= COST_TOLERANCE, 0.0)
    too_low = runs[runs["objective"] < runs["lower_bound"] - COST_TOLERANCE * scale]
    too_high = runs[
        (runs["bound"] > runs["best_known"] + COST_TOLERANCE * scale) | (runs["status"] == "infeasible")
    ]
    better = runs[(runs["above"] < 0) & ~runs["unit"].isin(too_low["unit"])]
    records = better.sort_values("objective").drop_duplicates("unit").sort_values("instance")
    return BestKnown(runs["unit"].nunique(), ambiguities, _excesses(runs), records, too_high, too_low)


def _excesses(runs: pd.DataFrame) -> list[Excess]:
    runs = runs[~runs["status"].isin(UNMEASURED)]
    proven = runs["lower_bound"] >= runs["best_known"] * (1 - COST_TOLERANCE)
    keys = [proven.map({True: "proven", False: "open"}), runs["configuration"], runs["unit"]]
    by_instance = runs["above"].fillna(1.0).groupby(keys).mean()
    found = [
        Excess(published, name, len(own), own.mean(), own.max(), (own == 0).sum(), (own < 0).sum())
        for (published, name), own in by_instance.groupby(level=[0, 1])
    ]
    return sorted(found, key=lambda excess: (excess.published == "open", excess.mean))
