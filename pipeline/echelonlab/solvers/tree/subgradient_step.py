"""Planes that lie above the bound as a function of the shares, and the step that two of them ask for."""

from typing import NamedTuple

import numpy as np

from echelonlab.problem.instance import Floats
from echelonlab.solvers.compiled import kernel
from echelonlab.solvers.tree.network import Network

# Keeps the step finite when the two planes are nearly opposite.
_RIDGE = 1e-3
_CLOSED = 1e300


class Subgradient(NamedTuple):
    """A plane rises along `used` less `mean`: shares should go to the leaves that use a setup."""

    used: Floats  # [share row, period]
    mean: Floats  # [node, period]: the weighted mean of the node's rows


@kernel
def step_scales(net: Network, weights: Floats) -> Floats:
    """[share row]: its unit of movement, in proportion to the share that it can be expected to hold."""
    scales = np.empty_like(weights)
    for node in range(len(net.parent)):
        rows = range(net.first_row[node], net.first_row[node + 1])
        total = 0.0
        for t in range(net.setup.shape[1] if len(rows) else 0):
            total += net.setup[node, t] if net.setup[node, t] < np.inf else 0.0
        for row in rows:
            scales[row] = weights[row] * total
    return scales


@kernel
def complete_subgradient(
    net: Network, weights: Floats, multipliers: Floats, subgradient: Subgradient, scratch: Floats
) -> None:
    """Fill in the means. A leaf whose share is 0 may claim the setup for free, and claims as much as the
    others do: the plane stays valid, and no longer pushes that share below 0."""
    used, mean, weight, periods = subgradient.used, subgradient.mean, scratch[0], multipliers.shape[1]
    for node in range(len(mean)):
        rows = range(net.first_row[node], net.first_row[node + 1])
        if len(rows) == 0:
            continue
        for t in range(periods):
            mean[node, t], weight[t] = 0.0, 1e-300
        for row in rows:
            for t in range(periods):
                mean[node, t] += weights[row] * used[row, t]
                weight[t] += weights[row] if multipliers[row, t] + used[row, t] > 0 else 0.0
        for t in range(periods):
            mean[node, t] /= weight[t]
        for row in rows:
            for t in range(periods):
                used[row, t] = used[row, t] if multipliers[row, t] + used[row, t] > 0 else mean[node, t]


@kernel
def inner_products(
    net: Network, scales: Floats, new: Subgradient, old: Subgradient
) -> tuple[float, float, float]:
    """The slopes' inner products: new with new, new with old, old with old."""
    new_new = new_old = old_old = 0.0
    for node in range(len(new.mean)):
        for row in range(net.first_row[node], net.first_row[node + 1]):
            for t in range(new.used.shape[1]):
                a, b = new.used[row, t] - new.mean[node, t], old.used[row, t] - old.mean[node, t]
                new_new += scales[row] * a * a
                new_old += scales[row] * a * b
                old_old += scales[row] * b * b
    return new_new, new_old, old_old


@kernel
def shortest_step(inner: tuple[float, float, float], rise_new: float, rise_old: float) -> tuple[float, float]:
    """The shortest step on which both planes rise as asked: its length, and the new slope's part in it."""
    new_new, new_old, old_old = 1 + _RIDGE, inner[1] / inner[0], inner[2] / inner[0] + _RIDGE
    determinant = new_new * old_old - new_old * new_old
    along_new = (rise_new * old_old - rise_old * new_old) / determinant
    along_old = (rise_old * new_new - rise_new * new_old) / determinant
    if along_old <= 0:
        return rise_new / new_new / inner[0], 1.0
    if along_new <= 0:
        return rise_old / old_old / inner[0], 0.0
    return (along_new + along_old) / inner[0], along_new / (along_new + along_old)


@kernel
def aggregate_and_step(
    net: Network,
    scales: Floats,
    new: Subgradient,
    aggregate: Subgradient,
    part: float,
    length: float,
    multipliers: Floats,
) -> None:
    for node in range(len(new.mean)):
        rows = range(net.first_row[node], net.first_row[node + 1])
        for t in range(multipliers.shape[1] if len(rows) else 0):
            aggregate.mean[node, t] += part * (new.mean[node, t] - aggregate.mean[node, t])
        for row in rows:
            for t in range(multipliers.shape[1]):
                aggregate.used[row, t] += part * (new.used[row, t] - aggregate.used[row, t])
                multipliers[row, t] += (
                    length * scales[row] * (aggregate.used[row, t] - aggregate.mean[node, t])
                )


@kernel
def multiplier_cost(subgradient: Subgradient, multipliers: Floats) -> float:
    """The part of a plane's height that is shares. A closed setup is never used, and adds nothing."""
    total = 0.0
    for row in range(len(multipliers)):
        for t in range(multipliers.shape[1]):
            total += min(multipliers[row, t], _CLOSED) * subgradient.used[row, t]
    return total
