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
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

# Okabe and Ito's colours. Each comes with its own dash and marker, so colour never stands alone.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 2)))
MARKERS = "os^Dv<P"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a user's option is a dollar sign
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "pdf.fonttype": 42,  # TrueType; publishers refuse Type 3,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "svg.hashsalt": "echelonlab",
}


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    note: str
    svg: bytes
    png: bytes
    pdf: bytes

    @classmethod
    def of(cls, figure: Figure, name: str, title: str, note: str) -> "Picture":
        svg, png, pdf = io.BytesIO(), io.BytesIO(), io.BytesIO()
        figure.set_dpi(150)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        # With any engine, even "none", each export would first draw the figure once more.
        figure.set_layout_engine(None)
        figure.savefig(png, format="png", dpi=150)
        figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
        figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None, "Creator": None})
        return cls(name, title, note, svg.getvalue(), png.getvalue(), pdf.getvalue())


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def new_figure(
    height: float = 3.5, panels: int = 1, share_y: bool = False, rows: int = 1
) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(7.2, height), layout="constrained")
    grid = list(figure.subplots(rows, -(-panels // rows), squeeze=False, sharey=share_y).flat)
    for spare in grid[panels:]:
        spare.remove()
    return figure, grid[:panels]


def line_style(rank: int, total: int, with_markers: bool = False) -> dict[str, Any]:
    """The first few get a look of their own. The rest are grey, under one entry of the legend."""
    if rank >= len(COLOURS):
        grey, rest = {"color": "#b8b8b8", "linewidth": 0.8, "zorder": 1}, total - len(COLOURS)
        label = f"{rest} more, in grey" if rank == len(COLOURS) else None
        return grey | ({"label": label} if rest > 1 else {})
    style = {"color": COLOURS[rank], "linestyle": _DASHES[rank], "linewidth": 1.7, "zorder": 20 - rank}
    return style | ({"marker": MARKERS[rank], "markersize": 5} if with_markers else {})


def wrapped(label: str, width: int = 34, lines: int = 4) -> str:
    return textwrap.fill(label, width, max_lines=lines, placeholder=" ...")


def log_axis(axes: Any, which: str) -> None:
    """With plain numbers, at enough ticks whether it spans a factor of two or of a million."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = getattr(axes, f"get_{which}lim")()
    decades = np.log10(high / low)
    ladder = {
        0.3: (1, 1.1, 1.2, 1.4, 1.6, 2, 2.5, 3, 4, 5, 6, 7, 8, 9),
        0.9: (1, 1.5, 2, 3, 5, 7),
        2.2: (1, 2, 5),
    }
    steps = next((steps for most, steps in ladder.items() if decades < most), (1,))
    axis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())
