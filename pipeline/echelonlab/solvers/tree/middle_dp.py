"""Zangwill's recursion for levels 2 to K - 1 of a path of four levels or more. See serial_dp.py's notation.

    L_k(s, a, b) = min over s <= t <= a of   H_{k-1}(s, t) D + f_k(t) + c_k(t) D + G_{k+1}(t, a, b)
    G_k(s, a, b) = min over a <= m < b of    G_k(s, a, m) + L_k(s, m, b)

No order before first[b] serves period b - 1, so a and s are stored as offsets from it. With w the largest
b - first[b], a level takes O(T w^2) memory and O(T w^3) time. Only entries that pass the lot test of the
level above are filled.
"""

from typing import NamedTuple

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.problem.instance import Floats, Ints
from echelonlab.solvers.compiled import kernel, now
from echelonlab.solvers.tree.leaf_dp import extend_leaf_costs
from echelonlab.solvers.tree.lot_test import EARLY, LATE
from echelonlab.solvers.tree.network import Network

_MOST_ENTRIES = 5e8


class Middle(NamedTuple):
    table: Floats  # [k - 2, b, a - first[b], s - first[b]]: G_k(s, a, b)
    # [k, b, a - first[b]]: the earliest period in which level k may order all of [a, b); past a if none
    earliest_order: Ints


@kernel
def middle_table(
    net: Network, path: Ints, rows: Ints, lot_test: Floats, multipliers: Floats, first: Ints, deadline: float
) -> Middle:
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
    earliest_order = _earliest_orders(net, path, rows, lot_test, multipliers, first, width)
    table = np.empty((levels - 3, periods + 1, width, width))
    one_lot, tail = np.empty((width, width)), np.empty(periods + 1)
    for b in range(1, periods + 1):
        low = first[b]
        if width * levels > 200 and b % 8 == 0 and now() > deadline:
            return Middle(table[:0], earliest_order)
        if net.leaf_costs_from[leaf, b] > low:
            extend_leaf_costs(net, node, low, b, tail)
        for level in range(levels - 2, 1, -1):
            k, quantity, longest = level - 2, 0.0, b
            for a in range(b - 1, low - 1, -1):
                floor, i = earliest_order[level - 1, b, a - low], a - low
                if floor > a:
                    break
                quantity += demand[a]
                if demand[b - 1] == 0:
                    before = first[b - 1]
                    for s in range(floor, a + 1):
                        table[k, b, i, s - low] = table[k, b - 1, a - before, s - before] if quantity else 0.0
                    continue
                earliest, best, below = earliest_order[level, b, i], np.inf, net.leaf_costs[leaf, b, a]
                longest = a if earliest <= a else longest
                # L_k(s, a, b), from L_k(s + 1, a, b). `below` is G_{k+1}(s, a, b).
                for s in range(a, floor - 1, -1):  # as `_one_lot`, whose call would cost more than its work
                    best += net.holding[path[level - 1], s] * quantity
                    if s >= earliest:
                        if level < levels - 2:
                            below = table[k + 1, b, i, s - low]
                        elif s < a:
                            below += net.holding[path[level], s] * quantity
                        best = min(
                            best, multipliers[rows[level], s] + net.unit[path[level], s] * quantity + below
                        )
                    one_lot[i, s - low] = table[k, b, i, s - low] = best
                # G_k(s, a, b): or several lots, of which the last covers [m, b).
                for m in range(max(a + 1, longest), b):
                    before = first[m]
                    for s in range(floor, a + 1):
                        split = table[k, m, a - before, s - before] + one_lot[m - low, s - low]
                        table[k, b, i, s - low] = min(table[k, b, i, s - low], split)
    return Middle(table, earliest_order)


@kernel
def _earliest_orders(
    net: Network, path: Ints, rows: Ints, lot_test: Floats, multipliers: Floats, first: Ints, width: int
) -> Ints:
    """The lot test at each level. A part of a stretch passes it wherever the whole does."""
    periods, demand = len(first) - 1, net.demand[path[-1]]
    earliest_order, setups = (
        np.empty((len(path) - 1, periods + 1, width), np.int64),
        net.setup[path[-1]].copy(),
    )
    for level in range(len(path) - 2, 0, -1):
        for t in range(periods):
            setups[t] += multipliers[rows[level], t]
        for b in range(1, periods + 1):
            s, quantity, limit = first[b], 0.0, np.inf
            for a in range(b - 1, first[b] - 1, -1):
                quantity += demand[a]
                if quantity > 0 and s <= a:
                    limit = min(limit, lot_test[level, LATE, a] + setups[a] / quantity)
                while s <= a and lot_test[level, EARLY, s] > limit:
                    s += 1
                earliest_order[level, b, a - first[b]] = s
    return earliest_order


@kernel
def _one_lot(
    net: Network,
    path: Ints,
    level: int,
    setup: Floats,
    middle: Middle,
    low: int,
    stretch: tuple[int, int, int],
    quantity: float,
) -> tuple[float, int]:
    """L_k(s, a, b) for k = `level` and `stretch` = (s, a, b), and the period of its order."""
    (stocked, a, b), node = stretch, path[level]
    below, best, order = net.leaf_costs[net.first_leaf[path[-1]], b, a], np.inf, a
    for s in range(a, stocked - 1, -1):
        best += net.holding[path[level - 1], s] * quantity
        if s >= middle.earliest_order[level, b, a - low]:
            if level < len(path) - 2:
                below = middle.table[level - 1, b, a - low, s - low]
            elif s < a:
                below += net.holding[node, s] * quantity
            if setup[s] + net.unit[node, s] * quantity + below < best:
                best, order = setup[s] + net.unit[node, s] * quantity + below, s
    return best, order


@kernel
def backtrack_middle(
    net: Network,
    path: Ints,
    rows: Ints,
    multipliers: Floats,
    middle: Middle,
    first: Ints,
    stretch: tuple[int, int, int],
    used: Floats,
) -> None:
    """Set `used` at the setups behind G_2(s, a, b), for `stretch` = (s, a, b)."""
    demand = net.demand[path[-1]]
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
            if middle.earliest_order[level, b, m - low] > m:
                break
            cost, period = _one_lot(
                net, path, level, multipliers[rows[level]], middle, low, (s, m, b), quantity
            )
            cost += middle.table[level - 2, m, a - first[m], s - first[m]] if m > a else 0.0
            if cost < best:
                best, last_start, order = cost, m, period
        used[rows[level], order] = 1.0
        pending.append((level, s, a, last_start))
        if level < len(path) - 2:
            pending.append((level + 1, order, last_start, b))
