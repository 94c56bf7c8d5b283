"""Preprocessing: the orders that a commodity does not use in the latest plan of exchange.py.

Goods leave each node first in, first out. So a lot that reaches a demand finds all the node's demand before
it covered, and brings all of that demand itself if the node has one source.
docs/models.md has the derivations.
"""

import numpy as np

from echelonlab.formulations.implied.validity import Mask
from echelonlab.formulations.multicommodity.serial_path import ROUNDING, SupplyLine
from echelonlab.problem.instance import Floats

# An arc goes only when it loses by more than rounding could explain.
MARGIN = 1 + 1e-9


class ArcTests:
    def __init__(self, line: SupplyLine) -> None:
        self.line, last = line, len(line.path) - 1
        self.whole_lots = line.has_one_source(last)
        self.tests_routes = self.whole_lots and all(map(line.has_one_source, range(last)))
        self.tests_lots = line.may_delay(last)
        self.savings = line.delay_savings(last)
        if not self.whole_lots:  # what is on hand may have come in any earlier order
            from_first = self.savings[line.order_shift[last] :]
            np.minimum.accumulate(from_first, out=from_first)

    def tighten(self, most_share: Floats, due: int) -> None:
        """Lower the share that each order may bring, [level, column], to 0 where it is not used."""
        if self.tests_routes:
            most_share[self._dearer_than_fresh_orders(due, most_share.shape[1])] = 0.0
        early = most_share[-1, :due]
        if self.tests_lots:
            early[self._lot_would_be_split(due)] = 0.0
        if self.line.has_storage_limit[-1]:
            np.minimum(early, self._share_that_fits(due), out=early)

    def _surely_held(self, due: int) -> Floats:
        """[column < due]: the least closing stock once any of the commodity has arrived."""
        ahead = self.line.demand[due:0:-1].copy()
        ahead[:1] *= self.whole_lots
        return np.cumsum(ahead)[::-1]

    def _lot_would_be_split(self, due: int) -> Mask:
        """[column < due]: part of the stock that such a lot implies is cheaper to order anew, as in IC4."""
        ordered = self._surely_held(due)
        if self.line.has_given[-1]:
            ordered = (ordered - np.cumsum(self.line.given[-1, :due])).clip(min=0)
        gain = self.savings[:due, :due] * ordered
        return np.logical_or.reduce(gain > MARGIN * self.line.setup_cost[-1, 1 : due + 1], axis=1)

    def _share_that_fits(self, due: int) -> Floats:
        """[column < due]: the share that the node can store from then on, beside what must be there."""
        held, quantity = self._surely_held(due), self.line.demand[due]
        spare = np.minimum.accumulate((self.line.room[:due] - held)[::-1])[::-1]
        if self.whole_lots:
            return np.where(spare >= (1 - MARGIN) * held, 1.0, 0.0)
        return np.where(spare > ROUNDING * quantity, spare / quantity, 0.0)

    def _dearer_than_fresh_orders(self, due: int, columns: int) -> Mask:
        """[level, column]: the cheapest route through this order costs more than paying for a setup at every
        level just in time for `due`."""
        line = self.line
        price = line.unit_cost[:, :columns]
        if due < line.order_shift[0]:  # nothing can come in time
            return np.zeros(price.shape, dtype=bool)
        held = np.zeros_like(price)
        held[:, 1:] = np.cumsum(line.holding_cost[:, : columns - 1], axis=1)

        arrival = price.copy()
        for level in range(1, len(price)):
            arrival[level] += np.minimum.accumulate(arrival[level - 1] - held[level - 1]) + held[level - 1]
        onward = np.empty_like(price)
        onward[-1] = held[-1, due] - held[-1]
        onward[-1, due + 1 :] = np.cumsum(line.backlog_cost[due : columns - 1])
        for level in reversed(range(len(price) - 1)):
            leaving = held[level] + price[level + 1] + onward[level + 1]
            onward[level] = np.minimum.accumulate(leaving[::-1])[::-1] - held[level]

        fresh = price[:, due].sum() + line.setup_cost[:, due].sum() / line.demand[due]
        return arrival + onward > MARGIN * fresh + (MARGIN - 1) * held[:, -1].sum()
