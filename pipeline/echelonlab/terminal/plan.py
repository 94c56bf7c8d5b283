"""A checked plan as a table."""

from echelonlab.problem.checker import Plan
from echelonlab.problem.instance import Instance
from echelonlab.terminal.tables import amount, print_table


def print_plan(instance: Instance, plan: Plan) -> None:
    costs = {"setup": plan.setup_costs, "holding": plan.holding_costs}
    if instance.unit_cost.any():
        costs["unit"] = plan.unit_costs
    lines = [
        [
            node,
            *(amount(x) if x else "-" for x in plan.orders[n]),
            *(amount(part[n]) for part in costs.values()),
        ]
        for n, node in enumerate(instance.ids)
    ]
    print_table(["node", *instance.period_names, *costs], lines)
    parts = " + ".join(f"{name} {amount(part.sum())}" for name, part in costs.items())
    print(f"\nTotal cost {amount(plan.cost)} = {parts}")
