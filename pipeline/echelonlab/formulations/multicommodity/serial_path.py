"""The path from the root to one node's demand, as a serial system without lead times.

Arrays are [level on the path, column]. A column is the period in which goods would reach the last node if
nothing held them from there on, so a commodity changes level within a column and is held along a level.
Level 0 is the root. If it has lead time 2 and its leaf has 1, column 5 holds the root's order of period 2,
the root's stock and the leaf's order of period 4, and the leaf's stock of period 5.
"""

from dataclasses import dataclass

import numpy as np

from echelonlab.formulations.implied.dominance import delay_savings
from echelonlab.formulations.implied.validity import validity_conditions
from echelonlab.problem.instance import Floats, Instance, Ints

# What summing floats can lose, as a share of the sum. No setup is owed for so little.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Netting:
    """A leaf's own given stock meets its first demands, which leaves less to supply. All [node, period]."""

    demand: Floats  # what is left for the commodities
    given: Floats  # the given stock that any commodity may draw on
    reserved: Floats  # closing stock that waits for the leaf's demand, or is left over


def net_demand(instance: Instance) -> Netting:
    """Net each leaf's given stock from its demand, first in, first out."""
    demand, given, reserved = instance.demand.copy(), instance.given.copy(), np.zeros(instance.demand.shape)
    for leaf in (n for n in np.flatnonzero(given.any(axis=1)) if not instance.children[n]):
        # Where a receipt may also meet earlier demand, the model has to choose.
        netted = 1 if np.isfinite(instance.backlog_cost[leaf, :-1]).any() else instance.periods
        on_hand = 0.0
        for t, noise in enumerate(ROUNDING * np.cumsum(demand[leaf])):
            if t < netted:
                on_hand, given[leaf, t] = on_hand + given[leaf, t], 0.0
            lacking = demand[leaf, t] - on_hand
            if on_hand:
                demand[leaf, t] = lacking if lacking > noise else 0.0
            on_hand = reserved[leaf, t] = max(-lacking, 0.0)
    return Netting(demand, given, reserved)


def latest_delivery(instance: Instance) -> Ints:
    """[node, period]: the last period in which that demand may be met."""
    must_be_clear = np.where(
        np.isinf(instance.backlog_cost), np.arange(instance.periods), instance.periods - 1
    )
    return np.minimum.accumulate(must_be_clear[:, ::-1], axis=1)[:, ::-1]


class SerialPath:
    def __init__(self, instance: Instance, netting: Netting, node: int) -> None:
        self._instance, self.path = instance, instance.path(node)
        lead_times = instance.lead_time[list(self.path)]
        # A column less these is the period of an order, or of a stock.
        self.order_shift: list[int] = np.cumsum(lead_times[::-1])[::-1].tolist()
        self.stock_shift = [*self.order_shift[1:], 0]

        self.demand, self.backlog_cost = netting.demand[node], instance.backlog_cost[node]
        self.setup_cost = self._aligned(instance.setup_cost, self.order_shift)
        self.unit_cost = self._aligned(instance.unit_cost, self.order_shift)
        self.capacity = self._aligned(instance.capacity, self.order_shift)  # 0 before the first period
        self.holding_cost = self._aligned(instance.holding_cost, self.stock_shift)
        self.given = self._aligned(netting.given, self.stock_shift)
        self.room = instance.storage_limit[node] - netting.reserved[node]

        # By level. A limit that no useful quantity can pass counts as none.
        self.has_capacity = np.logical_or.reduce(
            validity_conditions(instance).tight_capacity[list(self.path)], axis=1
        )
        self.has_storage_limit = np.logical_or.reduce(
            validity_conditions(instance).tight_storage[list(self.path)], axis=1
        )
        self.has_given = np.logical_or.reduce(netting.given[list(self.path)] > 0, axis=1)

    def _aligned(self, values: Floats, shifts: list[int]) -> Floats:
        aligned = np.zeros((len(self.path), values.shape[1]))
        for level, (node, shift) in enumerate(zip(self.path, shifts, strict=True)):
            aligned[level, shift:] = values[node, : max(0, values.shape[1] - shift)]
        return aligned

    def delay_savings(self, level: int) -> Floats:
        """As in implied/dominance.py, but by column. NaN too for an order before the first period."""
        by_period, shift = delay_savings(self._instance, self.path[level]), self.order_shift[level]
        savings, kept = np.full_like(by_period, np.nan), max(0, len(by_period) - shift)
        savings[shift:, shift:] = by_period[:kept, :kept]
        return savings

    def may_delay(self, level: int) -> bool:
        """Whether any part of an order can be placed later: no limit stops it, or its wait at the parent."""
        return not (self.has_capacity[level] or (level > 0 and self.has_storage_limit[level - 1]))

    def has_one_source(self, level: int) -> bool:
        """Whether in the latest plan all that leaves this level in a period came in one order.

        With no limit or given stock down to here, two sources would close a cycle, which an extreme flow
        lacks. Otherwise, stock that meets an order could have come with it, if that never costs more.
        """
        if not (self.has_capacity | self.has_storage_limit | self.has_given)[: level + 1].any():
            return True
        may_owe = level == len(self.path) - 1 and np.isfinite(self.backlog_cost[:-1]).any()
        if may_owe or self.has_given[level] or not self.may_delay(level):
            return False
        return not (self.delay_savings(level)[:, :-1] < 0).any()
