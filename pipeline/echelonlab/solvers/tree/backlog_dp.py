"""A leaf's serial problem where its demand may be met late: Zangwill's recursion.

Each level's lots still cover consecutive stretches [a, b) of the demand, but one may be ordered in any period
before b. All that a stretch costs below a level therefore depends on the period s in which that level has it.
"""

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.problem.instance import Floats, Ints
from echelonlab.solvers.compiled import kernel, now
from echelonlab.solvers.tree.lot_test import MARGIN
from echelonlab.solvers.tree.network import Network

_MOST_ENTRIES = 5e8


@kernel
def solve_backlog_path(
    net: Network, path: Ints, rows: Ints, lot_test: Floats, multipliers: Floats, used: Floats, deadline: float
) -> float:
    """open_lot[b, s] is the optimum for the demand before b, with the root's lot of s paid for and open."""
    levels, periods, node = len(path), multipliers.shape[1], path[-1]
    if (levels - 3) * (periods + 1.0) ** 3 > _MOST_ENTRIES:
        raise Unsupported("the tree solver needs over 4 GB for backlog on a path this deep and this long")
    deep = max(0, levels - 3)
    # table[level - 2, b, a, s] is the least cost from that level down. lots[level, a, s] is that of one lot.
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
                limit0 = min(limit0, lot_test[0, 1, a] + (setup0[a] + below[a]) / quantity)
                limit1 = min(limit1, lot_test[1, 1, a] + below[a] / quantity) if levels > 2 else np.inf
                while first < b and lot_test[0, 0, first] > limit0 and limit0 < np.inf:
                    first += 1
                while levels > 2 and first1 < b and lot_test[1, 0, first1] > limit1 and limit1 < np.inf:
                    first1 += 1
                last = min(last, latest[a])
                if last < max(first, first1):
                    break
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
            for s in range(first, last + 1):
                value = open_lot[a, s] + (unit0[s] * quantity + lots[1, row, s] if quantity > 0 else 0.0)
                if value < open_lot[b, s]:
                    open_lot[b, s], came_from[b, s] = value, a
            for level in range(2, levels - 1):
                for s in range(last + 1 if quantity > 0 else 0, periods):
                    lots[level, row, s] = np.inf if quantity > 0 else 0.0
        cost[b] = np.inf
        for s in range(b):
            if open_lot[b, s] < cost[b]:
                cost[b], root_order[b] = open_lot[b, s], s
        if _nothing_due(demand, b):
            cost[b], root_order[b] = 0.0, -1
        for s in range(periods):
            if cost[b] + setup0[s] < open_lot[b, s]:
                open_lot[b, s], came_from[b, s] = cost[b] + setup0[s], -1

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
    """[period]: any later, and its demand would be cheaper with fresh setups at every level."""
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
    """out[s]: the leaf's least cost for [a, b) from the parent's stock of s, with the parent's holding."""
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
    """scratch[0, t]: what the demand of [a, t) costs if it is ordered in t. Returns the demand of [a, b)."""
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
    """Keeps two costs of [a, b), which no share changes: in leaf_costs[b, a] the least from stock that the
    parent has in a, and in leaf_costs[a, b] the least with an order in a."""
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
    """out[s]: the cost if `level` orders once, in s or later. Returns when it does for s = `first`."""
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
