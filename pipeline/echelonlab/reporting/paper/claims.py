"""The paper's claims, each with the runs that bear on it and a verdict."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from echelonlab.analysis.measures import UNMEASURED
from echelonlab.analysis.study import Study
from echelonlab.reporting.paper import evidence
from echelonlab.reporting.paper.selection import (
    FAMILIES,
    MIP_SOLVERS,
    MODELS,
    PAPER_HEURISTICS,
    PAPER_LIMIT,
    PAPER_MIP_ICS,
    with_default_settings,
)
from echelonlab.reporting.paper.verdicts import INCONCLUSIVE, NO_DATA, Finding
from echelonlab.reporting.table import Table

_PAPER_SOLVERS = dict.fromkeys(set(MIP_SOLVERS) - {"xpress", "cplex"}, "Xpress or CPLEX") | {
    "cp": "Ilog Solver",
    "hybrid": "Ilog Hybrid",
}
_PAPER_HORIZONS = {10, 12, 18}


class Claim(NamedTuple):
    text: str
    test: Callable[[Study, pd.DataFrame], Finding]
    runs: pd.DataFrame
    timed: bool = True  # whether load can change the verdict
    families: tuple[str, ...] = FAMILIES
    models: tuple[str, ...] = MODELS


def _claims(runs: pd.DataFrame) -> list[Claim]:
    mip = runs[runs["solver"].isin(MIP_SOLVERS) & runs["ics"].isin(PAPER_MIP_ICS)]
    hybrid = runs[(runs["solver"] == "hybrid") & runs["heuristic"].isin(PAPER_HEURISTICS)]
    both = pd.concat([mip[mip["ics"] == "1234"], hybrid])
    return [
        Claim("The echelon model is faster, whatever the structure", evidence.echelon_is_faster, mip),
        Claim("Its relaxation is tighter", evidence.relaxation_is_tighter, mip, timed=False),
        Claim("IC1 and IC2 speed up both models", evidence.ic12_help, mip),
        Claim("IC1 and IC2 help most on serial systems", evidence.ic12_help_serial_most, mip),
        Claim("IC3 and IC4 improve further", evidence.ic34_help, mip),
        Claim("IC3 and IC4 help less than IC1 and IC2", evidence.ic34_help_less, mip),
        Claim("IC3 and IC4 sometimes hurt", evidence.ic34_sometimes_hurt, mip),
        Claim(
            "Pure CP is intractable on the arborescent cases",
            evidence.pure_cp_is_intractable,
            runs[runs["solver"] == "cp"],
            families=("arborescent",),
        ),
        Claim(
            "The hybrid solves every case",
            evidence.hybrid_solves_all,
            hybrid,
            timed=not hybrid["solved"].all(),
        ),
        Claim("The hybrid is slower than MIP", evidence.hybrid_is_slower, both),
        Claim(
            "With IC6, the hybrid's tree on the conventional model is often smaller than the MIP solver's",
            evidence.ic6_tree_is_often_smaller,
            both,
            timed=False,
            families=("arborescent", "serial"),
            models=("conventional",),
        ),
        Claim(
            "The echelon model has no clear advantage in the hybrid", evidence.no_clear_echelon_gain, hybrid
        ),
    ]


def claim_table(study: Study, runs: pd.DataFrame, loaded: bool) -> Table:
    runs = with_default_settings(runs[~runs["status"].isin(UNMEASURED)])
    rows = []
    for claim in _claims(runs):
        own = claim.runs[
            claim.runs["shape"].isin(claim.families) & claim.runs["formulation"].isin(claim.models)
        ]
        verdict, text, _ = claim.test(study, own) if len(own) else Finding()
        caveats = [] if verdict == NO_DATA else list(_departures(claim, own))
        if loaded and verdict != NO_DATA and claim.timed:
            verdict = INCONCLUSIVE
            caveats.insert(0, "The study has a load warning, so no verdict on time is sure.")
        rows.append([claim.text, verdict, f"{text}.", " ".join(caveats)])
    note = (
        f"Times are the {study.rules.measure}. A case counts once, whatever its seeds and horizons, and p is"
        " corrected within each claim. Refuted: the opposite is shown. No real difference: the interval lies"
        f" within {study.rules.margin:.0%}. Inconclusive: the runs cannot tell. Partly supported: shown in"
        " some parts, and the opposite in none. A verdict on another solver does not dispute what the paper"
        " measured on its own."
    )
    frame = pd.DataFrame(rows, columns=["claim", "verdict", "evidence", "caveats"])
    return Table("claims", "The paper's claims", note, frame)


def _departures(claim: Claim, runs: pd.DataFrame) -> Iterator[str]:
    """How these runs differ from the paper's."""
    for solver in sorted(set(runs["solver"]) & set(_PAPER_SOLVERS)):
        yield f"Our solver {solver} is not the paper's {_PAPER_SOLVERS[solver]}."
    if limits := sorted(set(runs["time_limit"].dropna()) - {PAPER_LIMIT}):
        yield f"Our limit is {' or '.join(f'{limit:g}' for limit in limits)} s, and the paper's one hour."
    if horizons := sorted(set(runs["periods"]) - _PAPER_HORIZONS):
        yield f"The paper has no horizon of {' or '.join(f'{each:g}' for each in horizons)} periods."
    for noun, wanted, column in (("case", claim.families, "shape"), ("model", claim.models, "formulation")):
        if missing := sorted(set(wanted) - set(runs[column])):
            yield f"No {' or '.join(missing)} {noun} ran."
