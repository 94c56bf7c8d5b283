"""The parts of the runs in which an effect is judged. `Effect.depends_on` decides where it must be split."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from echelonlab.analysis.effects import AGAINST, Effect, Group, matched_effect
from echelonlab.analysis.groupings import FAMILY, SOLVER
from echelonlab.analysis.statistics import INCONCLUSIVE, Comparison, corrected
from echelonlab.analysis.study import Study

MODEL = "model"
TIME, NODES = "log_seconds", "log_nodes"
Step = tuple[str, str, str]  # an axis, and the values of the two sides
ECHELON, IC12, IC34 = ("formulation", "echelon", "conventional"), ("ics", "12", "none"), ("ics", "1234", "12")
Where = Mapping[str, str]  # a group's name for each grouping
_COLUMNS = {SOLVER: "solver", MODEL: "formulation"}


@dataclass(frozen=True)
class Part:
    where: Where
    comparison: Comparison
    measure: str = TIME
    differs_by: str = ""  # a grouping whose groups disagree within this part
    verdict: str = INCONCLUSIVE  # the comparison's, once `judged`


def effect_of(study: Study, runs: pd.DataFrame, step: Step, free: Iterable[str] = ()) -> Effect | None:
    """On time. None if no two runs differ in the step alone."""
    axis, first, second = step
    if not {first, second} <= set(runs[axis]):
        return None
    effect = matched_effect(study, (first, second), runs, axis, [(first, second)], free)
    return effect and replace(effect, measure=TIME)


def effects_by(study: Study, runs: pd.DataFrame, step: Step, *splits: str) -> dict[tuple[str, ...], Effect]:
    groups = runs.groupby([_COLUMNS[name] for name in splits])
    return {key: effect for key, own in groups if (effect := effect_of(study, own, step))}


def _with_rows(effect: Effect, change: Callable[[pd.DataFrame], pd.DataFrame]) -> Effect:
    unpooled = None if effect.unpooled is None else change(effect.unpooled)
    return replace(effect, sides=change(effect.sides), unpooled=unpooled)


def by_family(effect: Effect) -> dict[str, Effect]:
    shapes = effect.study.units["shape"]

    def only(family: str) -> Effect:
        return _with_rows(effect, lambda rows: rows[rows["unit"].map(shapes) == family])

    return {family: only(family) for family in sorted(set(effect.sides["unit"].map(shapes)))}


def in_measure(effect: Effect, measure: str) -> Effect:
    """Search nodes take the place of time, and so its rules: a time-out cuts their count short too."""
    return _with_rows(
        effect, lambda rows: rows.assign(**{TIME + e: rows[measure + e] for e in ("", AGAINST)})
    )


class Cell(NamedTuple):
    """An effect under one setting, such as one model on one solver."""

    effect: Effect
    where: Where
    measure: str = TIME

    @property
    def whole(self) -> Part:
        groups = self.effect.depends_on
        differs_by = groups[0].grouping.replace(_COLUMNS[MODEL], MODEL) if groups else ""
        return Part(self.where, self.effect.overall, self.measure, differs_by)

    def families(self) -> Iterator[Part]:
        for family, own in by_family(self.effect).items():
            yield from Cell(own, {**self.where, FAMILY: family}, self.measure).parts()

    def parts(self) -> list[Part]:
        """Each family apart if the effect depends on it, and then any groups with opposite effects apart."""
        if FAMILY in self.whole.differs_by.split(" and "):
            return list(self.families())
        return [self._part(group) for group in self.effect.opposite] or [self.whole]

    def _part(self, group: Group) -> Part:
        grouping = group.grouping.replace(_COLUMNS[MODEL], MODEL)
        name = group.name.removeprefix(f"{_COLUMNS[MODEL]}=")
        return Part({**self.where, grouping: name}, group.comparison, self.measure)


def judged_in_parts(cells: Iterable[Cell], margin: float, loaded: bool) -> list[Part]:
    """As in the report's other tables, pooled ratios are corrected together, and so are the parts of one."""
    cells = [cell for cell in cells if cell.effect.overall.cases]
    found = []
    for cell, pooled in zip(cells, judged((cell.whole for cell in cells), margin, loaded), strict=True):
        found += judged(parts, margin, loaded) if len(parts := cell.parts()) > 1 else [pooled]
    return found


def judged(parts: Iterable[Part], margin: float, loaded: bool) -> list[Part]:
    """With Holm's correction over them all. On a `loaded` machine no time is sure."""
    parts = [part for part in parts if part.comparison.cases]
    return [
        replace(
            part,
            comparison=found,
            verdict=INCONCLUSIVE if loaded and part.measure == TIME else found.verdict(margin),
        )
        for part, found in zip(parts, corrected([part.comparison for part in parts]), strict=True)
    ]
