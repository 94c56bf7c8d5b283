"""Running a sweep from start to summary, and loading what it stored."""

import os
import shlex
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from echelonlab.errors import SweepError
from echelonlab.results.folder import REPORT, ResultFolder
from echelonlab.results.schema import COLUMNS
from echelonlab.results.store import open_store
from echelonlab.studies.expansion import SweepPlan, plan_sweeps
from echelonlab.sweeps.driver import resume, solve_backlog
from echelonlab.terminal.progress import SweepProgress, say
from echelonlab.terminal.summary import print_summary
from echelonlab.terminal.tables import printable
from echelonlab.terminal.tracking import finish_tracking
from echelonlab.tracking.tracker import Tracker, resolve_uri

if TYPE_CHECKING:
    from distributed import Client


def sweep(
    *overrides: str, client: "Client | None" = None, config_dir: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """Run or resume a sweep, as `echelon sweep` does, and return one row for each of its runs.

    Each override is "KEY=VALUE". With `client`, the runs go to your Dask cluster, which stays open.
    """
    texts = [text for given in overrides for text in ([given] if isinstance(given, str) else given)]
    frames = []
    for plan in plan_sweeps(texts, None if config_dir is None else Path(config_dir)):
        carry_out(plan, client)
        rows = load_results(plan.output)
        frames.append(rows[rows["run_id"].isin({run.run_id for run in plan.runs})])
    return pd.concat(frames, ignore_index=True)


def load_results(
    folder: str | os.PathLike[str], *more: str | os.PathLike[str], orders: bool = False
) -> pd.DataFrame:
    """One row a run from the folders of finished or running sweeps. `orders` adds the plans, as JSON text."""
    columns = list(COLUMNS) if orders else None
    frames = [ResultFolder(Path(path).expanduser()).runs(columns) for path in (folder, *more)]
    return pd.concat(frames, ignore_index=True).drop_duplicates("run_id", ignore_index=True)


def carry_out(plan: SweepPlan, client: "Client | None" = None) -> None:
    settings = plan.config.settings
    tracking = settings["tracking"]
    uri = resolve_uri(tracking["uri"]) if tracking["kind"] == "mlflow" else None
    with ExitStack() as stack:
        store = stack.enter_context(open_store(plan.output))
        try:
            backlog = resume(plan, store, uri)
            total, missing = len(plan.runs), len(backlog.runs)
            say(f"{settings['name']}: {total} runs, {total - missing} already done, {missing} to solve")
            if backlog.set_aside:
                say(f"{backlog.set_aside} earlier rows no longer fit this sweep and moved to set-aside/")
            tracker = stack.enter_context(closing(Tracker(plan.output, uri, say))) if uri else None
            with SweepProgress(missing) as progress:
                solve_backlog(plan, backlog, store, progress, client)
        except (KeyboardInterrupt, SweepError, OSError) as error:
            safe = f"{len(store.results)} results are safe in {plan.output}"
            error.add_note(f"{safe}; run the same command again to resume.")
            raise

        folder = ResultFolder(plan.output)
        print_summary(folder)
        print(printable(f"Results: {plan.output / 'results'}"))
        if tracking["report"]:
            from echelonlab.report.build import write_report

            print(printable(f"Report:  {write_report([folder], plan.output / REPORT)}"))
        else:
            print(printable(f"Report:  {shlex.join(['echelon', 'report', str(plan.output)])}"))
        if tracker:
            finish_tracking(tracker, folder, tracking["wait"])
