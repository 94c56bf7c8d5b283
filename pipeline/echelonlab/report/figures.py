"""The report's figures. Each function returns None where the sweep has nothing to show."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from echelonlab.drawing import COLOURS, Picture, line_style, log_axis, new_figure, wrapped
from echelonlab.report.data import Study
from echelonlab.report.statistics import Floats, from_log, performance_ratios
from echelonlab.report.table import Table
from echelonlab.results.measures import NODE_SHIFT, TIME_SHIFT

_MOST_STEPS = 300
_MOST_ROWS = 80
_MOST_SIZES = 12
_SHORTEST = 1e-6


def ranking(study: Study) -> Picture | None:
    if len(study.ranking) < 2:
        return None
    times = study.times.loc[study.shared] if len(study.shared) else study.times
    low, high = (from_log(times.quantile(share), TIME_SHIFT) for share in (0.25, 0.75))
    figure, axes = _interval_rows(study.ranking, from_log(times.mean(), TIME_SHIFT), low, high)
    axes.set_xlabel("seconds")
    scope = "shared instances" if len(study.shared) else "its own instances"
    note = f"Each configuration's shifted geometric mean, and the middle half of its times, on {scope}."
    return Picture.of(figure, "ranking", "Time by configuration", note + _cut_note(len(study.ranking)))


def performance_profile(study: Study) -> Picture | None:
    if len(study.ranking) < 2 or study.shared.empty:
        return None
    seconds, solved = _shared_times(study, study.shared)
    ratios = performance_ratios(seconds, solved)
    figure = _share_curves(dict(zip(study.ranking, ratios.T, strict=True)), "time over the fastest time", 1.0)
    note = f"The share of the {len(study.shared):,} shared instances proven within a factor of the fastest."
    return Picture.of(figure, "performance-profile", "Performance profile", note)


def solved_over_time(study: Study) -> Picture | None:
    units = study.shared if len(study.shared) else study.times.index
    if units.empty:
        return None
    seconds, solved = _shared_times(study, units)
    times = np.where(solved, np.maximum(seconds, _SHORTEST), np.inf)
    curves = {name: times[~np.isnan(seconds[:, c]), c] for c, name in enumerate(study.ranking)}
    figure = _share_curves(curves, "seconds", None)
    scope = "the shared" if len(study.shared) else "each configuration's own"
    note = f"The share of {scope} instances proven by a given time. An instance counts if all its seeds were."
    return Picture.of(figure, "solved-over-time", "Solved over time", note)


def scatter(first: str, second: str, sides: pd.DataFrame, name: str) -> Picture:
    """`sides` is as `comparisons.matched` gives it."""
    figure, panels = new_figure(4.5, panels=2)
    measures = (("log_seconds", TIME_SHIFT, _SHORTEST, "seconds"), ("log_nodes", NODE_SHIFT, 1.0, "nodes"))
    for axes, (measure, shift, floor, unit) in zip(panels, measures, strict=True):
        points = np.maximum(from_log(sides[[f"{measure}_against", measure]].dropna(), shift), floor)
        limits = (points.min() / 1.5, points.max() * 1.5) if len(points) else (1, 10)
        many = len(points) > 2_000
        axes.plot(limits, limits, color="#777777", linewidth=0.8)
        axes.plot(
            *points.T, "o", color=COLOURS[0], alpha=0.6, markersize=2 if many else 5, mew=0, rasterized=many
        )
        axes.set(
            xlim=limits,
            ylim=limits,
            xlabel=wrapped(f"{second}, {unit}", 50),
            ylabel=wrapped(f"{first}, {unit}", 50),
        )
        log_axis(axes, "x")
        log_axis(axes, "y")
    note = f"One point an instance. Below the diagonal, {first} needs less. Time-outs stand at their limit."
    return Picture.of(figure, name, f"{first} against {second}", note)


def growth(study: Study) -> Picture | None:
    times = study.times.loc[study.shared] if len(study.shared) else study.times
    units = study.runs.drop_duplicates("unit").set_index("unit").loc[times.index]
    sizes = {"node_count": "stocking points", "periods": "periods"}
    sizes = {column: label for column, label in sizes.items() if units[column].nunique() > 1}
    if not sizes:
        return None
    figure, panels = new_figure(panels=len(sizes), share_y=True)
    for axes, (column, label) in zip(panels, sizes.items(), strict=True):
        size = units[column]
        if size.nunique() > _MOST_SIZES:
            size = size.groupby(pd.qcut(size, _MOST_SIZES, duplicates="drop")).transform("median")
        means = times.groupby(size).mean()
        for rank, name in enumerate(study.ranking):
            known = means[name].dropna()
            style = {"label": wrapped(name)} | line_style(rank, len(study.ranking), with_markers=True)
            axes.plot(known.index, np.maximum(from_log(known, TIME_SHIFT), _SHORTEST), **style)
        axes.set_xlabel(label)
        axes.xaxis.get_major_locator().set_params(integer=True)
    log_axis(panels[0], "y")
    panels[0].set_ylabel("seconds")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", handlelength=3)
    note = (
        "Shifted geometric mean of the time at each size. Time-outs count at the limit and flatten a curve."
    )
    return Picture.of(figure, "growth", "Growth with size", note)


def ic_effects(table: Table | None) -> Picture | None:
    if table is None:
        return None
    rows = table.frame
    labels = (rows["solver"] + " " + rows["formulation"] + ": " + rows["added"]).tolist()
    middle, low, high = (rows[name].to_numpy() for name in ("time ratio", "low", "high"))
    figure, axes = _interval_rows(labels, middle, low, high, mark=1.0)
    axes.set_xlabel("time with over time without")
    note = "Left of the line, the constraints help. Bars are 95% bootstrap intervals."
    return Picture.of(figure, "ic-effects", "What each IC does to time", note + _cut_note(len(labels)))


def seed_variation(spreads: pd.Series) -> Picture | None:
    if spreads.empty:
        return None
    groups = spreads.groupby("configuration")
    labels = list(groups.groups)
    middle, low, high = (groups.quantile(share).to_numpy() for share in (0.5, 0.1, 0.9))
    figure, axes = _interval_rows(labels, middle, low, high, mark=1.0)
    axes.set_xlabel("slowest seed over fastest seed")
    note = "The median over instances, with the range from the 10th to the 90th percentile."
    return Picture.of(figure, "seeds", "Spread over seeds", note + _cut_note(len(labels)))


def _shared_times(study: Study, units: pd.Index) -> tuple[Floats, Any]:
    solved = study.by_instance("solved").loc[units, study.ranking] == 1
    return from_log(study.times.loc[units], TIME_SHIFT), solved.to_numpy()


def _share_curves(curves: Mapping[str, Floats], label: str, left: float | None) -> Any:
    """For each curve, the share of its values that are at most x."""
    figure, (axes,) = new_figure()
    finite = np.concatenate([values[np.isfinite(values)] for values in curves.values()])
    finite = finite if len(finite) else np.ones(1)
    limits = (left or finite.min() / 1.2, max(finite.max() * 1.2, 2 * (left or 0)))
    for rank, (name, values) in enumerate(curves.items()):
        ordered = np.sort(values[np.isfinite(values)])
        steps = np.concatenate(
            [limits[:1], ordered[:: len(ordered) // _MOST_STEPS + 1], ordered[-1:], limits[1:]]
        )
        share = 100 * np.searchsorted(ordered, steps, side="right") / max(1, len(values))
        axes.step(steps, share, where="post", **{"label": wrapped(name)} | line_style(rank, len(curves)))
    axes.set(xlim=limits, ylim=(-2, 102), xlabel=label, ylabel="instances proven, %")
    log_axis(axes, "x")
    figure.legend(loc="outside right upper", handlelength=3)
    return figure


def _interval_rows(
    labels: list[str], middle: Floats, low: Floats, high: Floats, mark: float | None = None
) -> tuple[Any, Any]:
    """One named row each, in a figure as tall as they need."""
    labels = [wrapped(label, 55) for label in labels[:_MOST_ROWS]]
    lines = max(label.count("\n") + 1 for label in labels)
    figure, (axes,) = new_figure(0.9 + len(labels) * (0.07 + 0.17 * lines))
    rows = np.arange(len(labels))
    middle, low, high = (np.maximum(values[:_MOST_ROWS], _SHORTEST) for values in (middle, low, high))
    axes.hlines(rows, low, high, color=COLOURS[5], linewidth=3)
    axes.plot(middle, rows, "o", color=COLOURS[0])
    if mark is not None:
        axes.axvline(mark, color="black", linewidth=0.8)
    axes.set_yticks(rows, labels)
    ends = np.concatenate([middle, low, high, [mark or np.nan]])
    ends = ends[np.isfinite(ends)]
    axes.set(ylim=(len(labels) - 0.4, -0.6), xlim=(ends.min() / 1.2, ends.max() * 1.2))
    log_axis(axes, "x")
    return figure, axes


def _cut_note(rows: int) -> str:
    return f" The first {_MOST_ROWS} of {rows} are drawn; the table has all." if rows > _MOST_ROWS else ""
