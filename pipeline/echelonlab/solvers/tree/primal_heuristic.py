"""The Lagrangian heuristic: from the dual's fractional setups to a feasible plan.

`round_usage` rounds them. Open setups give each node n a price p_n(t), the least cost of having a unit there
in period t. `improve_plan` then lets each node, from the leaves up, solve its own lot sizing for what it has
to issue, by Wagner and Whitin's recursion:

    F(b) = min over a < b of   F(a) + setup(a) + (unit(a) + p_parent(a)) D(a, b) + holding of the lot [a, b)

F(b) is the least cost of the periods before b, and D(a, b) is what the node issues in a to b - 1. The new
setups give new prices, and the pass is repeated.
"""

import numpy as np
from numpy.typing import NDArray

from echelonlab.problem.instance import Floats
from echelonlab.solvers.compiled import kernel
from echelonlab.solvers.tree.lot_test import MARGIN
from echelonlab.solvers.tree.network import Network, may_owe

SetupPattern = NDArray[np.bool_]
_MOST_PASSES = 20
# A plan that costs more than this times the best one gets no further pass.
_WORTH_A_PASS = 1.005


@kernel
def round_usage(net: Network, usage: Floats, is_open: SetupPattern) -> bool:
    """Open a setup each time a node's usage adds up to another half. Returns whether `is_open` changed."""
    changed = False
    for node in range(len(usage)):
        carried = 0.0
        for t in range(usage.shape[1] if net.first_row[node + 1] > net.first_row[node] else 0):
            carried += usage[node, t]
            opens = carried >= 0.5 or usage[node, t] > 0.5
            if opens:
                carried = min(carried - 1, 0.0)
            changed |= opens != is_open[node, t]
            is_open[node, t] = opens
    return changed


@kernel
def improve_plan(net: Network, is_open: SetupPattern, orders: Floats, to_beat: float) -> float:
    """Write a plan to `orders` and its setups to `is_open`, and return its cost.

    Leaves first, each node takes its best lots for what its children order, at the prices that its
    ancestors' setups give. This repeats while the setups change and the cost comes near `to_beat`.
    """
    size, periods = is_open.shape
    price = np.empty((size, periods))
    issued = np.empty((size, periods))
    scratch = np.empty((4, periods + 1))
    lot_start = np.empty(periods + 1, np.int64)
    # first_need[node]: the last period for its first order, if all demand below it is to be met.
    first_need = np.full(size, periods, np.int64)
    for node in range(size - 1, -1, -1):
        for t in range(periods - 1, -1, -1):
            if net.demand[node, t] > 0:
                first_need[node] = t
        while (
            len(net.backlog)
            and first_need[node] < periods - 1
            and net.backlog[node, first_need[node]] < np.inf
        ):
            first_need[node] += 1
        if node:
            first_need[net.parent[node]] = min(first_need[net.parent[node]], first_need[node])

    cost = np.inf
    for _ in range(_MOST_PASSES):
        for node in range(size):
            for t in range(periods):
                issued[node, t] = net.demand[node, t]
            if net.first_row[node + 1] > net.first_row[node]:
                _fill_price(net, node, is_open, first_need[node], price)
        previous, cost, changed = cost, 0.0, False
        for node in range(size - 1, -1, -1):
            if len(net.backlog) and may_owe(net.backlog, node):
                cost += _wagner_whitin_with_backlog(net, node, price, orders[node], scratch)
            else:
                cost += _wagner_whitin(net, node, price, issued[node], orders[node], scratch, lot_start)
            inner = net.first_row[node + 1] > net.first_row[node]
            for t in range(periods):
                changed |= inner and is_open[node, t] != (orders[node, t] > 0)
                is_open[node, t] = orders[node, t] > 0
                if node:
                    issued[net.parent[node], t] += orders[node, t]
        if not changed or cost >= previous or cost > _WORTH_A_PASS * to_beat:
            break
    return cost


@kernel
def root_prices(net: Network) -> Floats:
    """[period]: what a unit costs at the root when only its setups of cost 0 are open."""
    price = np.empty((1, net.setup.shape[1]))
    _fill_price(net, 0, net.setup[:1] == 0, -1, price)
    return price[0]


@kernel
def _fill_price(net: Network, node: int, is_open: SetupPattern, first_need: int, price: Floats) -> None:
    """price[node, t]: the least that a unit at the node in t can have cost. Opens a setup if none serves."""
    held = np.inf
    for t in range(price.shape[1]):
        bought = net.unit[node, t] + (price[net.parent[node], t] if node else 0.0)
        if t == first_need and held == np.inf:
            is_open[node, t] = True
        if is_open[node, t] and net.setup[node, t] < np.inf:
            held = min(held, bought)
        price[node, t] = held
        held += net.holding[node, t]


@kernel
def _wagner_whitin(
    net: Network,
    node: int,
    price: Floats,
    issued: Floats,
    orders: Floats,
    scratch: Floats,
    lot_start: NDArray[np.int64],
) -> float:
    """Write the best `orders`. Returns the node's own costs, without what its parent's stock cost."""
    periods = len(issued)
    setup, holding = net.setup[node], net.holding[node]
    cost, bought, early, late = scratch[0], scratch[1], scratch[2], scratch[3]
    # `early` and `late` are those of lot_test.py, for a single level.
    held, least = 0.0, np.inf
    for t in range(periods):
        bought[t] = net.unit[node, t] + (price[net.parent[node], t] if node else 0.0)
        least = min(least, bought[t] - held)
        early[t], late[t] = least, bought[t] * (1 + MARGIN) - held * (1 - MARGIN)
        held += holding[t]
        orders[t] = 0.0

    cost[0] = 0.0
    for b in range(1, periods + 1):
        if issued[b - 1] == 0:
            cost[b], lot_start[b] = cost[b - 1], b - 1
            continue
        best, best_start, quantity, carrying, limit = np.inf, b - 1, 0.0, 0.0, np.inf
        for a in range(b - 1, -1, -1):
            if early[a] > limit:
                break
            carrying += holding[a] * quantity
            quantity += issued[a]
            limit = min(limit, late[a] + setup[a] / quantity)
            candidate = cost[a] + setup[a] + bought[a] * quantity + carrying
            if candidate < best:
                best, best_start = candidate, a
        cost[b], lot_start[b] = best, best_start

    # Backtrack.
    own, b = 0.0, periods
    while b > 0:
        a, quantity = lot_start[b], 0.0
        for t in range(b - 1, a - 1, -1):
            own += holding[t] * quantity
            quantity += issued[t]
        if quantity > 0:
            orders[a] = quantity
            own += setup[a] + net.unit[node, a] * quantity
        b = a
    return own


@kernel
def _wagner_whitin_with_backlog(
    net: Network, node: int, price: Floats, orders: Floats, scratch: Floats
) -> float:
    """As `_wagner_whitin`, for a leaf whose lots may also meet earlier demand.

    ordering[t] is the least cost of the periods before t, with a setup in t that meets what is owed.
    """
    demand, holding, backlog, periods = net.demand[node], net.holding[node], net.backlog[node], len(orders)
    cost, ordering, bought = scratch[0], scratch[1], scratch[2]
    lot_start, lot_order = np.zeros(periods, np.int64), np.zeros(periods + 1, np.int64)
    cost[0] = 0.0
    for t in range(periods):
        bought[t] = net.unit[node, t] + (price[net.parent[node], t] if node else 0.0)
        orders[t], ordering[t], lot_start[t], owed, each = 0.0, cost[t], t, 0.0, bought[t]
        for a in range(t - 1, -1, -1):
            each += backlog[a]
            if each == np.inf:
                break
            owed += each * demand[a]
            if cost[a] + owed < ordering[t]:
                ordering[t], lot_start[t] = cost[a] + owed, a
        ordering[t] += net.setup[node, t] if bought[t] < np.inf else np.inf
        cost[t + 1], lot_order[t + 1] = cost[t] if demand[t] == 0 else np.inf, -1
        quantity, carrying = 0.0, 0.0
        for s in range(t, -1, -1):
            carrying += holding[s] * quantity
            quantity += demand[s]
            if ordering[s] < np.inf and ordering[s] + bought[s] * quantity + carrying < cost[t + 1]:
                cost[t + 1], lot_order[t + 1] = ordering[s] + bought[s] * quantity + carrying, s
    if cost[periods] == np.inf:
        return np.inf

    # Backtrack.
    own, b = 0.0, periods
    while b > 0:
        s, held, owed = lot_order[b], 0.0, 0.0
        if s < 0:
            b -= 1
            continue
        for t in range(b - 1, s - 1, -1):
            own, held = own + holding[t] * held, held + demand[t]
        for t in range(lot_start[s], s):
            owed += demand[t]
            own += backlog[t] * owed
        orders[s], b = held + owed, lot_start[s]
        own += net.setup[node, s] + net.unit[node, s] * orders[s] if orders[s] > 0 else 0.0
    return own
