"""A checked plan as a table."""

from echelonlab.problem.checker import Plan
from echelonlab.problem.instance import Floats, Instance
from echelonlab.terminal.tables import amount, print_table


def print_plan(instance: Instance, plan: Plan) -> None:
    costs = {"setup": plan.setup_costs, "holding": plan.holding_costs}
    if instance.unit_cost.any():
        costs["unit"] = plan.unit_costs
    if "backlog_cost" in instance.uses:
        costs["backlog"] = plan.backlog_costs
    lines = [
        [node, *_quantities(plan.orders[n]), *(amount(part[n]) for part in costs.values())]
        for n, node in enumerate(instance.ids)
    ]
    print_table(["node", *instance.period_names, *costs], lines)
    if plan.backlog.any():
        print("\nOwed at the close")
        owing = zip(instance.ids, plan.backlog, strict=True)
        print_table(
            ["node", *instance.period_names], [[node, *_quantities(row)] for node, row in owing if row.any()]
        )
    parts = " + ".join(f"{name} {amount(part.sum())}" for name, part in costs.items())
    print(f"\nTotal cost {amount(plan.cost)} = {parts}")


def _quantities(values: Floats) -> list[str]:
    return [amount(x) if x else "-" for x in values]
