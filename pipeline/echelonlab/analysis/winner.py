"""The leader against each of its rivals, and whether that makes it a sure winner."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from echelonlab.analysis.effects import AGAINST, Effect, between
from echelonlab.analysis.measures import UNMEASURED
from echelonlab.analysis.statistics import ALPHA, LOWER, Comparison, all_pairs_p, holm, sign_flip_p, sums_by
from echelonlab.analysis.study import Study

_MOST_FOR_ALL_PAIRS = 12
# Rivals further down rarely lead in any group, and each costs a test for every group.
_MOST_RIVALS_BY_GROUP = 24


@dataclass(frozen=True)
class Contest:
    study: Study

    @cached_property
    def contenders(self) -> list[str]:
        """On time, a method that proves nothing does another job."""
        study = self.study
        return [name for name in study.ranking if study.basis == "log_cost" or name not in study.heuristics]

    @cached_property
    def duels(self) -> list[Effect]:
        """The leader against each other contender."""
        return [between(self.study, self.contenders[0], rival) for rival in self.contenders[1:]]

    @cached_property
    def pairs(self) -> list[tuple[Effect, Comparison]]:
        """The duels, and with few contenders all other pairs. Each p is corrected for all pairs, since the
        leader was picked from the data."""
        names, effects = self.contenders, list(self.duels)
        if len(names) < 2:
            return []
        if len(names) <= _MOST_FOR_ALL_PAIRS:
            effects += [between(self.study, *pair) for pair in itertools.combinations(names[1:], 2)]
        adjusted = holm([effect.overall.p_value for effect in effects], math.comb(len(names), 2))
        if all(effect.measure == self.study.basis for effect in effects) and len(names) > 2:
            table = self.study.by_instance(self.study.basis)[names]
            if joint := all_pairs_p(table.to_numpy(), self.study.units.loc[table.index, "case"]):
                adjusted = [
                    max(joint[names.index(e.first), names.index(e.second)], e.overall.p_value)
                    for e in effects
                ]
        return [
            (effect, replace(effect.overall, p_value=p)) for effect, p in zip(effects, adjusted, strict=True)
        ]

    @cached_property
    def reversed_in_a_group(self) -> Effect | None:
        return next((duel for duel in self.duels[:_MOST_RIVALS_BY_GROUP] if duel.opposite), None)

    @cached_property
    def undecided(self) -> list[Effect]:
        """The duels that keep the leader from winning.

        To win is to win every duel, so the tests need no correction: two-sided, they already allow for the
        leader having been picked from the data.
        """
        return [duel for duel in self.duels if duel.overall.verdict(duel.margin) != LOWER]

    @property
    def beaten(self) -> int:
        """How many rivals are surely behind, each a claim of its own."""
        if not self.undecided:
            return len(self.duels)
        return sum(found.verdict(duel.margin) == LOWER for duel, found in self.pairs[: len(self.duels)])

    @cached_property
    def survives_its_failures(self) -> bool:
        """It gave no wrong answer, and still wins if each instance without its result is a typical loss."""
        runs, leader = self.study.runs, self.contenders[0]
        own = runs[runs["configuration"] == leader]
        failed = own.loc[own["status"].isin(UNMEASURED), "unit"].unique()
        if (own["status"] == "incorrect").any():
            return False
        for duel in self.duels if len(failed) else ():
            sides = duel.sides
            lost = self.study.times[duel.second].dropna().index.intersection(failed).difference(sides["unit"])
            differences = (sides[duel.measure] - sides[duel.measure + AGAINST]).to_numpy()
            differences = np.append(differences, np.full(len(lost), np.median(np.abs(differences))))
            by_case = sums_by([*sides["case"], *self.study.units.loc[lost, "case"]], differences)
            if by_case.sum() >= 0 or sign_flip_p(by_case) >= ALPHA:
                return False
        return True
