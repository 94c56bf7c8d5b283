"""The values behind the figures are those that their captions name."""

import json

import numpy as np
import pytest

from echelonlab.analysis.effects import between, formulation_effects
from echelonlab.analysis.measures import Rules
from echelonlab.drawing import house_style
from echelonlab.reporting.figures import curves, forest, standings
from echelonlab.reporting.figures.scatter import timed_out
from echelonlab.reporting.seeds import seed_table
from planted import planted, study, timed

CRASH = {"status": "error", "objective": None, "bound": None, "gap": None}
STOPPED = {"status": "time_limit", "bound": 50.0, "gap": 0.5}
HEURISTIC = {"status": "time_limit", "objective": 110.0, "bound": None, "gap": None, "solver": "greedy"}


@pytest.fixture(scope="module")
def mixed():
    return study(
        [
            timed("easy", 1.0),
            timed("easy", 9.0, seed=1),
            timed("hard", 50.0),
            timed("hard", 99.0, seed=1, **STOPPED),
            timed("harder", 80.0),
            timed("easy", 6.0, solver="scip"),
            timed("easy", 0.1, solver="scip", seed=1, **CRASH),
            timed("hard", 70.0, solver="scip"),
            timed("harder", 0.1, solver="scip", **CRASH),
            *(timed(name, 0.5, **HEURISTIC) for name in ("easy", "hard", "harder")),
        ],
        rules=Rules(shift=1e-9),
    )


def test_an_instance_is_solved_when_its_last_seed_is(mixed):
    seconds = curves.proof_seconds(mixed)
    assert set(seconds) == {"highs", "scip"}
    np.testing.assert_equal(seconds[["highs", "scip"]].T.to_numpy(), [[9, np.inf, 80], [6, 70, np.nan]])


def test_the_profile_keeps_an_instance_that_one_side_lacks(mixed):
    ratios = curves.performance_ratios(mixed)[["highs", "scip"]].T
    np.testing.assert_allclose(ratios, [[1, np.inf, 1], [2, 1, np.nan]])


def test_a_heuristic_is_no_time_out_in_the_scatter(mixed):
    assert timed_out(between(mixed, "highs", "greedy")).tolist() == [False, True, False]
    assert not timed_out(between(mixed, "greedy", "scip")).any()


def test_figures_are_the_same_each_time_and_embed_truetype(mixed):
    with house_style():
        first, second = (standings.excess_against_time(mixed) for _ in range(2))
    assert first == second and b"CreationDate" not in first.pdf
    assert b"/FontFile2" in first.pdf and b"/Type3" not in first.pdf


def test_growth_does_not_reward_a_missing_hard_instance():
    rows = [
        timed("easy", 1.0),
        timed("hard", 40.0),
        timed("easy", 2.0, solver="scip"),
        timed("big", 5.0, periods=8),
    ]
    ranked = study(rows, rules=Rules(shift=1e-9))
    seconds, estimated = standings.seconds_by_size(ranked, ranked.units["periods"])
    assert seconds.loc[4].to_dict() == pytest.approx({"highs": 40**0.5, "scip": 2 * 40**0.5})
    assert estimated.loc[4].to_dict() == {"highs": False, "scip": True}


def test_the_gap_is_averaged_over_seeds_and_then_instances():
    history = json.dumps([[1, 100, None], [2, 100, 20], [4, 100, 50]])
    rows = [timed("a", 99.0, history=history, **STOPPED), timed("b", 3.0), timed("b", 5.0, seed=1)]
    gaps = curves.mean_gaps(study(rows).runs, np.array([1.5, 2, 3, 4, 200]))
    assert gaps == pytest.approx([1, 0.9, 0.65, 0.5, 0.25])


def test_the_seed_spread_leaves_out_time_outs_and_crashes(mixed):
    spread = seed_table(mixed).frame.set_index("configuration")
    assert list(spread.index) == ["highs"]
    assert spread.loc["highs", ["pairs", "pairs with a time-out", "median"]].tolist() == [1, 1, 9]


@pytest.mark.parametrize(("instances", "seeds"), [(300, 2), (30, 20)])
def test_the_seed_spread_does_not_grow_with_the_seeds(instances, seeds):
    times = np.random.default_rng(0).lognormal(0, 0.5, (instances, seeds))
    rows = [timed(f"i{n}", seconds, seed=seed) for (n, seed), seconds in np.ndenumerate(times)]
    # The median of |N(0, 1)| is 0.6745.
    assert seed_table(study(rows)).frame["median"][0] == pytest.approx(
        np.exp(0.6745 * 0.5 * 2**0.5), rel=0.08
    )


@pytest.mark.parametrize(("factors", "pooled"), [((0.5, 1, 2), False), ((0.5, 0.5, 0.5), True)])
def test_the_forest_pools_only_groups_that_agree(factors, pooled):
    (effect,) = formulation_effects(study(planted({"echelon": factors, "conventional": 1}, noise=0.05)))
    ratios = {row.label: row.comparison.ratio for row in forest.rows_of(effect) if row.comparison}
    assert ("all" in ratios) == pooled
    assert [ratios[name] for name in ("serial", "arborescent", "warehouse")] == pytest.approx(
        factors, rel=0.1
    )
