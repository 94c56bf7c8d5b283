"""`echelon sweep`"""

from argparse import Namespace

from echelonlab.api.sweeping import carry_out
from echelonlab.results.schema import CONFIGURATION_COLUMNS, LIMIT_COLUMNS
from echelonlab.studies.expansion import expand_sweeps
from echelonlab.studies.sweep import Sweep
from echelonlab.terminal.tables import print_table


def run(arguments: Namespace) -> int:
    for sweep in expand_sweeps(arguments.overrides, arguments.config_dir):
        if arguments.dry_run:
            _list_runs(sweep)
        else:
            carry_out(sweep)
    return 0


def _list_runs(sweep: Sweep) -> None:
    rows = [run.columns() for run in sweep.runs]
    keys = ["run_id", "instance", "periods", "formulation", "ics", "solver", "seed"]
    keys += [
        key
        for key in (*CONFIGURATION_COLUMNS, *LIMIT_COLUMNS)
        if key not in keys and len({row.get(key) for row in rows}) > 1
    ]
    print_table(keys, [[row.get(key, "-") for key in keys] for row in rows], text_columns=len(keys))
    print(f"{len(rows)} runs")
