"""The exact optimum of one leaf's serial problem: its path from the root, paying only its own shares.

Each level's lots cover consecutive stretches [a, b) of the leaf's demand. Every cost here is a sum of terms
that are not negative, so numbers of very unequal size lose nothing to cancellation.
"""

from typing import NamedTuple

import numpy as np

from echelonlab.problem.instance import Floats, Ints
from echelonlab.solvers.compiled import kernel, now
from echelonlab.solvers.tree.backlog_dp import solve_backlog_path
from echelonlab.solvers.tree.leaf_dp import extend_leaf_costs
from echelonlab.solvers.tree.lot_test import fill_lot_test
from echelonlab.solvers.tree.middle_dp import Middle, backtrack_middle, middle_table
from echelonlab.solvers.tree.network import Network, may_owe

_HUGE = 1e300


class Paths(NamedTuple):
    """What the serial problems of a network share from one set of shares to the next, and scratch space."""

    levels: Ints  # [leaf]: the length of its path
    nodes: Ints  # [leaf, level]
    rows: Ints  # [leaf, level]: its row of shares
    lot_test: Floats  # [leaf, level, early or late, period]
    open_lot: Floats  # [b, s]: as `cost`, with the root's lot of period s paid for and still open
    root_price: Floats  # [t, s]: what a unit that the root orders in s has cost by t
    vectors: Floats  # [5, b]
    indices: Ints  # [5, b]


@kernel
def make_paths(net: Network) -> Paths:
    size, periods = net.setup.shape
    depth = np.zeros(size, np.int64)
    deepest = 0
    for node in range(1, size):
        depth[node] = depth[net.parent[node]] + 1
        deepest = max(deepest, depth[node])
    leaves = net.first_leaf[size]
    levels = np.empty(leaves, np.int64)
    nodes = np.empty((leaves, deepest + 1), np.int64)
    rows = np.empty((leaves, deepest + 1), np.int64)
    lot_test = np.empty((leaves, max(2, deepest), 2, periods))
    for node in range(size):
        leaf = net.first_leaf[node]
        if net.first_leaf[node + 1] > leaf:
            levels[leaf] = depth[node] + 1
            above = node
            for level in range(depth[node], -1, -1):
                nodes[leaf, level] = above
                rows[leaf, level] = net.first_row[above] + leaf - net.first_leaf[above]
                above = net.parent[above]
            for level in range(depth[node]):
                fill_lot_test(
                    net.holding,
                    net.unit,
                    net.setup,
                    nodes[leaf, : levels[leaf]],
                    level,
                    lot_test[leaf, level],
                )
    ends = periods + 1
    price = np.empty((periods if deepest > 1 else 0, periods))
    for t in range(len(price)):
        for s in range(t):
            price[t, s] = price[t - 1, s] + net.holding[0, t - 1]
        price[t, t] = net.unit[0, t]
    vectors, indices = np.empty((5, ends)), np.empty((5, ends), np.int64)
    return Paths(levels, nodes, rows, lot_test, np.empty((ends, ends)), price, vectors, indices)


@kernel
def solve_paths(net: Network, paths: Paths, multipliers: Floats, used: Floats, deadline: float) -> float:
    """The sum of all leaves' optima, with `used` 1 at each share that they pay. -inf if time ran out."""
    used[:] = 0.0
    total = 0.0
    for leaf in range(len(paths.levels)):
        levels = paths.levels[leaf]
        if len(net.backlog) and may_owe(net.backlog, paths.nodes[leaf, levels - 1]):
            path, lot_test = paths.nodes[leaf, :levels], paths.lot_test[leaf]
            total += solve_backlog_path(net, path, paths.rows[leaf], lot_test, multipliers, used, deadline)
        elif levels == 2:
            total += _solve_two_levels(net, paths, leaf, multipliers, used)
        else:
            total += _solve_more_levels(net, paths, leaf, multipliers, used, deadline)
        slow = levels > 3 or multipliers.shape[1] > 100
        if (slow or leaf % 64 == 63) and now() > deadline:
            return -np.inf
    return total


@kernel
def _solve_two_levels(net: Network, paths: Paths, leaf: int, multipliers: Floats, used: Floats) -> float:
    """cost[b] is the optimum for the periods before b."""
    node, row, periods = paths.nodes[leaf, 1], paths.rows[leaf, 0], multipliers.shape[1]
    demand, setup, leaf_setup, leaf_costs = (
        net.demand[node],
        multipliers[row],
        net.setup[node],
        net.leaf_costs[leaf],
    )
    unit, holding = net.unit[0], net.holding[0]
    early, late = paths.lot_test[leaf, 0, 0], paths.lot_test[leaf, 0, 1]
    cost, start, order = paths.vectors[0], paths.indices[0], paths.indices[1]
    cost[0] = 0.0
    for b in range(1, periods + 1):
        if demand[b - 1] == 0:
            cost[b] = cost[b - 1]
            continue
        best, best_start, best_order, quantity, limit = np.inf, 0, 0, 0.0, np.inf
        for a in range(b - 1, -1, -1):
            quantity += demand[a]
            limit = min(limit, late[a] + (setup[a] + leaf_setup[a]) / quantity)
            if early[a] > limit:
                break
            if net.leaf_costs_from[leaf, b] > a:
                extend_leaf_costs(net, node, a, b, paths.vectors[1])
            rest, s = cost[a] + leaf_costs[b, a], a
            while rest < best:
                candidate = rest + setup[s] + unit[s] * quantity
                if candidate < best:
                    best, best_start, best_order = candidate, a, s
                s -= 1
                if s < 0 or early[s] > limit:
                    break
                rest += holding[s] * quantity
        cost[b], start[b], order[b] = best, best_start, best_order
    b = periods
    while b > 0 and cost[periods] < np.inf:
        if demand[b - 1] == 0:
            b -= 1
        else:
            used[row, order[b]] = 1.0
            b = start[b]
    return float(cost[periods])


@kernel
def _solve_more_levels(
    net: Network, paths: Paths, leaf: int, multipliers: Floats, used: Floats, deadline: float
) -> float:
    """Appends one lot of level 1 at a time to a lot of the root, which spares a table for either level."""
    levels, periods = paths.levels[leaf], multipliers.shape[1]
    path, rows = paths.nodes[leaf, :levels], paths.rows[leaf]
    node, deep = path[-1], levels > 3
    demand, leaf_costs = net.demand[node], net.leaf_costs[leaf]
    setup0, unit0, holding0 = multipliers[rows[0]], net.unit[0], net.holding[0]
    setup1, unit1, holding1 = multipliers[rows[1]], net.unit[path[1]], net.holding[path[1]]
    early0, late0 = paths.lot_test[leaf, 0, 0], paths.lot_test[leaf, 0, 1]
    early1, late1 = paths.lot_test[leaf, 1, 0], paths.lot_test[leaf, 1, 1]
    cost, tail, setups_below, open_lot = paths.vectors[0], paths.vectors[1], paths.vectors[2], paths.open_lot
    first, earliest_start, root_order = paths.indices[0], paths.indices[1], paths.indices[2]

    for t in range(periods):
        setups_below[t] = net.setup[node, t]
    for level in range(1, levels - 1):
        for t in range(periods):
            setups_below[t] += multipliers[rows[level], t]
    middle = Middle(open_lot[:0].reshape((0, 0, 0, 0)), paths.indices[:0].reshape((0, 0, 0)))
    if deep:
        _first_periods(demand, early0, late0, setup0, setups_below, first)
        middle = middle_table(net, path, rows, paths.lot_test[leaf], multipliers, first, deadline)
        if len(middle.table) == 0:
            return 0.0  # out of time, as the caller will see

    (table, earliest_order), root_price, earliest0, earliest1 = (
        middle,
        paths.root_price,
        paths.indices[3],
        paths.indices[4],
    )
    limits1, extra_setup1, least = paths.vectors[3], paths.vectors[4], _HUGE
    for t in range(periods):
        least = min(least, setup1[t])
        extra_setup1[t] = setup1[t] - least
    cost[0], open_lot[0, 0] = 0.0, setup0[0]
    for b in range(1, periods + 1):
        if demand[b - 1] == 0:
            cost[b] = cost[b - 1]
            for s in range(b):
                open_lot[b, s] = open_lot[b - 1, s]
        else:
            for s in range(b):
                open_lot[b, s] = np.inf
            quantity, limit0, limit1, lowest = 0.0, np.inf, np.inf, first[b] if deep else 0
            start, s0 = b, b - 1
            for a in range(b - 1, lowest - 1, -1):
                quantity += demand[a]
                per_unit = 1.0 / quantity
                limit0 = min(limit0, late0[a] + (setup0[a] + setups_below[a]) * per_unit)
                limit1 = min(limit1, late1[a] + setups_below[a] * per_unit)
                if (
                    early0[a] > limit0
                    or early1[a] > limit1
                    or (deep and earliest_order[1, b, a - lowest] > a)
                ):
                    break
                while a == b - 1 and s0 > lowest and early0[s0 - 1] <= limit0:
                    s0 -= 1
                while early0[s0] > limit0:  # a longer lot only moves the earliest order later
                    s0 += 1
                start, earliest0[a], earliest1[a] = (
                    a,
                    s0,
                    max(s0, earliest_order[1, b, a - lowest] if deep else 0),
                )
                # Just above the leaf, an order before a could move to a whole, and drop its own share.
                limits1[a] = limit1 if deep else min(limit1, late1[a] + extra_setup1[a] * per_unit)
            earliest_start[b], quantity = start, 0.0
            if net.leaf_costs_from[leaf, b] > start:
                extend_leaf_costs(net, node, start, b, tail)
            # Unsigned indices spare the check for negative ones, which would keep these loops slow.
            end, low, one = np.uint64(b), np.uint64(lowest), np.uint64(1)
            for back in range(np.uint64(b - start)):
                at = end - one - back
                quantity += demand[at]
                below, lot, when, last = leaf_costs[end, at], np.inf, at, np.uint64(earliest1[at])
                while True:
                    if deep:
                        below = table[0, end, at - low, when - low]
                    lot = min(lot + holding0[when] * quantity, setup1[when] + unit1[when] * quantity + below)
                    if when <= last or early1[when - one] > limits1[at]:
                        break
                    open_lot[end, when] = min(
                        open_lot[end, when], open_lot[at, when] + unit0[when] * quantity + lot
                    )
                    when -= one
                    below += holding1[when] * quantity
                for r in range(np.uint64(earliest0[at]), when + one):
                    open_lot[end, r] = min(
                        open_lot[end, r], open_lot[at, r] + root_price[when, r] * quantity + lot
                    )
            cost[b], root_order[b] = np.inf, 0
            for s in range(b):
                if open_lot[b, s] < cost[b]:
                    cost[b], root_order[b] = open_lot[b, s], s
        open_lot[b, b] = np.inf
        for s in range(min(b + 1, periods)):
            open_lot[b, s] = min(open_lot[b, s], cost[b] + setup0[s])

    if cost[periods] < np.inf:
        _backtrack(net, paths, leaf, multipliers, middle, used)
    return float(cost[periods])


@kernel
def _first_periods(
    demand: Floats, early: Floats, late: Floats, setup: Floats, below: Floats, first: Ints
) -> None:
    """first[b]: no lot from before it serves period b - 1 or any later one."""
    s = len(demand) - 1
    for b in range(len(demand), 0, -1):
        s = min(s, b - 1)
        if demand[b - 1] > 0:
            limit = late[b - 1] + (setup[b - 1] + below[b - 1]) / demand[b - 1]
            while s > 0 and early[s - 1] <= limit:
                s -= 1
        first[b] = s
    first[0] = 0


@kernel
def _backtrack(
    net: Network, paths: Paths, leaf: int, multipliers: Floats, middle: Middle, used: Floats
) -> None:
    """Walk back through `_more_levels`, finding each choice again; storing them all would cost more."""
    levels = paths.levels[leaf]
    path, rows, deep = paths.nodes[leaf, :levels], paths.rows[leaf], levels > 3
    demand, cost, open_lot = net.demand[path[-1]], paths.vectors[0], paths.open_lot
    first, earliest_start, root_order = paths.indices[0], paths.indices[1], paths.indices[2]
    b, root = multipliers.shape[1], -1
    while b > 0:
        if root >= 0 and (b <= root or open_lot[b, root] >= cost[b] + multipliers[rows[0], root]):
            root = -1
        if demand[b - 1] == 0:
            b -= 1
            continue
        if root < 0:
            root = root_order[b]
            used[rows[0], root] = 1.0
        best, start, order, quantity = np.inf, root, root, 0.0
        for a in range(b - 1, max(root, earliest_start[b]) - 1, -1):
            quantity += demand[a]
            below, lot, lot_order = net.leaf_costs[leaf, b, a], np.inf, a
            for s in range(a, root - 1, -1):
                if deep:
                    passes_test = s >= middle.earliest_order[1, b, a - first[b]]
                    below = middle.table[0, b, a - first[b], s - first[b]] if passes_test else np.inf
                elif s < a:
                    below += net.holding[path[1], s] * quantity
                lot += net.holding[0, s] * quantity
                ordered = multipliers[rows[1], s] + net.unit[path[1], s] * quantity + below
                if ordered < lot:
                    lot, lot_order = ordered, s
            candidate = open_lot[a, root] + net.unit[0, root] * quantity + lot
            if candidate < best:
                best, start, order = candidate, a, lot_order
        used[rows[1], order] = 1.0
        if deep:
            backtrack_middle(net, path, rows, multipliers, middle, first, (order, start, b), used)
        b = start
