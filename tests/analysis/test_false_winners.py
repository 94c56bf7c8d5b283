"""Studies whose means would name a winner that the runs do not show."""

import json

import numpy as np
import pytest

from echelonlab.analysis.findings import Findings, folder_findings
from echelonlab.analysis.measures import Rules
from echelonlab.analysis.study import load_study
from echelonlab.analysis.winner import Decision, Doubt
from echelonlab.reporting.warnings import worded
from echelonlab.results.folder import ResultFolder
from planted import findings, kinds, outcome, planted, timed
from rows import folder_of

THREEFOLD = {"echelon": 1, "conventional": 3}
UNSHIFTED = Rules(shift=1e-6)


def limited(instance, seconds, limit, **columns):
    """A run that needs `seconds`."""
    stopped = {"status": "time_limit", "bound": 80.0, "gap": 0.2} if seconds > limit else {}
    return timed(instance, min(seconds, limit), time_limit=float(limit), **stopped | columns)


def sides(echelon, conventional, count=35):
    """Each side is (seconds, time limit)."""
    return [
        limited(f"i{n}", seconds * (1 + n / 100), limit, formulation=name)
        for n in range(count)
        for name, (seconds, limit) in (("echelon", echelon), ("conventional", conventional))
    ]


def in_words(found):
    """Each warning has a short line."""
    warnings = worded(found)
    assert all(0 < len(warning.line.split()) <= 14 for warning in warnings)
    return [warning.kind for warning in warnings if warning.changes_answer]


def test_a_clean_threefold_win_is_sure():
    found = findings(planted(THREEFOLD))
    assert (found.decision, found.warnings) == (Decision("echelon", True), [])
    assert not found.formulations[0].depends_on and not found.formulations[0].overall.limited


def test_a_short_time_limit_wins_nothing():
    found = findings(sides((50, 1), (5, 60)))
    assert found.decision == Decision(None, False, Doubt.LIMITS, "echelon")
    assert found.study.ranking == ["conventional", "echelon"] and in_words(found) == ["mixed-limits"]
    model = found.formulations[0].overall
    assert (model.ratio, model.limited, model.solved_first, model.solved_second) == (1, "both", 0, 35)


def test_a_short_limit_wins_nothing_for_a_solver_that_gives_no_bound_either():
    rows = sides((50, 1), (5, 60))
    rows[::2] = [each | {"bound": None, "gap": None} for each in rows[::2]]
    assert findings(rows).decision == Decision(None, False, Doubt.LIMITS, "conventional")


def test_a_lead_within_the_shorter_limit_stands():
    assert outcome(findings(sides((50, 1), (0.1, 60)))) == ("conventional", True, {"mixed-limits"})


def test_a_limit_that_stopped_no_run_cuts_none():
    found = findings(sides((0.5, 1), (5, 60)), rules=UNSHIFTED)
    assert found.decision.sure and found.formulations[0].overall.ratio == pytest.approx(0.1)
    assert in_words(found) == []


def test_equal_sides_with_unequal_limits_tie():
    seconds = np.random.default_rng(0).lognormal(0, 2, 200)
    rows = [
        limited(f"i{n}", each, limit, formulation=name)
        for n, each in enumerate(seconds)
        for name, limit in (("echelon", 1), ("conventional", 1e4))
    ]
    assert findings(rows).formulations[0].overall.ratio == 1


def test_a_swept_limit_takes_nothing_from_pairs_that_share_the_longer_one():
    (model,) = findings(sides((2, 1), (8, 1)) + sides((2, 60), (8, 60)), rules=UNSHIFTED).formulations
    assert model.overall.ratio == pytest.approx(0.5)  # the mean of 1 and a quarter


def with_gap_limits(reached):
    """Echelon stops at a gap of 5% after 1 s. Conventional gets there after `reached`, and proves in 9 s."""
    history = reached and json.dumps([[0.01, 150, 60], [reached, 100, 96], [9, 100, 100]])
    return [
        timed(f"i{n}", seconds, formulation=name, gap_limit=gap, history=history if seconds > 1 else None)
        for n in range(12)
        for name, seconds, gap in (("echelon", 1, 0.05), ("conventional", 9, 1e-6))
    ]


@pytest.mark.parametrize(("reached", "winner"), [(0.25, "conventional"), (4, "echelon")])
def test_the_history_tells_when_the_looser_gap_was_reached(reached, winner):
    folder = ResultFolder(folder_of(with_gap_limits(reached)))
    for found in (folder_findings(folder), Findings(load_study([folder]))):
        assert outcome(found) == (winner, True, {"mixed-limits"})
        assert found.formulations[0].overall.ratio == pytest.approx(1 / reached)


def test_without_a_history_a_looser_gap_wins_nothing():
    found = findings(with_gap_limits(None))
    assert found.decision == Decision(None, False, Doubt.LIMITS, "conventional")
    assert found.formulations[0].overall.verdict(0.1) == "inconclusive" and in_words(found) == [
        "mixed-limits"
    ]


def test_the_side_with_the_tighter_gap_may_win_all_the_same():
    rows = planted(THREEFOLD)
    rows = [each | {"gap_limit": 0.05 * (each["formulation"] != "echelon"), "history": None} for each in rows]
    assert findings(rows).decision == Decision("echelon", True)


def test_more_memory_wins_nothing():
    rows = sides((5, 60), (5, 60))
    rows[::2] = [each | {"memory_limit": 8.0} for each in rows[::2]]
    rows[1::2] = [each | {"memory_limit": 1.0, "status": "memory_limit"} for each in rows[1::2]]
    assert findings(rows).decision == Decision(None, False, Doubt.LIMITS, "conventional")


@pytest.mark.parametrize(
    ("history", "winner"), [("[[0.5,120,50],[30,100,80]]", "echelon"), ("[[60,100,80]]", None)]
)
def test_plans_are_compared_at_the_shorter_limit(history, winner):
    rows = sides((99, 1), (99, 60))
    rows[::2] = [each | {"objective": 110.0} for each in rows[::2]]
    rows[1::2] = [each | {"history": history} for each in rows[1::2]]
    assert findings(rows).decision.winner == winner


def test_a_side_that_is_fast_on_easy_cases_and_times_out_on_hard_ones_is_not_sure():
    rows = [
        limited(f"i{n}", seconds, 60, formulation=name)
        for n in range(35)
        for name, seconds in (("echelon", 99 if n < 7 else 0.05), ("conventional", 17 if n < 7 else 1.1))
    ]
    found = findings(rows)
    assert not found.contest.undecided and in_words(found) == ["time-outs"]
    assert found.decision == Decision("echelon", False, Doubt.TIME_OUTS, "conventional")
    (warning,) = found.warnings
    assert (warning.time_outs, warning.time_outs_of_slower) == (7, 0)
    assert warning.total_ratio == pytest.approx(2.8, abs=0.05)


def test_time_outs_of_the_rival_make_the_ratio_a_bound_and_the_winner_no_less_sure():
    found = findings(sides((1, 60), (50, 60)))
    duel = found.contest.duels[0].overall
    assert outcome(found) == ("echelon", True, set())
    assert (duel.limited, duel.solved_first, duel.solved_second, duel.runs_second) == ("second", 35, 21, 35)


@pytest.mark.parametrize("hosts", [1, 3])
def test_sides_on_hosts_of_their_own_have_no_sure_winner(hosts):
    rows = [each | {"host": f"{each['formulation']}{n % hosts}"} for n, each in enumerate(planted(THREEFOLD))]
    found = findings(rows)
    assert found.decision == Decision("echelon", False, Doubt.HARDWARE, "conventional")
    assert in_words(found) == ["mixed-hardware"]


@pytest.mark.parametrize("hosts", [2, 20, 10_000])
def test_a_cluster_that_deals_runs_to_any_host_gets_no_warning(hosts):
    rng = np.random.default_rng(hosts)
    rows = [each | {"host": f"node{rng.integers(hosts)}"} for each in planted(THREEFOLD)]
    assert outcome(findings(rows)) == ("echelon", True, set())


@pytest.mark.parametrize("loaded", [slice(12), slice(0, 8, 2)])
def test_load_on_a_part_of_a_sweep_is_found(loaded):
    rows = planted(THREEFOLD)
    rows[loaded] = [each | {"solve_seconds": 2 * each["solve_seconds"]} for each in rows[loaded]]
    found = findings(rows)
    assert (found.decision.sure, found.decision.doubt, in_words(found)) == (False, Doubt.LOAD, ["load"])


def test_a_leader_that_surely_loses_one_group_is_no_winner_even_without_a_sure_gain():
    rows = [
        timed(f"i{n}", (1 + n) * factor, formulation=name, shape=shape)
        for n, shape in enumerate(["serial"] * 4 + ["warehouse"] * 8)
        for name, factor in (("echelon", 0.01 if shape == "serial" else 1.5), ("conventional", 1))
    ]
    found = findings(rows)
    assert found.decision == Decision(None, False, None, "conventional") and "opposite-effects" in kinds(
        found
    )


def test_the_last_of_many_rivals_may_win_a_family():
    factors = {"leader": 1, "last": (0.3, 50, 50)} | {f"other{n}": 3 for n in range(25)}
    assert findings(planted(factors, noise=0.1, axis="solver")).decision == Decision(
        None, False, None, "last"
    )
