"""Random instances that are the same on every machine.

Every draw comes from `random.Random.random`, the one method whose sequence Python guarantees, and passes
through exactly rounded arithmetic only. Network, holding, setups and demand each have their own stream, so
a sweep over one leaves the others as they were.
"""

import math
import random
from dataclasses import dataclass

import numpy as np

from echelonlab.problem.instance import ROOT, Floats, Instance
from echelonlab.problem.recipe import LITERATURE_SHAPES, Recipe

# A table rather than a sine, whose last digit differs between C libraries.
_SEASON = np.array([1.0, 1.4, 1.7, 1.8, 1.7, 1.4, 1.0, 0.6, 0.3, 0.2, 0.3, 0.6])
_LUMPY_SHARE = 0.4


@dataclass(frozen=True)
class _Role:
    """Inclusive ranges. Holding is in hundredths."""

    setup: tuple[int, int]
    holding: tuple[int, int]


# The recipes of Cunha and Melo, arXiv 2010.01306.
_PLANT = _Role((30_000, 45_000), (25, 25))
_WAREHOUSE = _Role((1_500, 4_500), (50, 50))
_RETAILER = _Role((5, 100), (50, 100))
# Around the paper's values. Its holding is added to the parent's.
_GENERIC = _Role((500, 1_500), (100, 300))


def generate(recipe: Recipe) -> Instance:
    recipe = recipe.resolved()
    parents = _network(recipe)
    inner = set(parents)
    leaves = [n for n in range(len(parents)) if n not in inner]
    literature = recipe.shape in LITERATURE_SHAPES
    if literature:
        roles = [_WAREHOUSE if n in inner else _RETAILER for n in range(len(parents))]
        roles[0] = _PLANT if recipe.shape == "three-level" else _WAREHOUSE
    else:
        roles = [_GENERIC] * len(parents)

    dynamic = recipe.costs == "dynamic"
    setup = _draw(recipe, "setup", [role.setup for role in roles], dynamic)
    holding = _draw(recipe, "holding", [role.holding for role in roles], dynamic and not literature)
    if not literature:
        for n in range(1, len(parents)):
            holding[n] += holding[parents[n]]
    holding /= 100
    if recipe.setup_ratio is not None:
        scale = recipe.setup_ratio * math.fsum(holding.flat) / math.fsum(setup.flat)
        setup = np.rint(setup * scale * 100) / 100

    demand = np.zeros_like(setup)
    demand[leaves] = _demand(recipe, len(leaves), (5, 100) if literature else (50, 250))
    ids = tuple(f"n{n}" for n in range(len(parents)))
    return Instance(recipe.name, ids, tuple(parents), holding, setup, np.zeros_like(setup), demand)


def _network(recipe: Recipe) -> list[int]:
    """Each node's parent; a parent always comes before its children."""
    others = range(1, recipe.nodes or 1)
    if recipe.shape == "serial":
        return [ROOT, *(n - 1 for n in others)]
    if recipe.shape in ("warehouse", "one-warehouse"):
        return [ROOT, *(0 for _ in others)]
    if recipe.warehouses and recipe.retailers:
        served_by = _assign_retailers(recipe.retailers, recipe.warehouses, bool(recipe.balanced))
        return [ROOT, *[0] * recipe.warehouses, *(1 + warehouse for warehouse in served_by)]
    if recipe.branching:
        return [ROOT, *((n - 1) // recipe.branching for n in others)]
    stream = random.Random(f"{recipe.seed}/network")
    return [ROOT, *(int(stream.random() * n) for n in others)]


def _assign_retailers(retailers: int, warehouses: int, balanced: bool) -> list[int]:
    """Unbalanced: 20% of the warehouses serve 80% of the retailers, as far as each keeps one."""
    if balanced or warehouses == 1:
        return sorted(r % warehouses for r in range(retailers))
    large = max(1, round(warehouses / 5))
    small = warehouses - large
    at_large = min(round(retailers * 4 / 5), retailers - small)
    return sorted(
        [r % large for r in range(at_large)] + [large + r % small for r in range(retailers - at_large)]
    )


def _demand(recipe: Recipe, leaves: int, size: tuple[int, int]) -> Floats:
    demand = _draw(recipe, "demand", [size] * leaves, by_period=recipe.demand != "static")
    if recipe.demand == "seasonal":
        phase = _draw(recipe, "phase", [(0, len(_SEASON) - 1)] * leaves, by_period=False).astype(int)
        return np.rint(demand * _SEASON[(phase + np.arange(recipe.periods)) % len(_SEASON)])
    if recipe.demand == "lumpy":
        occurs = _draw(recipe, "lumps", [(0, 99)] * leaves, by_period=True) < 100 * _LUMPY_SHARE
        return np.rint(demand * occurs / _LUMPY_SHARE)
    return demand


def _draw(recipe: Recipe, stream: str, ranges: list[tuple[int, int]], by_period: bool) -> Floats:
    """[node, period] whole numbers, drawn period by period so that a longer horizon extends a shorter."""
    uniform = random.Random(f"{recipe.seed}/{stream}").random
    draws = [
        [low + int(uniform() * (high - low + 1)) for low, high in ranges]
        for _ in range(recipe.periods if by_period else 1)
    ]
    return np.array(draws if by_period else draws * recipe.periods, dtype=np.float64).T.copy()
