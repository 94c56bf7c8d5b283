"""What a run's `history` says: how the gap fell, and when its plans came."""

import json
import math
from typing import NamedTuple

from echelonlab.results.schema import exceeds


class Progress(NamedTuple):
    integral: float  # the area under the gap
    first_plan_seconds: float
    best_plan_seconds: float


def gap_steps(history: str | None) -> list[tuple[float, float]]:
    """(seconds, the gap from then on). The gap is 1 until both its ends are known."""
    return _gap_steps(json.loads(history) if history else [])


def progress_of(history: str | None, until: float) -> Progress:
    points = json.loads(history) if history else []
    area, gap, clock = 0.0, 1.0, 0.0
    for seconds, following in _gap_steps(points):
        reached = min(max(seconds, clock), until)
        area, clock, gap = area + gap * (reached - clock), reached, following
    plans = [(seconds, objective) for seconds, objective, _ in points if objective is not None]
    first = plans[0][0] if plans else math.nan
    best = next((seconds for seconds, objective in plans if not exceeds(objective, plans[-1][1])), math.nan)
    return Progress(area + gap * (until - clock), first, best)


def _gap_steps(points: list[list[float]]) -> list[tuple[float, float]]:
    return [
        (seconds, min(1.0, max(0.0, objective - bound) / objective) if objective > 0 else 0.0)
        for seconds, objective, bound in points
        if objective is not None and bound is not None
    ]
