"""The exchange arguments behind the implied constraints, as numbers.

All implied constraints must hold *together* in one optimal plan. That plan is the latest one: among the
optimal plans, one with the least total echelon stock. It is an extreme flow, since the tie-break only adds
a linear cost, so a node orders only on empty stock. Any change that delays an order at no extra cost
contradicts its choice. docs/models.md has the derivations.
"""

import numpy as np
from numpy.typing import NDArray

from echelonlab.problem.instance import Floats, Instance

# A saving this small beside the costs it came from may be a rounded zero.
_CANCELLATION = 1e-9


def delay_savings(instance: Instance, node: int) -> Floats:
    """[first, last]: what a unit saves if `node` orders it in last + 1 rather than in first.

    The parent holds the unit meanwhile. Entries with last < first are NaN. After the horizon, costs are
    taken to stay as in its last period; the latest plan holds nothing then, so any value is valid.
    """
    periods = instance.periods
    ahead = np.triu(np.ones((periods, periods), dtype=bool))
    holding = np.cumsum(ahead * instance.echelon_holding_cost[node], axis=1)
    price = instance.unit_cost[node]
    savings = holding + (price[:, None] - _one_later(price))
    magnitude = np.cumsum(ahead * instance.holding_cost[node], axis=1) + price[:, None]
    savings[(savings > 0) & (savings <= _CANCELLATION * magnitude)] = 0.0
    return np.where(ahead, savings, np.nan)


def never_orders_alone(instance: Instance, node: int) -> NDArray[np.bool_]:
    """[period]: whether an order that nothing draws on in its own period can always wait one more."""
    saving = np.diagonal(delay_savings(instance, node))
    remaining = instance.remaining_demand[node]
    smallest_lot = np.minimum(instance.smallest_demand[node], remaining)
    least_saving = np.minimum(saving * smallest_lot, saving * remaining)
    setup_rise = _one_later(instance.setup_cost[node]) - instance.setup_cost[node]
    return (instance.demand[node] == 0) & ((setup_rise <= least_saving) | (remaining == 0))


def stock_caps(instance: Instance, node: int) -> Floats:
    """[period]: the closing stock above which a fresh order next period is cheaper; inf if there is none."""
    least_saving = np.nanmin(delay_savings(instance, node), axis=0)
    return _break_even(_one_later(instance.setup_cost[node]), least_saving)


def order_caps(instance: Instance, leaf: int) -> Floats:
    """[period]: the order above which it is cheaper to split it in two; inf if there is none."""
    covered = np.cumsum(np.triu(np.tile(instance.demand[leaf], (instance.periods, 1))), axis=1)
    surplus = _break_even(_one_later(instance.setup_cost[leaf]), delay_savings(instance, leaf))
    return np.min(covered + surplus, axis=1)


def _break_even(setup_cost: Floats, saving: Floats) -> Floats:
    return np.divide(setup_cost, saving, out=np.full(saving.shape, np.inf), where=saving > 0)


def _one_later(series: Floats) -> Floats:
    return np.append(series[1:], series[-1])
