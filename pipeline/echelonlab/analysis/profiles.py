"""The exact methods over time: when they have their proofs, and how their gaps fall."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from echelonlab.analysis.histories import Histories, Steps, run_ends
from echelonlab.analysis.measures import Floats, from_log
from echelonlab.analysis.study import Study

SHORTEST = 1e-6  # seconds; a ratio and a logarithmic axis have no 0
_MOST_STEPS = 300


class ShareCurve(NamedTuple):
    steps: Floats
    share: Floats  # of all instances, with a value of at most each step
    unknown: float  # the share without a result


class GapCurves(NamedTuple):
    clock: Floats
    gaps: dict[str, Floats]  # by configuration, best first


def exact_methods(study: Study) -> list[str]:
    return [name for name in study.ranking if name not in study.heuristics]


def proof_seconds(study: Study) -> pd.DataFrame:
    """[instance, exact method]: when its last seed had a proof; inf if one had none, NaN without a result."""
    runs = study.runs[["unit", "configuration", "seconds", "solved", "cut"]].dropna(subset="seconds")
    # Under unequal limits, a proof counts only if it came within the common one.
    seconds = runs["seconds"].where(runs["solved"] & ~runs["cut"].astype(bool), np.inf)
    return seconds.groupby([runs["unit"], runs["configuration"]]).max().unstack()[exact_methods(study)]


def performance_ratios(study: Study) -> pd.DataFrame:
    """As `proof_seconds`, but the mean over seeds, divided by the instance's least."""
    proofs = proof_seconds(study)
    seconds = study.times[proofs.columns].apply(from_log, shift=study.shift).clip(lower=SHORTEST)
    seconds = seconds.mask(np.isinf(proofs), np.inf)
    return seconds.div(seconds.min(axis=1).replace(np.inf, 1.0), axis=0)


def share_curve(values: pd.Series, start: float, end: float) -> ShareCurve:
    ordered = np.sort(values[np.isfinite(values)])
    steps = np.concatenate([[start], ordered[:: len(ordered) // _MOST_STEPS + 1], ordered[-1:], [end]])
    share = np.searchsorted(ordered, steps, side="right") / len(values)
    return ShareCurve(steps, share, float(values.isna().mean()))


def gap_curves(study: Study) -> GapCurves | None:
    """None where no exact method stored a history."""
    names = exact_methods(study)
    columns = ["configuration", "unit", "history", "objective", "bound", "final_gap"]
    counted = study.runs["configuration"].isin(names) & study.runs["seconds"].notna()
    runs = study.runs.loc[counted, [*columns, "solve_seconds", "time_limit"]]
    if not (runs["history"].fillna("").str.len() > len("[]")).any():
        return None
    ends = run_ends(runs).clip(lower=SHORTEST)
    clock = np.geomspace(ends.quantile(0.05) / 10, ends.max() * 1.1, _MOST_STEPS)
    own = runs.groupby("configuration")
    return GapCurves(clock, {name: mean_gaps(own.get_group(name), clock) for name in names})


def mean_gaps(runs: pd.DataFrame, clock: Floats) -> Floats:
    """One configuration's gap at each time: the mean over seeds, then over instances."""
    weights = (1 / runs.groupby("unit")["unit"].transform("size") / runs["unit"].nunique()).to_numpy()
    ends, steps = run_ends(runs).to_numpy(), Histories.of(runs).gaps()
    to_final = runs["final_gap"].to_numpy() - 1 - np.bincount(steps.run, steps.change, len(runs))
    moves = np.zeros(len(clock) + 1)
    for each in (steps, Steps(np.arange(len(runs)), ends, to_final)):
        places = np.searchsorted(clock, np.minimum(each.seconds, ends[each.run]))
        moves += np.bincount(places, each.change * weights[each.run], len(moves))
    return 1 + moves.cumsum()[:-1]
