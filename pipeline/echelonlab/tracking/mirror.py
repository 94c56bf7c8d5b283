"""Makes an MLflow store agree with a sweep's folder. It can stop anywhere and start again."""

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
from echelonlab.results.schema import STATUSES
from echelonlab.tracking.bulk import insert_runs
from echelonlab.tracking.entry import (
    ENTRY_COLUMNS,
    FOLDER_TAG,
    ROW_TAG,
    Entry,
    digest,
    entry_of,
    row_key,
)

_REPORT_TAG = "echelonlab.report"
_RUNS_AT_ONCE = 500


class Mirror:
    """One connection's view of the store. After a failure make a new one, which sees what arrived."""

    def __init__(self, folder: ResultFolder, uri: str) -> None:
        self._folder = folder
        embedded = uri.startswith("sqlite:///")
        self._database = Path(os.path.abspath(uri.removeprefix("sqlite:///"))) if embedded else None
        self._client = MlflowClient(uri)
        manifest = folder.manifest()
        self._study = manifest.get("study") or folder.path.resolve().name
        self._folder_id = manifest.get("folder_id") or digest(str(folder.path.resolve()))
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
                rows = {row_key(row): row for row in read_part(path, ENTRY_COLUMNS).to_pylist()}
                missing = [row for key, row in rows.items() if key not in self._complete]
                for start in range(0, len(missing), _RUNS_AT_ONCE):
                    entries = [
                        entry_of(row, self._folder_id) for row in missing[start : start + _RUNS_AT_ONCE]
                    ]
                    self._send_all(entries, on_progress)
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
        run = next((run for run in runs if run.data.tags.get(FOLDER_TAG) == self._folder_id), None)
        if run is None:
            tags = {FOLDER_TAG: self._folder_id}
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
        return (self._database.parent / "mlartifacts").as_uri() if self._database else None

    def _look(self) -> None:
        runs: list[Any] = []
        token = None
        while True:
            page = self._client.search_runs([self._experiment], max_results=2_000, page_token=token)
            runs += [(run.info, run.data.tags) for run in page if ROW_TAG in run.data.tags]
            if not (token := page.token):
                break
        for info, tags in runs:
            key = tags[ROW_TAG]
            if key in self._run_of:  # a request that timed out, yet arrived
                self._client.delete_run(info.run_id)
                continue
            self._run_of[key] = info.run_id
            if tags.get(FOLDER_TAG) == self._folder_id:
                self._ours.add(key)
            if info.status != "RUNNING":
                self._complete.add(key)

    def _send_all(self, entries: list[Entry], on_progress: Callable[[], None]) -> None:
        new = [entry for entry in entries if entry.tags[ROW_TAG] not in self._run_of]
        if new and self._database and (run_ids := insert_runs(self._database, self._experiment, new)):
            keys = [entry.tags[ROW_TAG] for entry in new]
            self._run_of.update(zip(keys, run_ids, strict=True))
            self._ours.update(keys)
            self._complete.update(keys)
            on_progress()
        for entry in entries:
            if entry.tags[ROW_TAG] not in self._complete:
                self._send(entry)
                on_progress()

    def _send(self, entry: Entry) -> None:
        key = entry.tags[ROW_TAG]
        if key not in self._run_of:
            run = self._client.create_run(self._experiment, entry.start_ms, entry.tags, entry.name)
            self._run_of[key] = run.info.run_id
            self._ours.add(key)
        self._client.log_batch(
            self._run_of[key],
            metrics=[Metric(name, value, entry.end_ms, 0) for name, value in entry.metrics.items()],
            params=[Param(name, text) for name, text in entry.params.items()],
        )
        self._client.set_terminated(self._run_of[key], entry.status, entry.end_ms)
        self._complete.add(key)
