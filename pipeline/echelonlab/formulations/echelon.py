"""The paper's Model II: one stock variable for each echelon, a node with everything below it."""

from typing import Any

import pyomo.core as pyo

from echelonlab.formulations.common import add_setup_forcing, new_model, ordering_cost, weighted_sum
from echelonlab.problem.instance import Floats, Instance


def echelon_model(instance: Instance, big_m: Floats) -> Any:
    model = new_model(instance)
    model.echelon_stock = pyo.Var(model.nodes, model.periods, within=pyo.NonNegativeReals)
    demand = instance.echelon_demand.tolist()

    @model.Expression(model.nodes, model.periods)
    def stock(m: Any, n: int, t: int) -> Any:
        return m.echelon_stock[n, t] - sum(m.echelon_stock[child, t] for child in instance.children[n])

    @model.Constraint(model.nodes, model.periods)
    def balance(m: Any, n: int, t: int) -> Any:
        opening = m.echelon_stock[n, t - 1] if t else 0
        return opening + m.order[n, t] - m.echelon_stock[n, t] == demand[n][t]

    @model.Constraint(model.nodes, model.periods)
    def nesting(m: Any, n: int, t: int) -> Any:
        return m.stock[n, t] >= 0 if instance.children[n] else pyo.Constraint.Skip

    add_setup_forcing(model, big_m)
    model.cost = pyo.Objective(
        expr=weighted_sum(instance.echelon_holding_cost, model.echelon_stock) + ordering_cost(model, instance)
    )
    return model
