"""`tree` where it takes the instance, and else HiGHS, which only such an instance imports."""

from dataclasses import replace
from functools import cache

from echelonlab.errors import Unsupported
from echelonlab.formulations.quick_import import import_pyomo_quickly
from echelonlab.formulations.spec import ModelSpec
from echelonlab.problem.generators import generate
from echelonlab.problem.instance import Instance
from echelonlab.problem.recipe import Recipe
from echelonlab.solvers import tree
from echelonlab.solvers.base import PreparedSolve, Settings
from echelonlab.solvers.registry import SOLVERS


def prepare(instance: Instance, settings: Settings) -> PreparedSolve:
    if SOLVERS["tree"].takes_all(instance.uses):
        return tree.prepare(instance, settings)
    return _prepare_mip(instance, settings)


def warm_up_for(instance: Instance) -> None:
    if not SOLVERS["tree"].takes_all(instance.uses):
        _warm_up_mip()


def _prepare_mip(instance: Instance, settings: Settings) -> PreparedSolve:
    from echelonlab.formulations.size import require_buildable
    from echelonlab.solvers import highs

    model = ModelSpec("multicommodity")
    try:
        require_buildable(instance, model)
    except Unsupported:
        model = ModelSpec("echelon")
    return highs.prepare(instance, replace(settings, solver="highs", model=model))


@cache
def _warm_up_mip() -> None:
    import_pyomo_quickly()
    tiny = generate(Recipe(shape="warehouse", nodes=3, periods=2))
    _prepare_mip(tiny, Settings(options={"output_flag": False})).solve()
