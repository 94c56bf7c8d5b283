"""The constraint-programming side of the hybrid: bounds in, tighter bounds out. No SCIP here."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from echelonlab.formulations.implied.domains import OrderDomains
from echelonlab.formulations.implied.dominance import least_orders
from echelonlab.problem.instance import ROOT, Floats, Instance
from echelonlab.solvers.empty_stock import EmptyStock

ORDER, SETUP, STOCK = range(3)
# A bound within this of a value counts as that value: SCIP's own feasibility tolerance.
_TOLERANCE = 1e-6
_BEYOND = 1e300


@dataclass
class Bounds:
    """Both are [ORDER, SETUP or STOCK, node, period]."""

    lower: Floats
    upper: Floats

    def copy(self) -> "Bounds":
        return Bounds(self.lower.copy(), self.upper.copy())


def slack(values: Floats) -> Floats:
    return _TOLERANCE * np.maximum(1.0, np.abs(values))


class Rules:
    def __init__(
        self, instance: Instance, echelon: bool, ic5: EmptyStock | None, domains: OrderDomains | None
    ) -> None:
        self._ic5 = ic5
        # The paper's X is an integer, so X > 0 is X >= 1. Ours is at least that, or the least order.
        self._least_order = np.minimum(1.0, least_orders(instance))
        self._row_starts = instance.periods * np.arange(instance.size)[:, None]
        # [lag, node, 1]: whether an order of that many periods ago is still on its way.
        lags = np.arange(min(instance.lead_time.max(), instance.periods - 1))
        self._under_way = lags[:, None, None] < instance.lead_time[:, None]
        # In the echelon model a node's own stock is its variable less its children's and their transit.
        parents = np.array(instance.parent)
        below = np.flatnonzero(parents != ROOT)
        links = csr_array(
            (np.ones(len(below)), (parents[below], below)), shape=(instance.size, instance.size)
        )
        self._children = None if not echelon else links.toarray() if instance.size < 100 else links
        self._sizes = None if domains is None else SizeTable(domains)

    def tightened(self, bounds: Bounds) -> Bounds:
        """One round of every rule. Crossed bounds in the result mean that no plan is left."""
        new = bounds.copy()
        self._setup_is_positive_order(new)
        if self._sizes is not None:
            self._sizes.snap(new.lower[ORDER], new.upper[ORDER])
        if self._ic5 is not None:
            self._order_on_empty_stock(new, self._ic5)
        self._setup_is_positive_order(new)
        return new

    def _setup_is_positive_order(self, bounds: Bounds) -> None:
        lower, upper = bounds.lower, bounds.upper
        lower[SETUP][lower[ORDER] > _TOLERANCE] = 1.0
        upper[SETUP][upper[ORDER] < self._least_order - _TOLERANCE] = 0.0
        np.maximum(lower[ORDER], self._least_order * lower[SETUP], out=lower[ORDER])
        upper[ORDER] *= upper[SETUP]

    def _order_on_empty_stock(self, bounds: Bounds, ic5: EmptyStock) -> None:
        least, most = bounds.lower[STOCK, :, :-1], bounds.upper[STOCK, :, :-1]
        setups = self._row_starts + ic5.placed
        orders_next = ic5.holds & (bounds.lower[SETUP].take(setups) > 0.5)
        if self._children is None:
            bounds.upper[SETUP].put(setups[ic5.holds & (least > _TOLERANCE)], 0.0)
            most[orders_next] = 0.0
            return
        most_below = self._children @ (most + self._in_transit(bounds.upper[ORDER, :, :-1]))
        room = most_below - least
        bounds.upper[SETUP].put(setups[ic5.holds & (room < -slack(least))], 0.0)
        # With no stock of its own, the node's echelon is its children's: each makes up what the rest cannot.
        parent_orders = self._children.T @ orders_next > 0
        np.maximum(least, most - self._children.T @ room, out=least, where=parent_orders)
        np.minimum(most, most_below, out=most, where=orders_next)

    def _in_transit(self, orders: Floats) -> Floats:
        total = np.zeros(orders.shape)
        for lag, under_way in enumerate(self._under_way):
            total[:, lag:] += under_way * orders[:, : orders.shape[1] - lag]
        return total


class SizeTable:
    """IC6's domains in one sorted array, so that all bounds move to them in one search."""

    def __init__(self, domains: OrderDomains) -> None:
        cells = [domain for row in domains.sizes for domain in row]
        kept = [domain for domain in cells if domain is not None] or [np.zeros(0)]
        self._cells = np.array([cell for cell, domain in enumerate(cells) if domain is not None], dtype=int)
        # Each domain ends in a sentinel that no order can meet. Complex keys sort by cell, then by size.
        self._values = np.concatenate([np.append(domain, _BEYOND) for domain in kept])
        self._keys = np.repeat(np.arange(len(kept)), [len(domain) + 1 for domain in kept]) + 1j * self._values
        self._ranks = np.arange(len(self._cells))

    def snap(self, lower: Floats, upper: Floats) -> None:
        """Raise `lower` and cut `upper`, both [node, period], to the nearest sizes between them."""
        least, most = lower.flat[self._cells], upper.flat[self._cells]
        above = self._values[np.searchsorted(self._keys, self._ranks + 1j * (least - slack(least)))]
        below = self._values[
            np.searchsorted(self._keys, self._ranks + 1j * (np.maximum(most, 0) + slack(most)), "right") - 1
        ]
        lower.flat[self._cells] = np.maximum(least, above)
        upper.flat[self._cells] = np.minimum(most, below)
