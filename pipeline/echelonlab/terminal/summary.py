"""The table that closes a sweep and that `echelon status` shows."""

import math

import pandas as pd

from echelonlab.results.folder import ResultFolder
from echelonlab.results.measures import NODE_SHIFT, TIME_SHIFT, charged_seconds, shifted_geometric_mean
from echelonlab.results.schema import CONFIGURATION_COLUMNS, STATUSES
from echelonlab.terminal.tables import print_table, printable

_ALWAYS_SHOWN = ("formulation", "ics", "solver")
_MOST_MESSAGES = 5


def print_summary(folder: ResultFolder) -> None:
    measured = ["instance", "status", "message", "solve_seconds", "time_limit", "nodes"]
    runs = folder.runs([*CONFIGURATION_COLUMNS, *measured])
    if runs.empty:
        return
    runs["seconds"] = charged_seconds(runs)
    keys = [key for key in CONFIGURATION_COLUMNS if key in _ALWAYS_SHOWN or runs[key].nunique() > 1]
    if "solver_options" not in keys and runs["solver_options"].nunique(dropna=False) > 1:
        keys.append("solver_options")
    statuses = [status for status in STATUSES if status == "optimal" or (runs["status"] == status).any()]
    lines = [
        [
            *("-" if pd.isna(value) else value for value in values),
            len(group),
            *((group["status"] == status).sum() for status in statuses),
            _shown(shifted_geometric_mean(group["seconds"], TIME_SHIFT), ".3f"),
            _shown(shifted_geometric_mean(group["nodes"], NODE_SHIFT), ",.0f"),
        ]
        for values, group in runs.groupby(keys, dropna=False)
    ]
    print_table([*keys, "runs", *statuses, "seconds", "nodes"], lines, text_columns=len(keys))
    print("Seconds and search nodes are shifted geometric means; an unproven run counts at its time limit.")
    _print_faults(runs, "")
    _print_faults(folder.references(measured), "reference ")
    if (runs["status"] == "error").any():
        print("Logs of failed runs are in logs/. Add retry=error to the sweep to solve them again.")


def _print_faults(runs: pd.DataFrame, kind: str) -> None:
    for status in ("error", "incorrect", "unsupported"):
        groups = list(runs[runs["status"] == status].groupby("message", dropna=False)["instance"])
        for message, instances in groups[:_MOST_MESSAGES]:
            print(printable(f"{len(instances)} {kind}{status} (first on {instances.iloc[0]}): {message}"))
        if len(groups) > _MOST_MESSAGES:
            print(f"... and {len(groups) - _MOST_MESSAGES} more messages of status {status}")


def _shown(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
