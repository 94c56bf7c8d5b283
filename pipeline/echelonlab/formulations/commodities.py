"""The commodities of an instance, and the arcs that each may use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from echelonlab.formulations.exchange import delay_savings
from echelonlab.problem.instance import Floats, Instance

Mask = NDArray[np.bool_]
# An arc goes only when it loses by more than rounding could explain.
_MARGIN = 1 + 1e-9


@dataclass(frozen=True)
class Commodity:
    """The demand of the last node of `path` in period `due`. Masks are [level on the path, period <= due]."""

    path: tuple[int, ...]
    due: int
    quantity: float
    may_order: Mask
    may_hold: Mask


def commodities(instance: Instance, preprocess: bool) -> Iterator[Commodity]:
    for node in np.flatnonzero(instance.demand.any(axis=1)).tolist():
        path = instance.path(node)
        savings = delay_savings(instance, node)
        for due in np.flatnonzero(instance.demand[node]).tolist():
            may_order = np.ones((len(path), due + 1), dtype=bool)
            if preprocess:
                may_order &= ~_dearer_than_fresh_orders(instance, path, due)
                may_order[-1] &= ~_lot_would_be_split(instance, node, due, savings)
            yield Commodity(path, due, float(instance.demand[node, due]), *_connected_arcs(may_order))


def _lot_would_be_split(instance: Instance, node: int, due: int, savings: Floats) -> Mask:
    """[period]: a lot from then that reaches `due` also covers all demand between, and part of it is
    cheaper to order anew. This is the argument of IC4."""
    tail_demand = np.cumsum(instance.demand[node, due:0:-1])[::-1]
    gain = savings[: due + 1, :due] * tail_demand
    return np.logical_or.reduce(gain > _MARGIN * instance.setup_cost[node, 1 : due + 1], axis=1)


def _dearer_than_fresh_orders(instance: Instance, path: tuple[int, ...], due: int) -> Mask:
    """[level, period]: the cheapest route through this order costs more than paying for a setup at every
    level in period `due`."""
    nodes = list(path)
    price = instance.unit_cost[nodes, : due + 1]
    held = np.zeros_like(price)
    held[:, 1:] = np.cumsum(instance.holding_cost[nodes, :due], axis=1)

    arrival = price.copy()
    for level in range(1, len(path)):
        arrival[level] += np.minimum.accumulate(arrival[level - 1] - held[level - 1]) + held[level - 1]
    onward = np.empty_like(price)
    onward[-1] = held[-1, due] - held[-1]
    for level in reversed(range(len(path) - 1)):
        leaving = held[level] + price[level + 1] + onward[level + 1]
        onward[level] = np.minimum.accumulate(leaving[::-1])[::-1] - held[level]

    fresh = price[:, due].sum() + instance.setup_cost[nodes, due].sum() / instance.demand[path[-1], due]
    return arrival + onward > _MARGIN * fresh + (_MARGIN - 1) * held[:, due].sum()


def _connected_arcs(may_order: Mask) -> tuple[Mask, Mask]:
    """Keep the orders, and the holding between them, that lie on a route from the root to the demand."""
    may_order = may_order.copy()
    for level in range(1, len(may_order)):
        may_order[level] &= np.logical_or.accumulate(may_order[level - 1])
    may_hold = np.zeros_like(may_order)
    can_leave = np.ones(may_order.shape[1], dtype=bool)
    for level in reversed(range(len(may_order))):
        may_order[level] &= can_leave
        may_hold[level, :-1] = np.logical_or.accumulate(may_order[level])[:-1] & can_leave[1:]
        can_leave = np.logical_or.accumulate(may_order[level, ::-1])[::-1]
    return may_order, may_hold
