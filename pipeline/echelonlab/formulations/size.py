"""Refuses a model that is too large to build, before any of it is."""

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.formulations.commodities import commodities
from echelonlab.formulations.spec import ModelSpec
from echelonlab.limits import MOST_VARIABLES
from echelonlab.problem.instance import ROOT, Instance

_BYTES_A_VARIABLE = 1_500  # in Pyomo, with its rows
# The exchange arguments and IC6 compare every period with every other.
_MOST_COMPARED_PERIODS = 5_000


def require_buildable(instance: Instance, spec: ModelSpec) -> None:
    commodity_model = spec.formulation == "multicommodity"
    if instance.periods > _MOST_COMPARED_PERIODS and (commodity_model or set(spec.ics) & set("2346")):
        raise Unsupported(
            f"the model is too large to build: it compares about {instance.periods**2:,} pairs of periods,"
            f" and the limit is {_MOST_COMPARED_PERIODS:,} periods"
        )
    variables = 3 * instance.demand.size + (_arcs(instance, spec.preprocess) if commodity_model else 0)
    if variables > MOST_VARIABLES:
        raise Unsupported(
            f"the model is too large to build: about {variables:,} variables and"
            f" {variables * _BYTES_A_VARIABLE / 1e9:,.0f} GB, and the limit is {MOST_VARIABLES:,} variables;"
            " use solver tree"
        )


def _arcs(instance: Instance, preprocess: bool) -> int:
    levels = np.ones(instance.size)
    for node in instance.top_down:
        levels[node] += levels[instance.parent[node]] if instance.parent[node] != ROOT else 0
    most = int(2 * levels @ (instance.demand > 0) @ np.arange(1, instance.periods + 1))
    if preprocess and MOST_VARIABLES < most < 20 * MOST_VARIABLES:
        return sum(int(good.may_order.sum() + good.may_hold.sum()) for good in commodities(instance, True))
    return most
