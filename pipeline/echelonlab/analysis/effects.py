"""One side against another on the same instances, over all of them and in each group."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from echelonlab.analysis.groupings import ENVIRONMENT, FAMILY, SIZES, SOLVER, named_values
from echelonlab.analysis.measures import UNMEASURED
from echelonlab.analysis.statistics import HIGHER, LOWER, Comparison, compare, corrected
from echelonlab.analysis.study import Study

MEASURES = ["log_seconds", "log_nodes", "log_cost", "unproven"]
AGAINST = "_against"
# Plans within this share of each other's cost do not really differ.
COST_MARGIN = 1e-4
_WORDS = {"log_seconds": ("faster", "slower"), "log_cost": ("cheaper plans", "dearer plans")}
# Each of these belongs to one formulation, so two formulations cannot agree on it.
_OWN_TO_A_MODEL = ("big_m", "preprocess", "window", "model_plugins", "model_revision")


class Group(NamedTuple):
    grouping: str
    name: str
    comparison: Comparison  # its p is corrected over the grouping


@dataclass(frozen=True)
class Effect:
    """`sides` has a row for each instance (and solver, where several ran both sides): `unit`, `case`, the
    MEASURES of the first side, the same with AGAINST for the second, and a column for each grouping."""

    study: Study
    first: str
    second: str
    sides: pd.DataFrame
    measure: str

    @cached_property
    def overall(self) -> Comparison:
        return compare_sides(self.sides, self.measure)

    @cached_property
    def groups(self) -> list[Group]:
        """By family, solver, size and so on, by family on each solver, and by both in each environment."""
        names = [name.removeprefix("by ") for name in self.sides if name.startswith("by ")]
        splits = [[name] for name in names if self.sides[f"by {name}"].nunique() > 1]
        if [FAMILY] in splits:
            splits = [split + [FAMILY] * self._goes_with_family(split[0]) for split in splits]
        splits += [[FAMILY, SOLVER]] * ([FAMILY] in splits and [SOLVER] in splits)
        if [ENVIRONMENT] in splits and (within := [name for name in (FAMILY, SOLVER) if [name] in splits]):
            splits.append([ENVIRONMENT, *within])
        groups = []
        for split in splits:
            parts = list(self.sides.groupby([f"by {name}" for name in split], observed=True))
            found = corrected([compare_sides(part, self.measure) for _, part in parts])
            groups += [
                Group(" and ".join(split), " on ".join(key), comparison)
                for (key, _), comparison in zip(parts, found, strict=True)
            ]
        return groups

    def _goes_with_family(self, grouping: str) -> bool:
        """Where some size has only some families, its group would show their effect as its own."""
        if grouping not in SIZES.values():
            return False
        return not pd.crosstab(self.sides[f"by {grouping}"], self.sides[f"by {FAMILY}"]).to_numpy().all()

    def grouped_by(self, grouping: str) -> list[Group]:
        return [group for group in self.groups if group.grouping == grouping]

    @cached_property
    def opposite(self) -> list[Group]:
        """The first grouping in which one group surely gains and another surely loses; else empty."""
        for grouping in dict.fromkeys(group.grouping for group in self.groups):
            groups = self.grouped_by(grouping)
            if {LOWER, HIGHER} <= {group.comparison.verdict(self.margin) for group in groups}:
                return groups
        return []

    @property
    def margin(self) -> float:
        return COST_MARGIN if self.measure == "log_cost" else self.study.rules.margin

    def verdict(self, comparison: Comparison) -> str:
        """In the measure's own words."""
        verdict = comparison.verdict(self.margin)
        return dict(zip((LOWER, HIGHER), _WORDS[self.measure], strict=True)).get(verdict, verdict)


def compare_sides(sides: pd.DataFrame, measure: str = "log_seconds") -> Comparison:
    found = compare(sides[measure], sides[measure + AGAINST], sides["case"], shifted=measure != "log_cost")
    if measure == "log_cost" or not found.cases:
        return found
    return replace(found, unproven=float(np.maximum(sides["unproven"], sides["unproven" + AGAINST]).mean()))


def between(study: Study, first: str, second: str) -> Effect:
    """Two whole configurations. Where costs decide the ranking and all their plans tie, time does."""
    columns = {
        measure + suffix: study.by_instance(measure)[name]
        for measure in MEASURES
        for name, suffix in ((first, ""), (second, AGAINST))
    }
    sides = pd.DataFrame(columns).dropna(subset=["log_seconds", "log_seconds" + AGAINST]).reset_index()
    return _effect(study, first, second, _with_groups(study, sides))


def matched(
    study: Study, runs: pd.DataFrame, axis: str, pairs: Iterable[tuple[Any, Any]], free: Iterable[str] = ()
) -> pd.DataFrame:
    """The `sides` of an Effect, from the pairs of `runs` that differ in `axis` and the `free` axes alone."""
    fixed = [name for name in study.axes if name != axis and name not in free]
    splits = [name for name in dict.fromkeys([SOLVER, *study.options.by_columns]) if name in fixed]
    comparable = ~runs["proves_nothing"] | (study.basis == "log_cost")
    runs = runs[comparable & ~runs["status"].isin(UNMEASURED)]

    def side(value: Any) -> pd.DataFrame:
        chosen = runs[runs[axis] == value]
        return chosen.groupby(["unit", *fixed], dropna=False)[MEASURES].mean().reset_index()

    joined = pd.concat(
        [side(a).merge(side(b), on=["unit", *fixed], suffixes=("", AGAINST)) for a, b in pairs]
    )
    node_columns = ["log_nodes", "log_nodes" + AGAINST]
    joined.loc[joined[node_columns].isna().any(axis=1), node_columns] = np.nan
    values = [measure + suffix for measure in MEASURES for suffix in ("", AGAINST)]
    sides = _with_groups(study, joined.groupby(["unit", *splits], dropna=False)[values].mean().reset_index())
    for name in splits:
        column = sides.pop(name)
        sides[f"by {name}"] = column if name == SOLVER else named_values(column)
    return sides


def formulation_effects(study: Study) -> list[Effect]:
    """Each model against each older one; a user's are the newest."""
    names = set(study.runs["formulation"]) - {"none"}
    oldest_last = ("echelon-ls", "multicommodity", "echelon", "conventional")
    present = [*sorted(names - set(oldest_last)), *(name for name in oldest_last if name in names)]
    effects = []
    for pair in itertools.combinations(present, 2):
        runs = study.runs[study.runs["formulation"].isin(pair)]
        values = runs.groupby("formulation")[list(_OWN_TO_A_MODEL)].count()
        free = [name for name in _OWN_TO_A_MODEL if name != "big_m" or not values[name].all()]
        if len(sides := matched(study, runs, "formulation", [pair], free)):
            effects.append(_effect(study, *pair, sides))
    return effects


def ic_effects(study: Study) -> dict[tuple[str, str, str], Effect]:
    """By solver, formulation and the ICs added, over every IC set that the sweep has both ways."""
    effects = {}
    for (solver, formulation), runs in study.runs.groupby(["solver", "formulation"]):
        for added, pairs in _ic_steps(runs.loc[runs["status"] != "unsupported", "ics"].unique()).items():
            if len(sides := matched(study, runs, "ics", pairs, ["model_plugins"])):
                name = f"IC{added}" if added[0].isdigit() else added
                with_them = f"{solver} {formulation} with {name}"
                effects[solver, formulation, name] = _effect(study, with_them, "without", sides)
    return effects


def _effect(study: Study, first: str, second: str, sides: pd.DataFrame) -> Effect:
    tied = np.allclose(sides["log_cost"], sides["log_cost" + AGAINST], rtol=0, atol=1e-12)
    return Effect(study, first, second, sides, "log_seconds" if tied else study.basis)


def _with_groups(study: Study, sides: pd.DataFrame) -> pd.DataFrame:
    return sides.join(study.groups.add_prefix("by ").assign(case=study.units["case"]), on="unit")


def _ic_steps(names: Iterable[str]) -> dict[str, list[tuple[str, str]]]:
    """{added ICs: [(with, without), ...]} for the IC sets that have no swept set between them."""
    sets = {name: set(re.findall(r"[A-Za-z_][^+]*|\d", name)) - {"none"} for name in names}
    steps: dict[str, list[tuple[str, str]]] = {}
    for larger, smaller in itertools.permutations(sets, 2):
        if sets[smaller] < sets[larger] and not any(
            sets[smaller] < mid < sets[larger] for mid in sets.values()
        ):
            steps.setdefault(",".join(sorted(sets[larger] - sets[smaller])), []).append((larger, smaller))
    return dict(sorted(steps.items()))
