"""What several figures share: named rows, legends and labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from echelonlab.analysis.study import Study
from echelonlab.drawing import COLOURS, log_axis, new_figure, wrapped

MOST_ROWS = 64
SHORTEST = 1e-6  # seconds; a logarithmic axis has no 0


def label_of(study: Study, name: str, width: int = 40) -> str:
    """A configuration, with what sets its numbers apart."""
    own, every = study.table.loc[name, "instances"], len(study.times)
    remarks = ["proves nothing"] * (name in study.heuristics)
    remarks += [f"results on {own:,} of {every:,}"] * bool(own < every)
    return wrapped(name, width) + (f" ({', '.join(remarks)})" if remarks else "")


def legend_below(figure: Figure) -> None:
    """The figure grows by the legend's height, so long names do not squeeze the plot."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    labels, handles = list(entries), list(entries.values())
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = max(1, min(4, 100 // (longest + 9)))
    lines = max(label.count("\n") + 1 for label in labels) * -(-len(labels) // columns)
    figure.set_figheight(figure.get_figheight() + 0.19 * lines)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=3)


def named_rows(labels: Sequence[str], values: Sequence[str]) -> tuple[Figure, Any]:
    """Row n lies at y = n, with its label on the left and its value on the right."""
    lines = max(label.count("\n") + 1 for label in labels)
    gap = 0.04 if len(labels) < 50 else 0.01  # inches; MOST_ROWS of one line still fit a page
    figure, (axes,) = new_figure(0.8 + len(labels) * (gap + 0.15 * lines))
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    for row, value in enumerate(values):
        axes.text(1.02, row, value, transform=axes.get_yaxis_transform(), va="center")
    return figure, axes


def draw_ranges(axes: Any, middle: Any, low: Any, high: Any, hollow: Any = False) -> None:
    rows = np.arange(len(middle))
    axes.hlines(rows, low, high, color=COLOURS[5], linewidth=3)
    faces = np.where(np.broadcast_to(hollow, len(rows)), "white", COLOURS[0])
    axes.scatter(middle, rows, facecolors=faces, edgecolors=COLOURS[0], zorder=3)


def log_range(axes: Any, which: str, *values: Any) -> None:
    """A logarithmic axis that holds all the values."""
    ends = np.concatenate([np.ravel(each) for each in values]).astype(float)
    ends = ends[np.isfinite(ends) & (ends > 0)]
    getattr(axes, f"set_{which}lim")((ends.min() / 1.25, ends.max() * 1.25) if len(ends) else (1, 10))
    log_axis(axes, which)


def cut_note(rows: int) -> str:
    return f" The first {MOST_ROWS} of {rows:,} are drawn; the table has all." if rows > MOST_ROWS else ""
