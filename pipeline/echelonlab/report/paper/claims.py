"""A verdict on each of the paper's claims, computed from the runs."""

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
_RATIO_FORMATS = {"instances": "d", "unproven runs": "d", "p (Holm)": ".2g"} | dict.fromkeys(
    ("time ratio", "node ratio", "low", "high"), ".3g"
)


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
    """Where the echelon model's gain comes from: its node ratio with presolve and cuts on and off."""
    runs = runs[runs["solver"].isin(MIP_SOLVERS) & runs["solver_options"].isna()]
    switched = runs.loc[~(runs["presolve"].eq(True) & runs["cuts"].eq(True)), ["solver", "unit", "ics"]]
    rows = []
    for (solver, presolve, cuts), group in runs.merge(switched.drop_duplicates()).groupby(
        ["solver", "presolve", "cuts"]
    ):
        sides = matched(group, axes, "formulation", [("echelon", "conventional")])
        if (nodes := effect(sides, "log_nodes")).instances:
            settings = {
                "solver": solver,
                "presolve": "on" if presolve else "off",
                "cuts": "on" if cuts else "off",
            }
            rows.append(
                settings | _ratios(sides, int((~group["solved"]).sum())) | {"p (Holm)": nodes.p_value}
            )
    if not rows:
        return None
    frame = pd.DataFrame(rows)
    frame["p (Holm)"] = holm(frame["p (Holm)"].tolist())
    findings = " ".join(_gain_finding(solver, group) for solver, group in frame.groupby("solver"))
    note = f"Echelon over conventional; the interval and p are the node ratio's. {findings}"
    return Table("echelon-gain", "Where an echelon gain comes from", note, frame, _RATIO_FORMATS)


def _gain_finding(solver: str, rows: pd.DataFrame) -> str:
    gains = rows[(rows["node ratio"] < 1) & (rows["p (Holm)"] < ALPHA)]
    if gains.empty:
        return f"On {solver}, the echelon model's tree is not significantly smaller under any setting."
    needed = [
        name for name in ("presolve", "cuts") if (gains[name] == "on").all() and (rows[name] == "off").any()
    ]
    if needed:
        switches = " and ".join(needed)
        return f"On {solver}, the echelon model's tree is significantly smaller only with {switches} on."
    best = gains.loc[gains["node ratio"].idxmin()]
    return (
        f"On {solver}, no one switch is needed for a smaller tree; the gain is largest with presolve"
        f" {best['presolve']} and cuts {best['cuts']}."
    )


def h5_table(runs: pd.DataFrame, axes: list[str]) -> Table | None:
    runs = with_default_settings(runs)
    rows = []
    for heuristic in PAPER_HEURISTICS:
        if len(sides := matched(runs, axes, "heuristic", [("h5", heuristic)])):
            unproven = int((~runs.loc[runs["heuristic"].isin(["h5", heuristic]), "solved"]).sum())
            p_value = effect(sides, "log_nodes").p_value
            rows.append({"h5 against": heuristic} | _ratios(sides, unproven) | {"p (Holm)": p_value})
    if not rows:
        return None
    frame = pd.DataFrame(rows)
    frame["p (Holm)"] = holm(frame["p (Holm)"].tolist())
    note = "Under 1 favours h5. The interval and p are the node ratio's."
    return Table("h5", "The paper's open question: h5", note, frame, _RATIO_FORMATS)


def _ratios(sides: pd.DataFrame, unproven: int) -> dict[str, float]:
    times, nodes = effect(sides), effect(sides, "log_nodes")
    return {
        "instances": times.instances,
        "unproven runs": unproven,
        "time ratio": times.ratio,
        "node ratio": nodes.ratio,
        "low": nodes.low,
        "high": nodes.high,
    }
