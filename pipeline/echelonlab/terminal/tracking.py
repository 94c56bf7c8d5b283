"""Waits for the MLflow mirror, and says how it ended."""

import os
import shlex
from itertools import chain, count
from pathlib import Path

from echelonlab.results.folder import ResultFolder
from echelonlab.terminal.progress import say
from echelonlab.terminal.tables import printable
from echelonlab.tracking.embedded import recorded_store
from echelonlab.tracking.tracker import Tracker
from echelonlab.tracking.uri import EMBEDDED, HIDDEN, how_to_open, lacks_password, link_to, without_password


def finish_tracking(tracker: Tracker, folder: ResultFolder, wait: float | None) -> bool:
    rows, reason = tracker.finish(wait)
    if rows is not None:
        print(printable(f"MLflow holds all {rows} runs. Open it with: {how_to_open(tracker.uri)}"))
        if tracker.page:
            print(printable(f"Compare the configurations there: {link_to(tracker.page, tracker.uri)}"))
    elif tracker.way_past_lock:
        say(f"MLflow is behind: {reason}. Results are safe in Parquet.")
        say(tracker.way_past_lock)
        say(f"Then catch up with: {_track_command(folder, tracker.uri)}")
    elif tracker.remedy is None:
        say(f"MLflow is behind: {reason}. Catch up with: {_track_command(folder, tracker.uri)}")
    else:
        say(f"MLflow is behind: {reason}. The store was not changed, and results are safe in Parquet.")
        if tracker.remedy:
            say(tracker.remedy)
            say(f"Then catch up with: {_track_command(folder, tracker.uri)}")
        say(f"To use a new store instead: {_track_command(folder, _new_store(tracker.uri))}")
    return rows is not None


def _new_store(unusable: str) -> str:
    """In the working folder, and under the default name unless a SQLite store is what failed."""
    default = [] if unusable.startswith(EMBEDDED) else ["mlflow.db"]
    names = chain(default, (f"mlflow-{number}.db" for number in count(2)))
    return EMBEDDED + next(name for name in names if not Path(name).exists())


def _track_command(folder: ResultFolder, uri: str) -> str:
    shown = without_password(uri)
    by_default = os.environ.get("MLFLOW_TRACKING_URI") or recorded_store(folder)
    flag = [] if uri == by_default == shown else ["--uri", shown]
    hint = f" (with the password for {HIDDEN})" if lacks_password(shown) else ""
    return shlex.join(["echelon", "track", str(folder.path), *flag]) + hint
