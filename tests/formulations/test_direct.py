"""The direct route gives Pyomo's matrix. THOROUGH=1 tries twenty times the seeds."""

from dataclasses import fields

import numpy as np
import pytest

from echelonlab import read
from echelonlab.formulations.matrix import compiled_matrix
from echelonlab.formulations.multicommodity import plain_commodities
from echelonlab.formulations.multicommodity.direct import is_direct, multicommodity_matrix
from echelonlab.formulations.spec import ModelSpec
from echelonlab.problem.generators import generate
from echelonlab.problem.recipe import Recipe
from support import THOROUGH, TRAPS, awkward_instance, trap_optima


def assert_same(instance, preprocess):
    ours = multicommodity_matrix(instance, preprocess)
    pyomos = compiled_matrix(instance, ModelSpec("multicommodity", preprocess=preprocess))
    for name in (field.name for field in fields(ours) if field.name != "rows"):
        assert np.array_equal(getattr(ours, name), getattr(pyomos, name)), (instance.name, name)
    for name in ("indptr", "indices", "data"):
        assert np.array_equal(getattr(ours.rows, name), getattr(pyomos.rows, name)), (instance.name, name)


@pytest.mark.parametrize("preprocess", [True, False])
def test_on_awkward_instances(preprocess):
    seeds = range(3000 if THOROUGH else 150)
    instances = [
        *(awkward_instance(seed, 2 + seed % 9, 2 + seed % 13, 60) for seed in seeds),
        *(read(TRAPS / name) for name in trap_optima()),
    ]
    for instance in (instance for instance in instances if is_direct(instance, ModelSpec("multicommodity"))):
        assert_same(instance, preprocess)


def test_on_larger_instances_in_many_blocks(monkeypatch):
    monkeypatch.setattr(plain_commodities, "_BLOCK_CELLS", 500)
    for recipe in (
        Recipe("serial", 1, 150, demand="lumpy"),
        Recipe("serial", 11, 20, costs="dynamic"),
        Recipe("three-level", retailers=8, warehouses=2, periods=30, costs="dynamic"),
    ):
        assert_same(generate(recipe), True)
    assert_same(read("A-1"), True)
