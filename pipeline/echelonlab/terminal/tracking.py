"""Waits for the MLflow mirror, and says how it ended."""

import shlex

from echelonlab.results.folder import ResultFolder
from echelonlab.terminal.progress import say
from echelonlab.terminal.tables import printable
from echelonlab.tracking.tracker import Tracker
from echelonlab.tracking.uri import how_to_open


def finish_tracking(tracker: Tracker, folder: ResultFolder, wait: float | None) -> bool:
    rows, reason = tracker.finish(wait)
    if rows is None:
        say(
            f"MLflow is behind: {reason}. Catch up with: {shlex.join(['echelon', 'track', str(folder.path)])}"
        )
    else:
        print(printable(f"MLflow holds all {rows} runs. Open it with: {how_to_open(tracker.uri)}"))
    return rows is not None
