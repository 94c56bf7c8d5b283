"""The test of each of the paper's claims. Each takes the study and the runs that bear on the claim."""

from collections.abc import Iterator

import pandas as pd
from scipy import stats

from echelonlab.analysis.effects import AGAINST, compare_sides, matched
from echelonlab.analysis.statistics import ALPHA, FEWEST_CASES, counted
from echelonlab.analysis.study import Study
from echelonlab.reporting.paper.interactions import log_ratios, on_different_cases, on_the_same_cases
from echelonlab.reporting.paper.seed_noise import sometimes_hurts
from echelonlab.reporting.paper.selection import FAMILIES, PAPER_LIMIT
from echelonlab.reporting.paper.verdicts import (
    DEPENDS,
    INCONCLUSIVE,
    NO_DATA,
    NO_DIFFERENCE,
    PARTLY,
    REFUTED,
    SUPPORTED,
    Finding,
    Key,
    Parts,
    lower_in_every_part,
)
from echelonlab.results.schema import COST_TOLERANCE

Step = tuple[str, str, str]  # an axis, and the values of the two sides
ECHELON, IC12, IC34 = ("formulation", "echelon", "conventional"), ("ics", "12", "none"), ("ics", "1234", "12")
_COLUMNS = {"solver": "solver", "model": "formulation"}
_OFTEN = 0.25


def sides_of(study: Study, runs: pd.DataFrame, step: Step) -> pd.DataFrame:
    return matched(study, runs, step[0], [step[1:]])


def _split(study: Study, runs: pd.DataFrame, step: Step, splits: list[str]) -> dict[Key, pd.DataFrame]:
    """The `sides` in each part of the runs. The family, if among the `splits`, comes last."""
    parts: dict[Key, pd.DataFrame] = {}
    for key, part in runs.groupby([_COLUMNS[name] for name in splits if name != "family"]):
        if not set(step[1:]) <= set(part[step[0]]):
            continue
        sides = sides_of(study, part, step)
        if "family" in splits:
            families = sides.groupby(sides["unit"].map(study.units["shape"]))
            parts |= {(*key, family): own for family, own in families}
        else:
            parts[key] = sides
    return parts


def _faster(study: Study, runs: pd.DataFrame, step: Step, splits: list[str], what: str) -> Finding:
    parts = {key: compare_sides(sides) for key, sides in _split(study, runs, step, splits).items()}
    return lower_in_every_part(what, splits, parts, study.rules.margin)


def echelon_is_faster(study: Study, runs: pd.DataFrame) -> Finding:
    # The paper itself excepts these.
    runs = runs[(runs["solver"] != "cplex") | (runs["shape"] != "warehouse")]
    return _faster(study, runs, ECHELON, ["solver", "family"], "Echelon over conventional time")


def relaxation_is_tighter(_: Study, runs: pd.DataFrame) -> Finding:
    """Bounds have no noise, so this counts and does not test."""
    keys = ["case", "unit", "solver", "ics", "big_m", "formulation"]
    bounds = runs.groupby(keys)["lp_bound"].mean().unstack().dropna()
    if bounds.shape[1] < 2 or bounds.empty:
        return Finding()
    gain = bounds["echelon"] / bounds["conventional"] - 1
    higher, lower = ((sign * gain > COST_TOLERANCE).groupby("case").any() for sign in (1, -1))
    return Finding(
        REFUTED if not higher.any() else SUPPORTED if higher.mean() > 0.5 and not lower.any() else PARTLY,
        f"The echelon LP bound is higher on {higher.sum()} and lower on {lower.sum()} of"
        f" {counted(len(higher), 'case')}; the largest relative difference is {gain.abs().max():.1g}",
    )


def _ics_help(study: Study, runs: pd.DataFrame, step: Step, what: str) -> Finding:
    by_family = _faster(study, runs, step, ["solver", "model", "family"], what)
    if by_family.verdict.startswith(DEPENDS + "family"):
        return by_family
    return _faster(study, runs, step, ["solver", "model"], what)


def ic12_help(study: Study, runs: pd.DataFrame) -> Finding:
    return _ics_help(study, runs, IC12, "Time with IC1,2 over time with none")


def ic34_help(study: Study, runs: pd.DataFrame) -> Finding:
    return _ics_help(study, runs, IC34, "Time with IC1-4 over time with IC1,2")


def ic12_help_serial_most(study: Study, runs: pd.DataFrame) -> Finding:
    ratios = {key: log_ratios(each) for key, each in _split(study, runs, IC12, ["solver", "family"]).items()}
    parts: Parts = {
        (solver, family): on_different_cases(ratios[solver, "serial"], other)
        for (solver, family), other in ratios.items()
        if family != "serial" and (solver, "serial") in ratios
    }
    what = "The time ratio of IC1,2 on serial systems over that on another family"
    found = lower_in_every_part(what, ["solver", "family"], parts, study.rules.margin)
    return _if_ic12_help(study, runs[runs["shape"] == "serial"], found)


def ic34_help_less(study: Study, runs: pd.DataFrame) -> Finding:
    first, second = (_split(study, runs, step, ["solver"]) for step in (IC12, IC34))
    parts = {
        key: on_the_same_cases(log_ratios(first[key]), log_ratios(second[key]))
        for key in first
        if key in second
    }
    what = "The time ratio of IC1,2 over that of adding IC3,4"
    return _if_ic12_help(study, runs, lower_in_every_part(what, ["solver"], parts, study.rules.margin))


def _if_ic12_help(study: Study, runs: pd.DataFrame, found: Finding) -> Finding:
    """To hurt less is not to help more."""
    if found.verdict not in (SUPPORTED, PARTLY):
        return found
    gain = _faster(study, runs, IC12, ["solver"], "But a gain from IC1,2 is not shown there throughout")
    if gain.verdict == SUPPORTED:
        return found
    return Finding(PARTLY if gain.verdict == PARTLY else INCONCLUSIVE, f"{found.evidence}. {gain.evidence}")


def ic34_sometimes_hurt(study: Study, runs: pd.DataFrame) -> Finding:
    return sometimes_hurts(study, runs, *IC34[1:])


def _had_an_hour(runs: pd.DataFrame) -> bool:
    stopped = runs[~runs["solved"]]
    return bool(((stopped["status"] == "time_limit") & (stopped["time_limit"] >= PAPER_LIMIT)).all())


def pure_cp_is_intractable(_: Study, runs: pd.DataFrame) -> Finding:
    in_time = runs["solved"] & (runs["solve_seconds"] <= PAPER_LIMIT)
    proven = in_time.groupby([runs["formulation"], runs["ics"], runs["case"]]).mean() > 0.5
    counts = proven.groupby(["formulation", "ics"]).agg(["sum", "size"])
    text = "Cases proven: " + "; ".join(
        f"{model} with ICs {ics}, {count} of {size}" for (model, ics), count, size in counts.itertuples()
    )
    tractable, enough = 2 * counts["sum"] >= counts["size"], counts["size"] >= FEWEST_CASES
    if (tractable & enough).any():
        return Finding(REFUTED, text)
    if not _had_an_hour(runs):
        return Finding(INCONCLUSIVE, f"{text}. A run stopped sooner cannot show intractability in an hour")
    return Finding(SUPPORTED if enough.any() and not tractable.any() else INCONCLUSIVE, text)


def hybrid_solves_all(_: Study, runs: pd.DataFrame) -> Finding:
    proven = runs.groupby(["case", "unit"])["solved"].any().groupby("case").all()
    open_runs = runs[~runs.groupby("unit")["solved"].transform("any")]
    return Finding(
        SUPPORTED if proven.all() else REFUTED if _had_an_hour(open_runs) else INCONCLUSIVE,
        f"Some setting proves {proven.sum()} of {counted(len(proven), 'case')};"
        f" {runs['solved'].sum()} of {counted(len(runs), 'run')} are proven",
    )


def _against_mip(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each MIP solver with IC1-4, its `sides` against the hybrid on the same models."""
    columns = ["log_seconds", "log_nodes", "unproven"]
    hybrid = runs[runs["solver"] == "hybrid"]
    for solver, mip in runs[(runs["solver"] != "hybrid") & (runs["ics"] == "1234")].groupby("solver"):
        first, second = (
            side.groupby(["case", "unit", "formulation"])[columns].mean() for side in (mip, hybrid)
        )
        if len(sides := first.join(second.add_suffix(AGAINST), how="inner")):
            yield solver, sides.groupby(["case", "unit"]).mean().reset_index()


def hybrid_is_slower(study: Study, runs: pd.DataFrame) -> Finding:
    parts: Parts = {(solver,): compare_sides(sides) for solver, sides in _against_mip(runs)}
    what = "The MIP solver's time with IC1-4 over the hybrid's"
    return lower_in_every_part(what, ["solver"], parts, study.rules.margin)


def ic6_tree_is_often_smaller(_: Study, runs: pd.DataFrame) -> Finding:
    runs = runs[(runs["solver"] != "hybrid") | (runs["ics"] == "123456")]
    ratios = {solver: log_ratios(sides, "log_nodes") for solver, sides in _against_mip(runs)}
    ratios = {solver: each.groupby("case").mean() for solver, each in ratios.items() if len(each)}
    verdicts, texts = set(), []
    for solver, by_case in ratios.items():
        smaller = int((by_case > 0).sum())
        low, high = stats.binomtest(smaller, len(by_case)).proportion_ci(1 - ALPHA / len(ratios))
        verdicts.add(SUPPORTED if low > _OFTEN else REFUTED if high < _OFTEN else INCONCLUSIVE)
        texts.append(
            f"smaller than that of {solver} with IC1-4 on {smaller} of {counted(len(by_case), 'case')} that"
            f" both proved (interval {low:.0%} to {high:.0%})"
        )
    if not texts:
        return Finding()
    if len(verdicts) > 1:
        verdicts = {DEPENDS + "solver" if {SUPPORTED, REFUTED} <= verdicts else INCONCLUSIVE}
    return Finding(verdicts.pop(), f"The hybrid's tree is {'; '.join(texts)}. Often means over {_OFTEN:.0%}")


def no_clear_echelon_gain(study: Study, runs: pd.DataFrame) -> Finding:
    """A clear gain is one in every family. Failing to find it does not show that there is none."""
    gain = _faster(
        study,
        runs,
        ECHELON,
        ["solver", "family"],
        "Echelon over conventional time, and the verdict on a gain",
    )
    if gain.verdict == NO_DATA:
        return gain
    if {REFUTED, NO_DIFFERENCE} & set(gain.parts):
        return Finding(SUPPORTED, gain.evidence)
    everywhere = gain.parts == (SUPPORTED,) * len(FAMILIES)
    return Finding(REFUTED if everywhere else INCONCLUSIVE, gain.evidence)
