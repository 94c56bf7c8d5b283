"""One side against another, instance by instance."""

import re

import numpy as np
import pandas as pd

from echelonlab.analysis.effects import AGAINST, Effect
from echelonlab.analysis.groupings import FAMILY
from echelonlab.analysis.measures import NODE_SHIFT, from_log
from echelonlab.analysis.profiles import SHORTEST
from echelonlab.drawing import COLOURS, MARKERS, Picture, new_figure, wrapped
from echelonlab.reporting.figures.parts import legend_below, log_range
from echelonlab.reporting.phrases import name_of
from echelonlab.reporting.table import out_of

_MOST_VECTOR_POINTS = 2_000


def scatters(models: list[Effect], duels: list[Effect]) -> list[Picture]:
    """Of each pair of formulations, or failing that of the two leaders."""
    named = {re.sub(r"[^\w-]", "_", f"scatter-{m.first}-{m.second}"): m for m in models}
    if not named and duels and len(duels[0].sides):
        named["scatter-leaders"] = duels[0]
    return [_scatter(effect, name) for name, effect in named.items()]


def timed_out(effect: Effect) -> pd.Series:
    """For each row of `sides`, whether a limit stopped a run of either side. A heuristic stops itself."""
    runs, sides = effect.study.runs, effect.sides
    stopped = runs[runs["unproven"] & ~runs["proves_nothing"]]

    def on(name: str, suffix: str) -> pd.Series:
        column = "configuration" if name in effect.study.ranking else "formulation"
        return (sides["unproven" + suffix] > 0) & sides["unit"].isin(
            stopped.loc[stopped[column] == name, "unit"]
        )

    return on(effect.first, "") | on(effect.second, AGAINST)


def _scatter(effect: Effect, name: str) -> Picture:
    sides, stopped = effect.sides, timed_out(effect).to_numpy()
    measures = {"seconds": ("log_seconds", effect.study.shift, SHORTEST)}
    if effect.measure == "log_cost":
        measures["excess in % (0.001 if less)"] = ("log_cost", 100.0, 1e-3)
    elif sides[["log_nodes", "log_nodes" + AGAINST]].notna().all(axis=1).any():
        measures["search nodes"] = ("log_nodes", NODE_SHIFT, 1.0)
    families = sides.get(f"by {FAMILY}", pd.Series("instance", sides.index)).astype("category")
    many = len(sides) > _MOST_VECTOR_POINTS
    found = effect.overall
    first = f"{wrapped(effect.first, 45)}\n({out_of(found.solved_first, found.runs_first)} solved)"
    second = f"{wrapped(effect.second, 45)}\n({out_of(found.solved_second, found.runs_second)} solved)"
    figure, panels = new_figure(3.7, panels=len(measures))
    for axes, (unit, (measure, shift, floor)) in zip(panels, measures.items(), strict=True):
        points = np.maximum(from_log(sides[[measure + AGAINST, measure]], shift), floor)
        for number, family in enumerate(families.cat.categories):
            own, look = (families == family).to_numpy(), number % len(COLOURS)
            if not own.any():
                continue
            style = {"color": COLOURS[look], "marker": MARKERS[look], "linestyle": "", "rasterized": many}
            size = 2 if many else 5
            axes.plot(*points[own & ~stopped].T, **style, ms=size, mew=0, alpha=0.75, label=wrapped(family))
            axes.plot(*points[own & stopped].T, **style, ms=size + 2, markerfacecolor="none")
        for which in "xy":
            log_range(axes, which, points)
        axes.plot(axes.get_xlim(), axes.get_xlim(), color="#777777", linewidth=0.8, zorder=1)
        axes.set(title=unit, xlabel=second, ylabel=first)
    if stopped.any():
        panels[0].plot([], [], "o", color="black", markerfacecolor="none", label="hollow: a time-out")
    legend_below(figure)
    each = "an instance" if sides["unit"].is_unique else "an instance under one setting, such as a solver"
    note = f"Each point is {each}. Below the diagonal, {effect.first} is better."
    if stopped.any():
        note += f" A hollow point ({stopped.sum():,} of {len(sides):,}) has a time-out, counted at its limit."
    return Picture.of(figure, name, name_of(effect), note)
