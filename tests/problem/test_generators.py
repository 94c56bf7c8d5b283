from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from echelonlab import read
from echelonlab.problem.generators import generate
from echelonlab.problem.recipe import Recipe


def test_a_seed_gives_the_same_instance_everywhere():
    recipe = Recipe(nodes=9, seed=7, demand="seasonal", costs="dynamic", setup_ratio=100)
    assert generate(recipe).digest == "430965a136952a77e215"
    assert generate(Recipe(seed=1)).digest != generate(Recipe(seed=2)).digest


def test_shapes():
    assert generate(Recipe("serial", nodes=4)).parent == (-1, 0, 1, 2)
    assert generate(Recipe("warehouse", nodes=4)).parent == (-1, 0, 0, 0)
    assert generate(Recipe(depth=3, branching=2)).parent == (-1, 0, 0, 1, 1, 2, 2)


def test_the_three_level_recipe():
    instance = generate(Recipe("three-level", retailers=100, warehouses=10, balanced=False, costs="dynamic"))
    assert sorted(Counter(instance.parent[11:]).values())[-2:] == [40, 40]
    for nodes, setups, holding in (
        (slice(0, 1), (30_000, 45_000), (0.25, 0.25)),
        (slice(1, 11), (1_500, 4_500), (0.5, 0.5)),
        (slice(11, None), (5, 100), (0.5, 1)),
    ):
        for values, (low, high) in ((instance.setup_cost, setups), (instance.holding_cost, holding)):
            assert low <= values[nodes].min() and values[nodes].max() <= high
    assert (instance.demand[11:].min(), instance.demand.max(), instance.demand[:11].max()) == (5, 100, 0)


def test_demand_patterns_and_the_setup_ratio():
    lumpy = generate(Recipe("warehouse", nodes=30, demand="lumpy")).demand[1:]
    assert 0.5 < (lumpy == 0).mean() < 0.7
    assert not np.ptp(generate(Recipe(demand="static")).demand, axis=1).any()
    instance = generate(Recipe(setup_ratio=50))
    assert instance.setup_cost.mean() / instance.holding_cost.mean() == pytest.approx(50, rel=1e-3)


def test_generate_writes_the_sweeps_instances(cli):
    cli("generate", "shape=serial", "seed=range(0,3)", "-o", "made")
    files = sorted(Path("made").iterdir())
    assert [read(file) for file in files] == [generate(Recipe("serial", seed=seed)) for seed in range(3)]
