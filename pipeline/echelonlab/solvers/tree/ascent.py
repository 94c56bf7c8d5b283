"""Raises the lower bound by moving the shares, and finds plans on the way.

Each round of serial problems gives a plane above the bound. The shares move to the nearest point at which
both that plane and a running blend of the earlier ones reach a target. The blend's setups, averaged over
the leaves, approach a solution of the relaxation; they guide the plans and the branching.

The constants were tuned on generated instances. They affect only speed: any shares give a valid bound.
"""

from typing import NamedTuple

import numpy as np

from echelonlab.problem.instance import Floats
from echelonlab.solvers.compiled import kernel, now
from echelonlab.solvers.tree.network import Network
from echelonlab.solvers.tree.planes import (
    Slope,
    blend_and_move,
    charge,
    complete_slope,
    products,
    shortest_step,
    step_sizes,
)
from echelonlab.solvers.tree.plans import descend, round_usage
from echelonlab.solvers.tree.serial import Paths, make_paths, solve_paths
from echelonlab.solvers.tree.shares import demand_weights, overcharge, rebalance

# The target lies this many times the open gap above the bound; less after rounds without progress.
_AMBITION, _PATIENCE, _RETREAT, _RECOVERY = 2.0, 2, 0.7, 1.1
# Branching is the better buy once so many rounds close less than this part of the gap.
_REVIEW_ROUNDS, _LEAST_PROGRESS = 10, 0.2
# It shows sooner if this many of the root's setups are in doubt, on a tree of up to three levels.
_EARLY_REVIEW_ROUNDS, _BLURRED = 5, 1.0
_PLAN_SPACING = 0.1


class Goal(NamedTuple):
    cost: float  # of the best plan so far
    cutoff: float  # only plans below this are of use
    gap: float
    deadline: float


@kernel
def ascend(
    net: Network,
    paths: Paths,
    weights: Floats,
    setup: Floats,
    paid: float,
    start: Floats,
    plan: Floats,
    goal: Goal,
) -> tuple[float, float, Floats, Floats]:
    """Bound the plans whose setups cost `setup` on top of `paid`, from the shares `start`.

    Returns the bound, the best cost, the bound's shares, and how much the relaxation uses each setup.
    A plan cheaper than `goal.cost` is written to `plan`.
    """
    scratch, sizes = np.empty((2, setup.shape[1])), step_sizes(net, weights)
    shares, best_shares = start.copy(), start.copy()
    new = Slope(np.empty_like(shares), np.zeros_like(setup))
    blend = Slope(np.zeros_like(shares), np.zeros_like(setup))
    orders, tried = np.empty_like(setup), np.zeros(setup.shape, np.bool_)
    bound, reviewed, cost = -np.inf, -np.inf, goal.cost
    blend_base, ambition, stalled, rounds, next_plan = 0.0, _AMBITION, 0, 0, 0

    while True:
        rebalance(net, setup, weights, shares, scratch)
        value = paid + solve_paths(net, paths, shares, new.used, goal.deadline)
        rounds, stalled = rounds + 1, stalled + 1
        if value == np.inf:
            return np.inf, cost, best_shares, blend.mean
        if value > bound:
            bound, stalled = max(bound, value - overcharge(net, setup, shares, scratch)), 0
            _copy(shares, best_shares)
        if value == -np.inf or bound >= min(cost, goal.cutoff) * (1 - goal.gap):
            break

        complete_slope(net, weights, shares, new, scratch)
        base = value - charge(new, shares)
        inner = products(net, sizes, new, blend)
        agreed = inner[0] <= 1e-20 * value
        if rounds == 1 or agreed:
            blend_and_move(net, sizes, new, blend, 1.0, 0.0, shares)
            blend_base, inner = base, (inner[0], inner[0], inner[0])
        if (rounds > next_plan or agreed) and round_usage(net, blend.mean, tried):
            candidate = descend(net, tried.copy(), orders, cost)
            if candidate < cost:
                cost = candidate
                _copy(orders, plan)
            next_plan = rounds + 1 + int(rounds * _PLAN_SPACING)

        wanted = min(cost, goal.cutoff)
        if agreed or bound >= wanted * (1 - goal.gap) or now() > goal.deadline:
            break
        is_blurred = paths.nodes.shape[1] <= 3 and _doubt(blend.mean[0]) > _BLURRED
        if rounds % (_EARLY_REVIEW_ROUNDS if is_blurred else _REVIEW_ROUNDS) == 0:
            if bound - reviewed < _LEAST_PROGRESS * (wanted - bound):
                break
            reviewed = bound
        if stalled == 0:
            ambition = min(_AMBITION, ambition * _RECOVERY)
        elif stalled % _PATIENCE == 0:
            ambition *= _RETREAT

        target = bound + ambition * (wanted - bound)
        length, part = shortest_step(inner, target - value, target - blend_base - charge(blend, shares))
        blend_base += part * (base - blend_base)
        blend_and_move(net, sizes, new, blend, part, length, shares)
    return bound, cost, best_shares, blend.mean


@kernel
def first_ascent(
    net: Network, start: Floats, plan: Floats, gap: float, deadline: float
) -> tuple[Paths, Floats, tuple[float, float, Floats, Floats]]:
    """With its paths and weights: passing a network to a kernel is slow beside a small solve."""
    paths = make_paths(net)
    weights, goal = demand_weights(net, paths), Goal(np.inf, np.inf, gap, deadline)
    return paths, weights, ascend(net, paths, weights, net.setup, 0.0, start, plan, goal)


@kernel
def _doubt(usage: Floats) -> float:
    total = 0.0
    for share in usage:
        total += min(share, 1 - share)
    return total


@kernel
def _copy(source: Floats, target: Floats) -> None:
    """Compiles far faster than slice assignment."""
    for row in range(source.shape[0]):
        for t in range(source.shape[1]):
            target[row, t] = source[row, t]
