"""A verdict on each of the paper's claims, computed from the runs."""

from typing import Any

import numpy as np
import pandas as pd

from echelonlab.report.comparisons import effect, matched
from echelonlab.report.paper.evidence import Measurements
from echelonlab.report.paper.selection import MIP_SOLVERS, PAPER_HEURISTICS, with_default_settings
from echelonlab.report.statistics import ALPHA, holm
from echelonlab.report.table import Table

_CLAIMS = {
    "The echelon model is faster": Measurements.echelon_is_faster,
    "Its relaxation is tighter": Measurements.relaxation_is_tighter,
    "IC1 and IC2 help most, and most on serial systems": Measurements.ic12_help_most,
    "IC3 and IC4 add less, and sometimes hurt": Measurements.ic34_add_less,
    "Pure CP is intractable": Measurements.pure_cp_is_intractable,
    "The hybrid solves every case, but is slower than MIP": Measurements.hybrid_solves_all_but_slower,
    "IC6 shrinks the search tree": Measurements.ic6_shrinks_the_tree,
}
_GAINS = {"time": "is significantly faster", "node": "needs significantly fewer nodes"}
_RATIO_FORMATS = {"instances": "d", "unproven runs": "d"} | {
    f"{measure} {column}": style
    for measure in _GAINS
    for column, style in {"ratio": ".3g", "low": ".3g", "high": ".3g", "p": ".2g"}.items()
}
_RATIO_NOTE = "Low and high bound a 95% interval; p is corrected over this table."


def claim_table(runs: pd.DataFrame, axes: list[str]) -> Table:
    measurements = Measurements(runs, axes)
    found = {claim: list(measure(measurements)) for claim, measure in _CLAIMS.items()}
    raw = {item.text: item.p_value for items in found.values() for item in items if item.p_value is not None}
    corrected = dict(zip(raw, holm(list(raw.values())), strict=True))
    rows = []
    for claim, items in found.items():
        holds = [item.agrees and corrected.get(item.text, 0.0) < ALPHA for item in items]
        verdict = "Supported" if all(holds) else "Partly supported" if any(holds) else "Not supported"
        texts = [
            item.text + (f", p = {corrected[item.text]:.2g}" if item.text in raw else "") for item in items
        ]
        rows.append(
            [claim, verdict if items else "No data", ". ".join(texts) or "The runs for it are not here"]
        )
    note = (
        "A measurement counts if it points the claim's way and, where it has a p-value, stays under"
        f" {ALPHA} after Holm's correction over this table. Supported: all count; partly: some; not"
        " supported: none. Intractable means that under half of the runs are proven."
    )
    return Table(
        "claims", "The paper's claims", note, pd.DataFrame(rows, columns=["claim", "verdict", "evidence"])
    )


def gain_table(runs: pd.DataFrame, axes: list[str]) -> Table | None:
    """Where the echelon model's gain comes from: its time and nodes with presolve and cuts on and off."""
    runs = runs[runs["solver"].isin(MIP_SOLVERS) & runs["solver_options"].isna()]
    switched = runs.loc[~(runs["presolve"].eq(True) & runs["cuts"].eq(True)), ["solver", "unit", "ics"]]
    rows = []
    for (solver, presolve, cuts), group in runs.merge(switched.drop_duplicates()).groupby(
        ["solver", "presolve", "cuts"]
    ):
        sides = matched(group, axes, "formulation", [("echelon", "conventional")])
        if len(sides):
            settings = {
                "solver": solver,
                "presolve": "on" if presolve else "off",
                "cuts": "on" if cuts else "off",
            }
            rows.append(settings | _ratios(sides, int((~group["solved"]).sum())))
    if not rows:
        return None
    frame = _corrected(rows)
    findings = [
        _gain_finding(solver, group, measure)
        for solver, group in frame.groupby("solver")
        for measure in _GAINS
    ]
    note = f"Echelon over conventional. {_RATIO_NOTE} {' '.join(findings)}"
    return Table("echelon-gain", "Where an echelon gain comes from", note, frame, _RATIO_FORMATS)


def _gain_finding(solver: str, rows: pd.DataFrame, measure: str) -> str:
    claim = f"the echelon model {_GAINS[measure]}"
    gains = rows[(rows[f"{measure} ratio"] < 1) & (rows[f"{measure} p"] < ALPHA)]
    if gains.empty:
        return f"On {solver}, there is no setting under which {claim}."
    needed = [
        name for name in ("presolve", "cuts") if (gains[name] == "on").all() and (rows[name] == "off").any()
    ]
    if needed:
        return f"On {solver}, {claim} only with {' and '.join(needed)} on."
    best = gains.loc[gains[f"{measure} ratio"].idxmin()]
    return (
        f"On {solver}, {claim} under {len(gains)} of {len(rows)} settings, most of all with presolve"
        f" {best['presolve']} and cuts {best['cuts']}."
    )


def h5_table(runs: pd.DataFrame, axes: list[str]) -> Table | None:
    runs = with_default_settings(runs)
    rows = []
    for heuristic in PAPER_HEURISTICS:
        if len(sides := matched(runs, axes, "heuristic", [("h5", heuristic)])):
            unproven = int((~runs.loc[runs["heuristic"].isin(["h5", heuristic]), "solved"]).sum())
            rows.append({"h5 against": heuristic} | _ratios(sides, unproven))
    if not rows:
        return None
    note = f"Under 1 favours h5. {_RATIO_NOTE}"
    return Table("h5", "The paper's open question: h5", note, _corrected(rows), _RATIO_FORMATS)


def _ratios(sides: pd.DataFrame, unproven: int) -> dict[str, float]:
    cells: dict[str, float] = {"instances": len(sides), "unproven runs": unproven}
    for measure, found in {"time": effect(sides), "node": effect(sides, "log_nodes")}.items():
        values = {"ratio": found.ratio, "low": found.low, "high": found.high, "p": found.p_value}
        cells |= {f"{measure} {column}": value for column, value in values.items()}
    return cells


def _corrected(rows: list[dict[str, Any]]) -> pd.DataFrame:
    frame, columns = pd.DataFrame(rows), [f"{measure} p" for measure in _GAINS]
    frame[columns] = np.reshape(holm(frame[columns].to_numpy().ravel().tolist()), (-1, len(columns)))
    return frame
