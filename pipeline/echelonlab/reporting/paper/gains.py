"""Two questions that the paper leaves open: where an echelon gain comes from, and a better heuristic."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from echelonlab.analysis.effects import compare_sides
from echelonlab.analysis.statistics import HIGHER, LOWER, SAME, Comparison, corrected, holm
from echelonlab.analysis.study import Study
from echelonlab.reporting.paper.evidence import ECHELON, sides_of
from echelonlab.reporting.paper.interactions import log_ratios, on_the_same_cases
from echelonlab.reporting.paper.selection import MIP_SOLVERS, PAPER_HEURISTICS, with_default_settings
from echelonlab.reporting.table import Table

_MEASURES = {"time": "log_seconds", "node": "log_nodes"}
_SWITCHES = ("presolve", "cuts")
_FORMATS = {"cases": "d", "unproven runs": "d"} | {
    f"{measure} {column}": style
    for measure in _MEASURES
    for column, style in {"ratio": ".3g", "low": ".3g", "high": ".3g", "p": ".2g"}.items()
}
_NOTE = "Pooled over the families. Low and high bound a 95% interval; p is corrected over this table."
_LOADED = " The study has a load warning, so no conclusion on time is sure."
_MOVES = {
    LOWER: "favours the echelon model",
    HIGHER: "favours the conventional model",
    SAME: "makes no real difference",
}


def gain_table(study: Study, runs: pd.DataFrame, loaded: bool) -> Table | None:
    """The echelon model's time and nodes with presolve and cuts on and off."""
    runs = runs[runs["solver"].isin(MIP_SOLVERS) & runs["solver_options"].isna()]
    switched = runs.loc[~(runs["presolve"].eq(True) & runs["cuts"].eq(True)), ["solver", "unit", "ics"]]
    rows, sides = [], {}
    for key, group in runs.merge(switched.drop_duplicates()).groupby(["solver", *_SWITCHES]):
        if len(found := sides_of(study, group, ECHELON)):
            sides[key] = found
            states = {name: "on" if on else "off" for name, on in zip(_SWITCHES, key[1:], strict=True)}
            rows.append({"solver": key[0]} | states | _ratios(found, group))
    if not rows:
        return None
    note = f"Echelon over conventional. {_NOTE}{_LOADED * loaded}"
    if tests := {key: each for key, each in _interactions(sides) if each.cases}:
        note += " A cause shows in the ratio with a switch on over that with it off, on the proven instances."
    for (solver, switch, measure), each in zip(tests, corrected(list(tests.values())), strict=True):
        verdict = None if loaded and measure == "time" else each.verdict(study.rules.margin)
        move = _MOVES.get(verdict or "", "has no effect that these runs can show")
        note += f" On {solver}, switching {switch} on {move} in {measure}s: {each}, p = {each.p_value:.2g}."
    return Table("echelon-gain", "Where an echelon gain comes from", note, _corrected(rows), _FORMATS)


def _interactions(sides: dict[Any, pd.DataFrame]) -> Iterator[tuple[tuple[str, str, str], Comparison]]:
    """For each switch, over the settings of the other one that ran both ways."""
    for measure, column in _MEASURES.items():
        ratios = pd.concat(
            {key: log_ratios(each, column) for key, each in sides.items()}, names=["solver", *_SWITCHES]
        )
        for solver, own in ratios.groupby("solver"):
            for switch in _SWITCHES:
                if (both := own.unstack(switch).dropna()).shape[1] == 2:
                    yield (solver, switch, measure), on_the_same_cases(both[True], both[False])


def h5_table(study: Study, runs: pd.DataFrame, loaded: bool) -> Table | None:
    runs = with_default_settings(runs)
    rows = []
    for heuristic in PAPER_HEURISTICS:
        both = runs[runs["heuristic"].isin(["h5", heuristic])]
        if both["heuristic"].nunique() == 2 and len(
            sides := sides_of(study, both, ("heuristic", "h5", heuristic))
        ):
            rows.append({"h5 against": heuristic} | _ratios(sides, both))
    if not rows:
        return None
    note = f"Under 1 favours h5. {_NOTE}{_LOADED * loaded}"
    return Table("h5", "The paper's open question: h5", note, _corrected(rows), _FORMATS)


def _ratios(sides: pd.DataFrame, runs: pd.DataFrame) -> dict[str, float]:
    cells: dict[str, float] = {"cases": sides["case"].nunique(), "unproven runs": int(runs["unproven"].sum())}
    for measure, name in _MEASURES.items():
        found = compare_sides(sides, name)
        values = {"ratio": found.ratio, "low": found.low, "high": found.high, "p": found.p_value}
        cells |= {f"{measure} {column}": value for column, value in values.items()}
    return cells


def _corrected(rows: list[dict[str, Any]]) -> pd.DataFrame:
    frame, columns = pd.DataFrame(rows), [f"{measure} p" for measure in _MEASURES]
    frame[columns] = np.reshape(holm(frame[columns].to_numpy().ravel().tolist()), (-1, len(columns)))
    return frame
