"""The tables that describe each configuration, the faults, and the runs themselves."""

import json
from typing import Any

import pandas as pd

from echelonlab.report.data import Study
from echelonlab.report.statistics import from_log
from echelonlab.report.table import Table
from echelonlab.results.measures import NODE_SHIFT, TIME_SHIFT
from echelonlab.results.schema import GENERATOR_COLUMNS

VIRTUAL_BEST = "virtual best"
_MOST_FAULTS = 200
_COUNTS = {
    "solved": ["optimal"],
    "time-outs": ["time_limit"],
    "failed": ["memory_limit", "incorrect", "error"],
    "unsupported": ["unsupported"],
}


def configuration_table(study: Study) -> Table:
    runs, times = study.runs, study.times
    by_configuration = runs.groupby("configuration")
    frame = pd.DataFrame({"runs": by_configuration.size()})
    for name, statuses in _COUNTS.items():
        frame[name] = runs["status"].isin(statuses).groupby(runs["configuration"]).sum()
    frame = frame.loc[study.ranking + [name for name in frame.index if name not in times.columns]]

    basis = study.shared if len(study.shared) else times.index

    def mean(column: str) -> pd.Series:
        return study.by_instance(column).loc[basis].mean().reindex(frame.index)

    frame["instances"] = times.loc[basis].count()
    frame["seconds"] = from_log(mean("log_seconds"), TIME_SHIFT)
    frame["nodes"] = from_log(mean("log_nodes"), NODE_SHIFT)
    frame["LP gap"], frame["final gap"] = mean("lp_gap"), mean("final_gap")
    frame["primal-dual integral"] = mean("integral")
    if len(basis) < len(times):
        frame["seconds, all its instances"] = from_log(times.mean().reindex(frame.index), TIME_SHIFT)
    if len(study.ranking) > 1:
        frame.loc[VIRTUAL_BEST] = _virtual_best(study, basis)

    scope = (
        f"the {len(basis):,} instances that every configuration ran"
        if len(study.shared)
        else "each configuration's own instances: none is shared by all, so compare by the paired table"
    )
    note = (
        f"Counts cover all runs; the means cover {scope}. Seconds and nodes are geometric means shifted by"
        f" {TIME_SHIFT:g} s and {NODE_SHIFT:g} nodes. An unproven run counts at its time limit. The"
        " virtual best takes the fastest configuration on each instance, and counts instances."
    )
    formats = dict.fromkeys(frame.columns, ".3g") | dict.fromkeys(["runs", *_COUNTS, "instances"], ",.0f")
    formats |= {"LP gap": ".1%", "final gap": ".2%"}
    return Table("configurations", "Configurations", note, frame.reset_index(), formats)


def _virtual_best(study: Study, basis: pd.Index) -> dict[str, Any]:
    fastest = study.times.min(axis=1)
    return {
        "runs": len(fastest),
        "solved": (study.by_instance("solved") == 1).any(axis=1).sum(),
        "instances": len(basis),
        "seconds": float(from_log(fastest[basis].mean(), TIME_SHIFT)),
        "seconds, all its instances": float(from_log(fastest.mean(), TIME_SHIFT)),
    }


def fault_table(study: Study) -> Table | None:
    faults = study.runs[study.runs["status"].isin([*_COUNTS["failed"], "unsupported"])]
    if faults.empty:
        return None
    grouped = faults.fillna({"message": ""}).groupby(["status", "configuration", "message"])
    frame = grouped.agg(runs=("run_id", "size"), instance=("instance", "first"), run=("run_id", "first"))
    note = "One line for each message, with its first instance and run. Logs are in the sweep's logs/ folder."
    if len(frame) > _MOST_FAULTS:
        note += f" The first {_MOST_FAULTS} of {len(frame):,} are shown; the table of runs has all."
    columns = ["status", "configuration", "runs", "instance", "run", "message"]
    return Table(
        "faults", "Runs without a result", note, frame.reset_index()[columns][:_MOST_FAULTS], {"runs": ",.0f"}
    )


def seed_spreads(study: Study) -> pd.Series:
    """(configuration, instance): the slowest seed's time over the fastest's, where several seeds ran."""
    seconds = study.runs.dropna(subset="seconds").groupby(["configuration", "unit"])["seconds"]
    return (seconds.max() / seconds.min().clip(lower=1e-9))[seconds.size() > 1]


def seed_table(spreads: pd.Series) -> Table | None:
    if spreads.empty:
        return None
    frame = spreads.groupby("configuration").agg(instances="size", median="median", largest="max")
    note = (
        "On each instance, the slowest seed's time over the fastest seed's. A smaller effect may be chance."
    )
    formats = {"instances": ",.0f", "median": ".3g", "largest": ".3g"}
    return Table("seeds", "Variation over seeds", note, frame.reset_index(), formats)


def family_table(study: Study) -> Table | None:
    """Time by each instance parameter that takes a few values."""
    parameters = [name for name in ("periods", "node_count", *GENERATOR_COLUMNS) if name != "instance_seed"]
    units = study.runs.drop_duplicates("unit").set_index("unit").loc[study.shared]
    columns = {}
    own = pd.DataFrame([json.loads(text) for text in units["generator_options"].fillna("{}")], units.index)
    own = own[[name for name in own if name not in units]].map(json.dumps, na_action="ignore")
    units = units.join(own)
    for name in (*parameters, *own):
        if 1 < units[name].nunique() <= 8:
            for value, group in study.times.loc[study.shared].groupby(units[name]):
                label = f"{value:g}" if isinstance(value, float) else value
                columns[f"{name} {label}"] = from_log(group.mean(), TIME_SHIFT)
    if not columns:
        return None
    frame = pd.DataFrame({"configuration": study.ranking} | columns)
    note = "Shifted geometric mean of seconds on the shared instances of each kind."
    return Table("families", "By kind of instance", note, frame, dict.fromkeys(columns, ".3g"))


def run_table(study: Study) -> Table:
    columns = [
        "instance",
        "periods",
        "configuration",
        "seed",
        "status",
        "objective",
        "gap",
        "nodes",
        "solve_seconds",
    ]
    frame = study.runs[[*columns, "message", "run_id"]].fillna({"message": ""})
    frame = frame.sort_values(["instance", "periods", "configuration", "seed"])
    formats = {
        "periods": "d",
        "seed": "d",
        "objective": ",.10g",
        "gap": ".2g",
        "nodes": ",.0f",
        "solve_seconds": ".3g",
    }
    return Table(
        "runs", "Runs", "Click a heading to sort. Every word of the filter must match.", frame, formats
    )
