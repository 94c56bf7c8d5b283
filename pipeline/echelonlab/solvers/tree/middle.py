"""Zangwill's recursion for the levels of a long path that lie below the top two and above the leaf.

table[level - 2, b, a - first[b], s - first[b]] is the least cost of meeting the demand of periods [a, b)
from stock that the level above has in period s <= a. Its size is linear in the depth.
"""

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.problem.instance import Floats, Ints
from echelonlab.solvers.compiled import kernel, now
from echelonlab.solvers.tree.leaf import extend_leaf_costs
from echelonlab.solvers.tree.network import Network

_MOST_ENTRIES = 5e8


@kernel
def middle_table(
    net: Network, path: Ints, rows: Ints, shares: Floats, first: Ints, tail: Floats, deadline: float
) -> Floats:
    """`first[b]` is the earliest period in which a lot for the demand before b may be ordered.

    The table comes back empty if time runs out.
    """
    levels, periods, node = len(path), len(first) - 1, path[-1]
    demand, leaf = net.demand[node], net.first_leaf[node]
    width = 1
    for b in range(1, periods + 1):
        width = max(width, b - first[b])
    if (levels - 3) * (periods + 1.0) * width * width > _MOST_ENTRIES:
        raise Unsupported("the tree solver needs over 4 GB for a path this deep with lots this long")
    table = np.empty((levels - 3, periods + 1, width, width))
    one_lot = np.empty((width, width))
    for b in range(1, periods + 1):
        low = first[b]
        if width * levels > 200 and now() > deadline:
            return table[:0]
        if net.leaf_costs_from[leaf, b] > low:
            extend_leaf_costs(net, node, low, b, tail)
        for level in range(levels - 2, 1, -1):
            costs = table[level - 2]
            if demand[b - 1] == 0:
                shift = low - first[b - 1]
                for a in range(b - low):
                    for s in range(a + 1):
                        costs[b, a, s] = costs[b - 1, a + shift, s + shift] if a + low < b - 1 else 0.0
                continue
            quantity = 0.0
            for a in range(b - 1, low - 1, -1):
                quantity += demand[a]
                _one_lot(net, path, level, shares[rows[level]], table, low, a, b, quantity, one_lot[a - low])
                for s in range(a - low + 1):
                    costs[b, a - low, s] = one_lot[a - low, s]
                for m in range(a + 1, b):
                    shift = low - first[m]
                    for s in range(a - low + 1):
                        split = costs[m, a - low + shift, s + shift] + one_lot[m - low, s]
                        costs[b, a - low, s] = min(costs[b, a - low, s], split)
    return table


@kernel
def _one_lot(
    net: Network,
    path: Ints,
    level: int,
    share: Floats,
    table: Floats,
    low: int,
    a: int,
    b: int,
    quantity: float,
    out: Floats,
) -> None:
    """out[s - low]: as the table's entry, when `level` orders once for the whole stretch."""
    node, above = path[level], path[level - 1]
    below = net.leaf_costs[net.first_leaf[path[-1]], b, a]
    best = np.inf
    for s in range(a, low - 1, -1):
        if level < len(path) - 2:
            below = table[level - 1, b, a - low, s - low]
        elif s < a:
            below += net.holding[node, s] * quantity
        waits = best + net.holding[above, s] * quantity
        best = min(waits, share[s] + net.unit[node, s] * quantity + below)
        out[s - low] = best


@kernel
def mark_middle(
    net: Network,
    path: Ints,
    rows: Ints,
    shares: Floats,
    table: Floats,
    first: Ints,
    stretch: tuple[int, int, int],
    used: Floats,
) -> None:
    """Set `used` at the setups behind the table's entry for (s, a, b) at level 2."""
    demand = net.demand[path[-1]]
    one_lot = np.empty(table.shape[2])
    pending = [(2, stretch[0], stretch[1], stretch[2])]
    while pending:
        level, s, a, b = pending.pop()
        while b > a and demand[b - 1] == 0:
            b -= 1
        if b == a:
            continue
        low = first[b]
        best, last_start, order, quantity = np.inf, a, s, 0.0
        for m in range(b - 1, a - 1, -1):
            quantity += demand[m]
            _one_lot(net, path, level, shares[rows[level]], table, low, m, b, quantity, one_lot)
            cost = one_lot[s - low] + (table[level - 2, m, a - first[m], s - first[m]] if m > a else 0.0)
            if cost < best:
                best, last_start, order = cost, m, s
                while order < m and one_lot[order - low] >= (
                    one_lot[order + 1 - low] + net.holding[path[level - 1], order] * quantity
                ):
                    order += 1
        used[rows[level], order] = 1.0
        pending.append((level, s, a, last_start))
        if level < len(path) - 2:
            pending.append((level + 1, order, last_start, b))
