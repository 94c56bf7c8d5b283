"""`tree` where it takes the instance, and else the anytime method, which only such an instance imports."""

from dataclasses import replace
from functools import cache

import numpy as np

from echelonlab.formulations.quick_import import import_pyomo_quickly
from echelonlab.problem.generators import generate
from echelonlab.problem.instance import Instance
from echelonlab.problem.recipe import Recipe
from echelonlab.solvers import tree
from echelonlab.solvers.base import PreparedSolve, Settings
from echelonlab.solvers.tree.reduction import obstacle


def prepare(instance: Instance, settings: Settings) -> PreparedSolve:
    if obstacle(instance) is None:
        return tree.prepare(instance, settings)
    from echelonlab.solvers.auto.search import AnytimeSolve

    return AnytimeSolve(instance, settings)


def warm_up_for(instance: Instance) -> None:
    if obstacle(instance) is not None:
        _warm_up()


@cache
def _warm_up() -> None:
    """Imports, and the kernels for a root with and without limits."""
    import_pyomo_quickly()
    from echelonlab.solvers.auto.outlines import Outliner

    free = generate(Recipe("three-level", retailers=2, warehouses=1, periods=3))
    limited = replace(free, capacity=np.full(free.demand.shape, 1e3))
    for instance in (free, limited):
        Outliner(instance, 0, 0, np.inf).search()
    prepare(limited, Settings(time_limit=10)).solve()
