"""The arcs of commodities.py and preprocessing.py for an instance without optional keys, many at a time.

Each commodity looks back only as far as a route can be cheaper than fresh orders, so the work grows with the
arcs that remain. The arithmetic is that of preprocessing.py, term by term, as the two must agree on each arc.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from echelonlab.formulations.implied.dominance import CANCELLATION
from echelonlab.formulations.implied.validity import Mask
from echelonlab.formulations.multicommodity.preprocessing import MARGIN
from echelonlab.problem.instance import Floats, Instance, Ints

_BLOCK_CELLS = 200_000
_LOOK_BACK_MARGIN = 1.01  # a little too far, so that the route test alone decides


class Block(NamedTuple):
    """Some commodities of one node. The masks are [commodity, level, column]; the last column is its due."""

    path: Ints
    due: Ints
    periods: Ints  # [commodity, column]; negative before the horizon
    may_order: Mask
    may_hold: Mask


def blocks(instance: Instance, preprocess: bool) -> Iterator[Block]:
    for node in np.flatnonzero(instance.demand.any(axis=1)).tolist():
        path, due = np.array(instance.path(node)), np.flatnonzero(instance.demand[node])
        held = np.zeros((len(path), instance.periods))
        held[:, 1:] = np.cumsum(instance.holding_cost[path, :-1], axis=1)
        price, setups = (
            np.ascontiguousarray(cost[path].T).sum(axis=1)
            for cost in (instance.unit_cost, instance.setup_cost)
        )
        fresh = price[due] + setups[due] / instance.demand[node, due]
        dearest = MARGIN * fresh + (MARGIN - 1) * np.ascontiguousarray(held.T).sum(axis=1)[due]
        least_held = np.append(0.0, np.cumsum(instance.holding_cost[path, :-1].min(axis=0)))
        widths = (
            due
            + 1
            - (
                np.searchsorted(least_held, least_held[due] - _LOOK_BACK_MARGIN * dearest)
                if preprocess
                else 0
            )
        )
        for part in _parts(widths, len(path)):
            periods = due[part, None] + np.arange(1 - widths[part].max(), 1)
            may_order = np.repeat(periods[:, None] >= 0, len(path), axis=1)
            if preprocess:
                may_order &= _cheapest_routes(instance, path, held, periods) <= dearest[part, None, None]
                _drop_split_lots(instance, node, periods, may_order[:, -1])
            yield Block(path, due[part], periods, *_connected(may_order))


def _parts(widths: Ints, levels: int) -> Iterator[slice]:
    start, widest = 0, 0
    for end, width in enumerate(widths.tolist()):
        widest = max(widest, width)
        if end > start and (end + 1 - start) * widest * levels > _BLOCK_CELLS:
            yield slice(start, end)
            start, widest = end, width
    yield slice(start, None)


def _cheapest_routes(instance: Instance, path: Ints, held: Floats, periods: Ints) -> Floats:
    """[commodity, level, column]: for the route test, a unit's least cost on a route through that order."""
    places = periods.clip(min=0)
    price, held = np.where(periods >= 0, instance.unit_cost[path][:, places], np.inf), held[:, places]
    arrival, onward = price.copy(), np.empty_like(price)
    for level in range(1, len(path)):
        arrival[level] += (
            np.minimum.accumulate(arrival[level - 1] - held[level - 1], axis=1) + held[level - 1]
        )
    onward[-1] = held[-1, :, -1:] - held[-1]
    for level in reversed(range(len(path) - 1)):
        leaving = held[level] + price[level + 1] + onward[level + 1]
        onward[level] = np.minimum.accumulate(leaving[:, ::-1], axis=1)[:, ::-1] - held[level]
    return (arrival + onward).transpose(1, 0, 2)


def _drop_split_lots(instance: Instance, node: int, periods: Ints, may_order: Mask) -> None:
    """The lot test, on the last level's `may_order`, in place."""
    first = int(may_order.any(axis=0).argmax())
    places, may_order = periods[:, first:].clip(min=0), may_order[:, first:]
    own, price = instance.holding_cost[node, places], instance.unit_cost[node, places]
    gain, setup = instance.echelon_holding_cost[node, places], MARGIN * instance.setup_cost[node, places]
    later = np.cumsum(instance.demand[node, places[:, :0:-1]], axis=1)[:, ::-1]
    holding, magnitude = np.zeros((2, *places.shape))
    for last in range(places.shape[1] - 1):
        now, so_far = slice(last, last + 1), slice(last + 1)
        holding[:, so_far] += gain[:, now]
        magnitude[:, so_far] += own[:, now]
        savings = holding[:, so_far] + (price[:, so_far] - price[:, last + 1, None])
        is_real = savings > CANCELLATION * (magnitude[:, so_far] + price[:, so_far])
        may_order[:, so_far] &= ~(is_real & (savings * later[:, now] > setup[:, last + 1, None]))


def _connected(may_order: Mask) -> tuple[Mask, Mask]:
    """The order arcs and holding arcs that lie on a route from the supplier to the demand."""
    levels, so_far = may_order.shape[1], np.logical_or.accumulate
    for level in range(1, levels):
        may_order[:, level] &= so_far(may_order[:, level - 1], axis=1)
    may_hold, can_leave = np.zeros_like(may_order), np.ones_like(may_order[:, 0])
    for level in reversed(range(levels)):
        may_order[:, level] &= can_leave
        may_hold[:, level, :-1] = so_far(may_order[:, level], axis=1)[:, :-1] & can_leave[:, 1:]
        can_leave = so_far(may_order[:, level, ::-1], axis=1)[:, ::-1]
    return may_order, may_hold
