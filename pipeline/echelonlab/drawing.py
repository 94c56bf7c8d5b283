"""The figures' common look, and their export."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's colours. Each comes with its own dash and marker, so colour never stands alone.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))
_MARKERS = "os^Dv<P"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a user's option is a dollar sign
    "text.usetex": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "svg.hashsalt": "echelonlab",
}


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    note: str
    svg: bytes
    png: bytes

    @classmethod
    def of(cls, figure: Figure, name: str, title: str, note: str) -> "Picture":
        svg, png = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=130)
        figure.set_layout_engine("none")  # laid out by now
        figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
        return cls(name, title, note, svg.getvalue(), png.getvalue())


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(height: float = 4.2, panels: int = 1, share_y: bool = False) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, list(figure.subplots(1, panels, squeeze=False, sharey=share_y)[0])


def line_style(rank: int, total: int, with_markers: bool = False) -> dict[str, Any]:
    """The fastest few get a look of their own. The rest are grey, under one entry of the legend."""
    if rank >= len(COLOURS):
        label = f"{total - len(COLOURS)} slower" if rank == len(COLOURS) else None
        return {"color": "#b8b8b8", "linewidth": 0.8, "zorder": 1, "label": label}
    style = {"color": COLOURS[rank], "linestyle": _DASHES[rank], "linewidth": 1.7, "zorder": 20 - rank}
    return style | ({"marker": _MARKERS[rank], "markersize": 5} if with_markers else {})


def wrapped(label: str, width: int = 34) -> str:
    return textwrap.fill(label, width, max_lines=4, placeholder=" ...")


def log_axis(axes: Any, which: str) -> None:
    """With plain numbers, at enough ticks whether it spans a factor of two or of a million."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = getattr(axes, f"get_{which}lim")()
    decades = np.log10(high / low)
    steps = (
        (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9) if decades < 0.8 else (1, 2, 5) if decades < 2.5 else (1,)
    )
    axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
