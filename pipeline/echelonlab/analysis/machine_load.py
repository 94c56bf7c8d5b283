"""Signs that the machine, and not the method, set the times."""

import numpy as np
import pandas as pd

# Under this, one turn of the system's scheduler shows as load.
SHORTEST_SECONDS = 0.02
_FEW_RUNS = 0.25
_MOST_WAITING = 1.5
_MOST_UNEVEN = 1.15
_MOST_BETWEEN_REPEATS = 1.3


def wall_over_cpu(runs: pd.DataFrame) -> pd.Series:
    """For each configuration, the geometric mean over its runs. One thread on a free core gives 1."""
    wall = runs["solve_seconds"] + runs["build_seconds"].fillna(0.0)
    measured = (wall > 0) & (runs["cpu_seconds"] > 0) & runs["seconds"].notna()
    long = (wall >= SHORTEST_SECONDS)[measured]
    share = long.groupby(runs["configuration"]).transform("mean")
    logs = np.log(wall[measured] / runs.loc[measured, "cpu_seconds"])
    # A few long runs among short ones are often those that were held up, so they cannot stand for the rest.
    # A short run's CPU time holds the reading of the clocks, and may pass its wall time.
    logs = logs.where(long, logs.clip(lower=0.0))[long | share.between(0, _FEW_RUNS, inclusive="neither")]
    return np.exp(logs.groupby(runs["configuration"]).mean())


def load_warning(runs: pd.DataFrame) -> str | None:
    ratios = wall_over_cpu(runs)
    if ratios.empty or (ratios.max() <= _MOST_WAITING and ratios.max() <= _MOST_UNEVEN * ratios.min()):
        return None
    others = f" and {ratios.min():.2f} for {ratios.idxmin()}" if len(ratios) > 1 else ""
    return (
        f"Wall time over CPU time is {ratios.max():.2f} for {ratios.idxmax()}{others}; one thread on a free"
        " core"
        " gives 1. The machine was loaded, or a method waits or uses several cores, so wall times mislead."
        " Compare with `echelon report --measure cpu`, or solve again into a new folder with fewer workers."
    )


def repeat_warning(runs: pd.DataFrame) -> str | None:
    """`runs` may hold a run several times, from several folders."""
    timed = runs[runs["status"].isin(["optimal", "time_limit"]) & runs["run_id"].duplicated(keep=False)]
    seconds = timed.groupby("run_id")["solve_seconds"].agg(["min", "max", "count"])
    seconds = seconds[(seconds["count"] > 1) & (seconds["max"] >= SHORTEST_SECONDS)]
    spread = seconds["max"] / seconds["min"].clip(lower=1e-9)
    apart = spread > _MOST_BETWEEN_REPEATS
    if not apart.any() or (apart.mean() < 0.2 and spread.max() < 3):
        return None
    return (
        f"Repeats of one run disagree: {apart.sum():,} of the {len(spread):,} runs that stand in several"
        " folders"
        f" differ in time by over {_MOST_BETWEEN_REPEATS - 1:.0%}, by up to a factor of {spread.max():.3g}."
        " The machine or its load differed. To compare the folders themselves, name one with --baseline."
    )
