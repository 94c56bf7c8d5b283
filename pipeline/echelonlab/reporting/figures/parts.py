"""What several figures share: named rows, legends and labels."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import offset_copy

from echelonlab.analysis.study import Study
from echelonlab.drawing import COLOURS, log_axis, new_figure, wrapped
from echelonlab.reporting.table import out_of

MOST_ROWS = 64
_COLUMN_GAP = 9.0  # points


def label_of(study: Study, name: str, width: int = 40, with_solved: bool = True) -> str:
    """A configuration, with what sets its numbers apart."""
    own, every = study.table.loc[name, "instances"], len(study.times)
    remarks = (
        ["heuristic"] if name in study.heuristics else [f"{solved_of(study, name)} solved"] * with_solved
    )
    remarks += [f"results on {own:,} of {every:,} instances"] * bool(own < every)
    return wrapped(name, width) + (f" ({', '.join(remarks)})" if remarks else "")


def solved_of(study: Study, name: str) -> str:
    return out_of(study.table.loc[name, "solved"], study.table.loc[name, "runs"])


def legend_below(figure: Figure) -> None:
    """The figure grows by the legend's height, so long names do not squeeze the plot."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    labels, handles = list(entries), list(entries.values())
    longest = max(len(line) for label in labels for line in label.split("\n"))
    columns = max(1, min(4, 112 // (longest + 7)))
    lines = max(label.count("\n") + 1 for label in labels) * -(-len(labels) // columns)
    figure.set_figheight(figure.get_figheight() + 0.19 * lines)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=3)


def named_rows(labels: Sequence[str], columns: Mapping[str, Sequence[str]]) -> tuple[Figure, Any]:
    """Row n lies at y = n, with its label on the left and its `columns`, under their titles, on the right."""
    lines = max(label.count("\n") + 1 for label in labels)
    gap = 0.04 if len(labels) < 50 else 0.01  # inches; MOST_ROWS of one line still fit a page
    figure, (axes,) = new_figure(0.95 + len(labels) * (gap + 0.15 * lines))
    axes.set_yticks([])  # plain texts cost much less to lay out
    axes.set_ylim(len(labels) - 0.4, -0.5)

    def write(edge: int, points: float, texts: Sequence[str]) -> None:
        place = offset_copy(axes.get_yaxis_transform(), figure, points, units="points")
        widest = max(texts, key=_width)
        for row, text in enumerate(texts):
            if text:
                axes.text(edge, row, text, transform=place, ha="right", va="center", in_layout=text is widest)

    write(0, -4.0, labels)
    right = 0.0
    for title, texts in columns.items():
        right += _COLUMN_GAP + max(map(_width, [title, *texts]))
        write(1, right, texts)
        axes.annotate(
            title, (1, 1), (right, 4), "axes fraction", "offset points", ha="right", color="#555555"
        )
    return figure, axes


@lru_cache(maxsize=1024)
def _width(text: str) -> float:
    """In points."""
    sizes = (
        text_to_path.get_text_width_height_descent(line, FontProperties(), False) for line in text.split("\n")
    )
    return float(max(width for width, _, _ in sizes))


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
