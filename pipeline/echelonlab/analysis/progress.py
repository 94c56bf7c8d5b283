"""How the gap fell in one run. `histories` reads many runs at once."""

import json


def gap_steps(history: str | None) -> list[tuple[float, float]]:
    """(seconds, the gap from then on). The gap is 1 until both its ends are known."""
    return [
        (seconds, min(1.0, max(0.0, objective - bound) / objective) if objective > 0 else 0.0)
        for seconds, objective, bound in json.loads(history or "[]")
        if objective is not None and bound is not None
    ]
