"""From the verdicts in the parts of the runs to the verdict on a claim."""

import itertools
from collections.abc import Mapping, Sequence

from echelonlab.analysis import statistics
from echelonlab.analysis.groupings import FAMILY
from echelonlab.analysis.paper.parts import MODEL, Part, Where

SUPPORTED, PARTLY, REFUTED = "Supported", "Partly supported", "Refuted"
NO_DIFFERENCE, INCONCLUSIVE, NO_DATA = "No real difference", "Inconclusive", "No data"
DEPENDS = "Depends on the "
CLAIMED_LOWER = {
    statistics.LOWER: SUPPORTED,
    statistics.HIGHER: REFUTED,
    statistics.SAME: NO_DIFFERENCE,
    statistics.INCONCLUSIVE: INCONCLUSIVE,
}
CLAIMED_NOT_LOWER = CLAIMED_LOWER | {
    statistics.LOWER: REFUTED,
    statistics.HIGHER: SUPPORTED,
    statistics.SAME: SUPPORTED,
}


def over_parts(parts: Sequence[Part], meaning: Mapping[str, str] = CLAIMED_LOWER) -> str:
    return combined([(part.where, meaning[part.verdict]) for part in parts])


def combined(verdicts: Sequence[tuple[Where, str]]) -> str:
    found = {verdict for _, verdict in verdicts}
    if len(found) <= 1:
        return found.pop() if found else NO_DATA
    if {SUPPORTED, REFUTED} <= found:
        sides = ([where for where, verdict in verdicts if verdict == side] for side in (SUPPORTED, REFUTED))
        differences = (_differences(*pair) for pair in itertools.product(*sides))
        return DEPENDS + " and ".join(min(differences, key=_simplest))
    return REFUTED if REFUTED in found else PARTLY if SUPPORTED in found else INCONCLUSIVE


def telling_parts(parts: Sequence[Part]) -> list[Part]:
    """The largest sure gain or loss. Given both, the widest pair that shows what the verdict depends on."""
    ordered = sorted(parts, key=lambda part: part.comparison.ratio)
    gains = [part for part in ordered if part.verdict == statistics.LOWER]
    losses = [part for part in reversed(ordered) if part.verdict == statistics.HIGHER]
    if not (gains and losses):
        return (gains or losses)[:1]
    pairs = itertools.product(gains, losses)
    return list(min(pairs, key=lambda pair: _simplest(_differences(pair[0].where, pair[1].where))))


def _differences(first: Where, second: Where) -> list[str]:
    """A part that is not split by family stands for each of them."""
    names = [name for name in {**first, **second} if first.get(name) != second.get(name)]
    return [name for name in names if name != FAMILY or (name in first and name in second)] or names


def _simplest(names: list[str]) -> tuple[int, bool, bool, list[str]]:
    return len(names), FAMILY not in names, MODEL not in names, names
