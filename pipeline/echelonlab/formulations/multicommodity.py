"""The multi-commodity model: each (node, period) demand flows down its own path from the root.

Flows are shares of a commodity, from 0 to 1, so no row needs a large M. An arc is indexed
(demand node, due period, node, period).
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from echelonlab.formulations.commodities import Commodity, Mask, commodities
from echelonlab.formulations.common import new_model, ordering_cost
from echelonlab.problem.instance import Instance

Arc = tuple[int, int, int, int]


def multicommodity_model(instance: Instance, preprocess: bool) -> Any:
    goods = {(good.path[-1], good.due): good for good in commodities(instance, preprocess)}
    order_arcs = [arc for good in goods.values() for arc in _arcs(good, good.may_order)]
    hold_arcs = [arc for good in goods.values() for arc in _arcs(good, good.may_hold)]

    model = new_model(instance)
    model.share_ordered = pyo.Var(order_arcs, within=pyo.NonNegativeReals)
    model.share_held = pyo.Var(hold_arcs, within=pyo.NonNegativeReals)
    ordered, held = dict(model.share_ordered.items()), dict(model.share_held.items())

    paths = {good.path[-1]: good.path for good in goods.values()}
    next_below = {k: dict(pairwise(path)) for k, path in paths.items()}

    def balance(_: Any, k: int, due: int, n: int, t: int) -> Any:
        arriving = held.get((k, due, n, t - 1), 0) + ordered.get((k, due, n, t), 0)
        kept = held.get((k, due, n, t), 0)
        if n == k:
            return arriving - kept == (1 if t == due else 0)
        return arriving - kept - ordered.get((k, due, next_below[k][n], t), 0) == 0

    visited = sorted({*order_arcs, *((k, due, n, t + 1) for k, due, n, t in hold_arcs)})
    model.balance = pyo.Constraint(visited, rule=balance)
    model.setup_forcing = pyo.Constraint(
        order_arcs, rule=lambda m, k, due, n, t: ordered[k, due, n, t] <= m.setup[n, t]
    )

    units_ordered, units_held = _units(goods, ordered), _units(goods, held)
    model.order_total = pyo.Constraint(
        model.nodes, model.periods, rule=lambda m, n, t: m.order[n, t] == pyo.quicksum(units_ordered[n, t])
    )
    model.stock = pyo.Expression(
        model.nodes, model.periods, rule=lambda _, n, t: pyo.quicksum(units_held[n, t])
    )
    holding_cost = pyo.quicksum(
        float(instance.holding_cost[n, t]) * model.stock[n, t] for n, t in model.stock
    )
    model.cost = pyo.Objective(expr=holding_cost + ordering_cost(model, instance))
    return model


def _arcs(good: Commodity, allowed: Mask) -> list[Arc]:
    return [(good.path[-1], good.due, good.path[level], t) for level, t in np.argwhere(allowed).tolist()]


def _units(
    goods: dict[tuple[int, int], Commodity], shares: dict[Arc, Any]
) -> dict[tuple[int, int], list[Any]]:
    terms = defaultdict(list)
    for (k, due, n, t), share in shares.items():
        terms[n, t].append(goods[k, due].quantity * share)
    return terms
