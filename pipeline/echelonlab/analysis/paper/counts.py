"""The tests of the claims that count cases. Each takes the runs that bear on its claim."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from scipy import stats

from echelonlab.analysis.groupings import FAMILY, SOLVER
from echelonlab.analysis.paper.interactions import log_ratios
from echelonlab.analysis.paper.parts import NODES, Where, by_family
from echelonlab.analysis.paper.ratios import mip_against_hybrid
from echelonlab.analysis.paper.selection import PAPER_LIMIT
from echelonlab.analysis.paper.verdicts import DEPENDS, INCONCLUSIVE, PARTLY, REFUTED, SUPPORTED, combined
from echelonlab.analysis.statistics import ALPHA, FEWEST_CASES
from echelonlab.analysis.study import Study
from echelonlab.results.schema import COST_TOLERANCE

OFTEN = 0.25


@dataclass(frozen=True)
class Bounds:
    """The cases on which the echelon model's LP bound is higher and lower."""

    verdict: str
    higher: int
    lower: int
    cases: int


@dataclass(frozen=True)
class Proofs:
    verdict: str
    proven: int
    cases: int
    had_an_hour: bool  # each run without a proof


class Share(NamedTuple):
    where: Where
    smaller: int
    cases: int
    verdict: str


@dataclass(frozen=True)
class SmallerTrees:
    verdict: str
    shares: list[Share]


def relaxation_is_tighter(_study: Study, runs: pd.DataFrame, _loaded: bool) -> Bounds | None:
    """Bounds have no noise, so this counts and does not test."""
    keys = ["case", "unit", "solver", "ics", "big_m", "formulation"]
    bounds = runs.groupby(keys)["lp_bound"].mean().unstack().dropna()
    if bounds.shape[1] < 2 or bounds.empty:
        return None
    gain = bounds["echelon"] / bounds["conventional"] - 1
    higher, lower = ((sign * gain > COST_TOLERANCE).groupby("case").any() for sign in (1, -1))
    verdict = (
        REFUTED if not higher.any() else SUPPORTED if higher.mean() > 0.5 and not lower.any() else PARTLY
    )
    return Bounds(verdict, int(higher.sum()), int(lower.sum()), len(higher))


def _had_an_hour(runs: pd.DataFrame) -> bool:
    stopped = runs[~runs["solved"]]
    return bool(((stopped["status"] == "time_limit") & (stopped["time_limit"] >= PAPER_LIMIT)).all())


def pure_cp_is_intractable(_study: Study, runs: pd.DataFrame, loaded: bool) -> Proofs:
    """The counts are those of the model and IC set that prove most."""
    in_time = runs["solved"] & (runs["solve_seconds"] <= PAPER_LIMIT)
    proven = in_time.groupby([runs["formulation"], runs["ics"], runs["case"]]).mean() > 0.5
    counts = proven.groupby(["formulation", "ics"]).agg(["sum", "size"])
    tractable, enough = 2 * counts["sum"] >= counts["size"], counts["size"] >= FEWEST_CASES
    had_an_hour, verdict = _had_an_hour(runs), INCONCLUSIVE
    if (tractable & enough).any():
        verdict = REFUTED
    elif had_an_hour and enough.any() and not tractable.any():
        verdict = SUPPORTED
    most, cases = max(counts.itertuples(index=False, name=None))
    return Proofs(INCONCLUSIVE if loaded else verdict, int(most), int(cases), had_an_hour)


def hybrid_solves_all(_study: Study, runs: pd.DataFrame, loaded: bool) -> Proofs:
    proven = runs.groupby(["case", "unit"])["solved"].any().groupby("case").all()
    had_an_hour = _had_an_hour(runs[~runs.groupby("unit")["solved"].transform("any")])
    verdict = SUPPORTED if proven.all() else REFUTED if had_an_hour else INCONCLUSIVE
    return Proofs(INCONCLUSIVE if loaded else verdict, int(proven.sum()), len(proven), had_an_hour)


def ic6_tree_is_often_smaller(study: Study, runs: pd.DataFrame, _loaded: bool) -> SmallerTrees | None:
    runs = runs[(runs["solver"] != "hybrid") | (runs["ics"] == "123456")]
    effects = mip_against_hybrid(study, runs)
    shares = []
    for solver, effect in effects.items():
        families = {family: log_ratios(own, NODES) for family, own in by_family(effect).items()}
        apart = _shares({(solver, family): own for family, own in families.items()}, len(effects))
        opposite = {SUPPORTED, REFUTED} <= {share.verdict for share in apart}
        shares += apart if opposite else _shares({(solver,): log_ratios(effect, NODES)}, len(effects))
    if not shares:
        return None
    verdict = combined([(share.where, share.verdict) for share in shares])
    # "Often" names no solver, so one solver's verdict does not settle it.
    settled = verdict.startswith(DEPENDS) or all(share.verdict == verdict for share in shares)
    return SmallerTrees(verdict if settled else INCONCLUSIVE, shares)


def _shares(ratios: Mapping[tuple[str, ...], pd.Series], solvers: int) -> list[Share]:
    """By Clopper and Pearson's interval, with Bonferroni's correction."""
    shares = []
    for key, own in ratios.items():
        if len(by_case := own.groupby("case").mean()):
            smaller = int((by_case > 0).sum())
            low, high = stats.binomtest(smaller, len(by_case)).proportion_ci(
                1 - ALPHA / solvers / len(ratios)
            )
            verdict = SUPPORTED if low > OFTEN else REFUTED if high < OFTEN else INCONCLUSIVE
            shares.append(
                Share(dict(zip((SOLVER, FAMILY), key, strict=False)), smaller, len(by_case), verdict)
            )
    return shares
