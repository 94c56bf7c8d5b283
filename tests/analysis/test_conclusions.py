"""Seeded simulations: what the analysis finds where the truth is known."""

import numpy as np
import pytest
from scipy import stats

from echelonlab.analysis.effects import formulation_effects
from echelonlab.analysis.measures import Rules
from echelonlab.analysis.statistics import LOWER, compare
from echelonlab.analysis.winner import Contest
from planted import FAMILIES, findings, kinds, outcome, planted, study, timed

EVEN, TWOFOLD = {"echelon": 1, "conventional": 1}, {"echelon": 1, "conventional": 2}
TIGHT = {"capacity_factor": 2.0, "retailer_storage_factor": 1.5}
NO_RESULT = dict.fromkeys(("objective", "bound", "gap", "nodes", "solve_seconds", "cpu_seconds"))


def at_most_5_percent(hits):
    return sum(hits) <= stats.binom.ppf(0.99, len(hits), 0.05)


@pytest.mark.parametrize(("factors", "axis"), [(EVEN, "formulation"), (dict.fromkeys("abcd", 1), "solver")])
def test_without_a_difference_few_studies_claim_one(factors, axis):
    found = [findings(planted(factors, 18, seed, axis=axis)) for seed in range(60)]
    assert at_most_5_percent([each.decision.sure or "opposite-effects" in kinds(each) for each in found])


@pytest.mark.parametrize("cases", [6, 10, 14, 30])
@pytest.mark.parametrize("draw", ["normal", "standard_cauchy"])
def test_the_test_holds_its_level_at_any_size_and_with_heavy_tails(cases, draw):
    noise = getattr(np.random.default_rng(cases), draw)(size=(2_000, 2, cases)).clip(-20, 20)
    assert at_most_5_percent([compare(*(30 + pair)).p_value < 0.05 for pair in noise])


def test_the_interval_covers_the_true_ratio():
    times = np.random.default_rng(0).lognormal(0, 0.5, (2_000, 2, 8)) * [[1], [2]]
    found = [compare(*np.log1p(pair / 1e-3)) for pair in times]
    assert at_most_5_percent([not each.low <= 0.5 <= each.high for each in found])


def test_a_twofold_effect_on_30_instances_is_found():
    found = [findings(planted(TWOFOLD, seed=seed, noise=0.5)) for seed in range(40)]
    assert sum(outcome(each) == ("echelon", True, set()) for each in found) > 36


def test_opposite_effects_open_the_answer_instead_of_the_pooled_ratio():
    found = findings(planted({"echelon": (0.5, 1, 2), "conventional": 1}, noise=0.2))
    assert outcome(found) == (None, False, {"opposite-effects"})
    (model,) = found.formulations
    assert {group.name: model.verdict(group.comparison) for group in model.opposite}.items() >= {
        ("serial", "faster"),
        ("warehouse", "slower"),
    }


def test_effects_that_cancel_over_solvers_are_named():
    rows = [
        each | {"solver": solver, "run_id": each["run_id"] + solver}
        for solver, factor in (("highs", 2), ("scip", 0.5))
        for each in planted({"echelon": factor, "conventional": 1}, noise=0.2)
    ]
    assert findings(rows).formulations[0].opposite[0].grouping == "solver"


def test_a_size_that_only_one_family_has_is_split_within_families():
    rows = planted({"echelon": (0.5, 1, 2), "conventional": 1}, noise=0.1)
    rows = [each | {"periods": 10 if each["shape"] == "warehouse" else 12} for each in rows]
    (effect,) = formulation_effects(study(rows))
    assert not effect.grouped_by("periods") and effect.grouped_by("stocking points")
    assert effect.grouped_by("periods and family")[0].name == "10 periods on warehouse"


def test_environments_are_not_pooled_and_are_split_by_family():
    environments = {"plain": ({}, 1), "late": ({"lead_time": 1}, (0.5, 1, 2)), "tight": (TIGHT, 0.25)}
    rows = [
        each | keys | {column: each[column] + name for column in ("instance", "instance_hash", "run_id")}
        for name, (keys, factor) in environments.items()
        for each in planted({"echelon": factor, "conventional": 1}, 42, noise=0.02)
    ]
    (effect,) = formulation_effects(study(rows))
    assert not effect.grouped_by("lead_time")
    ratios = {group.name: group.comparison.ratio for group in effect.grouped_by("environment")}
    tight = "capacity_factor=2, retailer_storage_factor=1.5"
    assert ratios == pytest.approx({"lead_time=1": 1, tight: 0.25, "plain": 1}, rel=0.05)
    verdicts = {g.name: effect.verdict(g.comparison) for g in effect.grouped_by("environment and family")}
    late = [verdicts[f"lead_time=1 on {family}"] for family in FAMILIES]
    assert late == ["faster", "no real difference", "slower"]


def test_load_makes_no_winner_and_cpu_time_sees_through_it():
    rows = [
        timed(f"i{n}", (1 + n) * factor, load=load, formulation=name)
        for n in range(20)
        for name, factor, load in (("echelon", 1, 3.1), ("conventional", 1.5, 1))
    ]
    found = findings(rows)
    assert (found.decision.sure, kinds(found)) == (False, {"load"})
    assert found.warnings[0].ratios == pytest.approx({"echelon": 3.1, "conventional": 1})
    found = findings(rows, rules=Rules(clock="cpu"))
    assert outcome(found) == ("echelon", True, set())


@pytest.mark.parametrize(
    ("held_up", "load", "warns"), [(2, 2, False), (8, 2, True), (9, 2, True), (2, 2_000, True), (36, 2, True)]
)
def test_a_few_delayed_runs_weigh_by_their_share_of_a_fast_configuration(held_up, load, warns):
    rows = [timed(f"i{n}", 0.011, load=load if n < held_up else 1, formulation="echelon") for n in range(36)]
    rows += [timed(f"i{n}", 1 + n, formulation="conventional") for n in range(36)]
    assert kinds(findings(rows)) == ({"load"} if warns else set())


def test_a_lead_that_is_only_slight_load_is_not_sure():
    rows = [
        timed(f"i{n}", 1 + n, load=load, formulation=name)
        for n in range(20)
        for name, load in (("echelon", 1.14), ("conventional", 1))
    ]
    assert (findings(rows).decision.sure, kinds(findings(rows))) == (False, {"load"})


def test_too_few_instances_are_named_and_horizons_and_seeds_add_none():
    rows = [
        each | {"periods": periods, "instance_hash": f"{each['instance']}-{periods}", "seed": seed}
        for each in planted({"echelon": 1, "conventional": 20}, 5)
        for periods in (12, 18)
        for seed in (0, 1)
    ]
    found = findings(rows)
    assert outcome(found) == ("echelon", False, {"too-few-instances"})
    assert found.warnings[0].cases == 5


def test_9_instances_can_tell_12_configurations_apart():
    slow = {f"slow{n}": factor for n, factor in enumerate(np.linspace(6, 25, 8))}
    close = findings(planted(dict.fromkeys("abcd", 1) | slow, 9, noise=0.2, axis="solver"))
    assert (close.decision.sure, close.contest.beaten, kinds(close)) == (False, 8, {"too-few-instances"})
    assert 9 < close.contest.undecided[0].overall.cases_needed < np.inf
    clear = findings(planted({"a": 1, "b": 3, "c": 3, "d": 3} | slow, 9, noise=0.2, axis="solver"))
    assert outcome(clear) == ("a", True, set())


def test_claims_on_all_pairs_hold_their_level_together():
    def any_false_claim(seed):
        rows = planted(dict.fromkeys("abc", 1) | {"d": 9}, 8, seed, axis="solver")
        return any(f.verdict(0) == LOWER for e, f in Contest(study(rows)).pairs if e.second != "d")

    assert at_most_5_percent([any_false_claim(seed) for seed in range(60)])


@pytest.mark.parametrize(
    ("factor", "noise", "words"), [(1.02, 0.02, "no real difference"), (1.02, 1.0, "inconclusive")]
)
def test_no_real_difference_is_not_inconclusive(factor, noise, words):
    found = findings(planted({"echelon": 1, "conventional": factor}, noise=noise))
    assert not found.decision.sure and found.contest.duels[0].overall.verdict(0.1) == words


def test_two_sides_at_the_limit_are_not_called_the_same():
    rows = planted(EVEN, noise=0)
    rows[:28] = [
        each | {"status": "time_limit", "solve_seconds": 3600.0, "cpu_seconds": 3600.0} for each in rows[:28]
    ]
    assert findings(rows).contest.duels[0].overall.verdict(0.1) == "inconclusive"


def test_a_crash_is_not_slowness():
    rows = planted(TWOFOLD, 32, noise=0)
    whole = study(rows).table["seconds"]
    rows[::16] = [each | NO_RESULT | {"status": "error"} for each in rows[::16]]
    found = findings(rows)
    assert outcome(found) == ("echelon", True, {"crashes"})
    assert study(rows).table["seconds"].to_dict() == pytest.approx(whole.to_dict(), rel=0.01)


@pytest.mark.parametrize(("status", "failing"), [("error", 20), ("unsupported", 20), ("incorrect", 1)])
def test_a_leader_that_fails_often_or_lies_is_not_sure(status, failing):
    rows = planted(TWOFOLD, noise=0.1)
    rows[: 2 * failing : 2] = [each | NO_RESULT | {"status": status} for each in rows[: 2 * failing : 2]]
    assert not findings(rows).decision.sure


def test_unsupported_runs_take_no_instance_from_the_others():
    rows = [
        timed(f"i{n}", 2.0**n * f, solver=name)
        for n in range(8)
        for name, f in (("a", 1), ("b", 2), ("c", 3))
    ]
    rows = [each | {"time_limit": 1e4} for each in rows]
    whole = study(rows, rules=Rules(shift=1e-6)).table
    for each in rows[14::3]:
        each |= NO_RESULT | {"status": "unsupported"}
    table = study(rows, rules=Rules(shift=1e-6)).table
    assert table["seconds"].to_dict() == pytest.approx(whole["seconds"].to_dict(), rel=1e-4)
    assert table["estimated"].to_dict() == {"a": False, "b": False, "c": True}


def test_the_shift_fits_short_times():
    rows = [timed(name, seconds) for name, seconds in (("a", 0.001), ("b", 0.01), ("c", 0.1))]
    assert study(rows).table["seconds"].iloc[0] == pytest.approx(0.01, rel=0.05)
    assert study(rows, rules=Rules(shift=1)).table["seconds"].iloc[0] == pytest.approx(0.037, rel=0.05)


def test_the_build_is_named_where_it_changes_the_answer():
    rows = [
        timed(f"i{n}", (1 + n) * solve, (1 + n) * build, formulation=name)
        for n in range(10)
        for name, solve, build in (("multicommodity", 0.1, 0.14), ("echelon", 1, 0))
    ]
    (build,) = findings(rows, rules=Rules(shift=1e-6)).builds
    assert (build.without, build.within, build.flips) == pytest.approx((0.1, 0.24, False))
    (effect,) = formulation_effects(study(rows, rules=Rules(with_build=True, shift=1e-6)))
    assert effect.overall.ratio == pytest.approx(0.24)
    dear = [each | {"build_seconds": 20 * each["build_seconds"], "cpu_seconds": None} for each in rows]
    assert kinds(findings(dear)) == {"build"} and findings(dear).warnings[0].flips


def test_the_build_is_weighed_by_family_where_a_pooled_ratio_would_mislead():
    rows = [
        timed(f"{shape}{n}", (1 + n) * solve, (1 + n) * build, formulation=name, shape=shape)
        for n in range(10)
        for shape, seconds, slow_build in (("serial", 0.1, 0.2), ("warehouse", 4, 0))
        for name, solve, build in (("echelon", seconds, slow_build), ("conventional", 1, 0))
    ]
    (build,) = findings(rows, rules=Rules(shift=1e-6)).builds
    assert (build.group, build.without, build.within) == pytest.approx(("serial", 0.1, 0.3))


def heuristic(n, name, seconds, cost):
    return timed(f"i{n}", seconds, solver=name, status="time_limit", objective=cost, bound=None, gap=None)


def test_heuristics_are_judged_by_their_real_time_and_their_plans():
    rows = [heuristic(n, *rest) for n in range(10) for rest in (("greedy", 1, 110.0), ("local", 5, 101.0))]
    rows += [timed(f"i{n}", 50, solver="highs") for n in range(10)]
    table = study(rows).table
    assert table["seconds"].to_dict() == pytest.approx({"highs": 50, "local": 5, "greedy": 1})
    assert table["excess"].tolist() == pytest.approx([0, 0.01, 0.1])
    found = findings(rows[:20])
    assert (found.decision.winner, found.decision.sure) == ("local", True) and found.contest.duels[
        0
    ].measure == "log_cost"


def test_a_heuristic_does_not_win_a_race_to_the_proof():
    rows = planted({"highs": 1, "scip": 3}, axis="solver") + [
        heuristic(n, "greedy", 1e-3, 120.0) for n in range(30)
    ]
    rows = [each | {"time_limit": 3600.0} for each in rows]
    found = findings(rows)
    assert (found.decision.winner, found.decision.sure) == ("highs", True)
    assert found.study.table.loc["greedy", ["excess", "seconds"]].tolist() == pytest.approx([0.2, 0.001])


def test_where_most_runs_time_out_the_plans_decide():
    rows = [
        timed(f"i{n}", 99, formulation=name, status="time_limit", objective=cost + n, bound=50.0, gap=0.5)
        for n in range(10)
        for name, cost in (("echelon", 105.0), ("conventional", 100.0))
    ]
    assert (findings(rows).decision.winner, findings(rows).decision.sure) == ("conventional", True)
