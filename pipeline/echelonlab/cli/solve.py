"""`echelon solve`"""

import json
from argparse import Namespace
from pathlib import Path

from echelonlab.api.solving import Result, solve
from echelonlab.cli.inputs import read_named_instance
from echelonlab.errors import InputError
from echelonlab.files.plans.writing import PICTURE_ENDINGS, PLAN_ENDINGS, require_ending
from echelonlab.terminal.plan import print_plan
from echelonlab.terminal.progress import say
from echelonlab.terminal.tables import printable


def run(arguments: Namespace) -> int:
    for path, endings in ((arguments.output, PLAN_ENDINGS), (arguments.plot, PICTURE_ENDINGS)):
        if path is not None:
            _require_writable(path, endings, Path(arguments.instance))
    keys = (
        "solver",
        "formulation",
        "ics",
        "heuristic",
        "big_m",
        "window",
        "time_limit",
        "memory_limit",
        "seed",
        "config_dir",
    )
    settings = {key: getattr(arguments, key) for key in keys}
    result = solve(read_named_instance(arguments), preprocess=not arguments.no_preprocess, **settings)
    if result.row["formulation"] == "none" and (arguments.formulation or arguments.ics):
        say(f"echelon: the solver {result.row['solver']} takes no formulation or ICs; it ran without them")

    if arguments.json:
        print(json.dumps(result.row, allow_nan=False))
    else:
        _print_result(result)
    if result.plan is None:
        return 1
    for path, write in ((arguments.output, result.save), (arguments.plot, result.plot)):
        if path is not None:
            write(path)
            say(f"Wrote {path}")
    return 0


def _require_writable(path: Path, endings: tuple[str, ...], instance: Path) -> None:
    """Before the solve, which may take an hour."""
    require_ending(path, endings)
    if path.is_dir():
        raise InputError(f"{path}: is a folder")
    if path.exists() and instance.exists() and path.samefile(instance):
        raise InputError(f"{path}: is the instance itself; give the plan another name")


def _print_result(result: Result) -> None:
    instance, row = result.instance, result.row
    model = "" if row["formulation"] == "none" else f", {row['formulation']} model, ICs {row['ics']}"
    print(
        printable(
            f"{instance.name}: {instance.size} nodes, {instance.periods} periods; {row['solver']}{model}"
        )
    )
    print()
    if result.plan is not None:
        print_plan(instance, result.plan)
    facts = [f"Status {row['status']}"]
    for name, label in (("bound", "bound"), ("lp_bound", "LP bound"), ("nodes", "search nodes")):
        if row[name] is not None:
            facts.append(f"{label} {row[name]:,.9g}")
    if row["gap"] is not None:
        facts.append(f"gap {row['gap']:.4%}")
    steps = (("built", row["build_seconds"]), ("solved", row["solve_seconds"]))
    if timings := [f"{step} in {seconds:.3f} s" for step, seconds in steps if seconds is not None]:
        facts.append(", ".join(timings))
    print("; ".join(facts))
    for note in filter(None, (row["ic_notes"], row["message"])):
        print(printable(note))
