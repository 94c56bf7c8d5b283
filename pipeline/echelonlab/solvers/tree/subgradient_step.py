"""One step of the subgradient method: Polyak's step, taken for two cuts at once.

The dual function Z is concave, so each subgradient gives a cut: a linear function that lies above Z. Two are
kept: the newest, with slope g, and an aggregate of the earlier ones, with slope h. The step is the shortest
change x of the multipliers at which both reach a target:

    minimise |x|^2   subject to   g . x >= rise_new,   h . x >= rise_old

where each rise is the target less that cut's present value. Then x = length (part g + (1 - part) h)
with 0 <= part <= 1, and this combination is the next aggregate. With part = 1 it is Polyak's step,
x = rise_new g / |g|^2. Each row of multipliers is scaled by `step_scales`, in the norm and in the step.
"""

from typing import NamedTuple

import numpy as np

from echelonlab.problem.instance import Floats
from echelonlab.solvers.compiled import kernel
from echelonlab.solvers.tree.network import Network

# Keeps the step finite when the two slopes are nearly opposite.
_RIDGE = 1e-3
_CLOSED = 1e300  # stands for a closed setup's inf, which times 0 would be NaN


class Subgradient(NamedTuple):
    """The slope is `used` less `mean`, which keeps the sums: cost moves to the leaves that use a setup."""

    used: Floats  # [multiplier row, period]: the leaf's copy of the setup
    mean: Floats  # [node, period]: the weighted mean of the node's rows


@kernel
def step_scales(net: Network, weights: Floats) -> Floats:
    """[multiplier row]: its weight times its node's total setup cost, which is the size expected of it."""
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
    """Fill in the means, over the leaves that use the setup or have a positive multiplier.

    Any other leaf could take the setup for free, so its copy is set to the mean. The cut stays valid, and
    no longer pushes that multiplier below 0.
    """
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
    """`length` and `part`, from the `inner_products`. If one cut is slack, the other gives the step."""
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
    """Mix `part` of the new subgradient into the aggregate, and step `length` along the result."""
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
    """u . used: a cut's value less its intercept. A closed setup is never used, and adds nothing."""
    total = 0.0
    for row in range(len(multipliers)):
        for t in range(multipliers.shape[1]):
            total += min(multipliers[row, t], _CLOSED) * subgradient.used[row, t]
    return total
