"""`echelon status`"""

import time
from argparse import Namespace

from echelonlab.results.folder import ResultFolder
from echelonlab.results.store import has_driver, way_past_driver
from echelonlab.terminal.failures import print_failures
from echelonlab.terminal.summary import print_summary
from echelonlab.terminal.tables import printable

_RECENT_SECONDS = 600


def run(arguments: Namespace) -> int:
    folder = ResultFolder(arguments.folder)
    manifest, finished_at = folder.manifest(), folder.runs(["finished_at"])["finished_at"]
    done = len(finished_at)
    expected = manifest.get("planned", done)
    way_out = None
    if has_driver(folder.path):
        way_out = way_past_driver(folder.path)
        state = "running or killed" if way_out else "running"
        recent = finished_at[finished_at > time.time() - _RECENT_SECONDS]
        if len(recent) > 1 and expected > done:
            seconds_left = (expected - done) * (time.time() - recent.min()) / len(recent)
            state += f", about {seconds_left / 60:.1f} min left at the recent pace"
    elif done < expected:
        is_merged = "merged_from" in manifest
        state = (
            "finish its parts, and merge them again"
            if is_merged
            else "stopped; run the same sweep command again to resume"
        )
    else:
        state = "finished"
    print(printable(f"{manifest.get('study', folder.path)}: {done} of {expected} runs done; {state}"))
    if way_out:
        print(printable(way_out))
    print_summary(folder, with_failures=False)
    print_failures(folder, arguments.all)
    return 0
