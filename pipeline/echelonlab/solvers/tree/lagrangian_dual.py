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
from echelonlab.solvers.tree.multipliers import demand_weights, project, rounding_excess
from echelonlab.solvers.tree.network import Network
from echelonlab.solvers.tree.primal_heuristic import improve_plan, round_usage
from echelonlab.solvers.tree.serial_dp import Paths, make_paths, solve_paths
from echelonlab.solvers.tree.subgradient_step import (
    Subgradient,
    aggregate_and_step,
    complete_subgradient,
    inner_products,
    multiplier_cost,
    shortest_step,
    step_scales,
)

# The target lies this many times the open gap above the bound; less after rounds without progress.
_STEP_FACTOR, _PATIENCE, _SHRINK, _GROW = 2.0, 2, 0.7, 1.1
# Branching is the better buy once so many rounds close less than this part of the gap.
_REVIEW_EVERY, _LEAST_PROGRESS = 10, 0.2
# It shows sooner if this many of the root's setups are in doubt, on a tree of up to three levels.
_EARLY_REVIEW_EVERY, _VERY_FRACTIONAL = 5, 1.0
_PLAN_SPACING = 0.1


class Goal(NamedTuple):
    cost: float  # of the best plan so far
    cutoff: float  # only plans below this are of use
    gap: float
    deadline: float


@kernel
def maximise_dual(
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
    scratch, scales = np.empty((2, setup.shape[1])), step_scales(net, weights)
    multipliers, best_multipliers = start.copy(), start.copy()
    new = Subgradient(np.empty_like(multipliers), np.zeros_like(setup))
    aggregate = Subgradient(np.zeros_like(multipliers), np.zeros_like(setup))
    orders, tried = np.empty_like(setup), np.zeros(setup.shape, np.bool_)
    bound, reviewed, cost = -np.inf, -np.inf, goal.cost
    aggregate_intercept, step_factor, stalled, iterations, next_plan = 0.0, _STEP_FACTOR, 0, 0, 0

    while True:
        project(net, setup, weights, multipliers, scratch)
        value = paid + solve_paths(net, paths, multipliers, new.used, goal.deadline)
        iterations, stalled = iterations + 1, stalled + 1
        if value == np.inf:
            return np.inf, cost, best_multipliers, aggregate.mean
        if value > bound:
            bound, stalled = max(bound, value - rounding_excess(net, setup, multipliers, scratch)), 0
            _copy(multipliers, best_multipliers)
        if value == -np.inf or bound >= min(cost, goal.cutoff) * (1 - goal.gap):
            break

        complete_subgradient(net, weights, multipliers, new, scratch)
        intercept = value - multiplier_cost(new, multipliers)
        inner = inner_products(net, scales, new, aggregate)
        copies_agree = inner[0] <= 1e-20 * value
        if iterations == 1 or copies_agree:
            aggregate_and_step(net, scales, new, aggregate, 1.0, 0.0, multipliers)
            aggregate_intercept, inner = intercept, (inner[0], inner[0], inner[0])
        if (iterations > next_plan or copies_agree) and round_usage(net, aggregate.mean, tried):
            candidate = improve_plan(net, tried.copy(), orders, cost)
            if candidate < cost:
                cost = candidate
                _copy(orders, plan)
            next_plan = iterations + 1 + int(iterations * _PLAN_SPACING)

        upper_bound = min(cost, goal.cutoff)
        if copies_agree or bound >= upper_bound * (1 - goal.gap) or now() > goal.deadline:
            break
        is_fractional = paths.nodes.shape[1] <= 3 and _fractionality(aggregate.mean[0]) > _VERY_FRACTIONAL
        if iterations % (_EARLY_REVIEW_EVERY if is_fractional else _REVIEW_EVERY) == 0:
            if bound - reviewed < _LEAST_PROGRESS * (upper_bound - bound):
                break
            reviewed = bound
        if stalled == 0:
            step_factor = min(_STEP_FACTOR, step_factor * _GROW)
        elif stalled % _PATIENCE == 0:
            step_factor *= _SHRINK

        target = bound + step_factor * (upper_bound - bound)
        length, part = shortest_step(
            inner, target - value, target - aggregate_intercept - multiplier_cost(aggregate, multipliers)
        )
        aggregate_intercept += part * (intercept - aggregate_intercept)
        aggregate_and_step(net, scales, new, aggregate, part, length, multipliers)
    return bound, cost, best_multipliers, aggregate.mean


@kernel
def first_dual_bound(
    net: Network, start: Floats, plan: Floats, gap: float, deadline: float
) -> tuple[Paths, Floats, tuple[float, float, Floats, Floats]]:
    """With its paths and weights: passing a network to a kernel is slow beside a small solve."""
    paths = make_paths(net)
    weights, goal = demand_weights(net, paths), Goal(np.inf, np.inf, gap, deadline)
    return paths, weights, maximise_dual(net, paths, weights, net.setup, 0.0, start, plan, goal)


@kernel
def _fractionality(usage: Floats) -> float:
    total = 0.0
    for fraction in usage:
        total += min(fraction, 1 - fraction)
    return total


@kernel
def _copy(source: Floats, target: Floats) -> None:
    """Compiles far faster than slice assignment."""
    for row in range(source.shape[0]):
        for t in range(source.shape[1]):
            target[row, t] = source[row, t]
