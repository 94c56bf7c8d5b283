"""Running a sweep from start to summary, and loading what it stored."""

import os
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from echelonlab.api.solving import InstanceLike, read
from echelonlab.errors import InputError, SweepError
from echelonlab.files.best_known import read_best_known
from echelonlab.files.namesakes import Reading, names_apart
from echelonlab.problem.instance import Instance
from echelonlab.results.folder import REPORT, ResultFolder
from echelonlab.results.schema import COLUMNS
from echelonlab.results.store import open_store
from echelonlab.studies.expansion import expand_sweeps
from echelonlab.studies.sweep import Sweep
from echelonlab.sweeps.driver import resume, solve_pending
from echelonlab.sweeps.renaming import rename_rows
from echelonlab.terminal.progress import SweepProgress, say
from echelonlab.terminal.summary import print_summary
from echelonlab.terminal.tables import printable
from echelonlab.terminal.tracking import finish_tracking
from echelonlab.tracking.tracker import Tracker
from echelonlab.tracking.uri import resolve_uri

if TYPE_CHECKING:
    from echelonlab.sweeps.cluster import Client


def sweep(
    *overrides: str,
    instances: "InstanceLike | Iterable[InstanceLike] | None" = None,
    client: "Client | None" = None,
    config_dir: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Run or resume a sweep, as `echelon sweep` does, and return one row for each of its runs.

    Each override is "KEY=VALUE". `instances` are what `read` takes, in place of the `instances` key.
    With `client`, the runs go to your Dask cluster, which stays open.
    """
    texts = [
        text
        for given in overrides
        for text in (given if isinstance(given, Iterable) and not isinstance(given, str) else [given])
    ]
    if not all(isinstance(text, str) for text in texts):
        raise InputError('an override is a text such as "ics=none,12"; pass instances as instances=[...]')
    own = [] if instances is None else _own_instances(instances, texts)
    texts += ["instances=files"] if own else []
    frames = []
    for expanded in expand_sweeps(texts, None if config_dir is None else Path(config_dir), own):
        carry_out(expanded, client)
        rows = load_results(expanded.output)
        frames.append(rows[rows["run_id"].isin({run.run_id for run in expanded.runs})])
    return pd.concat(frames, ignore_index=True)


def _own_instances(instances: Any, overrides: list[str]) -> list[Instance]:
    """Rows are told apart by their instance's name, so one without a name gets its position."""
    if any(text.lstrip("+").startswith("instances=") for text in overrides):
        raise InputError("give either instances or the override instances=...")
    is_one = isinstance(instances, Instance | str | os.PathLike | Mapping | pd.DataFrame)
    given = [instances] if is_one else list(instances)
    own = _with_files_apart([read(each) for each in given], given)
    if not own:
        raise InputError("instances is empty")
    own = [
        replace(each, name=f"unnamed-{n}") if each.name == "unnamed" else each
        for n, each in enumerate(own, start=1)
    ]
    digests: dict[tuple[str, int], str] = {}
    for each in own:
        if digests.setdefault((each.name, each.periods), each.digest) != each.digest:
            raise InputError(
                f"two instances are named {each.name!r}; rename one with dataclasses.replace(instance,"
                " name=...)"
            )
    return own


def _with_files_apart(own: list[Instance], given: list[Any]) -> list[Instance]:
    """Only namesakes of one horizon: the others have cells of their own, and may have stored runs."""
    by_horizon: dict[int, dict[int, Reading]] = defaultdict(dict)
    for position, (instance, each) in enumerate(zip(own, given, strict=True)):
        if isinstance(each, str | os.PathLike) and (file := Path(each).expanduser()).is_file():
            by_horizon[instance.periods][position] = Reading(instance, file, file.parent)
    names: dict[int, str] = {}
    for readings in by_horizon.values():
        names |= zip(readings, names_apart([*readings.values()]), strict=True)
    return [replace(each, name=names[n]) if n in names else each for n, each in enumerate(own)]


def load_results(
    folder: str | os.PathLike[str], *more: str | os.PathLike[str], orders: bool = False
) -> pd.DataFrame:
    """One row a run from the folders of finished or running sweeps. `orders` adds the plans, as JSON text."""
    columns = list(COLUMNS) if orders else None
    frames = [ResultFolder(Path(path).expanduser()).runs(columns) for path in (folder, *more)]
    return pd.concat(frames, ignore_index=True).drop_duplicates("run_id", ignore_index=True)


def carry_out(expanded: Sweep, client: "Client | None" = None) -> None:
    settings = expanded.settings
    tracking = settings["tracking"]
    uri = resolve_uri(tracking["uri"]) if tracking["kind"] == "mlflow" else None
    best_known = (
        read_best_known(Path(settings["best_known"]).expanduser()) if settings["best_known"] else None
    )
    with ExitStack() as stack:
        store = stack.enter_context(open_store(expanded.output))
        try:
            if renamed := rename_rows(expanded.runs, store):
                say(f"{renamed} stored rows now have the names that this sweep gives their files")
            pending = resume(expanded, store, uri)
            total, missing = len(expanded.runs), len(pending.runs)
            say(f"{settings['name']}: {total} runs, {total - missing} already done, {missing} to solve")
            if pending.set_aside:
                say(f"{pending.set_aside} earlier rows no longer fit this sweep and moved to set-aside/")
            tracker = stack.enter_context(closing(Tracker(expanded.output, uri, say))) if uri else None
            with SweepProgress(missing, expanded.output) as progress:
                solve_pending(expanded, pending, store, progress, client)
        except (KeyboardInterrupt, SweepError, OSError) as error:
            safe = f"{len(store.results)} results are safe in {expanded.output}"
            error.add_note(f"{safe}; run the same command again to resume.")
            raise

        folder = ResultFolder(expanded.output)
        print_summary(folder)
        print(printable(f"Results: {expanded.output / 'results'}"))
        if tracking["report"] or best_known is not None:
            from echelonlab.reporting.build import write_report

            page = write_report([folder], expanded.output / REPORT, best_known=best_known)
            print(printable(f"Report:  {page}"))
        else:
            print(printable(f"Report:  {shlex.join(['echelon', 'report', str(expanded.output)])}"))
        if tracker:
            finish_tracking(tracker, folder, tracking["wait"])
