"""Figures of the exact methods over time: the performance profile, proofs and the gap."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from echelonlab.analysis.measures import Floats, from_log
from echelonlab.analysis.progress import gap_steps
from echelonlab.analysis.study import Study
from echelonlab.drawing import COLOURS, Picture, line_style, log_axis, new_figure
from echelonlab.reporting.figures.parts import SHORTEST, label_of, legend_below

_MOST_STEPS = 300


def proof_seconds(study: Study) -> pd.DataFrame:
    """[instance, exact method]: when its last seed had a proof; inf if one had none, NaN without a result."""
    runs = study.runs.dropna(subset="seconds")
    seconds = runs["seconds"].where(runs["solved"], np.inf)
    return seconds.groupby([runs["unit"], runs["configuration"]]).max().unstack()[_exact(study)]


def performance_ratios(study: Study) -> pd.DataFrame:
    """As `proof_seconds`, but the mean over seeds, divided by the instance's least."""
    proofs = proof_seconds(study)
    seconds = study.times[proofs.columns].apply(from_log, shift=study.shift).clip(lower=SHORTEST)
    seconds = seconds.mask(np.isinf(proofs), np.inf)
    return seconds.div(seconds.min(axis=1).replace(np.inf, 1.0), axis=0)


def performance_profile(study: Study) -> Picture | None:
    if len(_exact(study)) < 2 or not study.runs["solved"].any():
        return None
    ratios = performance_ratios(study)
    if ratios.count(axis=1).max() < 2:
        return None
    note = (
        f"The share of all {len(ratios):,} instances proven within a factor of the fastest configuration on"
        " each. A time is the mean over seeds, and counts if each seed with a result has a proof."
    )
    figure = _share_curves(study, ratios, "time over the fastest time", 1.0)
    return Picture.of(figure, "performance-profile", "Performance profile", note + _remarks(study, ratios))


def solved_over_time(study: Study) -> Picture | None:
    if not study.runs["solved"].any():
        return None
    seconds = proof_seconds(study).clip(lower=SHORTEST)
    note = (
        f"The share of all {len(seconds):,} instances proven by a given time. An instance counts once each"
        " of its seeds with a result has a proof."
    )
    figure = _share_curves(study, seconds, "seconds", None)
    return Picture.of(figure, "solved-over-time", "Solved over time", note + _remarks(study, seconds))


def mean_gaps(runs: pd.DataFrame, clock: Floats) -> Floats:
    """One configuration's gap at each time: the mean over seeds, then over instances."""
    weights = 1 / runs.groupby("unit")["unit"].transform("size") / runs["unit"].nunique()
    ends = runs["solve_seconds"].fillna(runs["time_limit"])
    times, changes = [], []
    for history, end, final, weight in zip(runs["history"], ends, runs["final_gap"], weights, strict=True):
        gap = 1.0
        for seconds, following in [*gap_steps(history if isinstance(history, str) else None), (end, final)]:
            times.append(min(seconds, end))
            changes.append((following - gap) * weight)
            gap = following
    return 1 + np.bincount(np.searchsorted(clock, times), changes, len(clock) + 1).cumsum()[:-1]


def gap_over_time(study: Study) -> Picture | None:
    names = _exact(study)
    runs = study.runs[study.runs["configuration"].isin(names) & study.runs["seconds"].notna()]
    if not (runs["history"].fillna("").str.len() > len("[]")).any():
        return None
    ends = runs["solve_seconds"].fillna(runs["time_limit"]).clip(lower=SHORTEST)
    clock = np.geomspace(ends.quantile(0.05) / 10, ends.max() * 1.1, _MOST_STEPS)
    figure, (axes,) = new_figure()
    columns = ["unit", "history", "solve_seconds", "time_limit", "final_gap"]
    own = runs.groupby("configuration")[columns]
    for rank, name in enumerate(names):
        style = {"label": label_of(study, name)} | line_style(rank, len(names))
        axes.step(clock, mean_gaps(own.get_group(name), clock), where="post", **style)
    axes.set_yscale("symlog", linthresh=1e-3, linscale=0.5)  # the last percent often takes longest
    axes.set(xlim=clock[[0, -1]], ylim=(-1e-4, 1.2), xlabel="wall seconds of the solve", ylabel="mean gap")
    axes.set_yticks([0, 0.001, 0.01, 0.1, 1], ["0", "0.1%", "1%", "10%", "100%"])
    log_axis(axes, "x")
    legend_below(figure)
    note = (
        "The gap between plan and bound, as the mean over each configuration's instances with a result. It"
        " is 100% until the solver has reported both, and a run that has ended keeps its last gap."
    )
    return Picture.of(figure, "gap-over-time", "Gap over time", note + _remarks(study))


def _exact(study: Study) -> list[str]:
    return [name for name in study.ranking if name not in study.heuristics]


def _remarks(study: Study, values: pd.DataFrame | None = None) -> str:
    lacking = values is not None and bool(values.isna().to_numpy().any())
    band = " A band above a curve stands for its instances without a result: their times are unknown."
    return band * lacking + " Methods that prove nothing are left out." * bool(study.heuristics)


def _share_curves(study: Study, values: pd.DataFrame, label: str, left: float | None) -> Figure:
    """For each column, the share of all rows that are at most x."""
    figure, (axes,) = new_figure()
    finite = values.to_numpy()[np.isfinite(values.to_numpy())]
    finite = finite if len(finite) else np.ones(1)
    limits = (left or finite.min() / 1.2, max(finite.max() * 1.2, 2 * (left or 0)))
    for rank, name in enumerate(values.columns):
        ordered = np.sort(values.loc[np.isfinite(values[name]), name])
        steps = np.concatenate(
            [limits[:1], ordered[:: len(ordered) // _MOST_STEPS + 1], ordered[-1:], limits[1:]]
        )
        share = 100 * np.searchsorted(ordered, steps, side="right") / len(values)
        style = {"label": label_of(study, name)} | line_style(rank, values.shape[1])
        axes.step(steps, share, where="post", **style)
        if (unknown := 100 * values[name].isna().mean()) and rank < len(COLOURS):
            axes.fill_between(
                steps, share, share + unknown, step="post", color=COLOURS[rank], alpha=0.12, lw=0
            )
    axes.set(xlim=limits, ylim=(-2, 102), xlabel=label, ylabel="instances proven, %")
    log_axis(axes, "x")
    legend_below(figure)
    return figure
