"""Figures of each configuration's means: the ranking, growth with size, cost against time, and seeds."""

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from echelonlab.analysis.groupings import FAMILY, SIZES
from echelonlab.analysis.measures import from_log
from echelonlab.analysis.ranking import Ranking
from echelonlab.analysis.study import Study
from echelonlab.analysis.winner import Contest
from echelonlab.drawing import Picture, line_style, new_figure, wrapped
from echelonlab.reporting.figures import parts
from echelonlab.reporting.figures.parts import MOST_ROWS, SHORTEST
from echelonlab.reporting.table import Table, shown

_MOST_SIZES = 12
_MOST_FAMILIES = 4
_ESTIMATED = " A hollow mark is an estimate: the configuration lacks some of the instances."


def ranking(contest: Contest) -> Picture | None:
    study = contest.study
    if len(study.ranking) < 2:
        return None
    names, on_cost = study.ranking[:MOST_ROWS], study.basis == "log_cost"
    table = study.table.loc[names]
    column, form, shift = ("excess", ".2%", 1.0) if on_cost else ("seconds", ".3g", study.shift)
    quartiles = from_log(study.by_instance(study.basis)[names].quantile([0.25, 0.75]), shift)
    points = np.maximum([table[column].to_numpy(), *quartiles], 0.0 if on_cost else SHORTEST)
    figure, axes = parts.named_rows(
        [parts.label_of(study, name, 48) for name in names], [shown(mean, form) for mean in table[column]]
    )
    parts.draw_ranges(axes, points[0], points[1], points[2], table["estimated"].to_numpy())
    if on_cost:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    else:
        parts.log_range(axes, "x", points)
    axes.set_xlabel("excess over the best known cost" if on_cost else "seconds")
    note = "Each configuration's mean, as in the tables. A bar holds the middle half of its instances."
    note += _ESTIMATED * bool(table["estimated"].any()) + parts.cut_note(len(study.ranking))
    if split := contest.reversed_in_a_group:
        note += (
            f" The order depends on the {split.opposite[0].grouping}: it is that of this mix of instances."
        )
    return Picture.of(figure, "ranking", f"{'Cost' if on_cost else 'Time'} by configuration", note)


def seconds_by_size(study: Study, size: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """[size, configuration] for the instances in `size`: the mean time, and whether it is an estimate."""
    if size.nunique() > _MOST_SIZES:
        size = size.groupby(pd.qcut(size, _MOST_SIZES, duplicates="drop")).transform("median")
    runs = study.runs[["unit", "configuration", "status", "log_seconds"]]
    means = {
        value: Ranking(part, study.axes, study.rules, study.shift).mean("log_seconds")
        for value, part in runs.groupby(runs["unit"].map(size))
    }
    seconds = pd.DataFrame(means).T.reindex(columns=study.ranking).apply(from_log, shift=study.shift)
    return seconds, study.times.isna().groupby(size).any()


def _size_panels(study: Study) -> list[tuple[str, pd.Series]]:
    """By family where that leaves a curve: if the families differ in size, a pooled curve shows their mix."""
    units = study.units.loc[study.times.index]
    families = list(units.groupby(study.groups[FAMILY], observed=True)) if FAMILY in study.groups else []
    for split in (
        families if len(families) <= _MOST_FAMILIES else [],
        [("all families" * bool(families), units)],
    ):
        panels = [
            (str(name), part[size]) for size in SIZES for name, part in split if part[size].nunique() > 1
        ]
        if panels:
            return panels
    return []


def growth(study: Study) -> Picture | None:
    if not study.ranking or not (sizes := _size_panels(study)):
        return None
    rows = 1 + (len(sizes) > 3)
    figure, panels = new_figure(1 + 2.2 * rows, len(sizes), share_y=True, rows=rows)
    means = [seconds_by_size(study, size) for _, size in sizes]
    for axes, (family, size), (seconds, estimated) in zip(panels, sizes, means, strict=True):
        for rank, name in enumerate(study.ranking):
            known = seconds[name].dropna().clip(lower=SHORTEST)
            style = line_style(rank, len(study.ranking), with_markers=True)
            axes.plot(known, **{"label": parts.label_of(study, name)} | style)
            if len(guessed := known[estimated.loc[known.index, name].to_numpy()]):
                axes.plot(guessed, **style | {"linestyle": "", "markerfacecolor": "white", "label": None})
        axes.set(title=wrapped(family), xlabel=SIZES[str(size.name)])
        axes.xaxis.get_major_locator().set_params(integer=True, nbins=5)
    parts.log_range(panels[0], "y", *(seconds.clip(lower=SHORTEST) for seconds, _ in means))
    figure.supylabel("seconds", fontsize="medium")
    parts.legend_below(figure)
    note = (
        "Shifted geometric mean of the time at each size. Time-outs count at the limit and flatten a curve."
    )
    note += _ESTIMATED * bool(study.table["estimated"].any())
    return Picture.of(figure, "growth", "Growth with size", note)


def excess_against_time(study: Study) -> Picture | None:
    runs = study.runs
    if not (study.heuristics or study.basis == "log_cost" or runs["unproven"].sum() > runs["solved"].sum()):
        return None
    table = study.table.loc[study.ranking]
    seconds = table["seconds"].clip(lower=SHORTEST)
    figure, (axes,) = new_figure()
    # Heuristics are the subject here, so they get the looks of their own.
    for rank, name in enumerate(sorted(study.ranking, key=lambda name: name not in study.heuristics)):
        style = {"label": parts.label_of(study, name), "marker": "."} | line_style(rank, len(table), True)
        axes.plot(seconds[name], table.loc[name, "excess"], **style | {"linestyle": "", "markersize": 8})
    parts.log_range(axes, "x", seconds)
    top = max(table["excess"].max(), 1e-4)
    axes.set(xlabel="seconds", ylabel="excess over the best known cost", ylim=(-0.05 * top, 1.08 * top))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    parts.legend_below(figure)
    note = "Each configuration's means, as in the table of plans and bounds. Lower left is better."
    return Picture.of(figure, "excess-against-time", "Excess against time", note)


def seed_variation(table: Table | None) -> Picture | None:
    if table is None or (rows := table.frame.dropna(subset="median")).empty:
        return None
    drawn = rows[:MOST_ROWS]
    middle, low, high = (drawn[name].to_numpy() for name in ("median", "10th percentile", "90th percentile"))
    figure, axes = parts.named_rows(
        [wrapped(name, 48) for name in drawn["configuration"]], [shown(value, ".3g") for value in middle]
    )
    parts.draw_ranges(axes, middle, low, high)
    parts.log_range(axes, "x", high, 1.0)
    axes.set_xlim(left=0.98)
    axes.axvline(1.0, color="black", linewidth=0.8)
    axes.set_xlabel("slower seed's time over faster seed's")
    note = "The median over the table's pairs of seeds, with the range from the 10th to the 90th percentile."
    return Picture.of(figure, "seeds", "Spread over seeds", note + parts.cut_note(len(rows)))
