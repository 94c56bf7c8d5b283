"""The echelon model with the Wagner-Whitin (l,S) inequalities on echelon stock, and rounding cuts.

What a node must order in periods t to l was ordered before, is owed, or waits for a setup from t on.
docs/models.md states the rows. Periods are those of ordering.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from echelonlab.formulations.echelon import echelon_model
from echelonlab.formulations.requirements import least_ordered
from echelonlab.problem.instance import ROOT, Floats, Instance

# Rounding pays over long stretches too, and few nodes have a capacity.
_ROUNDING_WINDOW = 30
_LONGEST_FITTED_WINDOW = 30
_NEGLIGIBLE = 1e-6


def echelon_ls_model(instance: Instance, big_m: Floats, window: int | None) -> Any:
    model, needed, lengths = (
        echelon_model(instance, big_m),
        least_ordered(instance),
        windows(instance, window),
    )
    owed_on_arrival, owed_for_order = _backlog_terms(model, instance)
    served = np.cumsum(instance.summed_upwards(instance.demand - instance.given), axis=1)
    lot_rows, rounding_rows = {}, {}
    for n in model.nodes:
        lead = int(instance.lead_time[n])
        in_time, capacities = instance.periods - lead, instance.capacity[n].tolist()
        for t in range(in_time):
            # What was ordered before t beyond the need until then, with the backlog added back.
            spare, before = 0, float(needed[n, t - 1]) if t else 0.0
            if t:
                ordered = model.echelon_stock[n, t - 1 + lead] - sum(owed_on_arrival[n, t - 1 + lead])
                spare = ordered + float(served[n, t - 1 + lead] - before) + sum(owed_for_order[n, t - 1])
            reach = (
                max(lengths[n], _ROUNDING_WINDOW if t else in_time)
                if capacities[t] < math.inf
                else lengths[n]
            )
            reached, capacity = [before], 0.0
            for last in range(t, min(in_time, t + reach)):
                spare = spare + sum(owed_for_order[n, last])
                reached.append(max(reached[-1], float(needed[n, last])))
                capacity, due = max(capacity, capacities[last]), reached[-1] - before
                if reached[-1] - reached[-2] <= _NEGLIGIBLE * due:
                    continue
                setups = [model.setup[n, s] for s in range(t, last + 1)]
                if last - t < lengths[n]:
                    lots = pyo.quicksum(
                        (reached[-1] - so_far) * setup for so_far, setup in zip(reached, setups, strict=False)
                    )
                    lot_rows[n, t, n, last] = spare + lots >= due
                if 0 < capacity < due:
                    orders, rest = divmod(due, capacity)
                    orders, rest = (orders + 1, rest) if rest > _NEGLIGIBLE * capacity else (orders, capacity)
                    rounding_rows[n, t, n, last] = spare + rest * pyo.quicksum(setups) >= rest * orders
    model.lot_sizing = pyo.Constraint(list(lot_rows), rule=lot_rows)
    model.rounding = pyo.Constraint(list(rounding_rows), rule=rounding_rows)
    return model


def windows(instance: Instance, window: int | None) -> list[int]:
    """For each node, the most periods in a row. None fits it to twice the node's economic lot."""
    if window is not None:
        return [min(window, instance.periods)] * instance.size
    flow = np.maximum(instance.echelon_demand.mean(axis=1), 1e-100)
    with np.errstate(divide="ignore", invalid="ignore"):
        economic = np.sqrt(
            2
            * instance.setup_cost.mean(axis=1)
            / instance.echelon_holding_cost.mean(axis=1).clip(min=0)
            / flow
        )
    is_leaf = np.array([not below for below in instance.children])
    storable = np.where(is_leaf, instance.storage_limit.max(axis=1) / flow + 1, np.inf)
    fitted = np.fmin(np.fmin(2 * economic, storable) + 1, min(instance.periods, _LONGEST_FITTED_WINDOW))
    for node in (node for node in instance.top_down if instance.parent[node] != ROOT):
        if np.isinf(instance.capacity[instance.parent[node]]).all():
            fitted[node] = min(fitted[node], fitted[instance.parent[node]])
    return np.ceil(fitted).astype(int).tolist()


def _backlog_terms(model: Any, instance: Instance) -> tuple[dict[tuple[int, int], list[Any]], ...]:
    """By (node, period), the backlog below it then, and that which no later order can avoid."""
    at_close, for_order = defaultdict(list), defaultdict(list)
    for (leaf, t), backlog in model.backlog.items():
        placed = t
        for node in reversed(instance.path(leaf)):
            placed -= int(instance.lead_time[node])
            at_close[node, t].append(backlog)
            for_order[node, placed].append(backlog)
    return at_close, for_order
