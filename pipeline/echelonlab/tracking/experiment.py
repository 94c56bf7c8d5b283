"""A folder's runs in one MLflow experiment. Each is known by a key, and replaced when that changes."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, ViewType
from mlflow.exceptions import MlflowException

from echelonlab.tracking.bulk import insert_runs
from echelonlab.tracking.embedded import artifact_location
from echelonlab.tracking.entry import FOLDER_TAG, ROW_TAG, Entry

_REPLACED_TAG = "echelonlab.replaced"
_PAGE_SIZE = 2_000


class Stored(NamedTuple):
    run_id: str
    status: str
    end_ms: int
    tags: dict[str, str]


class Experiment:
    """`database` is the file of an embedded store."""

    def __init__(self, client: MlflowClient, database: Path | None, name: str, folder_id: str) -> None:
        self._client, self._database, self._folder_id = client, database, folder_id
        self._complete: set[str] = set()
        self._run_of: dict[str, str] = {}
        self._ours: set[str] = set()
        self._open(name)
        self._look()

    def holds(self, key: str) -> bool:
        return key in self._complete

    def keep_only(self, keys: set[str], on_progress: Callable[[], None]) -> None:
        """Other folders' runs stay."""
        for key in self._ours - keys:
            self._drop(self._run_of.pop(key))
            self._ours.discard(key)
            self._complete.discard(key)
            on_progress()

    def _open(self, name: str) -> None:
        if self._client.get_experiment_by_name(name) is None:
            try:
                self._client.create_experiment(
                    name, artifact_location(self._database) if self._database else None
                )
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another sweep was faster
                    raise
        experiment = self._client.get_experiment_by_name(name)
        self.id = str(experiment.experiment_id)
        self.tags: dict[str, str] = experiment.tags
        if experiment.lifecycle_stage == "deleted":
            self._client.restore_experiment(self.id)
            self._drop_outdated()

    def active_runs(self) -> list[Stored]:
        """MLflow pages by offset, while other sweeps write.

        A new run makes a page repeat one. A deleted run would make it skip one, unless it is listed too.
        """
        runs: dict[str, Stored] = {}
        token = None
        while True:
            page = self._client.search_runs([self.id], "", ViewType.ALL, _PAGE_SIZE, page_token=token)
            for run in page:
                if (info := run.info).lifecycle_stage == "active":
                    runs[info.run_id] = Stored(info.run_id, info.status, info.end_time or 0, run.data.tags)
            if not (token := page.token):
                return list(runs.values())

    def _look(self) -> None:
        for run in self.active_runs():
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

    def _drop_outdated(self) -> None:
        """Other folders' runs that echelonlab 0.1.0 replaced have no tag, but a later or flagged twin."""
        others = [
            run
            for run in self.active_runs()
            if {ROW_TAG, "run_id"} <= run.tags.keys()
            and _REPLACED_TAG not in run.tags
            and run.tags.get(FOLDER_TAG) != self._folder_id
        ]
        others.sort(key=lambda run: (run.end_ms, run.tags.get("status") == "incorrect"), reverse=True)
        seen = set()
        for run in others:
            if (solve := (run.tags.get(FOLDER_TAG), run.tags.get("run_id"))) in seen:
                self._drop(run.run_id)
            seen.add(solve)

    def send_all(self, entries: list[Entry], on_progress: Callable[[], None]) -> None:
        new = [entry for entry in entries if entry.tags[ROW_TAG] not in self._run_of]
        if new and self._database and (run_ids := insert_runs(self._database, self.id, new)):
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
            run = self._client.create_run(self.id, entry.start_ms, entry.tags, entry.name)
            self._run_of[key] = run.info.run_id
            self._ours.add(key)
        self._client.log_batch(
            self._run_of[key],
            metrics=[Metric(*point) for point in entry.points()],
            params=[Param(name, text) for name, text in entry.params.items()],
        )
        self._client.set_terminated(self._run_of[key], entry.status, entry.end_ms)
        self._complete.add(key)
