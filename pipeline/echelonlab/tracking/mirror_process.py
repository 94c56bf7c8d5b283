"""The process that follows a sweep's folder into MLflow, so that a slow store never holds up a solve."""

import gc
import os
import sys
from multiprocessing.connection import Connection
from pathlib import Path

from echelonlab.lifeline import die_with_parent
from echelonlab.tracking.uri import text_without_password

_PAUSE_SECONDS = 1.0
_RETRY_SECONDS = 5.0
_UNUSABLE_RETRY_SECONDS = 60.0
_LAST_TRIES = 2


def follow(parent: Connection, path: Path, uri: str) -> None:
    """Sends ("progress", None), ("failed", reason) and at last ("done", (rows, page)).

    It finishes at the parent's word. ("unusable", (cause, remedy)) is a failure that only the user can mend.
    ("locked", way out or None) says that another mirror has the folder, or had it when it was killed.
    """
    from echelonlab.results.folder import ResultFolder
    from echelonlab.results.locks import MIRROR_LOCK, FolderLock
    from echelonlab.tracking.database import UnusableStore
    from echelonlab.tracking.mirror import Mirror

    def on_progress() -> None:
        parent.send(("progress", None))

    mirror = None
    tries_left = _LAST_TRIES
    # Two mirrors of one folder would each send every row.
    lock = FolderLock(path / MIRROR_LOCK)
    while tries_left:
        finishing = parent.poll()
        try:
            if mirror is None:
                if not lock.acquire(_RETRY_SECONDS):
                    parent.send(("locked", way_out := lock.way_out()))
                    if finishing and way_out:
                        return
                    tries_left -= finishing
                    continue
                mirror = Mirror(ResultFolder(path), uri)
                on_progress()
            rows = mirror.sync(on_progress)
            if finishing:
                page = mirror.sync_configurations(on_progress)
                mirror.sync_summary()
                parent.send(("done", (rows, page)))
                return
            parent.poll(_PAUSE_SECONDS)
        except UnusableStore as error:
            parent.send(("unusable", (str(error), error.remedy)))
            if finishing:
                return
            parent.poll(_UNUSABLE_RETRY_SECONDS)
        except Exception as error:  # MLflow passes on the errors of HTTP, SQL and artifact libraries
            mirror = None
            tries_left -= finishing
            reason = text_without_password(str(error).strip() or type(error).__name__, uri)
            parent.send(("failed", reason.splitlines()[0][:200]))
            parent.poll(_RETRY_SECONDS)


if __name__ == "__main__":
    die_with_parent()
    os.nice(10)  # solves are being timed on the same cores
    gc.set_threshold(100_000)  # MLflow's imports and migrations make many objects and little garbage
    connection = Connection(int(sys.argv[1]))
    follow(connection, *connection.recv())
