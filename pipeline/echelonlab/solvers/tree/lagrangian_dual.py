"""The Lagrangian lower bound, and the subgradient method that raises it.

Without capacities, the leaves are tied together only by their ancestors' setups y[n, t], of cost f[n, t].
Give each leaf l its own flow and a copy y[l, n, t] <= y[n, t], and relax these rows with multipliers
u[l, n, t] >= 0. Nothing is lost by requiring sum over l of u[l, n, t] = f[n, t], and then y drops out:

    optimum >= Z(u) = sum over l of z_l(u)

Here z_l is the optimum of the serial problem on l's path, with setup costs u[l, n, t] at its ancestors
(serial_dp.py). Z is concave and piecewise linear, and the subproblems' setups are a subgradient.

Each iteration projects u onto that set (multipliers.py), evaluates Z, and steps towards a target value, using
the new subgradient and an aggregate of the earlier ones (subgradient_step.py). The aggregate is a convex
combination of the subproblems' setups. Its mean over the leaves, the *usage*, estimates the fractional y of
the relaxation, and guides the primal heuristic and the branching.

The constants were tuned on generated instances. They affect only speed: every such u gives a valid bound.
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

# The target lies `step_factor` times the gap above the bound. The factor starts at its largest, shrinks
# after every _PATIENCE iterations without a better bound, and grows with one.
_STEP_FACTOR, _PATIENCE, _SHRINK, _GROW = 2.0, 2, 0.7, 1.1
# Stop, and branch, once so many iterations gain less than this fraction of the remaining gap.
_REVIEW_EVERY, _LEAST_PROGRESS = 10, 0.2
# Review sooner on a tree of up to three levels whose root's usage is more fractional than this.
_EARLY_REVIEW_EVERY, _VERY_FRACTIONAL = 5, 1.0
# The primal heuristic pauses for this fraction of the iterations so far.
_PLAN_SPACING = 0.1
# A subgradient counts as zero if its squared norm is at most this times the bound.
_ZERO_NORM = 1e-20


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
    """Bound the plans whose setups cost `setup` on top of `paid`, from the multipliers `start`.

    Returns the bound, the best plan's cost, the bound's multipliers, and the usage [node, period].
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
        # Evaluate Z. It is inf if the closed setups leave no plan, and -inf if time ran out.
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

        # The new cut: Z(u) <= intercept + u . new.used, for every u.
        complete_subgradient(net, weights, multipliers, new, scratch)
        intercept = value - multiplier_cost(new, multipliers)
        inner = inner_products(net, scales, new, aggregate)
        copies_agree = inner[0] <= _ZERO_NORM * value
        if iterations == 1 or copies_agree:
            aggregate_and_step(net, scales, new, aggregate, 1.0, 0.0, multipliers)
            aggregate_intercept, inner = intercept, (inner[0], inner[0], inner[0])

        # Round the usage to a plan.
        if (iterations > next_plan or copies_agree) and round_usage(net, aggregate.mean, tried):
            candidate = improve_plan(net, tried.copy(), orders, cost)
            if candidate < cost:
                cost = candidate
                _copy(orders, plan)
            next_plan = iterations + 1 + int(iterations * _PLAN_SPACING)

        # Stop at an optimum of the dual, a closed gap, the deadline, or slow progress.
        upper_bound = min(cost, goal.cutoff)
        if copies_agree or bound >= upper_bound * (1 - goal.gap) or now() > goal.deadline:
            break
        is_fractional = paths.nodes.shape[1] <= 3 and _fractionality(aggregate.mean[0]) > _VERY_FRACTIONAL
        if iterations % (_EARLY_REVIEW_EVERY if is_fractional else _REVIEW_EVERY) == 0:
            if bound - reviewed < _LEAST_PROGRESS * (upper_bound - bound):
                break
            reviewed = bound

        # Step to where both cuts reach the target.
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
    """`maximise_dual` with its paths and weights, in one call: each call is slow beside a small solve."""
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
