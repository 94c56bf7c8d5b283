"""`tree` with backlog, lead times and given stock. THOROUGH=1 runs ten times the seeds."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from echelonlab.problem.environment import Environment
from echelonlab.problem.generators import generate
from echelonlab.problem.recipe import Recipe
from optional_keys import enumerated, optional_keys_instance
from support import THOROUGH, assert_optimum, awkward_instance, run_model

TIMES = 10 if THOROUGH else 1


@pytest.mark.parametrize("given", [(), ("opening_stock", "receipts")])
def test_it_equals_enumeration_or_declines(given):
    taken = 0
    for seed in range(250 * TIMES):
        instance = optional_keys_instance(seed, ("backlog_cost", "lead_time", *given))
        row, (optimum, _) = run_model(instance, "tree"), enumerated(instance)
        if optimum is not None and not (given and row["status"] == "unsupported"):
            assert_optimum(row, optimum)
            taken += 1
    assert taken > 120 * TIMES


def test_it_equals_highs_on_deep_trees_with_backlog():
    for seed in range(60 * TIMES):
        rng, instance = random.Random(seed), awkward_instance(seed, 8, 9, 60)
        rates = [math.inf, 0, 0.3, 1, 1, 5]
        backlog = [
            [math.inf] * instance.periods if below else rng.choices(rates[seed % 3 :], k=instance.periods)
            for below in instance.children
        ]
        lead_time = [rng.random() < 0.2 * (seed % 2) for _ in instance.ids]
        instance = replace(instance, backlog_cost=backlog, lead_time=np.array(lead_time))
        if (peer := run_model(instance, "highs", "multicommodity"))["status"] != "infeasible":
            assert_optimum(run_model(instance, "tree"), peer["objective"])


@pytest.mark.parametrize(
    "environment", [Environment(backlog_ratio=0.5), Environment(2, 1), Environment(lead_time=2)]
)
@pytest.mark.parametrize("shape", ["one-warehouse", "three-level", "serial"])
def test_it_equals_highs_on_generated_cases(shape, environment):
    instance = environment.applied(
        generate(Recipe(shape, 5 if shape == "serial" else 14, 12, costs="dynamic"))
    )
    assert_optimum(run_model(instance, "tree"), run_model(instance, "highs", "multicommodity")["objective"])


def test_it_says_which_stock_it_cannot_share_out():
    instance = generate(Recipe("warehouse", 3, 4))
    row = run_model(replace(instance, opening_stock=[50, 0, 0]), "tree")
    assert row["status"] == "unsupported" and "node 'n0'" in row["message"]
