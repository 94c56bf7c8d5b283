"""The Lagrange multipliers' feasible set: each setup cost is split among the leaves below its node.

For each inner node n and period t it is the simplex u[l, n, t] >= 0, sum over leaves l of u[l, n, t] =
f[n, t]. Distance is sum of (change in u)^2 / weight, so a leaf's multipliers move in proportion to weight.
A closed setup has f = inf, and so has each of its multipliers.
"""

import numpy as np

from echelonlab.problem.instance import Floats
from echelonlab.solvers.compiled import kernel
from echelonlab.solvers.tree.network import Network
from echelonlab.solvers.tree.serial_dp import Paths

_WEIGHT_FLOOR = 0.1  # as a fraction of an equal weight


@kernel
def demand_weights(net: Network, paths: Paths) -> Floats:
    """[multiplier row]: the leaf's part of the demand below the node. A node's rows sum to 1."""
    weights = np.empty(net.first_row[-1])
    for leaf in range(len(paths.levels)):
        total = 0.0
        for quantity in net.demand[paths.nodes[leaf, paths.levels[leaf] - 1]]:
            total += quantity
        for level in range(paths.levels[leaf] - 1):
            weights[paths.rows[leaf, level]] = total
    for node in range(len(net.parent)):
        rows = range(net.first_row[node], net.first_row[node + 1])
        # A tiny customer may still need a whole setup, so its multipliers must be able to move.
        for floor in (_WEIGHT_FLOOR / max(1, len(rows)), 0.0):
            total = 0.0
            for row in rows:
                total += weights[row]
            for row in rows:
                weights[row] = max(weights[row] / total, floor)
    return weights


@kernel
def project(net: Network, setup: Floats, weights: Floats, multipliers: Floats, scratch: Floats) -> None:
    """Project the multipliers onto their simplices, whose sums are `setup`.

    Michelot's method: take the excess from the positive ones, drop those that fall below 0, and repeat.
    """
    periods = multipliers.shape[1]
    excess, weight = scratch[0], scratch[1]
    for node in range(len(setup)):
        rows = range(net.first_row[node], net.first_row[node + 1])
        if len(rows) == 0:
            continue
        for row in rows:
            for t in range(periods):
                if not 0 < setup[node, t] < np.inf or multipliers[row, t] == np.inf:
                    multipliers[row, t] = 0.0
        first_pass, clipped = True, True
        while clipped:
            for t in range(periods):
                excess[t] = -setup[node, t] if setup[node, t] < np.inf else 0.0
                weight[t] = 1e-300
            for row in rows:
                for t in range(periods):
                    active = first_pass or multipliers[row, t] > 0
                    excess[t] += multipliers[row, t]
                    weight[t] += weights[row] if active else 0.0
            for t in range(periods):
                excess[t] /= weight[t]
            negatives = 0
            for row in rows:
                for t in range(periods):
                    active = first_pass or multipliers[row, t] > 0
                    moved = multipliers[row, t] - excess[t] * weights[row] if active else 0.0
                    negatives += moved < 0
                    multipliers[row, t] = max(moved, 0.0)
            first_pass, clipped = False, negatives > 0
        for t in range(periods):
            if setup[node, t] == np.inf:
                for row in rows:
                    multipliers[row, t] = np.inf


@kernel
def rounding_excess(net: Network, setup: Floats, multipliers: Floats, scratch: Floats) -> float:
    """How far rounding has taken the multipliers' sums above the setup costs. It comes off the bound."""
    total, charged = 0.0, scratch[0]
    for node in range(len(setup)):
        if net.first_row[node + 1] > net.first_row[node]:
            charged[:] = 0.0
            for row in range(net.first_row[node], net.first_row[node + 1]):
                for t in range(multipliers.shape[1]):
                    charged[t] += multipliers[row, t]
            for t in range(multipliers.shape[1]):
                if setup[node, t] < charged[t]:
                    total += charged[t] - setup[node, t]
    return total
