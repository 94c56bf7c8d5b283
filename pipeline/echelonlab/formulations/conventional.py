"""The paper's Model I: one stock variable for each installation."""

from typing import Any

import pyomo.core as pyo

from echelonlab.formulations.common import (
    add_backlog,
    add_limits,
    add_setup_forcing,
    arriving,
    backlog_cost,
    new_model,
    ordering_cost,
    weighted_sum,
)
from echelonlab.problem.instance import Floats, Instance


def conventional_model(instance: Instance, big_m: Floats) -> Any:
    model = new_model(instance)
    model.stock = pyo.Var(model.nodes, model.periods, within=pyo.NonNegativeReals)
    owed = add_backlog(model, instance)
    demand = (instance.demand - instance.given).tolist()

    def net_stock(n: int, t: int) -> Any:
        return model.stock[n, t] - owed.get((n, t), 0) if t >= 0 else 0

    @model.Constraint(model.nodes, model.periods)
    def balance(m: Any, n: int, t: int) -> Any:
        shipped = sum(m.order[child, t] for child in instance.children[n])
        return net_stock(n, t - 1) + arriving(m, instance, n, t) - shipped - net_stock(n, t) == demand[n][t]

    add_setup_forcing(model, big_m)
    add_limits(model, instance)
    holding_cost = weighted_sum(instance.holding_cost, model.stock)
    model.cost = pyo.Objective(
        expr=holding_cost + ordering_cost(model, instance) + backlog_cost(model, instance)
    )
    return model
