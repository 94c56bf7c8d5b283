"""What one run counts for. The terminal, the report and MLflow all use these rules."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from echelonlab.results.schema import COST_TOLERANCE

NODE_SHIFT = 10.0
# These say nothing of how long the method needs. No method even meets an infeasible instance.
UNMEASURED = ("unsupported", "incorrect", "error", "infeasible")
# What a comparison takes of each side: means over its runs, and counts.
MEASURES = ["log_seconds", "log_nodes", "log_cost", "unproven", "at_limit", "cut", "handicapped"]
TALLIES = ["solved", "runs"]
_SMALLEST_SHIFT, _LARGEST_SHIFT = 1e-5, 1.0
_EARLY = 0.9  # of the time limit

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Rules:
    clock: str = "wall"  # or cpu
    with_build: bool = False
    shift: float | None = None  # seconds; None fits it to the times
    margin: float = 0.1  # times within this share of each other do not really differ

    @property
    def measure(self) -> str:
        clock = "CPU" if self.clock == "cpu" else "wall"
        return f"{clock} time of the solve, {'with' if self.with_build else 'without'} the build"


def to_log(values: ArrayLike, shift: float) -> Floats:
    """The scale on which a plain mean is a shifted geometric mean."""
    return np.log1p(np.asarray(values, dtype=float) / shift)


def from_log(values: ArrayLike, shift: float) -> Floats:
    return shift * np.expm1(np.asarray(values, dtype=float))


def fitted_shift(seconds: pd.Series, configurations: pd.Series) -> float:
    """A power of ten, at most a tenth of the fastest configuration's lower quartile. A larger shift would
    turn its geometric mean into an arithmetic one."""
    typical = seconds.groupby(configurations).quantile(0.25).min()
    if not typical > 0:
        return _SMALLEST_SHIFT
    return min(_LARGEST_SHIFT, max(_SMALLEST_SHIFT, 10.0 ** math.floor(math.log10(typical) - 1)))


def spent_seconds(runs: pd.DataFrame, rules: Rules) -> pd.Series:
    build, solve = runs["build_seconds"].fillna(0.0), runs["solve_seconds"]
    if rules.clock == "wall":
        return solve + build * rules.with_build
    # Rows of format 1 may lack the build's own CPU time; its share of the wall time stands in.
    build_cpu = runs["build_cpu_seconds"].fillna(runs["cpu_seconds"] * build / (build + solve)).fillna(0.0)
    return (runs["cpu_seconds"] - build_cpu * (not rules.with_build)).clip(lower=0)


def ended_early(runs: pd.DataFrame) -> pd.Series:
    return runs["solve_seconds"] < _EARLY * runs["time_limit"]


def proves_nothing(runs: pd.DataFrame) -> pd.Series:
    """For each run, whether its configuration is a heuristic: it has plans and never a proof, and either
    gives no bound or mostly stops well before the limit."""
    has_plan = (runs["status"] == "time_limit") & runs["objective"].notna()
    facts = {
        "proofs": runs["status"] == "optimal",
        "plans": has_plan,
        "bounds": has_plan & runs["bound"].notna(),
        "early": has_plan & ended_early(runs),
    }
    count = pd.DataFrame(facts).groupby(runs["configuration"]).transform("sum")
    stops_itself = (count["bounds"] == 0) | (2 * count["early"] > count["plans"])
    return (count["proofs"] == 0) & (count["plans"] > 0) & stops_itself


def charged_seconds(runs: pd.DataFrame, rules: Rules) -> pd.Series:
    """The time of a proof or of a heuristic's plan, the limit for an exact method's unproven run, and NaN
    for one that measures nothing."""
    limit = runs["time_limit"] + runs["build_seconds"].fillna(0.0) * rules.with_build
    ended_itself = (runs["status"] == "optimal") | (runs["proves_nothing"] & runs["objective"].notna())
    seconds = spent_seconds(runs, rules).clip(upper=limit).where(ended_itself, limit)
    return seconds.mask(runs["status"].isin(UNMEASURED))


def excess(runs: pd.DataFrame) -> pd.Series:
    """A plan's cost over `best_cost`, as a share. A run without a plan counts as 100%, or as the worst plan
    on its instance if that is more."""
    best = runs["best_cost"]
    above = ((runs["objective"] - best) / best.where(best > 0, 1.0)).mask(runs["status"].isin(UNMEASURED))
    worst = above.groupby(runs["unit"]).transform("max").fillna(1.0).clip(lower=1.0)
    return without_rounding(above).fillna(worst).mask(runs["status"].isin(UNMEASURED))


def over_seeds(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The MEASURES and TALLIES of the runs that agree in `keys`, which index the result."""
    values = pd.DataFrame(runs[[*MEASURES, "solved"]].to_numpy(float), runs.index, [*MEASURES, "solved"])
    grouped = values.groupby([runs[key] for key in keys], dropna=False)
    means, count = grouped.mean(), grouped.size()
    return means.assign(solved=means["solved"] * count, runs=count)


def without_rounding(share: pd.Series) -> pd.Series:
    return share.mask(share <= COST_TOLERANCE, 0.0)
