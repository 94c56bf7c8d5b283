"""A plan as a picture: the tree at the left, and each node's orders and stock over time beside it."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from echelonlab.drawing import COLOURS, house_style
from echelonlab.files.plans.writing import PICTURE_ENDINGS, require_ending
from echelonlab.problem.checker import Plan
from echelonlab.problem.instance import ROOT, Instance

_MOST_NODES = 40
_MOST_TICKS = 18
_LONGEST_NAME = 24


def draw_plan(path: Path, instance: Instance, plan: Plan) -> None:
    require_ending(path, PICTURE_ENDINGS)
    depths = _shown_nodes(instance)
    with house_style():
        figure = Figure(figsize=(11, 1.5 + 0.75 * len(depths)), layout="constrained")
        layout = figure.add_gridspec(len(depths), 2, width_ratios=(1, 3.2))
        panels = [figure.add_subplot(layout[row, 1]) for row in range(len(depths))]
        for axes, node in zip(panels, depths, strict=True):
            _draw_series(axes, plan, node)
        ticks = range(0, instance.periods, -(-instance.periods // _MOST_TICKS))
        names = [_short(instance.period_names[t]) for t in ticks]
        slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if max(map(len, names)) > 4 else {}
        panels[-1].set_xticks(ticks, names, **slant)
        _draw_tree(figure.add_subplot(layout[:, 0]), instance, dict(zip(depths, panels, strict=True)), depths)
        cut = f"; the top {len(depths)} of {instance.size:,} nodes" if len(depths) < instance.size else ""
        figure.suptitle(f"{_short(instance.name, 60)}: total cost {plan.cost:,.10g}{cut}")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower right", ncols=2)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=110)


def _shown_nodes(instance: Instance) -> dict[int, int]:
    """{node: depth} for the top levels, each node followed by those below it."""
    kept = set(instance.top_down[:_MOST_NODES])
    pending = [(node, 0) for node in sorted(kept, reverse=True) if instance.parent[node] == ROOT]
    depths = {}
    while pending:
        node, depth = pending.pop()
        depths[node] = depth
        pending += [(child, depth + 1) for child in reversed(instance.children[node]) if child in kept]
    return depths


def _draw_series(axes: Any, plan: Plan, node: int) -> None:
    periods = np.arange(plan.orders.shape[1])
    axes.bar(periods, plan.orders[node], width=0.6, color=COLOURS[0], label="order")
    marker = "o" if len(periods) <= 60 else ""
    axes.plot(
        periods,
        plan.stock[node],
        color=COLOURS[1],
        marker=marker,
        markersize=3,
        label="closing stock",
        clip_on=False,
    )
    axes.set(xlim=(-0.6, len(periods) - 0.4), ylim=(0, 1.1 * plan.orders[node].max() or 1), xticks=[])
    axes.yaxis.get_major_locator().set_params(nbins=2)


def _draw_tree(axes: Any, instance: Instance, panels: dict[int, Any], depths: dict[int, int]) -> None:
    axes.set_axis_off()
    step = min(0.12, 0.5 / max(1, *depths.values()))

    def place(node: int) -> tuple[tuple[float, float], tuple[Any, Any]]:
        return (0.04 + step * depths[node], 0.5), (axes.transAxes, panels[node].transAxes)

    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "#555555"}
    elbow = {
        "arrowstyle": "-",
        "connectionstyle": "angle,angleA=180,angleB=90",
        "color": "#555555",
        "shrinkB": 0,
    }
    for node in depths:
        (here, coordinates), parent = place(node), instance.parent[node]
        if parent != ROOT:
            there, its_coordinates = place(parent)
            axes.annotate("", there, here, its_coordinates, coordinates, arrowprops=elbow, zorder=1)
        axes.annotate(_short(instance.ids[node]), here, xycoords=coordinates, bbox=box, va="center", zorder=2)


def _short(text: str, most: int = _LONGEST_NAME) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1] + "\u2026"
