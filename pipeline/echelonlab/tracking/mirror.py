"""Makes an MLflow store agree with a sweep's folder. It can stop anywhere and start again."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import yaml
from mlflow.entities import Metric, Param, RunTag, ViewType
from mlflow.exceptions import MlflowException

from echelonlab.results.folder import CONFIG, REPORT, ResultFolder
from echelonlab.results.parts import RESULTS, part_paths, read_part
from echelonlab.results.schema import STATUSES
from echelonlab.tracking.bulk import insert_runs
from echelonlab.tracking.database import embedded_file, open_client
from echelonlab.tracking.embedded import artifact_location, bring_artifacts_along
from echelonlab.tracking.entry import (
    ENTRY_COLUMNS,
    FOLDER_TAG,
    ROW_TAG,
    Entry,
    digest,
    entry_of,
    row_key,
)
from echelonlab.tracking.uri import settings_without_password

_REPORT_TAG = "echelonlab.report"
_REPLACED_TAG = "echelonlab.replaced"
_RUNS_AT_ONCE = 500
_PAGE_SIZE = 2_000


class _Stored(NamedTuple):
    run_id: str
    status: str
    end_ms: int
    tags: dict[str, str]


class Mirror:
    """One connection's view of the store. After a failure make a new one, which sees what arrived."""

    def __init__(self, folder: ResultFolder, uri: str) -> None:
        self._folder = folder
        self._client = open_client(uri)
        self._database = embedded_file(uri)
        manifest = folder.manifest()
        self._study = manifest.get("study") or folder.path.resolve().name
        self._folder_id = manifest.get("folder_id") or digest(str(folder.path.resolve()))
        self._summary_name = f"{self._study} (summary)"
        if self._database:
            bring_artifacts_along(self._database, (self._study, self._summary_name))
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
            self._drop(self._run_of.pop(key))
            self._ours.discard(key)
            self._complete.discard(key)
            on_progress()
        return len(current)

    def sync_summary(self) -> None:
        """The sweep's own run. It has a separate experiment, so that a study's holds only solves."""
        experiment = self._open_experiment(self._summary_name)
        ours = [run for run in self._active_runs(experiment) if run.tags.get(FOLDER_TAG) == self._folder_id]
        if ours:
            run_id, tags = ours[0].run_id, ours[0].tags
        else:
            tags, name = {FOLDER_TAG: self._folder_id}, self._folder.path.resolve().name
            run_id = self._client.create_run(experiment, tags=tags, run_name=name).info.run_id

        rows = self._folder.runs(["status", "solve_seconds"])
        values = {"runs": len(rows), "solve_seconds": rows["solve_seconds"].sum()}
        values |= {status: (rows["status"] == status).sum() for status in STATUSES}
        now = int(time.time() * 1000)
        commit = RunTag("git_commit", str(self._folder.manifest().get("git_commit")))
        self._client.log_batch(
            run_id, [Metric(k, float(v), now, 0) for k, v in values.items()], tags=[commit]
        )
        if (config := self._folder.path / CONFIG).exists():
            self._client.log_text(run_id, _config_without_password(config), CONFIG)
        page = self._folder.path / REPORT / "index.html"
        if page.exists() and (stamp := str(page.stat().st_mtime_ns)) != tags.get(_REPORT_TAG):
            self._client.log_artifacts(run_id, str(page.parent), REPORT)
            self._client.set_tag(run_id, _REPORT_TAG, stamp)
        self._client.set_terminated(run_id)

    def _open_experiment(self, name: str) -> str:
        if self._client.get_experiment_by_name(name) is None:
            try:
                self._client.create_experiment(
                    name, artifact_location(self._database) if self._database else None
                )
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another sweep was faster
                    raise
        experiment = self._client.get_experiment_by_name(name)
        if experiment.lifecycle_stage == "deleted":
            self._client.restore_experiment(experiment.experiment_id)
            self._drop_outdated(experiment.experiment_id)
        return str(experiment.experiment_id)

    def _active_runs(self, experiment: str) -> list[_Stored]:
        """MLflow pages by offset, while other sweeps write.

        A new run makes a page repeat one. A deleted run would make it skip one, unless it is listed too.
        """
        runs: dict[str, _Stored] = {}
        token = None
        while True:
            page = self._client.search_runs([experiment], "", ViewType.ALL, _PAGE_SIZE, page_token=token)
            for run in page:
                if (info := run.info).lifecycle_stage == "active":
                    runs[info.run_id] = _Stored(info.run_id, info.status, info.end_time or 0, run.data.tags)
            if not (token := page.token):
                return list(runs.values())

    def _look(self) -> None:
        for run in self._active_runs(self._experiment):
            if (key := run.tags.get(ROW_TAG)) is None:
                continue
            # A second run of one row is from a request that timed out, yet arrived.
            if _REPLACED_TAG in run.tags or key in self._run_of:
                self._drop(run.run_id)
                continue
            self._run_of[key] = run.run_id
            if run.tags.get(FOLDER_TAG) == self._folder_id:
                self._ours.add(key)
            if run.status != "RUNNING":
                self._complete.add(key)

    def _drop(self, run_id: str) -> None:
        """Tagged first, as restoring an experiment restores every run that it ever had."""
        try:
            self._client.set_tag(run_id, _REPLACED_TAG, "true")
            self._client.delete_run(run_id)
        except MlflowException:
            if self._client.get_run(run_id).info.lifecycle_stage == "active":  # else another sweep was faster
                raise

    def _drop_outdated(self, experiment: str) -> None:
        """Other folders' runs that echelonlab 0.1.0 replaced have no tag, but a later or flagged twin."""
        others = [
            run
            for run in self._active_runs(experiment)
            if ROW_TAG in run.tags
            and _REPLACED_TAG not in run.tags
            and run.tags.get(FOLDER_TAG) != self._folder_id
        ]
        others.sort(key=lambda run: (run.end_ms, run.tags.get("status") == "incorrect"), reverse=True)
        seen = set()
        for run in others:
            if (solve := (run.tags.get(FOLDER_TAG), run.tags.get("run_id"))) in seen:
                self._drop(run.run_id)
            seen.add(solve)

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


def _config_without_password(path: Path) -> str:
    """A config that was edited, or that echelonlab 0.1.0 wrote, may hold one."""
    text = path.read_text(encoding="utf-8")
    settings = yaml.safe_load(text) or {}
    hidden = settings_without_password(settings)
    return text if hidden == settings else yaml.safe_dump(hidden, sort_keys=False, allow_unicode=True)
