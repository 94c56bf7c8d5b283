"""A leaf's own lot sizing for every stretch of periods. It does not depend on the shares, so it is kept."""

import numpy as np

from echelonlab.problem.instance import Floats
from echelonlab.solvers.compiled import kernel
from echelonlab.solvers.tree.network import Network


@kernel
def extend_leaf_costs(net: Network, node: int, start: int, end: int, tail: Floats) -> None:
    """Fill leaf_costs[leaf, end, a] down to a = `start`.

    It is the least cost of meeting the demand of periods [a, end) from stock that the parent has in a,
    with the parent's holding from then on. `tail` is scratch space.
    """
    leaf = net.first_leaf[node]
    costs, demand = net.leaf_costs[leaf, end], net.demand[node]
    holding, parent_holding = net.holding[node], net.holding[net.parent[node]]
    filled_from = net.leaf_costs_from[leaf, end]
    costs[end] = tail[end] = 0.0
    for a in range(end - 1, start - 1, -1):
        tail[a] = tail[a + 1] + demand[a]
        if a >= filled_from:
            continue
        best = parent_holding[a] * tail[a] + costs[a + 1] if demand[a] == 0 else np.inf
        lot, unit_price, waiting = net.setup[node, a], net.unit[node, a], 0.0
        for after in range(a + 1, end + 1):
            lot += demand[after - 1] * unit_price
            unit_price += holding[after - 1]
            waiting += parent_holding[after - 1]
            best = min(best, lot + waiting * tail[after] + costs[after])
        costs[a] = best
    net.leaf_costs_from[leaf, end] = start
