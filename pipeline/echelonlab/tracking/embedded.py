"""An embedded store moves with its project, though it and sweep.json hold absolute paths."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import unquote

from echelonlab.results.folder import ResultFolder
from echelonlab.tracking.entry import FOLDER_TAG, digest
from echelonlab.tracking.uri import EMBEDDED

_ARTIFACTS = "mlartifacts"
_MOVED_TAG = "echelonlab.moved_from"
_LOCK_SECONDS = 30
_ELSEWHERE = f"""
    SELECT experiment_id, artifact_location FROM experiments e
    WHERE artifact_location GLOB 'file:///*{_ARTIFACTS}' AND artifact_location != ? AND (
        name IN (?, ?) OR EXISTS (
            SELECT 1 FROM runs JOIN tags USING (run_uuid) WHERE experiment_id = e.experiment_id AND key = ?))
"""
_WAS_AT = f"""
    SELECT 1 FROM experiments WHERE artifact_location = ?1
    UNION ALL SELECT 1 FROM experiment_tags WHERE key GLOB '{_MOVED_TAG}.*' AND value = ?1
"""
_HOLDS_FOLDER = "SELECT 1 FROM tags WHERE key = ? AND value = ?"


@contextmanager
def writing(database: Path) -> Iterator[sqlite3.Connection]:
    """One transaction, which keeps other writers out from its start."""
    with closing(sqlite3.connect(database, timeout=_LOCK_SECONDS)) as store, store:
        store.execute("BEGIN IMMEDIATE")
        yield store


def artifact_location(database: Path) -> str:
    """Beside the store; MLflow would put it in whatever the working folder is."""
    return (database.parent / _ARTIFACTS).as_uri()


def recorded_store(folder: ResultFolder) -> str | None:
    """The store of the folder's last sweep, or the one that was moved or copied along with the folder."""
    manifest = folder.manifest()
    uri: str | None = manifest.get("tracking_uri")
    if not uri or not uri.startswith(EMBEDDED):
        return uri
    name, mark, options = uri.removeprefix(EMBEDDED).partition("?")
    recorded = Path(name).absolute()
    for file in _nearby(folder.path.resolve(), recorded):
        if os.path.exists(recorded) and file.samefile(recorded):
            return uri
        if _finds(file, _WAS_AT, artifact_location(recorded)) or (
            not os.path.exists(recorded)
            and _finds(file, _HOLDS_FOLDER, FOLDER_TAG, manifest.get("folder_id"))
        ):
            return f"{EMBEDDED}{file}{mark}{options}"
    return uri if os.path.isdir(recorded.parent) else None


def bring_artifacts_along(database: Path, experiments: tuple[str, str]) -> None:
    """Point these experiments, and all others with our runs, at the store's own artifact folder."""
    here = artifact_location(database)
    with writing(database) as store:
        for experiment, there in store.execute(_ELSEWHERE, [here, *experiments, FOLDER_TAG]).fetchall():
            source = Path(unquote(there.removeprefix("file://")))
            if source.name != _ARTIFACTS:
                continue
            query = "SELECT run_uuid FROM runs WHERE experiment_id = ? AND instr(artifact_uri, ?) = 1"
            runs = [run for (run,) in store.execute(query, [experiment, f"{there}/"])]
            _copy_left_behind(source, database, runs)
            store.executemany(
                "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?) WHERE run_uuid = ?",
                [(here, len(there) + 1, run) for run in runs],
            )
            store.execute(
                "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", [here, experiment]
            )
            store.execute(
                "INSERT OR REPLACE INTO experiment_tags (experiment_id, key, value) VALUES (?, ?, ?)",
                [experiment, f"{_MOVED_TAG}.{digest(there)}", there],
            )


def _copy_left_behind(source: Path, database: Path, runs: list[str]) -> None:
    """What was logged to the old path after the move. Nothing there is changed."""
    # If the project was copied, newer files at the old path are the original's.
    copied = os.path.exists(source.with_name(database.name))
    for run in runs:
        target = database.parent / _ARTIFACTS / run
        if os.path.isdir(source / run) and not (copied and target.exists()):
            shutil.copytree(source / run, target, copy_function=_copy_if_newer, dirs_exist_ok=True)


def _copy_if_newer(source: str, target: str) -> None:
    if not os.path.exists(target) or os.path.getmtime(source) > os.path.getmtime(target):
        shutil.copy2(source, f"{target}.part")
        os.replace(f"{target}.part", target)


def _nearby(folder: Path, recorded: Path) -> Iterator[Path]:
    """Files around the folder, nearest first, whose path ends as the recorded one does."""
    for home in (folder, *folder.parents):
        for parent in recorded.parents:
            if os.path.isfile(file := home / recorded.relative_to(parent)):
                yield file


def _finds(database: Path, query: str, *values: str | None) -> bool:
    try:
        with closing(sqlite3.connect(f"{database.as_uri()}?mode=ro", _LOCK_SECONDS, uri=True)) as store:
            return store.execute(query, values).fetchone() is not None
    except sqlite3.DatabaseError:
        return False
