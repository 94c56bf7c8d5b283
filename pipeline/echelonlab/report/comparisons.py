"""Paired comparisons: of whole configurations, and of one axis with all else equal."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from echelonlab.report.data import Study
from echelonlab.report.statistics import Comparison, compare, holm
from echelonlab.report.table import Table

_MOST_FOR_ALL_PAIRS = 12
_FORMATS = {
    **dict.fromkeys(
        ("instances", "faster on", "slower on", "unproven runs", "unproven runs (against)"), ",.0f"
    ),
    **dict.fromkeys(("time ratio", "low", "high", "node ratio"), ".3g"),
    **dict.fromkeys(("p", "p (Holm)"), ".2g"),
}
_NOTE = (
    "A ratio under 1 means faster. It divides shifted geometric means on the instances that both sides ran; "
    "low and high bound its 95% bootstrap interval; p is from Wilcoxon's signed-rank test."
)


def matched(runs: pd.DataFrame, axes: list[str], axis: str, pairs: Iterable[tuple[Any, Any]]) -> pd.DataFrame:
    """For each instance, both sides' mean logs over the configurations that differ in `axis` alone.

    The columns are `log_seconds` and `log_nodes`, and the same with `_against` for each pair's second value.
    """
    keys = ["unit", *(name for name in axes if name != axis)]
    runs = runs[runs["status"] != "unsupported"]

    def side(value: Any) -> pd.DataFrame:
        chosen = runs[runs[axis] == value]
        return chosen.groupby(keys, dropna=False)[["log_seconds", "log_nodes"]].mean().reset_index()

    joined = pd.concat([side(a).merge(side(b), on=keys, suffixes=("", "_against")) for a, b in pairs])
    node_columns = ["log_nodes", "log_nodes_against"]
    joined.loc[joined[node_columns].isna().any(axis=1), node_columns] = float("nan")
    return joined.groupby("unit")[["log_seconds", "log_seconds_against", *node_columns]].mean()


def effect(sides: pd.DataFrame, measure: str = "log_seconds") -> Comparison:
    return compare(sides[measure], sides[f"{measure}_against"])


def _columns(times: Comparison) -> dict[str, Any]:
    return {
        "instances": times.instances,
        "time ratio": times.ratio,
        "low": times.low,
        "high": times.high,
        "faster on": times.wins,
        "slower on": times.losses,
        "p": times.p_value,
    }


def _corrected(rows: list[dict[str, Any]], family: int = 0) -> pd.DataFrame:
    return pd.DataFrame(rows).assign(**{"p (Holm)": holm([row["p"] for row in rows], family)})


def pairwise_table(study: Study) -> Table | None:
    """Its first row is the fastest configuration against the second."""
    ranking, times = study.ranking, study.times
    if len(ranking) < 2:
        return None
    all_pairs = len(ranking) * (len(ranking) - 1) // 2
    few = len(ranking) <= _MOST_FOR_ALL_PAIRS
    unproven = (study.runs["status"] != "unsupported") & ~study.runs["solved"]
    unproven = unproven.groupby([study.runs["unit"], study.runs["configuration"]]).sum().unstack()
    rows = []
    for first, second in itertools.islice(
        itertools.combinations(ranking, 2), None if few else len(ranking) - 1
    ):
        counts = unproven.loc[times[[first, second]].dropna().index, [first, second]].sum()
        rows.append(
            {"configuration": first, "against": second}
            | {"unproven runs": counts[first], "unproven runs (against)": counts[second]}
            | _columns(compare(times[first], times[second]))
        )
    # The fastest was picked from the data, so the correction counts every pair even when few are shown.
    note = f"{_NOTE} Holm's correction counts all {all_pairs:,} pairs" + (
        "." if few else "; those of the fastest are shown."
    )
    return Table("comparisons", "Paired comparisons", note, _corrected(rows, all_pairs), _FORMATS)


def formulation_pairs(study: Study) -> dict[tuple[str, str], pd.DataFrame]:
    names = set(study.runs["formulation"]) - {"none"}
    built_in = ("multicommodity", "echelon", "conventional")
    present = [*sorted(names - set(built_in)), *(name for name in built_in if name in names)]
    pairs = {}
    for pair in itertools.combinations(present, 2):
        # These belong to one formulation each, so they cannot be equal across this pair.
        own = ["model_revision"] + ([] if pair == built_in[1:] else ["big_m", "preprocess", "model_plugins"])
        sides = matched(study.runs, [name for name in study.axes if name not in own], "formulation", [pair])
        if len(sides):
            pairs[pair] = sides
    return pairs


def formulation_table(pairs: dict[tuple[str, str], pd.DataFrame]) -> Table | None:
    rows = [
        {"formulation": first, "against": second, "node ratio": effect(sides, "log_nodes").ratio}
        | _columns(effect(sides))
        for (first, second), sides in pairs.items()
    ]
    return (
        Table("formulations", "Formulations, all else equal", _NOTE, _corrected(rows), _FORMATS)
        if rows
        else None
    )


def ic_table(study: Study) -> Table | None:
    axes = [name for name in study.axes if name != "model_plugins"]
    rows = []
    for (solver, formulation), runs in study.runs.groupby(["solver", "formulation"]):
        for added, pairs in _ic_steps(runs.loc[runs["status"] != "unsupported", "ics"].unique()).items():
            if len(sides := matched(runs, axes, "ics", pairs)):
                where = {
                    "solver": solver,
                    "formulation": formulation,
                    "added": f"IC{added}" if added[0].isdigit() else added,
                }
                rows.append(
                    where | {"node ratio": effect(sides, "log_nodes").ratio} | _columns(effect(sides))
                )
    note = (
        f"With the constraints against without them, over every IC set that the sweep has both ways. {_NOTE}"
    )
    return (
        Table("ic-effects", "Effect of the implied constraints", note, _corrected(rows), _FORMATS)
        if rows
        else None
    )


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
