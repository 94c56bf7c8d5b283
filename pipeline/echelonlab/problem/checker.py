"""Feasibility and cost of a plan, from the instance's raw data and the orders alone.

Nothing here may use the derived quantities that the models use (echelon demand, echelon costs): a fault
in those must not pass on both sides.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from echelonlab.problem.instance import ROOT, Floats, Instance

# Only what summing floats can lose, as a share of the quantity that has passed through a node.
ROUNDING = 1e-13


@dataclass(frozen=True)
class Plan:
    """Feasible orders with their closing stock, both [node, period], and each node's costs."""

    orders: Floats
    stock: Floats
    setup_costs: Floats
    holding_costs: Floats
    unit_costs: Floats

    @property
    def cost(self) -> float:
        return math.fsum([*self.setup_costs, *self.holding_costs, *self.unit_costs])


class InfeasiblePlan(ValueError):
    """The orders are malformed or leave a node short."""


def check_plan(instance: Instance, orders: ArrayLike) -> Plan:
    """Cost `orders`, or raise InfeasiblePlan naming the first fault. Any positive order pays its setup."""
    received = np.array(orders, dtype=np.float64)
    if received.shape != instance.demand.shape:
        raise InfeasiblePlan(f"the plan has shape {received.shape}, the instance {instance.demand.shape}")
    valid = np.isfinite(received) & (received >= 0)
    if not valid.all():
        node, period = np.argwhere(~valid)[0]
        raise InfeasiblePlan(
            f"node {instance.ids[node]!r} orders {received[node, period]:g} in period {period + 1}"
        )

    issued = instance.demand.copy()
    for child, parent in enumerate(instance.parent):
        if parent != ROOT:
            issued[parent] += received[child]
    stock = np.cumsum(received - issued, axis=1)
    stock[np.abs(stock) <= ROUNDING * np.cumsum(issued, axis=1)] = 0.0
    if (stock < 0).any():
        period, node = np.argwhere(stock.T < 0)[0]
        raise InfeasiblePlan(
            f"node {instance.ids[node]!r} runs short by {-stock[node, period]:g} in period {period + 1}"
            f" ({instance.period_names[period]})"
        )
    return Plan(
        orders=received,
        stock=stock,
        setup_costs=(instance.setup_cost * (received > 0)).sum(axis=1),
        holding_costs=(instance.holding_cost * stock).sum(axis=1),
        unit_costs=(instance.unit_cost * received).sum(axis=1),
    )
