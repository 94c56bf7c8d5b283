"""A result row as MLflow shows it."""

import hashlib
from dataclasses import dataclass

from echelonlab.results.schema import AXIS_COLUMNS, METRIC_COLUMNS, Row

_TAG_COLUMNS = ["run_id", "status", "verified", "message", "ic_notes", "solver_version", "host", "git_commit"]
ENTRY_COLUMNS = [*AXIS_COLUMNS, *METRIC_COLUMNS, *_TAG_COLUMNS, "finished_at"]
ROW_TAG = "echelonlab.row"
FOLDER_TAG = "echelonlab.folder"
_LONGEST_VALUE = 5_000
_LONGEST_NAME = 250


@dataclass(frozen=True)
class Entry:
    name: str
    status: str
    start_ms: int
    end_ms: int
    tags: dict[str, str]
    params: dict[str, str]
    metrics: dict[str, float]


def entry_of(row: Row, folder_id: str) -> Entry:
    end = int(row["finished_at"] * 1000)
    name = f"{row['instance'][:100]} {row['formulation']} ics={row['ics']} {row['solver']}"
    return Entry(
        name=name[:_LONGEST_NAME],
        status="FAILED" if row["status"] in ("error", "incorrect") else "FINISHED",
        start_ms=end - int(1000 * ((row["build_seconds"] or 0) + (row["solve_seconds"] or 0))),
        end_ms=end,
        tags={ROW_TAG: row_key(row), FOLDER_TAG: folder_id} | _texts(row, _TAG_COLUMNS),
        params=_texts(row, list(AXIS_COLUMNS)),
        metrics={name: float(row[name]) for name in METRIC_COLUMNS if row[name] is not None},
    )


def row_key(row: Row) -> str:
    """Changes when a run is solved again or flagged, so that its MLflow run is replaced."""
    return digest(f"{row['run_id']} {row['finished_at']!r} {row['status']}")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _texts(row: Row, columns: list[str]) -> dict[str, str]:
    return {name: str(row[name])[:_LONGEST_VALUE] for name in columns if row[name] is not None}
