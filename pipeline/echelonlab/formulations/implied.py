"""IC1 to IC5 as linear rows, in the general forms that hold on every valid instance.

Each function yields a row for each place where the paper states the constraint, or None where no form of it
holds. They use only `order`, `setup` and `stock`, which every formulation defines.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.core as pyo

from echelonlab.formulations import exchange
from echelonlab.problem.instance import Instance

Rows = Iterator[tuple[int, int, Any]]


def ic1_no_final_stock(model: Any, instance: Instance) -> Rows:
    """Nothing is left at the end. Holds always, as no cost is negative."""
    last = instance.periods - 1
    for n in model.nodes:
        yield n, last, model.stock[n, last] == 0


def ic2_parent_orders_with_a_child(model: Any, instance: Instance) -> Rows:
    """A parent orders only when a child does.

    Holds where the parent has no demand of its own in the period, and ordering one period later costs no
    more for any lot that it could order.
    """
    for n in model.nodes:
        if instance.children[n]:
            for t, holds in enumerate(exchange.never_orders_alone(instance, n)):
                children_ordering = sum(model.setup[child, t] for child in instance.children[n])
                yield n, t, model.setup[n, t] <= children_ordering if holds else None


def ic3_stock_cap(model: Any, instance: Instance) -> Rows:
    """Closing stock is at most the next setup cost over the saving from ordering a unit then.

    Holds where that saving is positive whichever earlier period the stock came in.
    """
    for n in model.nodes:
        for t, cap in enumerate(exchange.stock_caps(instance, n).tolist()):
            yield n, t, model.stock[n, t] <= cap if np.isfinite(cap) else None


def ic4_order_cap(model: Any, instance: Instance) -> Rows:
    """A leaf's order is at most a stretch's demand plus the surplus that pays for a setup after it.

    Holds where deferring a unit to some later period saves anything.
    """
    for n in model.nodes:
        if not instance.children[n]:
            for t, cap in enumerate(exchange.order_caps(instance, n).tolist()):
                yield n, t, model.order[n, t] <= cap if np.isfinite(cap) else None


def ic5_order_on_empty_stock(model: Any, instance: Instance) -> Rows:
    """A node orders only when its opening stock is 0. Holds always, as costs are concave."""
    for n in model.nodes:
        for t in range(1, instance.periods):
            most = float(instance.remaining_demand[n, t])
            yield n, t, model.stock[n, t - 1] + most * model.setup[n, t] <= most


IMPLIED: dict[str, Callable[[Any, Instance], Rows]] = {
    "1": ic1_no_final_stock,
    "2": ic2_parent_orders_with_a_child,
    "3": ic3_stock_cap,
    "4": ic4_order_cap,
    "5": ic5_order_on_empty_stock,
}


def add_implied_constraints(model: Any, instance: Instance, ics: str) -> tuple[str, ...]:
    """Add the blocks `ic1`, `ic2`, ... and return a note for each that had rows left out."""
    notes = []
    for digit in ics:
        rows = {(n, t): row for n, t, row in IMPLIED[digit](model, instance)}
        valid = {place: row for place, row in rows.items() if row is not None}
        # A row over no variables (the stock of a node that serves nothing) is already true.
        needed = {place: row for place, row in valid.items() if row is not True}
        model.add_component(f"ic{digit}", pyo.Constraint(list(needed), rule=needed))
        if len(valid) < len(rows):
            notes.append(f"IC{digit}: {len(rows) - len(valid)} of {len(rows)} rows left out")
    return tuple(notes)
