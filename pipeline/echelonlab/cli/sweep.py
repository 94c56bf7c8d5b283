"""`echelon sweep`"""

from argparse import Namespace

from echelonlab.api.sweeping import carry_out
from echelonlab.results.schema import CONFIGURATION_COLUMNS, LIMIT_COLUMNS
from echelonlab.studies.expansion import SweepPlan, plan_sweeps
from echelonlab.terminal.tables import print_table


def run(arguments: Namespace) -> int:
    for plan in plan_sweeps(arguments.overrides, arguments.config_dir):
        if arguments.dry_run:
            _list_runs(plan)
        else:
            carry_out(plan)
    return 0


def _list_runs(plan: SweepPlan) -> None:
    rows = [run.columns() for run in plan.runs]
    keys = ["run_id", "instance", "periods", "formulation", "ics", "solver", "seed"]
    keys += [
        key
        for key in (*CONFIGURATION_COLUMNS, *LIMIT_COLUMNS)
        if key not in keys and len({row.get(key) for row in rows}) > 1
    ]
    print_table(keys, [[row.get(key, "-") for key in keys] for row in rows], text_columns=len(keys))
    print(f"{len(rows)} runs")
