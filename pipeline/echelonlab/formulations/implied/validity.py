"""Where given stock and limits may stand in the way of an exchange argument. In the paper's case, nowhere."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from echelonlab.formulations import bounds
from echelonlab.problem.instance import ROOT, Floats, Instance

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Leeway:
    """All [node, period], and shared between callers. A limit is tight if a useful quantity can pass it."""

    in_time: Mask  # an order arrives within the horizon
    tight_capacity: Mask
    tight_storage: Mask
    open_supply: Mask  # no tight limit and no given stock from above, on any way to this order's arrival
    unordered_stock: Floats  # the most closing stock if no order has come since the node was last empty
    given_above: Floats
    owed_on_opening: Floats
    largest_orders: Floats


@lru_cache(maxsize=4)
def leeway(instance: Instance) -> Leeway:
    in_time = np.arange(instance.periods) + instance.lead_time[:, None] < instance.periods
    if not instance.uses:
        nowhere, nothing = ~in_time, np.zeros(in_time.shape)
        return Leeway(
            in_time, nowhere, nowhere, in_time, nothing, nothing, nothing, instance.remaining_demand
        )
    tight_capacity = instance.capacity < bounds.useful_orders(instance)
    tight_storage = instance.storage_limit < bounds.useful_stock(instance)
    given_above = bounds.given_above(instance)
    return Leeway(
        in_time,
        tight_capacity,
        tight_storage,
        (given_above == 0) & ~_limited_supply(instance, tight_capacity, tight_storage),
        _unordered_stock(instance),
        given_above,
        bounds.owed_on_opening(instance),
        bounds.largest_orders(instance),
    )


def _limited_supply(instance: Instance, tight_capacity: Mask, tight_storage: Mask) -> Mask:
    """Whether a unit can have met a tight limit, at the node or above it, by the time this order arrives."""
    limited = tight_capacity.copy()
    for node in instance.top_down:
        lead_time = instance.lead_time[node]
        held_before = np.append(0.0, np.cumsum(tight_storage[node, :-1]))
        limited[node] |= bounds.by_order_period(held_before, lead_time) > 0
        limited[node] = np.logical_or.accumulate(limited[node])
        by_arrival = held_before + bounds.by_arrival_period(limited[node] * 1.0, lead_time)
        limited[list(instance.children[node])] |= by_arrival > 0
    return limited


def _unordered_stock(instance: Instance) -> Floats:
    """The node was last empty in some period, and has since got only receipts. Or it never was, and has also
    shipped all that its children must have ordered by now."""
    surplus = instance.given - instance.demand
    since_empty = np.zeros(surplus.shape)
    for t in range(1, instance.periods):
        since_empty[:, t] = np.maximum(0.0, since_empty[:, t - 1] + surplus[:, t])
    never_empty = np.cumsum(surplus, axis=1)
    may_owe = np.isfinite(instance.backlog_cost)
    may_owe[:, -1] = False
    for node in reversed(instance.top_down):
        if (parent := instance.parent[node]) != ROOT:
            lacking = np.where(may_owe[node], 0.0, -never_empty[node]).clip(min=0)
            by_order = bounds.by_order_period(np.maximum.accumulate(lacking), instance.lead_time[node])
            never_empty[parent] -= np.maximum.accumulate(by_order)
    return np.maximum(since_empty, never_empty)
