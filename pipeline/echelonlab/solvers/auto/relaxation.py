"""A lower bound from `tree`, with each limit priced into the holding, unit and setup costs."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from echelonlab.formulations.requirements import least_ordered
from echelonlab.problem.flow import HOLD, Flow
from echelonlab.problem.instance import Floats, Instance
from echelonlab.solvers.tree.branch_and_bound import BranchAndBound, Budget
from echelonlab.solvers.tree.network import OWN_DEMAND, networks
from echelonlab.solvers.tree.reduction import obstacle, reduce

_TREE_GAP = 5e-4
_SMOOTHING = 0.3  # the newest violation's part in the direction
_PATIENCE, _SHORTEST_STEP = 6, 2e-3
_NONE: Any = None


class Prices(NamedTuple):
    """Or the violations that they answer. All are [node, period]."""

    storage: Floats  # of stock <= limit
    capacity: Floats  # of order <= capacity * setup
    fewest: Floats  # of setups so far >= the orders needed so far, rounded up


def without_limits(instance: Instance) -> Instance:
    return replace(instance, capacity=_NONE, storage_limit=_NONE)


def can_relax(instance: Instance) -> bool:
    return obstacle(without_limits(instance)) is None


class Relaxation:
    """Any prices that are not negative give a bound. Each step moves them along the smoothed violations."""

    def __init__(self, instance: Instance, most: Floats) -> None:
        """`most` bounds each order."""
        self._instance, self._free = instance, without_limits(instance)
        self._flow, limited = Flow(self._free), np.isfinite(instance.capacity)
        self._has = np.stack([np.isfinite(instance.storage_limit), limited, np.zeros_like(limited)])
        self._limit, self._most = np.where(self._has[0], instance.storage_limit, 0.0), most * limited
        self._fewest = _fewest_setups(instance, most)
        self._has[2] = np.diff(self._fewest, prepend=0) > 0
        # A typical violation and price of each kind of row, so that one step length suits them all.
        flow = instance.echelon_demand.mean(axis=1, keepdims=True) + np.zeros(instance.periods) + 1e-9
        rates = (
            instance.holding_cost.mean()
            + instance.setup_cost.mean(axis=1, keepdims=True) / flow / instance.periods
        )
        self._scale = np.stack([rates / flow, rates / flow, instance.setup_cost + 1e-9]) * self._has
        self._prices = np.zeros(self._has.shape)
        for node in np.flatnonzero(self._has[2].any(axis=1)):  # most of a tight node's setups are forced
            last = np.flatnonzero(self._has[2, node])[-1]
            if self._fewest[node, last] > 2:
                self._prices[2, node, last] = 0.9 * instance.setup_cost[node, : last + 1].min()
        self._best_prices, self._direction = self._prices, np.zeros(self._has.shape)
        self._shares: dict[int, Floats] = {}
        self._length, self._stalled, self.bound = 0.5, 0, -np.inf

    @property
    def is_spent(self) -> bool:
        return self._length < _SHORTEST_STEP

    def step(self, target: float, deadline: float) -> Floats:
        """Raises `bound` if it can. Returns the relaxation's orders, which may break the limits."""
        value, orders, setups = self._solve(Prices(*self._prices), deadline)
        self._flow.follow(orders)
        violations = self._has * np.stack(
            [
                self._flow.values[HOLD] - self._limit,
                orders - self._most * setups,
                self._fewest - setups.cumsum(axis=1),
            ]
        )
        self._direction += (1.0 if self.bound == -np.inf else _SMOOTHING) * (violations - self._direction)
        if value > self.bound:
            self.bound, self._best_prices = value, self._prices
            self._length, self._stalled = min(1.5, self._length * 1.15), 0
        elif (stalled := self._stalled + 1) % _PATIENCE == 0:
            self._length, self._stalled = self._length / 2, stalled
        else:
            self._stalled = stalled
        direction = np.where((self._best_prices > 0) | (self._direction > 0), self._direction, 0.0)
        if size := float((self._scale * direction**2).sum()):
            rise = self._length * max(0.0, target - self.bound) / size
            self._prices = np.maximum(0.0, self._best_prices + rise * self._scale * direction)
        else:
            self._length = 0.0
        return orders

    def _solve(self, prices: Prices, deadline: float) -> tuple[float, Floats, Floats]:
        instance = self._instance
        setup = (
            instance.setup_cost
            - prices.capacity * self._most
            - prices.fewest[:, ::-1].cumsum(axis=1)[:, ::-1]
        )
        priced = replace(
            self._free,
            holding_cost=instance.holding_cost + prices.storage,
            unit_cost=instance.unit_cost + prices.capacity,
            setup_cost=setup.clip(min=0),  # one that earns is opened anyway
        )
        reduced, orders = reduce(priced), np.zeros(setup.shape)
        terms = [reduced.constant, setup.clip(max=0).sum(), (prices.fewest * self._fewest).sum()]
        terms.append(-(prices.storage * self._limit).sum())
        for tree, (net, source) in enumerate(networks(reduced.instance)):
            search = BranchAndBound(net, Budget(_TREE_GAP, deadline), self._shares.get(tree))
            if search.multipliers is not None:
                self._shares[tree] = search.multipliers
            terms.append(search.bound)
            orders[source[source != OWN_DEMAND]] = search.orders[source != OWN_DEMAND]
        orders = reduced.restored(orders)
        value = sum(terms) - 1e-12 * sum(map(abs, terms))
        return float(value), orders, ((orders > 0) | (setup < 0)).astype(float)


def _fewest_setups(instance: Instance, most: Floats) -> Floats:
    """[node, period]: how many orders a node with a capacity needs by then, even at their largest."""
    fewest = np.zeros(most.shape)
    needed = least_ordered(instance, firm=True)
    for node in np.flatnonzero(np.isfinite(instance.capacity).any(axis=1)):
        largest = np.maximum.accumulate(most[node])
        fewest[node] = np.ceil(needed[node] / np.where(largest > 0, largest, np.inf) - 1e-7)
    return np.maximum.accumulate(fewest.clip(min=0), axis=1)
