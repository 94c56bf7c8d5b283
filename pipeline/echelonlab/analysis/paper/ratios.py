"""The tests of the claims on ratios of times. Each takes the runs that bear on its claim."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from echelonlab.analysis.effects import Effect
from echelonlab.analysis.groupings import FAMILY, SOLVER
from echelonlab.analysis.paper.interactions import interaction, log_ratios, on_different_cases
from echelonlab.analysis.paper.parts import (
    ECHELON,
    IC12,
    IC34,
    MODEL,
    Cell,
    Part,
    Step,
    by_family,
    effect_of,
    effects_by,
    judged,
    judged_in_parts,
)
from echelonlab.analysis.paper.selection import FAMILIES
from echelonlab.analysis.paper.verdicts import (
    CLAIMED_NOT_LOWER,
    INCONCLUSIVE,
    PARTLY,
    REFUTED,
    SUPPORTED,
    over_parts,
    telling_parts,
)
from echelonlab.analysis.statistics import LOWER
from echelonlab.analysis.study import Study


@dataclass(frozen=True)
class Ratios:
    verdict: str
    parts: list[Part]
    lacks_gain: bool = False  # the claim takes a gain from IC1,2 for granted, and that is not shown

    @property
    def telling(self) -> list[Part]:
        return telling_parts(self.parts)


def _lower_in(study: Study, cells: Iterable[Cell], loaded: bool) -> Ratios:
    parts = judged_in_parts(cells, study.rules.margin, loaded)
    return Ratios(over_parts(parts), parts)


def _cells(study: Study, runs: pd.DataFrame, step: Step, *splits: str) -> list[Cell]:
    effects = effects_by(study, runs, step, *splits)
    return [Cell(effect, dict(zip(splits, key, strict=True))) for key, effect in effects.items()]


def _echelon_by_family(study: Study, runs: pd.DataFrame, loaded: bool) -> list[Part]:
    parts = (part for cell in _cells(study, runs, ECHELON, SOLVER) for part in cell.families())
    return judged(parts, study.rules.margin, loaded)


def echelon_is_faster(study: Study, runs: pd.DataFrame, loaded: bool) -> Ratios:
    # The paper itself excepts these.
    runs = runs[(runs["solver"] != "cplex") | (runs["shape"] != "warehouse")]
    parts = _echelon_by_family(study, runs, loaded)
    return Ratios(over_parts(parts), parts)


def ic12_help(study: Study, runs: pd.DataFrame, loaded: bool) -> Ratios:
    return _lower_in(study, _cells(study, runs, IC12, SOLVER, MODEL), loaded)


def ic34_help(study: Study, runs: pd.DataFrame, loaded: bool) -> Ratios:
    return _lower_in(study, _cells(study, runs, IC34, SOLVER, MODEL), loaded)


def ic12_help_serial_most(study: Study, runs: pd.DataFrame, loaded: bool) -> Ratios:
    parts = []
    for (solver,), effect in effects_by(study, runs, IC12, SOLVER).items():
        ratios = {family: log_ratios(own) for family, own in by_family(effect).items()}
        if (serial := ratios.pop("serial", None)) is not None:
            parts += [
                Part({SOLVER: solver, FAMILY: family}, on_different_cases(serial, other))
                for family, other in ratios.items()
            ]
    parts = judged(parts, study.rules.margin, loaded)
    return _if_ic12_help(study, runs[runs["shape"] == "serial"], Ratios(over_parts(parts), parts))


def ic34_help_less(study: Study, runs: pd.DataFrame, loaded: bool) -> Ratios:
    first, second = (effects_by(study, runs, step, SOLVER) for step in (IC12, IC34))
    cells = (
        Cell(interaction([(first[key], second[key])]), {SOLVER: key[0]}) for key in first if key in second
    )
    return _if_ic12_help(study, runs, _lower_in(study, cells, loaded))


def _if_ic12_help(study: Study, runs: pd.DataFrame, found: Ratios) -> Ratios:
    """To hurt less is not to help more."""
    if found.verdict not in (SUPPORTED, PARTLY):
        return found
    gain = _lower_in(study, _cells(study, runs, IC12, SOLVER), loaded=False)
    if gain.verdict == SUPPORTED:
        return found
    return replace(found, verdict=PARTLY if gain.verdict == PARTLY else INCONCLUSIVE, lacks_gain=True)


def mip_against_hybrid(study: Study, runs: pd.DataFrame) -> dict[str, Effect]:
    """By MIP solver, on the same models."""
    free = [name for name in study.settings if name != "formulation"]
    effects = {
        solver: effect_of(study, runs, ("solver", solver, "hybrid"), free)
        for solver in sorted(set(runs["solver"]) - {"hybrid"})
    }
    return {solver: effect for solver, effect in effects.items() if effect}


def hybrid_is_slower(study: Study, runs: pd.DataFrame, loaded: bool) -> Ratios:
    effects = mip_against_hybrid(study, runs).items()
    return _lower_in(study, (Cell(effect, {SOLVER: solver}) for solver, effect in effects), loaded)


def no_clear_echelon_gain(study: Study, runs: pd.DataFrame, loaded: bool) -> Ratios:
    """A clear gain is one in every family. Failing to find it does not show that there is none."""
    parts = _echelon_by_family(study, runs, loaded)
    verdict = over_parts(parts, CLAIMED_NOT_LOWER)
    if verdict == REFUTED and {part.where[FAMILY] for part in parts if part.verdict == LOWER} != set(
        FAMILIES
    ):
        verdict = INCONCLUSIVE
    return Ratios(verdict, parts)
