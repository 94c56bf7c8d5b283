"""The exchange arguments behind the implied constraints, as numbers.

All implied constraints must hold *together* in one optimal plan. That plan is the latest one: among the
optimal plans, one with the least sum of each order times the periods from it to the end. It is an extreme
flow, since the tie-break only adds a linear cost. Any change that delays or drops an order at no extra cost
contradicts its choice. leeway.py says where the optional keys allow a change; docs/models.md has the
derivations. Periods are those of ordering, unless they belong to a closing stock.
"""

from functools import lru_cache

import numpy as np

from echelonlab.formulations.bounds import by_arrival_period, by_order_period
from echelonlab.formulations.implied.validity import Mask, leeway
from echelonlab.problem.instance import ROOT, Floats, Instance

# A saving this small beside the costs it came from may be a rounded zero.
CANCELLATION = 1e-9


def delay_savings(instance: Instance, node: int) -> Floats:
    """[first, last]: what a unit saves if `node` orders it in last + 1 rather than in first.

    The parent holds the unit meanwhile. Entries with last < first are NaN. After the horizon, costs are
    taken to stay as in its last period; where the latest plan holds nothing then, any value is valid.
    """
    periods = instance.periods
    ahead = np.triu(np.ones((periods, periods), dtype=bool))
    own = instance.holding_cost[node, np.minimum(np.arange(periods) + instance.lead_time[node], periods - 1)]
    holding = np.cumsum(ahead * (own - _holding_above(instance, node)), axis=1)
    price = instance.unit_cost[node]
    savings = holding + (price[:, None] - _one_later(price))
    magnitude = np.cumsum(ahead * own, axis=1) + price[:, None]
    savings[(savings > 0) & (savings <= CANCELLATION * magnitude)] = 0.0
    return np.where(ahead, savings, np.nan)


def ends_empty(instance: Instance, node: int) -> bool:
    """IC1: whether no given stock need be left at the node, neither its own nor any shipped down to it."""
    room = leeway(instance)
    if room.unordered_stock[node, -1] > 0:
        return False
    if room.given_above[node, -1] == 0:
        return True
    # What it would pay to have a unit end here, and not at the parent, by the period of the order.
    lead_time, parent = instance.lead_time[node], instance.parent[node]
    here = instance.unit_cost[node] + by_order_period(_to_the_end(instance.holding_cost[node]), lead_time)
    no_gain = here >= _to_the_end(instance.holding_cost[parent])
    return bool(no_gain[room.in_time[node]].all() and not room.tight_storage[parent].any())


def never_orders_alone(instance: Instance, node: int) -> Mask:
    """[period]: whether an order that nothing draws on as it arrives can always wait one more period."""
    saving = np.diagonal(delay_savings(instance, node))
    largest = leeway(instance).largest_orders[node]
    smallest_lot = np.minimum(least_orders(instance)[node], largest)
    least_saving = np.minimum(saving * smallest_lot, saving * largest)
    setup_rise = _one_later(instance.setup_cost[node]) - instance.setup_cost[node]
    can_wait = setup_rise <= least_saving
    if instance.uses:
        can_wait &= np.diagonal(_can_delay(instance, node))
    no_demand = by_order_period(instance.demand[node], instance.lead_time[node]) == 0
    return no_demand & (can_wait | (largest == 0))


def stock_caps(instance: Instance, node: int) -> Floats:
    """[period]: the closing stock above which a fresh order for next period is cheaper, or inf."""
    ordered = _break_even(_one_later(instance.setup_cost[node]), _least_savings(instance, node))
    return by_arrival_period(ordered, instance.lead_time[node]) + leeway(instance).unordered_stock[node]


def order_caps(instance: Instance, leaf: int) -> Floats:
    """[period]: the order above which it is cheaper to split it in two; inf if there is none."""
    lead_time = instance.lead_time[leaf]
    demand = by_order_period(instance.demand[leaf], lead_time)
    owed = by_order_period(leeway(instance).owed_on_opening[leaf], lead_time)
    covered = np.cumsum(np.triu(np.tile(demand, (instance.periods, 1))), axis=1)
    surplus = _break_even(_one_later(instance.setup_cost[leaf]), _possible_savings(instance, leaf))
    return np.where(leeway(instance).in_time[leaf], owed + np.min(covered + surplus, axis=1), 0.0)


def orders_on_empty_stock(instance: Instance) -> Mask:
    """[node, period]: IC5: a setup in t implies no stock on hand at the close of t + lead_time - 1.

    That is the close before the order arrives; before the first period it means the opening stock. False for
    an order that would arrive after the horizon.
    """
    if not instance.uses:
        return np.ones(instance.demand.shape, dtype=bool)
    room = leeway(instance)
    holds = room.in_time & room.open_supply
    for node, lead_time in enumerate(instance.lead_time):
        if not holds[node].all():
            # The stock could join the order at no extra cost, whichever order it came with.
            holds[node] |= np.append(True, _least_savings(instance, node)[:-1] >= 0) & room.in_time[node]
        opening = np.append(instance.opening_stock[node], room.unordered_stock[node, :-1])
        holds[node] &= by_order_period(opening, lead_time) == 0
    return holds


@lru_cache(maxsize=4)
def orders_whole_demands(instance: Instance) -> Mask:
    """[node]: IC6: whether the node and all below it never split a period's demand between two orders."""
    room = leeway(instance)
    whole = np.logical_and.reduce(orders_on_empty_stock(instance) | ~room.in_time, axis=1)
    whole &= ~instance.given.any(axis=1)
    # Where supply is short, a demand may be met partly in time and partly late.
    whole &= ~room.owed_on_opening.any(axis=1) | (room.open_supply | ~room.in_time).all(axis=1)
    for node in reversed(instance.top_down):
        whole[node] &= ends_empty(instance, node) and whole[list(instance.children[node])].all()
    return whole


@lru_cache(maxsize=4)
def least_orders(instance: Instance) -> Floats:
    """[node, period]: the least size of a positive order; 0 where none is known. It may be inf where no
    order is needed."""
    if not instance.uses:
        return instance.smallest_demand
    least = instance.smallest_demand.copy()
    for leaf in np.flatnonzero(leeway(instance).owed_on_opening.any(axis=1)).tolist():
        path = list(instance.path(leaf))
        least[path] = np.minimum(least[path], instance.smallest_demand[leaf, 0])
    # An extreme flow of whole quantities is whole.
    quantities = np.stack([instance.demand, instance.given, instance.capacity, instance.storage_limit])
    least[~orders_whole_demands(instance)] = float((quantities == np.floor(quantities)).all())
    least.setflags(write=False)
    return least


def _can_delay(instance: Instance, node: int) -> Mask:
    """[first, last]: whether no limit keeps a unit ordered in first from being ordered in last + 1."""
    room, parent = leeway(instance), instance.parent[node]
    fits = np.append((room.in_time[node] & ~room.tight_capacity[node])[1:], False)
    if (last := instance.periods - 1 - instance.lead_time[node]) >= 0:
        fits[last] = ends_empty(instance, node)  # then there is no unit to delay
    if parent == ROOT or not room.tight_storage[parent].any():
        return np.broadcast_to(fits, (instance.periods, instance.periods))
    blocked = np.cumsum(np.triu(np.tile(room.tight_storage[parent], (instance.periods, 1))), axis=1)
    return fits & (blocked == 0)


def _possible_savings(instance: Instance, node: int) -> Floats:
    """As `delay_savings`, with -inf where a limit may be in the way."""
    savings = delay_savings(instance, node)
    if not instance.uses:
        return savings
    return np.where(_can_delay(instance, node) | np.isnan(savings), savings, -np.inf)


def _least_savings(instance: Instance, node: int) -> Floats:
    """[last]: the least that a unit saves in last + 1, whichever earlier period it was ordered in."""
    return np.nanmin(_possible_savings(instance, node), axis=0)


def _holding_above(instance: Instance, node: int) -> Floats | float:
    return 0.0 if instance.parent[node] == ROOT else instance.holding_cost[instance.parent[node]]


def _to_the_end(series: Floats) -> Floats:
    return np.cumsum(series[::-1])[::-1]


def _break_even(setup_cost: Floats, saving: Floats) -> Floats:
    return np.divide(setup_cost, saving, out=np.full(saving.shape, np.inf), where=saving > 0)


def _one_later(series: Floats) -> Floats:
    return np.concatenate((series[1:], series[-1:]))
