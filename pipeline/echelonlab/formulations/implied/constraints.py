"""IC1 to IC5 as linear rows, in the general forms that hold on every valid instance.

Each function yields a row for each place where the paper states the constraint, or None where no form of it
holds. They use only `order`, `setup` and `stock`, which every formulation defines. dominance.py has the
proofs.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.core as pyo

from echelonlab.formulations.bounds import useful_stock
from echelonlab.formulations.implied import dominance
from echelonlab.problem.instance import Instance

Rows = Iterator[tuple[int, int, Any]]


def ic1_no_final_stock(model: Any, instance: Instance) -> Rows:
    """Nothing is left at the end. Holds where no given stock need be left, as no cost is negative."""
    last = instance.periods - 1
    for n in model.nodes:
        yield n, last, model.stock[n, last] == 0 if dominance.ends_empty(instance, n) else None


def ic2_parent_orders_with_a_child(model: Any, instance: Instance) -> Rows:
    """A parent orders only when a child does, in the period of the arrival.

    Holds where the parent has no demand of its own then, and ordering one period later breaks no limit and
    costs no more for any lot that it could order.
    """
    for n in model.nodes:
        if instance.children[n]:
            holds = dominance.orders_only_with_a_child(instance, n)
            for t, arrival in _deliveries(instance, n):
                children_ordering = sum(model.setup[child, arrival] for child in instance.children[n])
                yield n, t, model.setup[n, t] <= children_ordering if holds[t] else None


def ic3_stock_cap(model: Any, instance: Instance) -> Rows:
    """Closing stock is at most the next setup cost over the saving from ordering a unit then, plus
    the given stock that may remain.

    Holds where that saving is positive whichever earlier period the stock came in, and limits allow it.
    """
    for n in model.nodes:
        for t, cap in enumerate(dominance.stock_caps(instance, n).tolist()):
            yield n, t, model.stock[n, t] <= cap if np.isfinite(cap) else None


def ic4_order_cap(model: Any, instance: Instance) -> Rows:
    """A leaf's order is at most a stretch's demand plus the surplus that pays for a setup after it.

    Holds where deferring a unit to some later period saves anything and breaks no limit.
    """
    for n in model.nodes:
        if not instance.children[n]:
            for t, cap in enumerate(dominance.order_caps(instance, n).tolist()):
                yield n, t, model.order[n, t] <= cap if np.isfinite(cap) else None


def ic5_order_on_empty_stock(model: Any, instance: Instance) -> Rows:
    """An order arrives only when the node's stock is 0.

    Holds where no given stock can remain, and either supply is unlimited, as costs are concave, or the stock
    could join the order at no extra cost.
    """
    holds = dominance.orders_on_empty_stock(instance).tolist()
    largest = np.minimum(useful_stock(instance), instance.storage_limit).tolist()
    for n in model.nodes:
        for t, arrival in _deliveries(instance, n):
            if arrival:
                stock, most = model.stock[n, arrival - 1], largest[n][arrival - 1]
                yield n, t, stock + most * model.setup[n, t] <= most if holds[n][t] else None


def _deliveries(instance: Instance, node: int) -> Iterator[tuple[int, int]]:
    """Each period in which the node can order, with that of the arrival."""
    return enumerate(range(instance.lead_time[node], instance.periods))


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
