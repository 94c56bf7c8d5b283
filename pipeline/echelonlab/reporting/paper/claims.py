"""The tables of the paper's claims: a verdict and a sentence on each, and the numbers behind them."""

from collections.abc import Iterator

import pandas as pd

from echelonlab.analysis.measures import Rules
from echelonlab.analysis.paper.claims import Claim, Departures, Finding
from echelonlab.analysis.paper.ratios import Ratios
from echelonlab.analysis.statistics import HIGHER, LOWER
from echelonlab.reporting.paper.evidence import OF_TWO_RATIOS, sentence
from echelonlab.reporting.paper.parts import part_table, row_of, verdict_of
from echelonlab.reporting.phrases import listed
from echelonlab.reporting.table import Table

_TEXTS = {
    Claim.ECHELON_IS_FASTER: "The echelon model is faster, whatever the structure",
    Claim.RELAXATION_IS_TIGHTER: "Its relaxation is tighter",
    Claim.IC12_HELP: "IC1 and IC2 speed up both models",
    Claim.IC12_HELP_SERIAL_MOST: "IC1 and IC2 help most on serial systems",
    Claim.IC34_HELP: "IC3 and IC4 improve further",
    Claim.IC34_HELP_LESS: "IC3 and IC4 help less than IC1 and IC2",
    Claim.IC34_SOMETIMES_HURT: "IC3 and IC4 sometimes hurt",
    Claim.CP_IS_INTRACTABLE: "Pure CP is intractable on the arborescent cases",
    Claim.HYBRID_SOLVES_ALL: "The hybrid solves every case",
    Claim.HYBRID_IS_SLOWER: "The hybrid is slower than MIP",
    Claim.IC6_TREE_IS_SMALLER: (
        "With IC6, the hybrid's tree on the conventional model is often smaller than the MIP solver's"
    ),
    Claim.NO_ECHELON_GAIN_IN_HYBRID: "The echelon model has no clear advantage in the hybrid",
}
_RATIOS = {
    Claim.ECHELON_IS_FASTER: "echelon against conventional",
    Claim.IC12_HELP: "IC1,2 against none",
    Claim.IC12_HELP_SERIAL_MOST: "IC1,2 on serial cases against on others",
    Claim.IC34_HELP: "IC1-4 against IC1,2",
    Claim.IC34_HELP_LESS: "adding IC1,2 against adding IC3,4",
    Claim.HYBRID_IS_SLOWER: "MIP with IC1-4 against the hybrid",
    Claim.NO_ECHELON_GAIN_IN_HYBRID: "echelon against conventional",
}
_PAPER_SOLVERS = {"cp": "Ilog Solver", "hybrid": "Ilog Hybrid"}
_BETTER = {LOWER: "better", HIGHER: "worse"}


def claim_table(findings: list[Finding], rules: Rules) -> Table:
    rows = [
        [_TEXTS[each.claim], each.verdict, sentence(each, rules.margin), " ".join(_caveats(each.departures))]
        for each in sorted(findings, key=lambda each: each.evidence is None)
    ]
    note = (
        "A claim is judged in parts, such as each family on each solver, and its sentence quotes the most"
        " telling. Partly supported: shown in some parts, and the opposite in none. Refuted: the opposite is"
        " shown. Inconclusive: the runs cannot tell. A verdict on another solver does not dispute what the"
        " paper measured on its own."
    )
    frame = pd.DataFrame(rows, columns=["claim", "verdict", "evidence", "caveats"])
    return Table("claims", "Verdicts on the claims of Tarim and Miguel", note, frame)


def claim_part_table(findings: list[Finding], rules: Rules) -> Table | None:
    rows = []
    for finding in findings:
        of_two = finding.claim in OF_TWO_RATIOS
        for part in finding.evidence.parts if isinstance(finding.evidence, Ratios) else ():
            verdict = _BETTER.get(part.verdict, part.verdict) if of_two else verdict_of(part)
            names = {"comparison": _RATIOS[finding.claim], "part": ", ".join(part.where.values())}
            rows.append(names | row_of(part, verdict, of_two))
    note = (
        f"A ratio under 1 favours the first side. Times are the {rules.measure}. A case counts once,"
        " whatever its seeds and horizons, and p is corrected for the number of parts. A row without solved"
        " counts divides two ratios, on the instances that all sides proved."
    )
    return part_table("claims-by-part", "The numbers behind the verdicts", note, rows)


def _caveats(found: Departures | None) -> Iterator[str]:
    if found is None:
        return
    if found.loaded:
        yield "The study has a load warning, so no verdict on time is sure."
    theirs = {solver: _PAPER_SOLVERS.get(solver, "Xpress or CPLEX") for solver in found.solvers}
    for name in dict.fromkeys(theirs.values()):
        ours = [solver for solver in theirs if theirs[solver] == name]
        yield f"Our {listed(ours)} {'are' if ours[1:] else 'is'} not the paper's {name}."
    if found.limits:
        limits = listed([f"{each:g}" for each in found.limits], "or")
        yield f"Our limit is {limits} s, and the paper's one hour."
    if found.horizons:
        yield f"The paper has no horizon of {listed([f'{each:g}' for each in found.horizons], 'or')} periods."
    for noun, missing in (("case", found.missing_families), ("model", found.missing_models)):
        if missing:
            yield f"No {listed(missing, 'or')} {noun} ran."
