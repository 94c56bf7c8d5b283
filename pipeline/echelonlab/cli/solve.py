"""`echelon solve`"""

import json
import sys
from argparse import Namespace

from echelonlab.cli.tables import amount, print_table, printable
from echelonlab.errors import InputError
from echelonlab.problem.checker import check_plan
from echelonlab.problem.instance import Instance
from echelonlab.results.schema import Row
from echelonlab.sweep.single import single_method, solve_once, source_of


def run(arguments: Namespace) -> int:
    names_model = arguments.formulation is not None or arguments.ics is not None
    method = single_method(
        arguments.solver or ("highs" if names_model else "tree"),
        arguments.formulation,
        arguments.ics,
        heuristic=arguments.heuristic,
        big_m=arguments.big_m,
        preprocess=not arguments.no_preprocess,
        time_limit=arguments.time_limit,
        memory_limit=arguments.memory_limit,
        seed=arguments.seed,
    )
    if arguments.heuristic and method.settings.solver != "hybrid":
        raise InputError("--heuristic needs --solver hybrid")
    source = source_of(arguments.instance, arguments.periods)
    if names_model and method.settings.solver == "tree":
        print("echelon: the tree solver takes no formulation or ICs; it runs without them", file=sys.stderr)

    row = solve_once(source, method)
    row |= {name: row[name] and json.loads(row[name]) for name in ("orders", "history")}
    if arguments.json:
        print(json.dumps(row, allow_nan=False))
    else:
        _print_result(source.load(), row)
    return 0 if row["verified"] else 1


def _print_result(instance: Instance, row: Row) -> None:
    model = "" if row["formulation"] == "none" else f", {row['formulation']} model, ICs {row['ics']}"
    print(
        f"{printable(instance.name)}: {instance.size} nodes, {instance.periods} periods; {row['solver']}{model}\n"
    )
    if row["verified"]:
        _print_plan(instance, row)
    facts = [f"Status {row['status']}"]
    for name, label in (("bound", "bound"), ("lp_bound", "LP bound"), ("nodes", "search nodes")):
        if row[name] is not None:
            facts.append(f"{label} {row[name]:,.9g}")
    if row["gap"] is not None:
        facts.append(f"gap {row['gap']:.4%}")
    if row["solve_seconds"] is not None:
        facts.append(f"built in {row['build_seconds']:.3f} s, solved in {row['solve_seconds']:.3f} s")
    print("; ".join(facts))
    for note in filter(None, (row["ic_notes"], row["message"])):
        print(printable(note))


def _print_plan(instance: Instance, row: Row) -> None:
    plan = check_plan(instance, [row["orders"][node] for node in instance.ids])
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
    print_table(["node", *(f"P{t + 1}" for t in range(instance.periods)), *costs], lines)
    parts = " + ".join(f"{name} {amount(part.sum())}" for name, part in costs.items())
    print(f"\nTotal cost {amount(plan.cost)} = {parts}")
