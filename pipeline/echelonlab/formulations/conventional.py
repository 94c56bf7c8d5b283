"""The paper's Model I: one stock variable for each installation."""

from typing import Any

import pyomo.core as pyo

from echelonlab.formulations.common import add_setup_forcing, new_model, ordering_cost, weighted_sum
from echelonlab.problem.instance import Floats, Instance


def conventional_model(instance: Instance, big_m: Floats) -> Any:
    model = new_model(instance)
    model.stock = pyo.Var(model.nodes, model.periods, within=pyo.NonNegativeReals)
    demand = instance.demand.tolist()

    @model.Constraint(model.nodes, model.periods)
    def balance(m: Any, n: int, t: int) -> Any:
        opening = m.stock[n, t - 1] if t else 0
        shipped = sum(m.order[child, t] for child in instance.children[n])
        return opening + m.order[n, t] - shipped - m.stock[n, t] == demand[n][t]

    add_setup_forcing(model, big_m)
    model.cost = pyo.Objective(
        expr=weighted_sum(instance.holding_cost, model.stock) + ordering_cost(model, instance)
    )
    return model
