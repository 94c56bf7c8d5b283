"""The tables that describe each configuration, the faults, and the runs themselves."""

import pandas as pd

from echelonlab.analysis.machine_load import wall_over_cpu
from echelonlab.analysis.measures import NODE_SHIFT, from_log, to_log
from echelonlab.analysis.ranking import COUNTS
from echelonlab.analysis.study import Study
from echelonlab.reporting.table import Table, lowest

VIRTUAL_BEST = "virtual best"
_MOST_FAULTS = 200
_MOST_CELLS = 20_000


def configuration_table(study: Study) -> Table:
    frame = study.table.drop(columns=["estimated", "excess"]).rename(columns={"gap": "final gap"})
    exact = [name for name in study.ranking if name not in study.heuristics]
    note = f"{study.method} Search nodes are shifted by {NODE_SHIFT:g}."
    if study.table["estimated"].any():
        frame["seconds, own instances"] = from_log(study.times.mean().reindex(frame.index), study.shift)
        note += (
            f" Seconds and nodes stand for all {len(study.times):,} instances: where a configuration has"
            " results on"
            " fewer, they are estimates from a fit of instance and configuration."
        )
    frame["wall over CPU"] = wall_over_cpu(study.runs)
    if len(exact) > 1:
        fastest = study.times[exact].min(axis=1).dropna()
        frame.loc[VIRTUAL_BEST] = {
            "runs": len(fastest),
            "solved": (study.by_instance("solved")[exact] == 1).any(axis=1).sum(),
            "instances": len(fastest),
            "seconds": float(from_log(fastest.mean(), study.shift)),
        }
        note += " The virtual best takes the fastest configuration on each instance, and counts instances."
    formats = dict.fromkeys(frame.columns, ".3g") | dict.fromkeys(["runs", *COUNTS, "instances"], ",.0f")
    frame = frame.reset_index()
    racing = frame["configuration"].isin(exact) & (study.basis == "log_seconds")
    best = lowest(frame.loc[racing, ["seconds"]], ".3g")
    return Table(
        "configurations",
        "Configurations",
        note,
        frame,
        formats | {"wall over CPU": ".2f", "final gap": ".2%"},
        best,
    )


def quality_table(study: Study) -> Table | None:
    """What tells methods apart when they prove nothing, or run out of time."""
    if not study.ranking:
        return None
    frame = study.table.loc[study.ranking, ["seconds", "excess"]]
    by_instance = study.by_instance("excess")
    frame["worst excess"], frame["best known on"] = by_instance.max(), (by_instance == 0).sum()
    frame["no plan"] = (
        (study.runs["unproven"] & study.runs["objective"].isna()).groupby(study.runs["configuration"]).sum()
    )
    for name, column in {"LP gap": "lp_gap", "root gap": "root_gap", "final gap": "final_gap"}.items():
        frame[name] = study.by_instance(column).mean()
    for name, column in {"first plan, s": "first_plan_seconds", "best plan, s": "best_plan_seconds"}.items():
        times = study.by_instance(column)
        frame[name] = from_log(
            times.apply(to_log, shift=study.shift).mean().reindex(frame.index), study.shift
        )
    frame["primal-dual integral"] = study.by_instance("integral").mean()
    note = (
        "Excess is a plan's cost over the best known; a run without a plan counts as 100%. The LP gap and the"
        " root gap, after cuts, are also to the best known cost. Times to a plan are wall times of the runs"
        " that found one. A method that reports no progress has its plans at its end."
    )
    formats = dict.fromkeys(frame.columns, ".3g") | dict.fromkeys(("best known on", "no plan"), ",.0f")
    formats |= dict.fromkeys(("excess", "worst excess", "LP gap", "root gap", "final gap"), ".2%")
    frame = frame.reset_index()
    # The other means are over each configuration's own instances, which may be easier ones.
    compared = ["excess"] + ["worst excess", "LP gap", "root gap"] * (not study.table["estimated"].any())
    return Table("quality", "Plans and bounds", note, frame, formats, lowest(frame[compared], ".2%"))


def instance_table(study: Study) -> Table | None:
    """Instance by configuration, in whatever decides the ranking."""
    if not study.ranking or study.times.size > _MOST_CELLS:
        return None
    if study.basis == "log_cost":
        cells, form = study.by_instance("excess")[study.ranking], ".2%"
        note = "The excess over the best known cost, as the mean over seeds."
        racing = cells
    else:
        cells, form = study.times.apply(from_log, shift=study.shift), ".3g"
        note = f"Seconds, as the shifted geometric mean over seeds. {study.method}"
        racing = cells.where(study.by_instance("solved") > 0)
    names = [f"{name} " if name in ("instance", "periods") else name for name in cells]  # a user's own label
    frame = study.units.loc[cells.index, ["instance", "periods"]].join(cells.set_axis(names, axis=1))
    best, formats = lowest(racing.set_axis(names, axis=1), form, axis=1), dict.fromkeys(names, form)
    return Table("instances", "Instance by configuration", note, frame, formats | {"periods": "d"}, best, 2)


def infeasible_table(study: Study) -> Table | None:
    frame = study.runs[study.runs["status"] == "infeasible"].drop_duplicates("unit")[
        ["instance", "periods", "message"]
    ]
    note = "Each is proven by a flow with every setup open. They count as solved, and enter no mean."
    return (
        Table("infeasible", "Instances without a plan", note, frame, {"periods": "d"}) if len(frame) else None
    )


def fault_table(study: Study) -> Table | None:
    faults = study.runs[study.runs["status"].isin([*COUNTS["failed"], "memory_limit", "unsupported"])]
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


def family_table(study: Study) -> Table | None:
    columns = {}
    for grouping in study.groups:
        for name, part in study.times.groupby(study.groups[grouping], observed=True):
            complete = part.dropna(how="all")
            columns[name] = from_log(complete.mean(skipna=False), study.shift)
    if not columns:
        return None
    frame = pd.DataFrame({"configuration": study.ranking} | columns)
    note = (
        "Shifted geometric mean of seconds, for the configurations with a result on every instance of a kind."
    )
    racing = ~frame["configuration"].isin(study.heuristics) & (study.basis == "log_seconds")
    best = lowest(frame.loc[racing, list(columns)], ".3g")
    return Table("families", "By kind of instance", note, frame, dict.fromkeys(columns, ".3g"), best)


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
    return Table("runs", "Runs", "", frame, formats, keys=4)
