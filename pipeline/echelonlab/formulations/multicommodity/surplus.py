"""The given stock that no commodity takes, as one flow in units. It may be left, or shipped down."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from echelonlab.formulations.implied.validity import validity_conditions
from echelonlab.formulations.multicommodity.serial_path import Netting
from echelonlab.problem.instance import Instance


def add_surplus_flow(
    model: Any, instance: Instance, netting: Netting, units_drawn: Mapping[tuple[int, int], list[Any]]
) -> None:
    """Add `surplus_ordered` and `surplus_held`, at the places that given stock can reach."""
    above = validity_conditions(instance).given_above
    most = np.minimum(above, validity_conditions(instance).largest_orders)
    shipments = list(map(tuple, np.argwhere(most).tolist()))
    places = list(map(tuple, np.argwhere(above + np.cumsum(instance.given, axis=1)).tolist()))
    model.surplus_ordered = pyo.Var(shipments, within=pyo.NonNegativeReals)
    model.surplus_held = pyo.Var(places, within=pyo.NonNegativeReals)
    ordered, held = dict(model.surplus_ordered.items()), dict(model.surplus_held.items())
    supply = netting.given + np.diff(netting.reserved, axis=1, prepend=0.0)

    def balance(_: Any, n: int, t: int) -> Any:
        arriving = held.get((n, t - 1), 0) + ordered.get((n, t - int(instance.lead_time[n])), 0)
        leaving = [
            *units_drawn.get((n, t), []),
            *(ordered.get((child, t), 0) for child in instance.children[n]),
        ]
        return held[n, t] + pyo.quicksum(leaving) - arriving == float(supply[n, t])

    model.surplus_balance = pyo.Constraint(places, rule=balance)
    model.surplus_setup_forcing = pyo.Constraint(
        shipments, rule=lambda m, n, t: ordered[n, t] <= float(most[n, t]) * m.setup[n, t]
    )
