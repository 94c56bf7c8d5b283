"""Costing a user's own plan."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from echelonlab.api.solving import InstanceLike, PathLike, Result, read, solve
from echelonlab.errors import InputError
from echelonlab.files.plans.reading import orders_of, read_plan
from echelonlab.files.text import Dialect
from echelonlab.problem.checker import InfeasiblePlan, Plan, check_plan
from echelonlab.problem.instance import Floats, Instance
from echelonlab.results.schema import exceeds


@dataclass(frozen=True)
class Check:
    """`optimum` is None unless it was proven in time; `bound` is a lower bound on it either way.

    `excess` is the plan's cost over the optimum, or at most that: over the bound. It is a share, 0.05 for 5%.
    `contradicted` says that the plan refutes what the solver claimed, so the optimum is unknown.
    """

    feasible: bool
    cost: float | None = None
    optimum: float | None = None
    bound: float | None = None
    excess: float | None = None
    message: str | None = None
    plan: Plan | None = field(default=None, repr=False)
    contradicted: bool = False


def check(
    instance: InstanceLike,
    plan: Result | PathLike | Mapping[str, Any] | Floats,
    *,
    time_limit: float = 60.0,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Check:
    """Cost a plan and compare it with the optimum, for which the solver auto gets `time_limit` seconds.

    The plan is a Result, a file, {node id: orders}, or an array [node, period]. The last three arguments
    describe a plan's file. A plan that breaks a rule is no error: it has `feasible=False` and a message.
    """
    problem = read(instance)
    orders = _orders(plan, problem, Dialect(encoding, decimal, sheet))
    try:
        checked = check_plan(problem, orders)
    except InfeasiblePlan as fault:
        return Check(False, message=str(fault))
    best, cost = solve(problem, time_limit=time_limit), checked.cost
    if claim := _refuted_claim(best, cost):
        contradiction = (
            f"contradiction: the solver claims that {claim}, but this plan costs {cost:.10g}. The solver is"
            " wrong, and the optimum is unknown"
        )
        return Check(True, cost, message=contradiction, plan=checked, contradicted=True)
    if best.plan is None or best.bound is None:
        reason = best.message or f"its solve ended with {best.status}"
        return Check(True, cost, message=f"the optimum is unknown: {reason}", plan=checked)
    # A proof stops at a gap of 1e-6, so the user's plan can be the better by a hair.
    optimum = min(best.plan.cost, cost) if best.status == "optimal" else None
    floor = best.bound if optimum is None else optimum
    excess = 0.0 if cost <= floor else (cost - floor) / floor if floor > 0 else None
    message = None if optimum is not None else f"the optimum was not proven in {time_limit:g} s"
    return Check(True, cost, optimum, best.bound, excess, message, checked)


def _refuted_claim(best: Result, cost: float) -> str | None:
    if best.bound is not None and exceeds(best.bound, cost):
        return f"no plan costs less than {best.bound:.10g}"
    return "no plan exists" if best.status == "infeasible" else None


def _orders(plan: Any, instance: Instance, dialect: Dialect) -> Floats:
    if isinstance(plan, str | os.PathLike):
        return read_plan(Path(plan), instance, dialect)
    if isinstance(plan, Result):
        plan = plan.orders
    elif hasattr(plan, "iterrows"):  # a DataFrame's rows have names, which must count
        plan = dict(plan.iterrows())
    elif not isinstance(plan, Mapping):
        if len(plan) != instance.size:
            raise InputError(f"the plan has {len(plan)} rows, and the instance {instance.size} nodes")
        plan = dict(zip(instance.ids, plan, strict=True))
    return orders_of(plan, instance)
