"""Adds many finished runs to an embedded MLflow store in one transaction.

MLflow's client has no call for that, and spends more on one run than a small solve takes.
"""

import math
import sqlite3
import uuid
from pathlib import Path

from echelonlab.tracking.embedded import writing
from echelonlab.tracking.entry import Entry

# Only schemas that the tests have compared with what the client writes. Others go through the client.
KNOWN_REVISIONS = {"f4a9b2c7d1e6"}
_RUN = """
    INSERT INTO runs (run_uuid, name, status, start_time, end_time, artifact_uri, experiment_id,
        source_type, source_name, entry_point_name, source_version, user_id, lifecycle_stage)
    VALUES (?, ?, ?, ?, ?, ?, ?, 'UNKNOWN', '', '', '', 'unknown', 'active')
"""


def insert_runs(database: Path, experiment_id: str, entries: list[Entry]) -> list[str] | None:
    """The new runs' ids, or None, with nothing written, if the client has to do it."""
    finite = all(math.isfinite(value) for entry in entries for _, value, _, _ in entry.points())
    if not finite or not database.is_file():
        return None
    with writing(database) as store:
        (revision,) = store.execute("SELECT version_num FROM alembic_version").fetchone()
        artifacts = store.execute(
            "SELECT artifact_location FROM experiments"
            " WHERE experiment_id = ? AND lifecycle_stage = 'active'",
            [experiment_id],
        ).fetchone()
        if revision not in KNOWN_REVISIONS or artifacts is None or "?" in artifacts[0]:
            return None
        return [_insert(store, experiment_id, artifacts[0].rstrip("/"), entry) for entry in entries]


def _insert(store: sqlite3.Connection, experiment_id: str, artifacts: str, entry: Entry) -> str:
    run = uuid.uuid4().hex
    location = f"{artifacts}/{run}/artifacts"
    store.execute(
        _RUN, [run, entry.name, entry.status, entry.start_ms, entry.end_ms, location, experiment_id]
    )
    for table, texts in (("tags", entry.tags | {"mlflow.runName": entry.name}), ("params", entry.params)):
        store.executemany(
            f"INSERT INTO {table} (run_uuid, key, value) VALUES (?, ?, ?)",
            [(run, key, text) for key, text in texts.items()],
        )
    points = entry.points()
    latest = list({point[0]: point for point in points}.values())
    for table, kept in (("metrics", points), ("latest_metrics", latest)):
        store.executemany(
            f"INSERT INTO {table} (run_uuid, key, value, timestamp, step, is_nan) VALUES (?, ?, ?, ?, ?, 0)",
            [(run, *point) for point in kept],
        )
    return run
