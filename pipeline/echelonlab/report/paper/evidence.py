"""The measurements behind each of the paper's claims."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from echelonlab.report.comparisons import effect, matched
from echelonlab.report.paper.selection import MIP_SOLVERS, PAPER_HEURISTICS, with_default_settings
from echelonlab.report.statistics import Comparison, compare, signed_rank_p
from echelonlab.results.schema import COST_TOLERANCE


@dataclass(frozen=True)
class Evidence:
    """Whether a measurement points the claim's way. With a p-value, it must also be significant."""

    text: str
    agrees: bool
    p_value: float | None = None


def _lower(what: str, comparison: Comparison) -> Iterator[Evidence]:
    if comparison.instances:
        agrees = comparison.ratio < 1 and comparison.wins > comparison.losses
        yield Evidence(f"{what}: {comparison}", agrees, comparison.p_value)


class Measurements:
    """Each method yields the evidence on one claim, or nothing if the runs for it are missing."""

    def __init__(self, runs: pd.DataFrame, axes: list[str]) -> None:
        self._axes = axes
        self._runs = with_default_settings(runs)
        self._mip = self._runs[self._runs["solver"].isin(MIP_SOLVERS)]
        self._hybrid = self._runs[self._runs["heuristic"].isin(PAPER_HEURISTICS)]

    def echelon_is_faster(self) -> Iterator[Evidence]:
        for solver, runs in self._mip.groupby("solver"):
            sides = matched(runs, self._axes, "formulation", [("echelon", "conventional")])
            yield from _lower(f"{solver}, echelon over conventional time", effect(sides))

    def relaxation_is_tighter(self) -> Iterator[Evidence]:
        keys = ["unit", "solver", "ics", "big_m", "formulation"]
        bounds = self._mip.groupby(keys)["lp_bound"].mean().unstack().dropna()
        if bounds.shape[1] == 2 and len(bounds):
            gain = bounds["echelon"] / bounds["conventional"] - 1
            tighter = (gain > COST_TOLERANCE).sum()
            text = f"the echelon LP bound is higher in {tighter} of {len(gain)} pairs"
            yield Evidence(
                f"{text}; the largest relative difference is {gain.abs().max():.1g}", 2 * tighter > len(gain)
            )

    def ic12_help_most(self) -> Iterator[Evidence]:
        for solver, runs in self._mip.groupby("solver"):
            sides = matched(runs, self._axes, "ics", [("12", "none")])
            yield from _lower(f"{solver}, time with IC1,2 over time with none", effect(sides))
            yield from self._ic12_gain_more(solver, runs)
            gain = sides["log_seconds_against"] - sides["log_seconds"]
            serial = sides.index.isin(runs.loc[runs["shape"] == "serial", "unit"])
            if serial.any() and not serial.all():
                on_serial, on_others = effect(sides[serial]).ratio, effect(sides[~serial]).ratio
                test = stats.mannwhitneyu(gain[serial], gain[~serial])
                larger = test.statistic > serial.sum() * (~serial).sum() / 2
                text = f"{solver}, that ratio is {on_serial:.3g} on serial systems, {on_others:.3g} on others"
                yield Evidence(text, on_serial < min(1, on_others) and larger, float(test.pvalue))

    def ic34_add_less(self) -> Iterator[Evidence]:
        for solver, runs in self._mip.groupby("solver"):
            yield from self._ic12_gain_more(solver, runs)
            sides = matched(runs, self._axes, "ics", [("1234", "12")])
            if len(sides):
                slower = (np.expm1(sides["log_seconds"]) > 1.1 * np.expm1(sides["log_seconds_against"])).sum()
                text = (
                    f"{solver}, adding IC3,4 costs over 10% more time on {slower} of {len(sides)} instances"
                )
                yield Evidence(text, slower > 0)

    def _ic12_gain_more(self, solver: str, runs: pd.DataFrame) -> Iterator[Evidence]:
        first = matched(runs, self._axes, "ics", [("12", "none")])
        second = matched(runs, self._axes, "ics", [("1234", "12")])
        first, second = first.align(second, join="inner", axis=0)
        if len(first):
            change = [sides["log_seconds"] - sides["log_seconds_against"] for sides in (first, second)]
            ratios = effect(first).ratio, effect(second).ratio
            text = f"{solver}, IC1,2 multiply time by {ratios[0]:.3g}, and IC3,4 then by {ratios[1]:.3g}"
            yield Evidence(
                text, ratios[0] < min(1, ratios[1]), signed_rank_p((change[0] - change[1]).to_numpy())
            )

    def pure_cp_is_intractable(self) -> Iterator[Evidence]:
        for (model, ics), runs in self._runs[self._runs["solver"] == "cp"].groupby(["formulation", "ics"]):
            text = f"{model} with ICs {ics}: {runs['solved'].sum()} of {len(runs)} proven"
            yield Evidence(f"{text} in {runs['time_limit'].max():g} s", runs["solved"].mean() < 0.5)

    def hybrid_solves_all_but_slower(self) -> Iterator[Evidence]:
        hybrid = self._hybrid
        if hybrid.empty:
            return
        cases = hybrid.groupby("unit")["solved"].any()
        runs_proven = f"{hybrid['solved'].sum()} of {len(hybrid)} runs"
        text = f"the hybrid proves {cases.sum()} of {len(cases)} cases, in {runs_proven}"
        yield Evidence(text, bool(cases.all()))
        for solver, runs in self._mip[self._mip["ics"] == "1234"].groupby("solver"):
            means = [side.groupby(["unit", "formulation"])["log_seconds"].mean() for side in (runs, hybrid)]
            sides = pd.concat(means, axis=1).dropna().groupby("unit").mean().to_numpy()
            yield from _lower(f"{solver} with IC1-4 over the hybrid's time", compare(*sides.T))

    def ic6_shrinks_the_tree(self) -> Iterator[Evidence]:
        for model, runs in self._hybrid.groupby("formulation"):
            sides = matched(runs, self._axes, "ics", [("123456", "12345")])
            yield from _lower(f"{model}, nodes with IC6 over nodes without", effect(sides, "log_nodes"))
