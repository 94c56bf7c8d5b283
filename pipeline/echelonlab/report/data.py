"""The runs of one or more folders, with the axes that vary found and named."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from echelonlab.errors import InputError
from echelonlab.report.statistics import configuration_effects, counted, primal_dual_integral, to_log
from echelonlab.results.audit import AUDIT_COLUMNS, Audit
from echelonlab.results.folder import ResultFolder
from echelonlab.results.measures import NODE_SHIFT, TIME_SHIFT, charged_seconds
from echelonlab.results.schema import CONFIGURATION_COLUMNS, LIMIT_COLUMNS

_CONDITIONS = (*LIMIT_COLUMNS, "solver_version", "model_revision", "model_plugins")
_COMMERCIAL = ("cplex", "xpress", "gurobi")


@dataclass(frozen=True)
class Study:
    """`runs` has the result columns and: `configuration`, a label; `unit`, a number for each instance;
    `seconds`, the charged time; `log_seconds`, `log_nodes`, `solved`, `lp_gap`, `final_gap`, `integral`."""

    title: str
    runs: pd.DataFrame
    axes: list[str]
    warnings: list[str]

    def by_instance(self, column: str) -> pd.DataFrame:
        """[instance, configuration]: the mean over seeds. Unsupported runs count as missing."""
        ran = self.runs[self.runs["status"] != "unsupported"]
        means = ran[column].astype(float).groupby([ran["unit"], ran["configuration"]]).mean()
        return means.unstack() if len(means) else pd.DataFrame()

    @cached_property
    def times(self) -> pd.DataFrame:
        """`log_seconds` by instance, with the fastest configuration first."""
        table = self.by_instance("log_seconds")
        if table.empty:
            return table
        return table.iloc[:, np.argsort(configuration_effects(table.to_numpy()), kind="stable")]

    @property
    def ranking(self) -> list[str]:
        return list(self.times.columns)

    @cached_property
    def shared(self) -> pd.Index:
        """The instances that every configuration ran."""
        return self.times.dropna().index


def load_study(folders: list[ResultFolder]) -> Study:
    frames = [folder.runs() for folder in folders]
    runs = pd.concat(frames, ignore_index=True)
    if runs.empty:
        raise InputError(f"{', '.join(str(folder.path) for folder in folders)}: no run has finished yet")
    references = pd.concat([folder.references(AUDIT_COLUMNS) for folder in folders], ignore_index=True)
    # Where two folders hold the same run, a result is worth more than a crash.
    runs = runs.sort_values("status", key=lambda status: status == "error", kind="stable")
    runs = runs.drop_duplicates("run_id").sort_index().reset_index(drop=True)

    warnings = []
    for folder, frame in zip(folders, frames, strict=True):
        if (expected := folder.manifest().get("planned", 0)) > len(frame):
            warnings.append(
                f"{folder.path.resolve().name} is unfinished: {len(frame):,} of {expected:,} runs."
            )
    if repeated := sum(map(len, frames)) - len(runs):
        warnings.append(f"{counted(repeated, 'run')} stand in several folders; each counts once.")

    _flag_across_folders(runs, references)
    runs["unit"] = runs.groupby(["instance", "instance_hash"]).ngroup()
    axes = _varying_axes(runs)
    runs["configuration"] = _labels(runs, axes)
    _add_measures(runs, references)
    names = dict.fromkeys(folder.manifest().get("study") or folder.path.resolve().name for folder in folders)
    return Study(", ".join(names), runs, axes, warnings + _mixed_conditions(runs))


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


def _varying_axes(runs: pd.DataFrame) -> list[str]:
    axes = [name for name in CONFIGURATION_COLUMNS if runs[name].nunique(dropna=name != "solver_options") > 1]
    # A limit or version is an axis where it alone tells two runs apart; else it only earns a warning.
    for name in _CONDITIONS:
        if runs[name].nunique(dropna=False) > 1:
            same_run = runs.groupby([*axes, "unit", "seed"], dropna=False)[name]
            if same_run.nunique(dropna=False).max() > 1:
                axes.append(name)
    return axes


def _labels(runs: pd.DataFrame, axes: list[str]) -> pd.Series:
    shown = axes or ["solver", "formulation", "ics"]
    shown = sorted(shown, key=lambda name: name not in ("solver", "heuristic"))
    groups = runs.groupby(shown, dropna=False).ngroup()
    examples = runs.loc[groups.drop_duplicates().index]
    labels = {
        groups[position]: " ".join(filter(None, (_word(name, row) for name in shown))) or "defaults"
        for position, row in examples.iterrows()
    }
    return groups.map(labels)


def _word(name: str, row: pd.Series) -> str:
    value = row[name]
    if pd.isna(value) or (name in ("formulation", "ics") and row["formulation"] == "none"):
        return ""
    if name in ("solver", "heuristic", "formulation"):
        return str(value)
    if name in ("presolve", "cuts", "preprocess"):
        return "" if value else f"no-{name}"
    if name == "solver_options":
        return " ".join(f"{key}={json.dumps(option)}" for key, option in json.loads(value).items())
    return f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}"


def _add_measures(runs: pd.DataFrame, references: pd.DataFrame) -> None:
    ran, wrong = runs["status"] != "unsupported", runs["status"].isin(["incorrect", "error"])
    runs["solved"] = runs["status"] == "optimal"
    runs["seconds"] = charged_seconds(runs)
    runs["log_seconds"] = to_log(runs["seconds"], TIME_SHIFT)
    runs["log_nodes"] = to_log(runs["nodes"].astype(float).mask(wrong), NODE_SHIFT)
    plans = pd.concat([frame[["instance_hash", "objective"]] for frame in (runs, references)])
    best = runs["instance_hash"].map(plans.groupby("instance_hash")["objective"].min())
    runs["lp_gap"] = ((best - runs["lp_bound"]) / best.where(best > 0, 1.0)).clip(lower=0)
    runs["final_gap"] = runs["gap"].mask(wrong).fillna(1.0).where(ran)
    histories = runs.pop("history").astype(object)
    histories = histories.where(histories.notna() & ~wrong, None)
    runs["integral"] = list(map(primal_dual_integral, histories, runs["seconds"].fillna(0.0)))
    runs["integral"] = runs["integral"].where(ran)


def _mixed_conditions(runs: pd.DataFrame) -> list[str]:
    warnings = []
    if len(cpus := runs["cpu"].dropna().unique()) > 1:
        warnings.append(f"Mixed hardware ({'; '.join(cpus)}): times from different CPUs are not comparable.")
    for name in LIMIT_COLUMNS:
        if len(values := runs[name].unique()) > 1:
            listed = ", ".join("none" if pd.isna(value) else f"{value:g}" for value in sorted(values))
            warnings.append(f"Mixed limits: {name} is {listed}. Each run is judged by its own limit.")
    for solver, versions in runs.groupby("solver")["solver_version"].unique().items():
        if len(versions) > 1:
            warnings.append(f"Mixed versions of {solver}: {', '.join(map(str, versions))}.")
    if commercial := [solver for solver in _COMMERCIAL if (runs["solver"] == solver).any()]:
        warnings.append(f"The licence of {' and '.join(commercial)} may forbid publishing these timings.")
    return warnings
