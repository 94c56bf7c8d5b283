"""From comparisons to a verdict on a claim."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from echelonlab.analysis import statistics
from echelonlab.analysis.statistics import Comparison, corrected

SUPPORTED, PARTLY, REFUTED = "Supported", "Partly supported", "Refuted"
NO_DIFFERENCE, INCONCLUSIVE, NO_DATA = "No real difference", "Inconclusive", "No data"
DEPENDS = "Depends on the "
_WHEN_CLAIMED_LOWER = {
    statistics.LOWER: SUPPORTED,
    statistics.HIGHER: REFUTED,
    statistics.SAME: NO_DIFFERENCE,
    statistics.INCONCLUSIVE: INCONCLUSIVE,
}
Key = tuple[str, ...]
Parts = Mapping[Key, Comparison]


class Finding(NamedTuple):
    verdict: str = NO_DATA
    evidence: str = "The runs for it are not here"
    parts: tuple[str, ...] = ()  # the verdict in each part of the runs


def lower_in_every_part(what: str, splits: Sequence[str], parts: Parts, margin: float) -> Finding:
    """The claim that a ratio is under 1 in each part. A part's key has a value for each of `splits`."""
    parts = {key: each for key, each in parts.items() if each.cases}
    if not parts:
        return Finding()
    parts = dict(zip(parts, corrected(list(parts.values())), strict=True))
    verdicts = {key: _WHEN_CLAIMED_LOWER[each.verdict(margin)] for key, each in parts.items()}
    texts = [
        f"{', '.join(key)}: {each}, p = {each.p_value:.2g}, {verdicts[key].lower()}"
        for key, each in parts.items()
    ]
    return Finding(_combined(splits, verdicts), f"{what}. {'; '.join(texts)}", tuple(verdicts.values()))


def _combined(splits: Sequence[str], verdicts: dict[Key, str]) -> str:
    found = set(verdicts.values())
    if len(found) == 1:
        return found.pop()
    if {SUPPORTED, REFUTED} <= found:
        sides = ([key for key in verdicts if verdicts[key] == side] for side in (SUPPORTED, REFUTED))
        differences = [
            [name for name, a, b in zip(splits, *pair, strict=True) if a != b]
            for pair in itertools.product(*sides)
        ]
        return DEPENDS + " and ".join(min(differences, key=lambda names: (len(names), "family" not in names)))
    return REFUTED if REFUTED in found else PARTLY if SUPPORTED in found else INCONCLUSIVE
