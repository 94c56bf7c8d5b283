"""`echelon track`"""

import os
import shlex
from argparse import Namespace
from contextlib import closing

from echelonlab.cli.progress import say
from echelonlab.cli.tables import printable
from echelonlab.errors import InputError
from echelonlab.results.folder import ResultFolder
from echelonlab.results.tracking import HIDDEN, Tracker, how_to_open, resolve_uri


def run(arguments: Namespace) -> int:
    folder = ResultFolder(arguments.folder)
    folder.runs(["run_id"])  # a damaged part is the input's fault, not MLflow's
    uri = arguments.uri or os.environ.get("MLFLOW_TRACKING_URI") or folder.manifest().get("tracking_uri")
    if uri and f":{HIDDEN}@" in uri:
        raise InputError(f"{folder.path} does not keep the password of {uri}; give the whole URI with --uri")
    with closing(Tracker(folder.path, resolve_uri(uri), say)) as tracker:
        return 0 if finish_tracking(tracker, folder, wait=None) else 1


def finish_tracking(tracker: Tracker, folder: ResultFolder, wait: float | None) -> bool:
    rows, reason = tracker.finish(wait)
    if rows is None:
        say(
            f"MLflow is behind: {reason}. Catch up with: {shlex.join(['echelon', 'track', str(folder.path)])}"
        )
    else:
        print(printable(f"MLflow holds all {rows} runs. Open it with: {how_to_open(tracker.uri)}"))
    return rows is not None
