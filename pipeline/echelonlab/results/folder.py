"""Read-only access to a sweep's folder, safe while the sweep runs."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from echelonlab.errors import InputError
from echelonlab.results.parts import REFERENCES, RESULTS, read_parts
from echelonlab.results.schema import COLUMNS

if TYPE_CHECKING:
    import pandas as pd

MANIFEST = "sweep.json"
CONFIG = "config.yaml"
REPORT = "report"
LOGS = "logs"

_ALL_BUT_ORDERS = [name for name in COLUMNS if name != "orders"]


@dataclass(frozen=True)
class ResultFolder:
    path: Path

    def __post_init__(self) -> None:
        if not (self.path / RESULTS).is_dir():
            raise InputError(f"{self.path}: not a sweep's folder (it has no {RESULTS}/)")

    def runs(self, columns: list[str] | None = None) -> "pd.DataFrame":
        """One row a run. The plans are left out unless `columns` names `orders`."""
        return read_parts(self.path / RESULTS, columns or _ALL_BUT_ORDERS).to_pandas()

    def references(self, columns: list[str] | None = None) -> "pd.DataFrame":
        """The reference solves, in the same columns; join on `instance_hash`."""
        return read_parts(self.path / REFERENCES, columns or _ALL_BUT_ORDERS).to_pandas()

    def manifest(self) -> dict[str, Any]:
        """`study`, `planned` (a count of runs), `git_commit` and more; empty if only results/ was copied."""
        path = self.path / MANIFEST
        try:
            manifest = json.loads(path.read_text(encoding="utf-8"))
        except FileNotFoundError:
            return {}
        except ValueError as error:
            raise InputError(
                f"{path}: not valid JSON ({error}); delete it and run the sweep again"
            ) from error
        if not isinstance(manifest, dict):
            raise InputError(f"{path}: not a JSON object; delete it and run the sweep again")
        return manifest
