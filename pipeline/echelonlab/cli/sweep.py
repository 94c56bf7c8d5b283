"""`echelon sweep`"""

import shlex
from argparse import Namespace
from contextlib import ExitStack, closing

from echelonlab.cli.progress import SweepProgress, say
from echelonlab.cli.summary import print_summary
from echelonlab.cli.tables import print_table, printable
from echelonlab.cli.track import finish_tracking
from echelonlab.errors import Interrupted, SweepError
from echelonlab.results.folder import REPORT, ResultFolder
from echelonlab.results.schema import CONFIGURATION_COLUMNS, LIMIT_COLUMNS
from echelonlab.results.store import open_store
from echelonlab.results.tracking import Tracker, resolve_uri
from echelonlab.sweep.config import load_sweeps
from echelonlab.sweep.driver import resume, solve_backlog
from echelonlab.sweep.plan import SweepPlan, plan_sweep


def run(arguments: Namespace) -> int:
    # All are planned first, so that a typo in the last costs no solve.
    plans = [plan_sweep(config) for config in load_sweeps(arguments.overrides, arguments.config_dir)]
    for plan in plans:
        if arguments.dry_run:
            _list_runs(plan)
        else:
            _sweep(plan)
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


def _sweep(plan: SweepPlan) -> None:
    settings = plan.config.settings
    tracking = settings["tracking"]
    uri = resolve_uri(tracking["uri"]) if tracking["kind"] == "mlflow" else None
    with ExitStack() as stack:
        store = stack.enter_context(open_store(plan.output))
        try:
            backlog = resume(plan, store, uri)
            stored = len(plan.runs) - len(backlog.runs)
            say(
                f"{settings['name']}: {len(plan.runs)} runs, {stored} already done, {len(backlog.runs)} to solve"
            )
            if backlog.set_aside:
                say(f"{backlog.set_aside} earlier rows no longer fit this sweep and moved to set-aside/")
            tracker = stack.enter_context(closing(Tracker(plan.output, uri, say))) if uri else None
            with SweepProgress(len(backlog.runs)) as progress:
                solve_backlog(plan, backlog, store, progress)
        except (Interrupted, SweepError, OSError) as error:
            error.add_note(
                f"{len(store.results)} results are safe in {plan.output}; run the same command again to resume."
            )
            raise

        folder = ResultFolder(plan.output)
        print_summary(folder)
        print(printable(f"Results: {plan.output / 'results'}"))
        if tracker and tracking["report"]:
            from echelonlab.report.build import write_report

            print(printable(f"Report:  {write_report([folder], plan.output / REPORT)}"))
        else:
            print(printable(f"Report:  {shlex.join(['echelon', 'report', str(plan.output)])}"))
        if tracker:
            finish_tracking(tracker, folder, tracking["wait"])
