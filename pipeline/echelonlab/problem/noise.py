"""Removes a solver's floating-point noise from its orders, before the checker sees them."""

import math

import numpy as np

from echelonlab.problem.flow import ORDER, Flow
from echelonlab.problem.instance import ROOT, Floats, Instance

ABSOLUTE_NOISE = 1e-6
SHARE_OF_SMALLEST_DEMAND = 1e-4


def remove_noise(instance: Instance, orders: Floats, unit: float = 1.0) -> Floats:
    """Drop orders that are only noise, and make a lot that is within noise of what it serves exact.

    Noise is always well under the smallest demand that a node serves, so no real order is dropped and no
    real shortage is filled. With any optional key, lots need not be whole, and a flow takes their place.
    `unit` is the solver's unit of quantity, to which its tolerances refer.
    """
    cleaned = np.array(orders, dtype=np.float64)
    if cleaned.shape != instance.demand.shape or not np.isfinite(cleaned).all():
        return cleaned
    if instance.uses:
        return _nearest_flow(instance, cleaned, unit)
    issued = instance.demand.copy()
    for node in reversed(instance.top_down):
        noise = _noise_level(instance.smallest_demand[node, 0], instance.remaining_demand[node, 0], unit)
        cleaned[node] = _snap_lots(cleaned[node].tolist(), issued[node].tolist(), noise)
        if instance.parent[node] != ROOT:
            issued[instance.parent[node]] += cleaned[node]
    return cleaned


def _noise_level(smallest_demand: float, total_demand: float, unit: float) -> float:
    if total_demand == 0:
        return ABSOLUTE_NOISE * unit
    noise = max(ABSOLUTE_NOISE * unit, SHARE_OF_SMALLEST_DEMAND * smallest_demand, 1e-12 * total_demand)
    return min(noise, smallest_demand / 100)


def _snap_lots(orders: list[float], issued: list[float], noise: float) -> list[float]:
    lots = [0.0 if abs(order) <= noise else order for order in orders]
    starts = [period for period, lot in enumerate(lots) if lot > 0]
    carried = 0.0
    for start, end in zip(starts, [*starts[1:], len(lots)], strict=False):
        needed = math.fsum(issued[start:end]) - carried
        if abs(lots[start] - needed) <= noise:
            lots[start] = needed
        carried = lots[start] - needed
    return lots


def _nearest_flow(instance: Instance, orders: Floats, unit: float) -> Floats:
    quantities = np.concatenate(
        [instance.demand, instance.given, instance.capacity, instance.storage_limit], axis=None
    )
    smallest = quantities[quantities > 0].min(initial=np.inf)
    noise = _noise_level(smallest, float(instance.demand.sum() + instance.given.sum()), unit)
    # Limits can differ by less than any one of them, so a tiny order may be a real one.
    for least_order in (noise, 0.0):
        flow = Flow(instance, may_order=orders > least_order)
        flow.follow(orders)
        if np.abs(flow.values[ORDER] - orders).max() > noise:
            break
        flow.values[flow.values <= least_order] = 0.0
        full = (flow.limits - flow.values <= least_order) & (flow.values > 0)
        flow.values[full] = flow.limits[full]
        # At a vertex, the arcs between their bounds form a forest, which leaves each just one value.
        balanced = not flow.balance((flow.values > 0) & ~full) or not flow.balance()
        if balanced and np.abs(flow.values[ORDER] - orders).max() <= 2 * noise:
            flow.settle_crumbs()
            return np.minimum(_shortest_decimals(flow.values[ORDER]), instance.capacity)
    return orders


def _shortest_decimals(values: Floats) -> Floats:
    """29.999999999999996 is 30."""
    rounded = np.round(values, 6)
    return np.where(np.abs(rounded - values) <= 4 * np.spacing(values), rounded, values)
