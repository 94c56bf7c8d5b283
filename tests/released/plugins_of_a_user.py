"""One plug-in of each kind, as docs/extending.md described them at the release. Never edit these."""

import numpy as np
import pyomo.core as pyo
from scipy.optimize import Bounds, LinearConstraint, milp

from echelonlab import Instance, Outcome, Unsupported


def as_mapping(seed=0):
    return {"nodes": [{"id": "shop", "holding_cost": 1, "setup_cost": 100, "demand": [10 + seed] * 3}]}


def as_instance():
    ones = np.ones((1, 3))
    return Instance("own", ("shop",), (-1,), ones, 100 * ones, 0 * ones, 10 * ones)


def formulation(instance):
    m = pyo.ConcreteModel()
    periods = range(instance.periods)
    m.order = pyo.Var([0], periods, within=pyo.NonNegativeReals)
    m.setup = pyo.Var([0], periods, within=pyo.Binary)
    m.rows, cost, stock = pyo.ConstraintList(), 0, 0
    for t in periods:
        stock = stock + m.order[0, t] - instance.demand[0, t]
        m.rows.add(stock >= 0)
        m.rows.add(m.order[0, t] <= instance.remaining_demand[0, t] * m.setup[0, t])
        cost = cost + instance.holding_cost[0, t] * stock + instance.setup_cost[0, t] * m.setup[0, t]
    m.cost = pyo.Objective(expr=cost)
    return m


def constraint(model, instance):
    for n in model.nodes:
        yield model.stock[n, instance.periods - 1] == 0
        yield from (model.order[n, t] <= 30 * model.setup[n, t] for t in model.periods)


def on_matrix(instance, matrix, time_limit, seed, gap):
    rows = LinearConstraint(matrix.rows, matrix.row_lower, matrix.row_upper)
    found = milp(matrix.cost, constraints=rows, integrality=matrix.binary, bounds=Bounds(0, matrix.upper))
    return Outcome("optimal", orders=matrix.orders(found.x), objective=found.fun, bound=found.fun, nodes=1)


def bare_orders(instance):
    return instance.echelon_demand


def choosy(instance):
    raise Unsupported("not this one")
