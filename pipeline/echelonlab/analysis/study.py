"""The runs of one or more folders, ranked, with what the report adds to each."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from echelonlab.analysis.groupings import instance_groups
from echelonlab.analysis.machine_load import repeat_warning
from echelonlab.analysis.measures import UNMEASURED, without_rounding
from echelonlab.analysis.options import Options
from echelonlab.analysis.progress import Progress, progress_of
from echelonlab.analysis.ranking import Ranking, rank
from echelonlab.analysis.statistics import counted
from echelonlab.errors import InputError, suggest
from echelonlab.results.audit import AUDIT_COLUMNS, Audit
from echelonlab.results.folder import ResultFolder
from echelonlab.results.naming import FOLDER
from echelonlab.results.schema import LIMIT_COLUMNS

_COMMERCIAL = ("cplex", "xpress", "gurobi")


class StudyWarning(NamedTuple):
    """A reason to doubt the answer. docs/report.md lists the kinds."""

    kind: str
    text: str


@dataclass(frozen=True)
class Study(Ranking):
    """`runs` also has `lp_gap`, `root_gap` and the fields of `Progress`."""

    title: str
    options: Options
    baseline: list[str]  # its configurations
    warnings: list[StudyWarning]  # on how the runs were made
    notices: list[str]

    @cached_property
    def units(self) -> pd.DataFrame:
        """One run's row for each instance, by `unit`."""
        return self.runs.drop_duplicates("unit").set_index("unit").sort_index()

    @cached_property
    def groups(self) -> pd.DataFrame:
        """[instance, grouping]: the name of its group, for each way to split the instances."""
        return instance_groups(self.units, self.options.by_columns)


def load_study(folders: list[ResultFolder], options: Options | None = None) -> Study:
    options = options or Options()
    if (baseline := options.baseline_folder) is not None:
        folders = [baseline, *(folder for folder in folders if not folder.path.samefile(baseline.path))]
        if len(folders) < 2:
            raise InputError(f"--baseline {baseline.path}: name another folder to compare it with")
    names, frames = _folder_names(folders), [folder.runs() for folder in folders]
    warnings = []
    for name, folder, frame in zip(names, folders, frames, strict=True):
        if (expected := folder.manifest().get("planned", 0)) > len(frame):
            warnings.append(
                StudyWarning("unfinished", f"{name} is unfinished: {len(frame):,} of {expected:,} runs.")
            )
        if baseline is not None:
            frame[FOLDER] = name
    references = pd.concat([folder.references(AUDIT_COLUMNS) for folder in folders], ignore_index=True)
    every = pd.concat(frames, ignore_index=True)
    if every.empty:
        raise InputError(f"{', '.join(str(folder.path) for folder in folders)}: no run has finished yet")
    _flag_across_folders(every, references)
    plans = pd.concat([frame[["instance_hash", "objective"]] for frame in (every, references)])
    runs, notices = options.selected(every), [f"Only runs with {text} count." for text in options.where]
    if baseline is None and (repeated := runs["run_id"].duplicated().sum()):
        warnings += [StudyWarning("load", text) for text in filter(None, [repeat_warning(runs)])]
        notices.append(
            f"{counted(repeated, 'run')} stand in several folders; the first result of each counts."
        )
        # A result is worth more than a crash.
        runs = runs.sort_values("status", key=lambda status: status == "error", kind="stable")
        runs = runs.drop_duplicates("run_id").sort_index()
    if commercial := [solver for solver in _COMMERCIAL if (runs["solver"] == solver).any()]:
        notices.append(f"The licence of {' and '.join(commercial)} may forbid publishing these timings.")

    titles = (
        names if baseline else [f.manifest().get("study") or n for f, n in zip(folders, names, strict=True)]
    )
    standings = rank(runs, plans, options.rules, options.renamed)
    sides = _baseline_configurations(standings, options.baseline, names[0] if baseline else None)
    return study_of(standings, ", ".join(dict.fromkeys(titles)), options, sides, warnings, notices)


def study_of(
    standings: Ranking,
    title: str,
    options: Options,
    baseline: list[str],
    warnings: list[StudyWarning],
    notices: list[str],
) -> Study:
    runs = standings.runs
    best, no_result = runs["best_cost"], runs["status"].isin(UNMEASURED)
    for name in ("lp", "root"):
        gap = (best - runs[f"{name}_bound"]) / best.where(best > 0, 1.0)
        runs[f"{name}_gap"] = without_rounding(gap).mask(no_result)
    histories = runs["history"].astype(object).where(runs["history"].notna(), None)
    # A history is on the wall clock of the solve, whatever the measure.
    until = runs["solve_seconds"].where(runs["solved"] | runs["proves_nothing"]).fillna(runs["time_limit"])
    progress = np.array(list(map(progress_of, histories, until)))
    runs[list(Progress._fields)] = np.where(no_result.to_numpy()[:, None], np.nan, progress)
    warnings = warnings + _mixed_conditions(runs)
    return Study(
        runs, standings.axes, standings.rules, standings.shift, title, options, baseline, warnings, notices
    )


def _folder_names(folders: list[ResultFolder]) -> list[str]:
    """As short as keeps them apart."""
    paths = [folder.path.resolve() for folder in folders]
    if len({path.name for path in paths}) == len(set(paths)):
        return [path.name for path in paths]
    return [os.path.relpath(path, os.path.commonpath(paths)) for path in paths]


def _baseline_configurations(standings: Ranking, label: str | None, folder: str | None) -> list[str]:
    runs = standings.runs
    if folder is not None:
        return list(runs.loc[runs[FOLDER] == folder, "configuration"].unique())
    if label is not None and label not in standings.ranking:
        hint = suggest(label, standings.ranking)
        raise InputError(f"--baseline {label}: neither a folder nor a configuration with results; {hint}")
    return [] if label is None else [label]


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [frame[name].astype(object).where(frame[name].notna(), None).tolist() for name in AUDIT_COLUMNS]
    return [dict(zip(AUDIT_COLUMNS, values, strict=True)) for values in zip(*columns, strict=True)]


def _flag_across_folders(runs: pd.DataFrame, references: pd.DataFrame) -> None:
    audit, rows = Audit(), _records(runs)
    refuted = audit.learn(rows + _records(references))
    for position, row in enumerate(rows):
        if row["instance_hash"] in refuted and (flagged := audit.flagged(row)):
            for name in ("status", "verified", "contradicted", "message"):
                runs.loc[position, name] = flagged[name]


def _mixed_conditions(runs: pd.DataFrame) -> list[StudyWarning]:
    warnings = []
    if len(cpus := runs["cpu"].dropna().unique()) > 1:
        text = f"Mixed hardware ({'; '.join(cpus)}): times from different CPUs are not comparable."
        warnings.append(StudyWarning("mixed-hardware", text))
    for name in LIMIT_COLUMNS:
        if len(values := runs[name].unique()) > 1:
            listed = ", ".join("none" if pd.isna(value) else f"{value:g}" for value in sorted(values))
            text = f"Mixed limits: {name} is {listed}. Each run is judged by its own limit."
            warnings.append(StudyWarning("mixed-limits", text))
    for solver, versions in runs.groupby("solver")["solver_version"].unique().items():
        if len(versions) > 1:
            warnings.append(
                StudyWarning(
                    "mixed-versions", f"Mixed versions of {solver}: {', '.join(map(str, versions))}."
                )
            )
    return warnings
