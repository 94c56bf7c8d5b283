"""How large an order or a stock need be.

The bounds hold together in every plan that buys no more than it uses. Some optimal plan is such: dropping a
unit that is bought and left over breaks no limit and costs nothing.
"""

import numpy as np

from echelonlab.problem.instance import ROOT, Floats, Instance


def largest_orders(instance: Instance) -> Floats:
    """[node, period]: the demand that an order can still reach, plus the given stock from above that it may
    only move; and no more than the node can order, or store and pass on."""
    if not instance.uses:
        return instance.remaining_demand
    above = given_above(instance)
    reachable, passable = _own_reachable_demand(instance), instance.demand + instance.storage_limit
    owed = np.cumsum(instance.demand, axis=1)[:, :-1]
    passable[:, 1:] += np.where(np.isfinite(instance.backlog_cost[:, :-1]), owed, 0.0)
    most = np.zeros(instance.demand.shape)
    for node in reversed(instance.top_down):
        within_reach, fits = (
            _by_order_period(by_arrival[node], instance.lead_time[node])
            for by_arrival in (reachable, passable)
        )
        most[node] = np.minimum.reduce([within_reach + above[node], fits, instance.capacity[node]])
        if (parent := instance.parent[node]) != ROOT:
            reachable[parent] += within_reach
            passable[parent] += most[node]
    return most


def largest_stock(instance: Instance) -> Floats:
    """[node]: a bound on all that is ever on hand or in transit at and below a node, and on what they owe."""
    below = instance.given.sum(axis=1)
    for node in reversed(instance.top_down):
        if instance.parent[node] != ROOT:
            below[instance.parent[node]] += below[node]
    return instance.remaining_demand[:, 0] + below + given_above(instance)[:, -1]


def given_above(instance: Instance) -> Floats:
    """[node, period]: the opening stock and receipts of the node's ancestors up to that period."""
    so_far, above = np.cumsum(instance.given, axis=1), np.zeros(instance.demand.shape)
    for node in instance.top_down:
        if (parent := instance.parent[node]) != ROOT:
            above[node] = above[parent] + so_far[parent]
    return above


def _own_reachable_demand(instance: Instance) -> Floats:
    """[node, period]: the node's own demand that a unit arriving then can meet, late if backlog allows."""
    reachable = np.cumsum(instance.demand[:, ::-1], axis=1)[:, ::-1].copy()
    for period in range(1, instance.periods):
        may_owe = np.isfinite(instance.backlog_cost[:, period - 1])
        reachable[may_owe, period] = reachable[may_owe, period - 1]
    return reachable


def _by_order_period(by_arrival: Floats, lead_time: int) -> Floats:
    """0 for an order that would arrive after the horizon."""
    return np.append(by_arrival[lead_time:], np.zeros(min(lead_time, len(by_arrival))))
