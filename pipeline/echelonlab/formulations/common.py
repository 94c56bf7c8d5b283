"""The variables and rows that the formulations share."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from echelonlab.errors import Unsupported
from echelonlab.problem.instance import Floats, Instance


def new_model(instance: Instance) -> Any:
    """A model with the paper's X (`order`) and delta (`setup`)."""
    model = pyo.ConcreteModel()
    model.nodes = pyo.RangeSet(0, instance.size - 1)
    model.periods = pyo.RangeSet(0, instance.periods - 1)
    model.order = pyo.Var(model.nodes, model.periods, within=pyo.NonNegativeReals)
    model.setup = pyo.Var(model.nodes, model.periods, within=pyo.Binary)
    return model


def weighted_sum(weights: Floats, variable: Any) -> Any:
    return pyo.quicksum(
        weight * variable[n, t]
        for n, row in enumerate(weights.tolist())
        for t, weight in enumerate(row)
        if weight
    )


def ordering_cost(model: Any, instance: Instance) -> Any:
    return weighted_sum(instance.setup_cost, model.setup) + weighted_sum(instance.unit_cost, model.order)


def add_setup_forcing(model: Any, big_m: Floats) -> None:
    most = big_m.tolist()
    model.setup_forcing = pyo.Constraint(
        model.nodes, model.periods, rule=lambda m, n, t: m.order[n, t] <= most[n][t] * m.setup[n, t]
    )


def big_m_values(instance: Instance, rule: str) -> Floats:
    """[node, period]: the demand still to come, or one constant: all demand, or the number given."""
    if rule == "remaining":
        return instance.remaining_demand
    constant = float(instance.demand.sum()) if rule == "constant" else float(rule)
    needed = float(instance.remaining_demand.max())
    if rule != "constant" and constant < needed:
        raise Unsupported(f"big_m={rule} could cut off the optimum: one order may be as large as {needed:g}")
    return np.full(instance.demand.shape, constant)
