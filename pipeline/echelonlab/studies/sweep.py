"""A sweep that is ready to run. Free of Hydra, so that the driver is too."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from echelonlab.runner.runs import Run


@dataclass(frozen=True)
class Sweep:
    """`settings` holds the keys that decide no result. `grids` has every other key with all its values."""

    settings: dict[str, Any]
    grids: list[dict[str, Any]]
    runs: list[Run]
    references: list[Run]
    retry: list[str]
    shard: dict[str, Any] | None = None

    @property
    def output(self) -> Path:
        return Path(self.settings["output"]).expanduser()
