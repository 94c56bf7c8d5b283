"""Expands a sweep's grids into runs, and refuses what is wrong before anything is solved."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from echelonlab.errors import InputError, suggest
from echelonlab.results.schema import STATUSES
from echelonlab.sweep.config import SweepConfig, points
from echelonlab.sweep.methods import methods, seconds
from echelonlab.sweep.overrides import Axes
from echelonlab.sweep.process import check_options
from echelonlab.sweep.runs import Run, reference_runs
from echelonlab.sweep.sources import SourceLoader


@dataclass(frozen=True)
class SweepPlan:
    config: SweepConfig
    runs: list[Run]
    references: list[Run]
    retry: list[str]

    @property
    def output(self) -> Path:
        return Path(self.config.settings["output"]).expanduser()

    def config_text(self) -> str:
        """The resolved config: every key of every grid, with all the values that it takes."""
        grids = [
            {
                "instances": [_compact(axes) for axes in grid.instances],
                "solves": [_compact(a) for a in grid.solves],
            }
            for grid in self.config.grids
        ]
        return yaml.safe_dump(self.config.settings | {"grids": grids}, sort_keys=False, allow_unicode=True)


def plan_sweep(config: SweepConfig) -> SweepPlan:
    _check_cluster(config.settings["cluster"])
    loader = SourceLoader()
    runs: dict[str, Run] = {}
    for grid in config.grids:
        ways = {m.cell_key: m for axes in grid.solves for point in points(axes) for m in methods(point)}
        check_options(method.settings for method in ways.values())
        for source in (s for axes in grid.instances for point in points(axes) for s in loader.sources(point)):
            for method in ways.values():
                run = Run.of(source, method)
                runs.setdefault(run.run_id, run)

    reference = config.settings["reference"]
    sources = (run.source for run in runs.values() if reference["enabled"])
    references = reference_runs(sources, seconds("reference.time_limit", reference["time_limit"]))
    return SweepPlan(config, list(runs.values()), references, _statuses(config.settings["retry"]))


def _check_cluster(config: dict[str, Any]) -> None:
    for key in ("workers", "workers_per_job"):
        if config.get(key) is not None and config[key] < 1:
            raise InputError(f"cluster.{key} must be at least 1, got {config[key]}")
    if config["kind"] not in ("local", "remote", "slurm", "pbs", "sge"):
        raise InputError("cluster.kind cannot be set; choose cluster=local, remote, slurm, pbs or sge")
    if config["kind"] == "remote" and not config["address"]:
        raise InputError("cluster=remote needs cluster.address=tcp://HOST:PORT")
    for key, file in config.get("tls", {}).items():
        if file is not None and not Path(file).is_file():
            raise InputError(f"cluster.tls.{key}: {file}: no such file")


def _statuses(retry: Any) -> list[str]:
    statuses = retry if isinstance(retry, list) else [retry]
    for status in statuses:
        if status not in STATUSES:
            raise InputError(f"retry: unknown status {status!r}; {suggest(status, STATUSES)}")
    return statuses


def _compact(axes: Axes) -> dict[str, Any]:
    return {key: _compact_values(values) for key, values in axes.items()}


def _compact_values(values: list[Any]) -> Any:
    if (
        len(values) > 3
        and type(values[0]) is int
        and values == list(range(values[0], values[0] + len(values)))
    ):
        return f"range({values[0]},{values[-1] + 1})"
    return values[0] if len(values) == 1 else list(values)
