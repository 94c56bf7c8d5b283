"""Reduction tests: they remove order arcs that a commodity does not use in the latest plan.

implied/dominance.py defines that plan and the saving s. Goods leave each node first in, first out. So once
any of a commodity of q units has reached its node, the node's demand before `due` is covered, and its closing
stock in t is at least

    Q[t] = d[t+1..due-1], plus q if the node has one source (`SerialPath.has_one_source`)

Route test. With one source at every level, a commodity takes one route. Ordering it afresh at every level,
just in time, costs at most the unit costs plus (the sum of those setups) / q for each unit. An arc goes if
even the cheapest route through it, without setups, costs more. Two shortest-path passes give that cost.

Lot test. An order that reaches the node in a < due goes if Q[t] s(a,t) > K[t+1] for some t from a to due - 1,
as those units would be cheaper to order anew. Without one source they may have come in any order up to a, so
the test takes the least such s, and leaves given stock out of Q.

Storage test. That order goes if Q[t] does not fit for some such t. Without one source, the room beside Q
bounds the order's share.
"""

import numpy as np

from echelonlab.formulations.implied.validity import Mask
from echelonlab.formulations.multicommodity.serial_path import ROUNDING, SerialPath
from echelonlab.problem.instance import Floats

# An arc goes only when it loses by more than rounding could explain.
MARGIN = 1 + 1e-9


class ReductionTests:
    def __init__(self, serial: SerialPath) -> None:
        self.serial, last = serial, len(serial.path) - 1
        self.one_source = serial.has_one_source(last)
        self.route_test_applies = self.one_source and all(map(serial.has_one_source, range(last)))
        self.lot_test_applies = serial.may_delay(last)
        self.savings = serial.delay_savings(last)
        if not self.one_source:  # what is on hand may have come in any earlier order
            from_first = self.savings[serial.order_shift[last] :]
            np.minimum.accumulate(from_first, out=from_first)

    def tighten(self, most_share: Floats, due: int) -> None:
        """Lower the share that each order may bring, [level, column], to 0 where it is not used."""
        if self.route_test_applies:
            most_share[self._dearer_than_fresh_orders(due, most_share.shape[1])] = 0.0
        early = most_share[-1, :due]
        if self.lot_test_applies:
            early[self._lot_would_be_split(due)] = 0.0
        if self.serial.has_storage_limit[-1]:
            np.minimum(early, self._share_that_fits(due), out=early)

    def _least_stock(self, due: int) -> Floats:
        """[column < due]: Q, the least closing stock once any of the commodity has arrived."""
        ahead = self.serial.demand[due:0:-1].copy()
        ahead[:1] *= self.one_source
        return np.cumsum(ahead)[::-1]

    def _lot_would_be_split(self, due: int) -> Mask:
        """[column < due]: part of the stock that such a lot implies is cheaper to order anew, as in IC4."""
        ordered = self._least_stock(due)
        if self.serial.has_given[-1]:
            ordered = (ordered - np.cumsum(self.serial.given[-1, :due])).clip(min=0)
        gain = self.savings[:due, :due] * ordered
        return np.logical_or.reduce(gain > MARGIN * self.serial.setup_cost[-1, 1 : due + 1], axis=1)

    def _share_that_fits(self, due: int) -> Floats:
        """[column < due]: the share that the node can store from then on, beside what must be there."""
        held, quantity = self._least_stock(due), self.serial.demand[due]
        spare = np.minimum.accumulate((self.serial.room[:due] - held)[::-1])[::-1]
        if self.one_source:
            return np.where(spare >= (1 - MARGIN) * held, 1.0, 0.0)
        return np.where(spare > ROUNDING * quantity, spare / quantity, 0.0)

    def _dearer_than_fresh_orders(self, due: int, columns: int) -> Mask:
        """[level, column]: the cheapest route through this order costs more than paying for a setup at every
        level just in time for `due`."""
        serial = self.serial
        price = serial.unit_cost[:, :columns]
        if due < serial.order_shift[0]:  # nothing can come in time
            return np.zeros(price.shape, dtype=bool)
        held = np.zeros_like(price)
        held[:, 1:] = np.cumsum(serial.holding_cost[:, : columns - 1], axis=1)

        # Forward: the least cost of a unit from the supplier up to and including this order.
        arrival = price.copy()
        for level in range(1, len(price)):
            arrival[level] += np.minimum.accumulate(arrival[level - 1] - held[level - 1]) + held[level - 1]

        # Backward: the least cost from this order on to the demand, early or late.
        onward = np.empty_like(price)
        onward[-1] = held[-1, due] - held[-1]
        onward[-1, due + 1 :] = np.cumsum(serial.backlog_cost[due : columns - 1])
        for level in reversed(range(len(price) - 1)):
            leaving = held[level] + price[level + 1] + onward[level + 1]
            onward[level] = np.minimum.accumulate(leaving[::-1])[::-1] - held[level]

        fresh = price[:, due].sum() + serial.setup_cost[:, due].sum() / serial.demand[due]
        return arrival + onward > MARGIN * fresh + (MARGIN - 1) * held[:, -1].sum()
