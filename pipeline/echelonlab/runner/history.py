"""A search's progress as the column `history`."""

import json

from echelonlab.solvers.base import Progress

_HISTORY_POINTS = 100


def history_text(points: tuple[Progress, ...], last: Progress) -> str:
    """The search's progress, thinned evenly, ending at the checked result."""
    stride = -(-len(points) // _HISTORY_POINTS) or 1
    kept = [(min(seconds, last[0]), *values) for seconds, *values in points[::stride]]
    rounded = [
        [None if value is None else float(f"{value:.9g}") for value in point] for point in [*kept, last]
    ]
    return json.dumps(rounded, separators=(",", ":"))
