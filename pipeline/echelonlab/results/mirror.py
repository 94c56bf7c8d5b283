"""Makes an MLflow store agree with a sweep's folder. It can stop anywhere and start again."""

import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from echelonlab.results.folder import CONFIG, REPORT, ResultFolder
from echelonlab.results.parts import RESULTS, part_paths, read_part
from echelonlab.results.schema import AXIS_COLUMNS, METRIC_COLUMNS, STATUSES, Row

_TAG_COLUMNS = ["run_id", "status", "verified", "message", "ic_notes", "solver_version", "host", "git_commit"]
_COLUMNS = [*AXIS_COLUMNS, *METRIC_COLUMNS, *_TAG_COLUMNS, "finished_at"]
_ROW_TAG = "echelonlab.row"
_FOLDER_TAG = "echelonlab.folder"
_REPORT_TAG = "echelonlab.report"
_LONGEST_VALUE = 5_000


class Mirror:
    """One connection's view of the store. After a failure make a new one, which sees what arrived."""

    def __init__(self, folder: ResultFolder, uri: str) -> None:
        self._folder, self._uri = folder, uri
        self._client = MlflowClient(uri)
        manifest = folder.manifest()
        self._study = manifest.get("study") or folder.path.resolve().name
        self._folder_id = manifest.get("folder_id") or _digest(str(folder.path.resolve()))
        self._experiment = self._open_experiment(self._study)
        self._synced_parts: dict[Path, tuple[tuple[int, int], set[str]]] = {}
        self._complete: set[str] = set()
        self._run_of: dict[str, str] = {}
        self._ours: set[str] = set()
        self._look()

    def sync(self, on_progress: Callable[[], None]) -> int:
        """Send the rows that the store lacks, and drop runs whose row is gone. Returns the count of rows."""
        paths = part_paths(self._folder.path / RESULTS)
        for path in paths:
            stat = path.stat()
            stamp = (stat.st_ino, stat.st_mtime_ns)
            if path not in self._synced_parts or self._synced_parts[path][0] != stamp:
                rows = {_row_key(row): row for row in read_part(path, _COLUMNS).to_pylist()}
                for key, row in rows.items():
                    if key not in self._complete:
                        self._send(key, row)
                        on_progress()
                self._synced_parts[path] = (stamp, set(rows))
        current = set().union(*(self._synced_parts[path][1] for path in paths))
        for key in self._ours - current:
            self._client.delete_run(self._run_of.pop(key))
            self._ours.discard(key)
            self._complete.discard(key)
            on_progress()
        return len(current)

    def sync_summary(self) -> None:
        """The sweep's own run. It has a separate experiment, so that a study's holds only solves."""
        experiment = self._open_experiment(f"{self._study} (summary)")
        runs = self._client.search_runs([experiment])
        run = next((run for run in runs if run.data.tags.get(_FOLDER_TAG) == self._folder_id), None)
        if run is None:
            tags = {_FOLDER_TAG: self._folder_id}
            run = self._client.create_run(experiment, tags=tags, run_name=self._folder.path.resolve().name)
        run_id = run.info.run_id

        rows = self._folder.runs(["status", "solve_seconds"])
        values = {"runs": len(rows), "solve_seconds": rows["solve_seconds"].sum()}
        values |= {status: (rows["status"] == status).sum() for status in STATUSES}
        now = int(time.time() * 1000)
        commit = RunTag("git_commit", str(self._folder.manifest().get("git_commit")))
        self._client.log_batch(
            run_id, [Metric(k, float(v), now, 0) for k, v in values.items()], tags=[commit]
        )
        if (config := self._folder.path / CONFIG).exists():
            self._client.log_artifact(run_id, str(config))
        page = self._folder.path / REPORT / "index.html"
        if page.exists() and (stamp := str(page.stat().st_mtime_ns)) != run.data.tags.get(_REPORT_TAG):
            self._client.log_artifacts(run_id, str(page.parent), REPORT)
            self._client.set_tag(run_id, _REPORT_TAG, stamp)
        self._client.set_terminated(run_id)

    def _open_experiment(self, name: str) -> str:
        if self._client.get_experiment_by_name(name) is None:
            try:
                self._client.create_experiment(name, self._artifact_location())
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another sweep was faster
                    raise
        experiment = self._client.get_experiment_by_name(name)
        if experiment.lifecycle_stage == "deleted":
            self._client.restore_experiment(experiment.experiment_id)
        return str(experiment.experiment_id)

    def _artifact_location(self) -> str | None:
        """Beside an embedded store; MLflow would put it in whatever the working folder is."""
        if not self._uri.startswith("sqlite:///"):
            return None
        database = Path(os.path.abspath(self._uri.removeprefix("sqlite:///")))
        return (database.parent / "mlartifacts").as_uri()

    def _look(self) -> None:
        runs: list[Any] = []
        token = None
        while True:
            page = self._client.search_runs([self._experiment], max_results=2_000, page_token=token)
            runs += [(run.info, run.data.tags) for run in page if _ROW_TAG in run.data.tags]
            if not (token := page.token):
                break
        for info, tags in runs:
            key = tags[_ROW_TAG]
            if key in self._run_of:  # a request that timed out, yet arrived
                self._client.delete_run(info.run_id)
                continue
            self._run_of[key] = info.run_id
            if tags.get(_FOLDER_TAG) == self._folder_id:
                self._ours.add(key)
            if info.status != "RUNNING":
                self._complete.add(key)

    def _send(self, key: str, row: Row) -> None:
        end = int(row["finished_at"] * 1000)
        if key not in self._run_of:
            start = end - int(1000 * ((row["build_seconds"] or 0) + (row["solve_seconds"] or 0)))
            tags = {_ROW_TAG: key, _FOLDER_TAG: self._folder_id} | _texts(row, _TAG_COLUMNS)
            name = f"{row['instance'][:100]} {row['formulation']} ics={row['ics']} {row['solver']}"
            self._run_of[key] = self._client.create_run(self._experiment, start, tags, name).info.run_id
            self._ours.add(key)
        self._client.log_batch(
            self._run_of[key],
            metrics=[
                Metric(name, float(row[name]), end, 0) for name in METRIC_COLUMNS if row[name] is not None
            ],
            params=[Param(name, text) for name, text in _texts(row, list(AXIS_COLUMNS)).items()],
        )
        failed = row["status"] in ("error", "incorrect")
        self._client.set_terminated(self._run_of[key], "FAILED" if failed else "FINISHED", end)
        self._complete.add(key)


def _row_key(row: Row) -> str:
    """Changes when a run is solved again or flagged, so that its MLflow run is replaced."""
    return _digest(f"{row['run_id']} {row['finished_at']!r} {row['status']}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _texts(row: Row, columns: list[str]) -> dict[str, str]:
    return {name: str(row[name])[:_LONGEST_VALUE] for name in columns if row[name] is not None}
