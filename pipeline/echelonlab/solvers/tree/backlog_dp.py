"""The subproblem of a leaf that may backlog: Zangwill's recursion with late orders.

The notation and the recurrences for L, G, E, F and R are those of serial_dp.py. Lots still cover stretches
[a, b), but may be ordered in any period before b, so s and t run up to b - 1 rather than a. At the leaf, the
first order, in t, also meets what is owed from [a, t):

    G_K(s, a, b) = min over max(s, a) <= t < b of   H_{K-1}(s, t) D(a, b) + B(a, t) + V(t, b)

    B(a, t)   the backlog cost of the demand of [a, t) until t, plus c_K(t) D(a, t)
    V(t, b)   the least cost of [t, b) with an order in t: leaf_dp.py's minimum, over W(m, b) = G_K(m, m, b)

The lot test limits how early an order can be, and `_latest_orders` how late.
"""

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.problem.instance import Floats, Ints
from echelonlab.solvers.compiled import kernel, now
from echelonlab.solvers.tree.lot_test import EARLY, LATE, MARGIN
from echelonlab.solvers.tree.network import Network

_MOST_ENTRIES = 5e8


@kernel
def solve_backlog_path(
    net: Network, path: Ints, rows: Ints, lot_test: Floats, multipliers: Floats, used: Floats, deadline: float
) -> float:
    """F(T), with `used` set to 1 at its setups. `cost` is F, and `open_lot` is E and then R.

    `came_from[b, s]` is the best a of E(b, s), or -1 where the root's lot begins at b.
    """
    levels, periods, node = len(path), multipliers.shape[1], path[-1]
    if (levels - 3) * (periods + 1.0) ** 3 > _MOST_ENTRIES:
        raise Unsupported("the tree solver needs over 4 GB for backlog on a path this deep and this long")
    deep = max(0, levels - 3)
    # table[k - 2, b, a, s] is G_k(s, a, b). For the current b, lots[k, a, s] is L_k, or G_K at the leaf.
    table = np.full((deep, periods + 1, periods, periods), np.inf)
    lots, scratch = np.empty((levels, periods if deep else 1, periods)), np.empty((3, periods + 1))
    open_lot, came_from = np.full((periods + 1, periods), np.inf), np.zeros((periods + 1, periods), np.int64)
    demand, setup0, unit0 = net.demand[node], multipliers[rows[0]], net.unit[0]
    below = net.setup[node].copy()
    for level in range(1, levels - 1):
        for t in range(periods):
            below[t] += multipliers[rows[level], t]
    latest = _latest_orders(net, path, setup0, below)
    cost, root_order = np.zeros(periods + 1), np.zeros(periods + 1, np.int64)
    for s in range(periods):
        open_lot[0, s] = setup0[s]

    for b in range(1, periods + 1):
        if deep and now() > deadline:
            return 0.0  # as the caller will see
        quantity, limit0, limit1, first, first1, last = 0.0, np.inf, np.inf, 0, 0, b - 1
        for a in range(b - 1, -1, -1):
            quantity += demand[a]
            row = a if deep else 0
            if quantity > 0:
                # The root can order for [a, b) only in the periods from `first` to `last`.
                limit0 = min(limit0, lot_test[0, LATE, a] + (setup0[a] + below[a]) / quantity)
                limit1 = min(limit1, lot_test[1, LATE, a] + below[a] / quantity) if levels > 2 else np.inf
                while first < b and lot_test[0, EARLY, first] > limit0 and limit0 < np.inf:
                    first += 1
                while levels > 2 and first1 < b and lot_test[1, EARLY, first1] > limit1 and limit1 < np.inf:
                    first1 += 1
                last = min(last, latest[a])
                if last < max(first, first1):
                    break
                # G and L for [a, b), from the leaf up to level 1.
                _leaf_lots(net, node, a, b, first, last, scratch, lots[levels - 1, row])
                for level in range(levels - 2, 0, -1):
                    under = lots[levels - 1, row] if level == levels - 2 else table[level - 1, b, a]
                    _one_lot(
                        net,
                        path,
                        level,
                        multipliers[rows[level]],
                        under,
                        first,
                        last,
                        quantity,
                        lots[level, row],
                    )
                    if level > 1:
                        _best_split(table[level - 2], lots[level], a, b, first, last)
            # E(b, s).
            for s in range(first, last + 1):
                value = open_lot[a, s] + (unit0[s] * quantity + lots[1, row, s] if quantity > 0 else 0.0)
                if value < open_lot[b, s]:
                    open_lot[b, s], came_from[b, s] = value, a
            for level in range(2, levels - 1):
                for s in range(last + 1 if quantity > 0 else 0, periods):
                    lots[level, row, s] = np.inf if quantity > 0 else 0.0
        # F(b), and then R(b, s).
        cost[b] = np.inf
        for s in range(b):
            if open_lot[b, s] < cost[b]:
                cost[b], root_order[b] = open_lot[b, s], s
        if _nothing_due(demand, b):
            cost[b], root_order[b] = 0.0, -1
        for s in range(periods):
            if cost[b] + setup0[s] < open_lot[b, s]:
                open_lot[b, s], came_from[b, s] = cost[b] + setup0[s], -1

    # Backtrack.
    b, root = periods, int(root_order[periods])
    while cost[periods] < np.inf and b > 0 and root >= 0:
        a = int(came_from[b, root])
        if a < 0:
            root = int(root_order[b])
            continue
        used[rows[0], root] = 1.0
        if levels > 2:
            _backtrack_below(net, path, rows, multipliers, table, (root, a, b), scratch, used)
        b = a
    return float(cost[periods])


@kernel
def _nothing_due(demand: Floats, b: int) -> bool:
    t = 0
    while t < b and demand[t] == 0:
        t += 1
    return t == b


@kernel
def _latest_orders(net: Network, path: Ints, setup0: Floats, below: Floats) -> Ints:
    """[period]: the last order that can serve it. Any later, and backlog costs more than new setups."""
    node, periods = path[-1], len(below)
    latest, dearer = np.full(periods, periods - 1, np.int64), np.zeros(periods)
    for level_node in path:
        cheapest = np.inf
        for t in range(periods):
            cheapest = min(cheapest, net.unit[level_node, t])
        for t in range(periods):
            dearer[t] += net.unit[level_node, t] - cheapest
    for a in range(periods):
        if net.demand[node, a] > 0:
            affordable, t, owing = (
                (dearer[a] + (setup0[a] + below[a]) / net.demand[node, a]) * (1 + MARGIN),
                a,
                0.0,
            )
            while (
                t < periods - 1
                and net.backlog[node, t] < np.inf
                and owing + net.backlog[node, t] <= affordable
            ):
                owing, t = owing + net.backlog[node, t], t + 1
            latest[a] = t
    return latest


@kernel
def _leaf_lots(
    net: Network, node: int, a: int, b: int, first: int, last: int, scratch: Floats, out: Floats
) -> None:
    """out[s] = G_K(s, a, b), for s from `first` to `last`."""
    leaf = net.first_leaf[node]
    for start in range(min(b, net.leaf_costs_from[leaf, b]) - 1, a - 1, -1):
        _extend_leaf_costs(net, node, start, b, scratch)
    quantity = _owed(net, node, a, b, last, scratch)
    costs, parent_holding, best = net.leaf_costs[leaf], net.holding[net.parent[node]], np.inf
    for s in range(last, first - 1, -1):
        best += parent_holding[s] * quantity
        if s >= a:
            best = min(best, scratch[0, s] + costs[s, b])
        out[s] = best


@kernel
def _owed(net: Network, node: int, a: int, b: int, last: int, scratch: Floats) -> float:
    """scratch[0, t] = B(a, t), for t up to `last`. Returns D(a, b)."""
    quantity, owing = 0.0, 0.0
    for t in range(a, b):
        if t <= last:
            scratch[0, t] = owing + net.unit[node, t] * quantity
        quantity += net.demand[node, t]
        if t < last and quantity > 0:
            owing += net.backlog[node, t] * quantity
    return quantity


@kernel
def _extend_leaf_costs(net: Network, node: int, a: int, b: int, scratch: Floats) -> None:
    """Keep W(a, b) in leaf_costs[b, a] and V(a, b) in leaf_costs[a, b]. No multiplier enters either."""
    leaf, demand, parent_holding = net.first_leaf[node], net.demand[node], net.holding[net.parent[node]]
    costs, tail = net.leaf_costs[leaf], scratch[1]
    costs[b, b] = tail[b] = 0.0
    for t in range(b - 1, a - 1, -1):
        tail[t] = tail[t + 1] + demand[t]
    best, lot, price, waiting = np.inf, net.setup[node, a], net.unit[node, a], 0.0
    for after in range(a + 1, b + 1):
        lot += demand[after - 1] * price
        price += net.holding[node, after - 1]
        waiting += parent_holding[after - 1]
        best = min(best, lot + waiting * tail[after] + costs[b, after])
    costs[a, b], best, waiting = best, np.inf, 0.0
    _owed(net, node, a, b, b - 1, scratch)
    for t in range(a, b):
        best = min(best, scratch[0, t] + waiting * tail[a] + costs[t, b])
        waiting += parent_holding[t]
    costs[b, a] = best if tail[a] > 0 else 0.0
    net.leaf_costs_from[leaf, b] = a


@kernel
def _one_lot(
    net: Network,
    path: Ints,
    level: int,
    setup: Floats,
    under: Floats,
    first: int,
    last: int,
    quantity: float,
    out: Floats,
) -> int:
    """out[s] = L_k(s, a, b), from `under` = G_{k+1}. Returns the period of the order for s = `first`."""
    unit, holding_above = net.unit[path[level]], net.holding[path[level - 1]]
    best, order = np.inf, last
    for s in range(last, first - 1, -1):
        best += holding_above[s] * quantity
        ordered = setup[s] + unit[s] * quantity + under[s]
        if ordered < best:
            best, order = ordered, s
        out[s] = best
    return order


@kernel
def _best_split(table: Floats, lots: Floats, a: int, b: int, first: int, last: int) -> None:
    """G_k(s, a, b): one lot, or several of which the last covers [middle, b)."""
    for s in range(first, last + 1):
        table[b, a, s] = lots[a, s]
    for middle in range(a + 1, b):
        for s in range(first, last + 1):
            table[b, a, s] = min(table[b, a, s], table[middle, a, s] + lots[middle, s])


@kernel
def _backtrack_below(
    net: Network,
    path: Ints,
    rows: Ints,
    multipliers: Floats,
    table: Floats,
    stretch: tuple[int, int, int],
    scratch: Floats,
    used: Floats,
) -> None:
    """Set `used` behind one lot of level 1 for (s, a, b), finding each choice again."""
    levels, demand = len(path), net.demand[path[-1]]
    leaf_row, lot = np.empty(multipliers.shape[1]), np.empty(multipliers.shape[1])
    pending = [(1, stretch[0], stretch[1], stretch[2])]
    while pending:
        level, s, a, b = pending.pop()
        best, start, order, quantity = np.inf, a, -1, 0.0
        for middle in range(b - 1, a - 1, -1):
            quantity += demand[middle]
            if middle > a and level == 1:
                continue
            value, when = table[level - 2, middle, a, s] if middle > a else 0.0, -1
            if quantity > 0 and value < np.inf:
                if level == levels - 2:
                    _leaf_lots(net, path[-1], middle, b, s, b - 1, scratch, leaf_row)
                under = leaf_row if level == levels - 2 else table[level - 1, b, middle]
                when = _one_lot(net, path, level, multipliers[rows[level]], under, s, b - 1, quantity, lot)
                value += lot[s]
            if value < best:
                best, start, order = value, middle, when
        if start > a:
            pending.append((level, s, a, start))
        if order >= 0:
            used[rows[level], order] = 1.0
            if level < levels - 2:
                pending.append((level + 1, order, start, b))
