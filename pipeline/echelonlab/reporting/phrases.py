"""Effects in words."""

import math

from echelonlab.analysis.effects import Effect, Group
from echelonlab.analysis.statistics import SAME, Comparison

_MOST_WORTH_SAYING = 10_000


def name_of(effect: Effect) -> str:
    return f"{effect.first} against {effect.second}"


def figure(effect: Effect, comparison: Comparison) -> str:
    """The ratio with its interval. Costs lie too close for a ratio, so theirs is a change in percent."""

    def shown(ratio: float) -> str:
        return f"{100 * (ratio - 1):+.3g}%" if effect.measure == "log_cost" else f"{ratio:#.3g}".rstrip(".")

    interval = "" if math.isnan(comparison.low) else f" ({shown(comparison.low)} to {shown(comparison.high)})"
    return shown(comparison.ratio) + interval


def measure_of(effect: Effect) -> str:
    return "difference in cost" if effect.measure == "log_cost" else "time ratio"


def verdict_in_words(effect: Effect, comparison: Comparison) -> str:
    verdict = effect.verdict(comparison)
    if verdict == SAME:
        return f"{SAME}, as the interval lies within {100 * effect.margin:g}%"
    return f"{verdict}, p = {comparison.p_value:.2g}"


def groups_in_words(effect: Effect, groups: list[Group]) -> str:
    parts = [
        f"{figure(effect, group.comparison)} on {group.name}, {effect.verdict(group.comparison)}"
        for group in sorted(groups, key=lambda group: group.comparison.ratio)
    ]
    return f"the {measure_of(effect)} is {'; '.join(parts)}"


def cases_needed(comparison: Comparison) -> str:
    if comparison.cases_needed > _MOST_WORTH_SAYING:
        return ""
    return (
        f" At this difference and noise, an estimated {comparison.cases_needed:,.0f} instances would settle"
        " it."
    )
