import math
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

from echelonlab import InputError, Instance, read
from echelonlab.problem.checker import InfeasiblePlan, check_plan
from echelonlab.problem.environment import Environment
from echelonlab.problem.feasibility import any_plan, why_infeasible
from echelonlab.problem.noise import remove_noise
from optional_keys import enumerated, optional_keys_instance

NONE = [math.inf] * 4
ONES = np.ones((2, 4))
CHAIN = Instance(
    "chain", ("W", "R"), (-1, 0), ONES * [[1], [2]], 10 * ONES, 0 * ONES, [[0] * 4, [5, 5, 5, 5]]
)
ALL_KEYS = replace(
    CHAIN,
    backlog_cost=[NONE, [3, 3, math.inf, 3]],
    lead_time=[0, 1],
    opening_stock=[2, 1],
    receipts=[[0] * 4, [0, 4, 0, 0]],
    capacity=[[9] * 4, NONE],
    storage_limit=[NONE, [5] * 4],
)
ORDERS = [[3, 8, 2, 0], [5, 8, 2, 0]]


def test_the_checker_costs_every_key():
    plan = check_plan(ALL_KEYS, ORDERS)
    assert (plan.stock[1].tolist(), plan.backlog[1].tolist()) == ([0, 0, 3, 0], [4, 0, 0, 0])
    assert plan.cost == 6 * 10 + 3 * 2 + 4 * 3


@pytest.mark.parametrize(
    ("orders", "words"),
    [
        ([[3, 10, 0, 0], [5, 8, 2, 0]], "'W' orders 1 more than its capacity in period 2"),
        ([[9, 4, 0, 0], [11, 4, 0, 0]], "'R' holds 1 more than its storage_limit in period 2"),
        ([[3, 8, 2, 1], [5, 8, 2, 1]], "'R' orders 1 too late to arrive within the horizon in period 4"),
        ([[3, 4, 6, 0], [5, 4, 6, 0]], "'R' runs short by 1 in period 3"),
        ([[3, 8, 1, 0], [5, 8, 1, 0]], "'R' runs short by 1 in period 4"),
        ([[2, 9, 2, 0], [5, 8, 2, 0]], "'W' runs short by 1 in period 1"),
    ],
)
def test_the_checker_rejects_a_plan_that_breaks_one_rule(orders, words):
    with pytest.raises(InfeasiblePlan, match=words):
        check_plan(ALL_KEYS, orders)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"capacity": [NONE, [1, -1, 1, 1]]}, "'R', capacity, period 2: -1 is negative"),
        ({"storage_limit": [NONE, [math.nan] * 4]}, "not finite"),
        ({"lead_time": [0, 1.5]}, "'R', lead_time: 1.5 is not a whole number"),
        ({"lead_time": [0, 1e30]}, "too large"),
        ({"opening_stock": [0, math.inf]}, "not finite"),
        ({"backlog_cost": [[1] * 4, NONE]}, "'W', backlog_cost: only a leaf"),
        ({"receipts": [1, 2]}, "needs 2 rows of 4 values"),
    ],
)
def test_bad_values_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        replace(CHAIN, **keys)


def test_a_key_changes_the_hash_only_if_it_changes_the_problem():
    assert replace(CHAIN, lead_time=[0, 0], capacity=[NONE, NONE]).digest == CHAIN.digest
    variants = [replace(CHAIN, **{key: getattr(ALL_KEYS, key)}) for key in ALL_KEYS.uses]
    assert (
        len({each.digest for each in [CHAIN, *variants, replace(CHAIN, storage_limit=ALL_KEYS.capacity)]})
        == 8
    )
    assert pickle.loads(pickle.dumps(ALL_KEYS)) == ALL_KEYS
    assert ALL_KEYS.first_periods(2).receipts.tolist() == [[0, 0], [0, 4]]


def test_the_flow_agrees_with_enumeration_on_whether_and_when_there_is_no_plan():
    infeasible = 0
    for seed in range(400):
        instance = optional_keys_instance(seed)
        optimum, period = enumerated(instance)
        if optimum is None:
            infeasible += 1
            assert f"by period {period + 1} " in why_infeasible(instance), seed
            named = [
                key for key in ("capacity", "storage_limit", "lead_time") if key in why_infeasible(instance)
            ]
            assert named and set(named) <= set(instance.uses), seed
        else:
            assert why_infeasible(instance) is None, seed
            assert check_plan(instance, any_plan(instance)).cost >= optimum - 1e-9
    assert 40 < infeasible < 200


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"capacity": [[6, 5, 2, 9], NONE]},
            r"period 3 .* node 'R' must fall short by 2, because of the capacity of node 'W'$",
        ),
        (
            {"lead_time": [1, 0], "opening_stock": [0, 4]},
            r"period 1 .* short by 1, because of the lead_time of node 'W'$",
        ),
        (
            {"opening_stock": [0, 9], "storage_limit": [NONE, [3] * 4]},
            r"period 1 .* node 'R' must overflow by 1, .* storage_limit",
        ),
    ],
)
def test_the_message_names_the_place_the_time_and_the_limit(keys, words):
    assert re.search(words, why_infeasible(replace(CHAIN, **keys)))


def test_a_capacity_that_just_suffices_is_feasible_whatever_the_rounding():
    for seed in range(30):
        demand = np.sort(np.random.default_rng(seed).integers(1, 99, 4) / 7)
        instance = Environment(capacity_factor=1).applied(replace(CHAIN, demand=[[0] * 4, demand]))
        check_plan(instance, any_plan(instance))
        assert why_infeasible(replace(instance, capacity=instance.capacity * (1 - 1e-9)))


def test_noise_goes_and_a_real_shortage_stays():
    instance = replace(CHAIN, demand=[[0] * 4, [0, 0, 0, 100]], capacity=[[30] * 4, NONE])
    noisy = np.array([[9.999999, 30.0000004, 30, 29.9999999], [1e-8, 0, -1e-9, 99.999999]])
    assert remove_noise(instance, noisy).tolist() == [[10, 30, 30, 30], [0, 0, 0, 100]]
    for wrong in ([[9, 30, 30, 30], [0, 0, 0, 100]], [[9, 31, 30, 30], [0, 0, 0, 100]]):
        assert remove_noise(instance, np.array(wrong)).tolist() == wrong


def test_noise_on_any_feasible_plan_is_removed_without_a_new_setup():
    for seed in range(200):
        instance = optional_keys_instance(seed, max_nodes=6, max_periods=7, most_units=20)
        if (orders := any_plan(instance)) is not None:
            noisy = orders + np.random.default_rng(seed).uniform(-1e-6, 1e-6, orders.shape)
            cleaned = check_plan(instance, remove_noise(instance, noisy))
            assert cleaned.cost == pytest.approx(check_plan(instance, orders).cost, abs=1e-3), seed


@pytest.mark.parametrize(
    "keys", [{"backlog_cost": [[math.inf] * 60, [3] * 60]}, {"capacity": np.full((2, 60), 9e3)}]
)
@pytest.mark.parametrize("shortfall", 10.0 ** -np.arange(6, 13, 0.5))
def test_noise_of_any_size_is_removed_from_a_lot_that_is_held_for_long(keys, shortfall):
    ones = np.ones((2, 60))
    instance = Instance("long", ("W", "R"), (-1, 0), ones, ones, 0 * ones, ones * [[0], [100]], **keys)
    orders = np.zeros((2, 60))
    orders[:, 0] = 6000 - shortfall
    assert check_plan(instance, remove_noise(instance, orders)).cost == pytest.approx(177_002, abs=1e-6)


def test_the_factors_follow_the_mean_echelon_demand():
    example = read("example")
    applied = Environment(2, 1, 1.5, 3, 0).applied(example)
    root, inner, leaf = (example.path(example.ids.index("A"))[level] for level in range(3))
    mean = example.echelon_demand.mean(axis=1)
    assert applied.name == "example+b2+l1+c1.5+w3+r0"
    assert applied.capacity[[root, inner], 0].tolist() == [1.5 * mean[root], math.inf]
    assert applied.storage_limit[[root, inner, leaf], 0].tolist() == [math.inf, 3 * mean[inner], 0]
    assert applied.backlog_cost[[inner, leaf], 0].tolist() == [math.inf, 2 * example.holding_cost[leaf, 0]]
    assert why_infeasible(Environment(lead_time=1).applied(example)) is None
