"""The multi-commodity model: each (node, period) demand flows down its own path from the root.

A commodity j is the demand q[j] of node k in period `due`. For each node n on its path, x[j,n,t] is the share
of it that n orders in t (`share_ordered`), and y[j,n,t] the share that n holds at the close (`share_held`).

    minimise    the sum over n and t of K delta + c X + h I
    subject to  y[j,n,t-1] + x[j,n,t-L] - y[j,n,t] = x[j,m,t]          where m follows n on the path
                y[j,k,t-1] + x[j,k,t-L] - y[j,k,t] = 1 if t is due, else 0
                x[j,n,t] <= delta[n,t]
                X[n,t] = the sum over j of q[j] x[j,n,t], and I[n,t] likewise of q[j] y[j,n,t]
                x, y >= 0, delta binary

Shares run from 0 to 1, so no row needs a large M. In the code an arc is indexed (k, due, n, t). Backlog adds
the arcs `share_owed`, given stock adds `share_drawn` and a surplus flow, and limits add rows on X and I.
"""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from echelonlab.errors import Unsupported
from echelonlab.formulations.common import backlog_cost, backlog_places, new_model, ordering_cost
from echelonlab.formulations.implied.validity import Mask, validity_conditions
from echelonlab.formulations.multicommodity.commodities import Commodity, commodities
from echelonlab.formulations.multicommodity.serial_path import net_demand
from echelonlab.formulations.multicommodity.surplus import add_surplus_flow
from echelonlab.problem.feasibility import why_infeasible
from echelonlab.problem.instance import Instance

Arc = tuple[int, int, int, int]
ByDemand = dict[tuple[int, int], Commodity]
Terms = dict[tuple[int, int], list[Any]]


def multicommodity_model(instance: Instance, preprocess: bool) -> Any:
    netting = net_demand(instance)
    by_demand = {
        (commodity.serial.path[-1], commodity.due): commodity
        for commodity in commodities(instance, netting, preprocess)
    }
    if not all(commodity.may_order.any() or commodity.may_draw.any() for commodity in by_demand.values()):
        raise Unsupported(why_infeasible(instance) or "some demand can be met only within rounding")

    model = new_model(instance)
    _add_commodity_flows(model, instance, by_demand)
    units_ordered, units_held = _units(by_demand, model.share_ordered), _units(by_demand, model.share_held)
    if instance.given.any():
        add_surplus_flow(model, instance, netting, _units(by_demand, model.share_drawn))
        for terms, surplus in (units_ordered, model.surplus_ordered), (units_held, model.surplus_held):
            for place, units in surplus.items():
                terms[place].append(units)

    model.order_total = pyo.Constraint(
        model.nodes, model.periods, rule=lambda m, n, t: m.order[n, t] == pyo.quicksum(units_ordered[n, t])
    )
    model.stock = pyo.Expression(
        model.nodes, model.periods, rule=lambda _, n, t: pyo.quicksum(units_held[n, t])
    )
    units_owed = _units(by_demand, model.share_owed)
    model.backlog = pyo.Expression(
        backlog_places(instance), rule=lambda _, n, t: pyo.quicksum(units_owed[n, t])
    )
    _add_limits(model, instance, units_held)

    holding_cost = pyo.quicksum(
        float(instance.holding_cost[n, t]) * model.stock[n, t] for n, t in model.stock
    )
    model.cost = pyo.Objective(
        expr=holding_cost + backlog_cost(model, instance) + ordering_cost(model, instance)
    )
    model.notes = _notes(by_demand)
    return model


def _add_commodity_flows(model: Any, instance: Instance, by_demand: ByDemand) -> None:
    most_share: dict[Arc, float] = {}
    hold_arcs, draw_arcs, owe_arcs = [], [], []
    for commodity in by_demand.values():
        order_arcs = _arcs(commodity, commodity.may_order, commodity.serial.order_shift)
        most_share.update(zip(order_arcs, commodity.most_share[commodity.may_order].tolist(), strict=True))
        hold_arcs += _arcs(commodity, commodity.may_hold, commodity.serial.stock_shift)
        if instance.uses:
            draw_arcs += _arcs(commodity, commodity.may_draw, commodity.serial.stock_shift)
            owe_arcs += _arcs(commodity, commodity.may_owe, commodity.serial.stock_shift)

    model.share_ordered = pyo.Var(list(most_share), within=pyo.NonNegativeReals)
    model.share_held = pyo.Var(hold_arcs, within=pyo.NonNegativeReals)
    model.share_drawn = pyo.Var(draw_arcs, within=pyo.NonNegativeReals)  # from given stock
    model.share_owed = pyo.Var(owe_arcs, within=pyo.NonNegativeReals)
    ordered, held = dict(model.share_ordered.items()), dict(model.share_held.items())

    # Besides orders and stock: given stock, and backlog, which carries a late delivery back to `due`.
    other_inflow = dict(model.share_drawn.items())
    for (k, due, n, t), owed in model.share_owed.items():
        other_inflow[k, due, n, t] = other_inflow.get((k, due, n, t), 0) + owed
        other_inflow[k, due, n, t + 1] = other_inflow.get((k, due, n, t + 1), 0) - owed

    serials = {k: commodity.serial for (k, _), commodity in by_demand.items()}
    next_below = {k: dict(pairwise(serial.path)) for k, serial in serials.items()}
    lead_time = instance.lead_time.tolist()

    def balance(_: Any, k: int, due: int, n: int, t: int) -> Any:
        arriving = held.get((k, due, n, t - 1), 0) + ordered.get((k, due, n, t - lead_time[n]), 0)
        if (k, due, n, t) in other_inflow:
            arriving = arriving + other_inflow[k, due, n, t]
        kept = held.get((k, due, n, t), 0)
        if n == k:
            return arriving - kept == (1 if t == due else 0)
        return arriving - kept - ordered.get((k, due, next_below[k][n], t), 0) == 0

    visited = {(k, due, n, t + lead_time[n]) for k, due, n, t in ordered}
    visited.update(((k, due, n, t + 1) for k, due, n, t in hold_arcs), other_inflow)
    model.balance = pyo.Constraint(sorted(visited), rule=balance)
    model.setup_forcing = pyo.Constraint(
        list(ordered),
        rule=lambda m, k, due, n, t: ordered[k, due, n, t] <= most_share[k, due, n, t] * m.setup[n, t],
    )


def _add_limits(model: Any, instance: Instance, units_held: Terms) -> None:
    """The rows that bind commodities together. A storage limit also bounds the order that fills it."""
    stores = np.isfinite(instance.storage_limit)
    limited = np.isfinite(instance.capacity) | stores.any(axis=1, keepdims=True)
    most = validity_conditions(instance).largest_orders
    model.capacity = pyo.Constraint(
        list(map(tuple, np.argwhere(limited).tolist())),
        rule=lambda m, n, t: m.order[n, t] <= float(most[n, t]) * m.setup[n, t],
    )
    model.storage_limit = pyo.Constraint(
        [(n, t) for n, t in np.argwhere(stores).tolist() if units_held[n, t]],
        rule=lambda m, n, t: m.stock[n, t] <= float(instance.storage_limit[n, t]),
    )


def _notes(by_demand: ByDemand) -> tuple[str, ...]:
    tests = [commodity.tests for commodity in by_demand.values() if commodity.tests]
    left_out = {
        "route test left out": sum(not test.route_test_applies for test in tests),
        "lot test left out": sum(not test.lot_test_applies for test in tests),
        "lot test weakened": sum(test.lot_test_applies and not test.one_source for test in tests),
    }
    return tuple(
        f"preprocessing: {what} for {count} of {len(tests)} commodities"
        for what, count in left_out.items()
        if count
    )


def _arcs(commodity: Commodity, allowed: Mask, shift: list[int]) -> list[Arc]:
    path = commodity.serial.path
    return [
        (path[-1], commodity.due, path[level], t - shift[level]) for level, t in np.argwhere(allowed).tolist()
    ]


def _units(by_demand: ByDemand, shares: Any) -> Terms:
    """By (node, period): each commodity's share there, times its quantity."""
    terms = defaultdict(list)
    for (k, due, n, t), share in shares.items():
        terms[n, t].append(by_demand[k, due].quantity * share)
    return terms
