"""`echelon track`"""

import os
from argparse import Namespace
from contextlib import closing

from echelonlab.errors import InputError
from echelonlab.results.folder import ResultFolder
from echelonlab.terminal.progress import say
from echelonlab.terminal.tracking import finish_tracking
from echelonlab.tracking.embedded import recorded_store
from echelonlab.tracking.tracker import Tracker
from echelonlab.tracking.uri import lacks_password, resolve_uri, without_password


def run(arguments: Namespace) -> int:
    folder = ResultFolder(arguments.folder)
    folder.runs(["run_id"])  # a damaged part is the input's fault, not MLflow's
    uri = arguments.uri or os.environ.get("MLFLOW_TRACKING_URI") or recorded_store(folder)
    if uri and lacks_password(uri):
        shown = without_password(uri)
        raise InputError(
            f"{folder.path} does not keep the password of {shown}; give the whole URI with --uri"
        )
    with closing(Tracker(folder.path, resolve_uri(uri), say)) as tracker:
        return 0 if finish_tracking(tracker, folder, wait=None) else 1
