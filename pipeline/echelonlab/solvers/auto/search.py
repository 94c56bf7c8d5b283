"""The anytime method for limits and shared stock. Its parts take turns, each with a share of the time."""

import itertools
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.formulations.bounds import largest_orders
from echelonlab.problem.instance import ROOT, Floats, Instance
from echelonlab.solvers.auto.annealing import Pattern
from echelonlab.solvers.auto.incumbent import Incumbent
from echelonlab.solvers.auto.neighbourhoods import Neighbourhoods
from echelonlab.solvers.auto.outlines import Outline, Outliner, can_outline
from echelonlab.solvers.auto.parts import Part, PartModel
from echelonlab.solvers.auto.proof import Proof
from echelonlab.solvers.auto.relaxation import Relaxation, can_relax
from echelonlab.solvers.base import Outcome, Settings
from echelonlab.solvers.compiled import is_uncompiled, now

# A model that is this quick goes to HiGHS at once.
_TINY_SECONDS = 0.3
# Uncompiled, HiGHS gets this long for a model that is this quick.
_UNAIDED_SECONDS, _SMALL_SECONDS = 20.0, 2.0
_LONGEST_PART_SECONDS = 1.5
_OUTLINES_TO_POLISH = 3
_FIRST_ANNEALINGS = 8
_PATIENCE = 10  # fruitless parts for each setup


@dataclass
class _Activity:
    """Each item of `steps` is a short piece of work, and says whether it gained anything."""

    steps: Iterator[bool]
    share: Callable[[], float]
    due: float = 0.0  # its time so far, each piece over the share that it had then


class AnytimeSolve:
    ic_notes = ()

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self._instance, self._settings = instance, settings
        self._most, self._random = largest_orders(instance), random.Random(settings.seed)
        self._neighbourhoods = Neighbourhoods(instance, settings.seed)
        self._proof = Proof(instance, settings)
        self._outliners: list[Outliner] = []
        self._parts_since_better = 0

    def solve(self) -> Outcome:
        start, limit = now(), self._settings.time_limit
        self._deadline = start + limit - min(0.02 * limit, 0.5)
        self._best = best = Incumbent(self._instance, max(self._settings.gap, 1e-9))
        if is_uncompiled():
            self._prove_unaided(min(self._deadline, start + _UNAIDED_SECONDS))
        else:
            self._take_turns(start)
        found = (best.orders, best.cost, best.bound, self._proof.nodes, best.history.points())
        return (
            Outcome("optimal", "proven", *found)
            if best.is_proven
            else Outcome("time_limit", "not proven", *found)
        )

    def lp_bound(self) -> None:
        return None

    def _prove_unaided(self, deadline: float) -> None:
        """As plain Python, one annealing would take longer than HiGHS needs for a small instance."""
        while not self._best.is_proven and self._proof.least_seconds < min(_SMALL_SECONDS, deadline - now()):
            self._proof.attempt(self._best, deadline)

    def _take_turns(self, start: float) -> None:
        best, limit = self._best, self._settings.time_limit
        attempt_seconds = max(2 * self._proof.least_seconds, 1.0)
        if self._proof.least_seconds < min(_TINY_SECONDS, limit / 10) and not best.is_proven:
            self._proof.attempt(best, start + min(attempt_seconds, limit / 4))
        activities = [_Activity(self._improving(), lambda: 3 / (1 + self._parts_since_better / 25))]
        if can_relax(self._instance):
            activities.insert(0, _Activity(self._bounding(), lambda: 1.0))
        if can_outline(self._instance):
            activities.insert(0, _Activity(self._outlining(), self._outlining_share))
        proof_due = 0.0
        while not best.is_proven and now() < self._deadline and not self._is_stuck():
            activity, began = min(activities, key=lambda each: each.due), now()
            left = self._deadline - began
            # Attempts start afresh, so each is longer than the last, and the last takes what is left.
            is_last = left < 4 * attempt_seconds
            wanted = left * 0.8 if is_last else attempt_seconds
            if 1.5 * self._proof.least_seconds < wanted and proof_due + wanted / 2 <= activity.due:
                self._proof.attempt(best, began + wanted)
                proof_due, attempt_seconds = proof_due + wanted / 2, 3 * attempt_seconds
            elif next(activity.steps, None) is None:
                activities.remove(activity)
            else:
                activity.due += (now() - began) / activity.share()

    def _is_stuck(self) -> bool:
        """A small instance whose numbers defeat HiGHS would otherwise use up any limit."""
        return (
            self._proof.least_seconds == np.inf
            and self._parts_since_better > _PATIENCE * self._instance.demand.size
        )

    def _outlining_share(self) -> float:
        return 5 / (1 + min(outliner.rounds_since_better for outliner in self._outliners) / 60)

    def _outlining(self) -> Iterator[bool]:
        instance = self._instance
        roots = [node for node, parent in enumerate(instance.parent) if parent == ROOT]
        soon = now() + (self._deadline - now()) / 4
        self._outliners = [Outliner(instance, root, self._settings.seed, soon) for root in roots]
        tried: set[bytes] = set()
        annealings = _FIRST_ANNEALINGS
        while True:
            for _ in range(annealings):
                for outliner in self._outliners:
                    outliner.search()
                if now() > soon and not tried:
                    break
                if tried:
                    yield False
            annealings += annealings // 4
            # The estimates are close, but only a solved outline has a true cost.
            for outlines in zip(
                *(outliner.best(_OUTLINES_TO_POLISH) for outliner in self._outliners), strict=False
            ):
                key = b"".join(outline.key for outline in outlines)
                if key not in tried and sum(outline.estimate for outline in outlines) < self._best.cost * (
                    1 + 1e-4
                ):
                    tried.add(key)
                    yield self._polish(outlines)
                    break
            tried.add(b"")

    def _polish(self, outlines: tuple[Outline, ...]) -> bool:
        overlapping, nested = (
            np.logical_or.reduce([each.setups[way] for each in outlines]) for way in (0, 1)
        )
        own = Incumbent(self._instance, 0.0)
        for is_open in (overlapping, overlapping | nested):
            if own.offer(
                self._model(np.zeros(is_open.shape), Part(is_open, is_open & False)).relax(self._left())
            ):
                break
        else:
            own.offer(self._repaired(nested))
        gained, estimate = self._best.offer(own.orders), sum(outline.estimate for outline in outlines)
        for nodes, start, end in self._neighbourhoods.all_leaves():
            if now() > self._deadline or own.cost < estimate * (1 + 2e-4):
                break
            self._improve(own, nodes, start, end)
            gained |= self._best.offer(own.orders)
        self._parts_since_better *= not gained
        return gained

    def _repaired(self, is_open: Pattern) -> Floats | None:
        """The cheapest flow that pays by the unit for any further setup."""
        part = Part(np.ones_like(is_open), ~is_open)
        return self._model(np.zeros(is_open.shape), part).relax(self._left())

    def _bounding(self) -> Iterator[bool]:
        relaxation, repair_due = Relaxation(self._instance, self._most), 1
        for step in itertools.count(1):
            try:
                orders = relaxation.step(
                    self._best.cost, min(self._deadline, now() + self._settings.time_limit / 20)
                )
            except Unsupported:
                return
            self._best.raise_bound(relaxation.bound)
            if step == repair_due or relaxation.is_spent:
                repair_due *= 3
                self._best.offer(orders)
                self._best.offer(self._repaired(orders > 0))
            if relaxation.is_spent:
                return
            yield True

    def _improving(self) -> Iterator[bool]:
        while True:
            kind, nodes, start, end = self._neighbourhoods.drawn()
            began = now()
            gained = self._improve(self._best, nodes, start, end)
            self._neighbourhoods.resize(kind, (now() - began) / self._part_seconds())
            self._parts_since_better = 0 if gained else self._parts_since_better + 1
            yield gained

    def _improve(self, plan: Incumbent, nodes: list[int], start: int, end: int) -> bool:
        model = self._model(plan.orders, self._neighbourhoods.part(plan.orders, nodes, start, end))
        seconds = min(self._part_seconds(), self._left())
        return plan.offer(model.solve(seconds, self._random.getrandbits(30), 2e-6 * plan.cost))

    def _model(self, orders: Floats, part: Part) -> PartModel:
        return PartModel(self._instance, orders, part, self._most)

    def _part_seconds(self) -> float:
        return min(_LONGEST_PART_SECONDS, self._settings.time_limit / 10)

    def _left(self) -> float:
        return self._deadline - now()
