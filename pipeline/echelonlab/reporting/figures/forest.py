"""Forest plots: each effect with its interval, over all instances and in each group."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from echelonlab.analysis.effects import Effect, Group
from echelonlab.analysis.groupings import ENVIRONMENT, FAMILY
from echelonlab.analysis.statistics import Comparison, counted
from echelonlab.drawing import COLOURS, Picture, wrapped
from echelonlab.reporting.figures.parts import MOST_ROWS, log_range, named_rows
from echelonlab.reporting.phrases import figure as in_figures
from echelonlab.reporting.phrases import name_of

_ROWS_A_PLOT = 45
_MOST_PLOTS = 3
_POOLED = "all"
# An interval on two cases can span many powers of ten, and would squeeze all the others.
_FURTHEST = 4.0


class Row(NamedTuple):
    label: str
    comparison: Comparison | None = None  # None in a heading
    value: str = ""
    grouping: str = ""


def rows_of(effect: Effect, only: str | None = None) -> list[Row]:
    """A heading, the pooled row unless the groups disagree, and the groups (of the grouping `only`)."""
    groups = [g for g in effect.groups if _is_drawn(g, only) or g in effect.opposite]
    pooled = [] if effect.opposite else [(_POOLED, _POOLED, effect.overall)]
    rows = [
        Row(
            wrapped(name, 40, lines=1),
            found,
            f"{in_figures(effect, found)}, {counted(found.cases, 'case')}",
            grouping,
        )
        for grouping, name, found in [*pooled, *groups]
        if found.cases
    ]
    return [*map(Row, wrapped(name_of(effect), 80).split("\n")), *rows] if rows else []


def _is_drawn(group: Group, only: str | None) -> bool:
    """The splits within an environment would crowd out whole effects, so only the tables have them."""
    return group.grouping == only if only else not group.grouping.startswith(f"{ENVIRONMENT} and ")


def effect_plots(effects: list[Effect]) -> list[Picture]:
    return _plots("effects", "Effects by family, size and solver", effects, None)


def ic_plots(effects: list[Effect]) -> list[Picture]:
    return _plots("ic-effects", "What each IC does, by family", effects, FAMILY)


def _plots(name: str, title: str, effects: list[Effect], only: str | None) -> list[Picture]:
    pages = list(_pages(effects, only))
    cut = len(pages) > _MOST_PLOTS or any(len(rows) > MOST_ROWS for _, rows in pages)
    return [
        _plot(
            f"{name}-{n}" if n > 1 else name, title + ", continued" * (n > 1), effect, rows[:MOST_ROWS], cut
        )
        for n, (effect, rows) in enumerate(pages[:_MOST_PLOTS], 1)
    ]


def _pages(effects: list[Effect], only: str | None) -> Iterator[tuple[Effect, list[Row]]]:
    """The rows of each plot, with one of its effects. Times and costs do not share an axis."""
    for measure in dict.fromkeys(effect.measure for effect in effects):
        alike = [effect for effect in effects if effect.measure == measure]
        page: list[Row] = []
        for rows in (rows_of(effect, only) for effect in alike):
            if page and len(page) + len(rows) > _ROWS_A_PLOT:
                yield alike[0], page
                page = []
            page += rows
        if page:
            yield alike[0], page


def _plot(name: str, title: str, effect: Effect, rows: list[Row], cut: bool) -> Picture:
    figure, axes = named_rows([row.label * bool(row.comparison) for row in rows], [row.value for row in rows])
    drawn = {y: row.comparison for y, row in enumerate(rows) if row.comparison}
    ratio, low, high = np.array([(c.ratio, c.low, c.high) for c in drawn.values()]).T
    band = (1 / (1 + effect.margin), 1 + effect.margin)
    axes.axvspan(*band, color="#dddddd", linewidth=0, zorder=0)
    axes.axvline(1.0, color="black", linewidth=0.8)
    ends = np.array([*ratio[np.isfinite(ratio) & (ratio > 0)], *band])
    low, high = np.maximum(low, ends.min() / _FURTHEST), np.minimum(high, ends.max() * _FURTHEST)
    axes.hlines(list(drawn), low, high, color=COLOURS[0], linewidth=1.5)
    for (y, _), x in zip(drawn.items(), ratio, strict=True):
        pooled = rows[y].grouping == _POOLED
        axes.plot(x, y, "D" if pooled else "o", color="black" if pooled else COLOURS[0], markersize=5)
    for y, row in enumerate(rows):
        if row.comparison is None:
            axes.axhspan(
                y - 0.5, y + 0.5, color="white", zorder=4, xmin=-0.01, clip_on=False, in_layout=False
            )
            place = {"xycoords": ("figure fraction", "data"), "annotation_clip": False, "in_layout": False}
            axes.annotate(row.label, (0.01, y), va="center", weight="bold", zorder=5, **place)
        elif rows[y - 1].grouping not in ("", row.grouping):
            axes.axhline(y - 0.5, color="#bbbbbb", linewidth=0.5)
    if effect.measure == "log_cost":
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{100 * (value - 1):+.3g}%"))
        axes.set_xlabel("difference in cost")
    else:
        log_range(axes, "x", ends, low, high)
        axes.set_xlabel("time ratio")
    note = (
        "Left of the line, the first side is better. Bars are 95% intervals, each on its own; a very long one"
        f" is cut. The grey band is the margin of {100 * effect.margin:g}%. An effect that surely gains in"
        " one group and surely loses in another has no row for all instances."
    )
    return Picture.of(figure, name, title, note + " Not all rows are drawn; the tables have all." * cut)
