import itertools

import numpy as np

from echelonlab import read
from echelonlab.formulations.implied.domains import order_domains
from echelonlab.problem.generators import generate
from echelonlab.problem.recipe import Recipe
from support import awkward_instance


def listed_sizes(instance, node, t):
    """Every combination of one stretch for each node below; the node's own starts with the order."""
    choices = [
        {
            instance.demand[below, start:end].sum()
            for start in ([t] if below == node else range(t, instance.periods))
            for end in range(start, instance.periods + 1)
        }
        for below in range(instance.size)
        if node in instance.path(below)
    ]
    return sorted({round(sum(combination), 6) for combination in itertools.product(*choices)})


def test_domains_equal_a_listing_of_all_combinations():
    for seed in range(150):
        instance = awkward_instance(seed, 4, 4, 16)
        sizes = order_domains(instance).sizes
        for node, t in np.ndindex(instance.demand.shape):
            assert np.round(sizes[node][t], 6).tolist() == listed_sizes(instance, node, t)


def test_the_warehouse_cases_fit_and_wider_domains_fall_back_on_record():
    assert order_domains(read("W-1", periods=10)).notes == ()
    (note,) = order_domains(generate(Recipe("warehouse", nodes=12))).notes
    assert "keep only their bounds" in note
