"""The instances that a grid names."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from echelonlab.errors import InputError
from echelonlab.problem import paper
from echelonlab.problem.generators import generate
from echelonlab.problem.instance import Instance
from echelonlab.problem.readers import instance_files, read_instance
from echelonlab.problem.recipe import RECIPE_KEYS, Recipe
from echelonlab.results.schema import GENERATOR_COLUMNS, Row


@dataclass(frozen=True, slots=True)
class Source:
    """What a worker needs to have an instance without the driver's disk: its content, or its recipe."""

    name: str
    digest: str
    periods: int
    size: int
    kind: str
    content: Instance | Recipe

    @classmethod
    def of(cls, instance: Instance, kind: str, recipe: Recipe | None = None) -> "Source":
        return cls(instance.name, instance.digest, instance.periods, instance.size, kind, recipe or instance)

    def load(self) -> Instance:
        instance = self.content if isinstance(self.content, Instance) else generate(self.content)
        if instance.digest != self.digest:
            raise RuntimeError(f"this machine generates {self.name} differently from the driver's")
        return instance

    def columns(self) -> Row:
        row = {
            "instance": self.name,
            "instance_hash": self.digest,
            "source": self.kind,
            "periods": self.periods,
            "node_count": self.size,
        }
        if isinstance(self.content, Recipe):
            row |= {key: getattr(self.content, key.removeprefix("instance_")) for key in GENERATOR_COLUMNS}
        elif self.kind == "paper":
            row["shape"] = paper.SHAPES[self.name[0]]
        return row


class SourceLoader:
    """Reads each file and generates each recipe once, however many grids name it."""

    def __init__(self) -> None:
        self._files: dict[Path, Instance] = {}
        self._generated: dict[Recipe, Source] = {}

    def sources(self, point: dict[str, Any]) -> list[Source]:
        values = {key.removeprefix("instances."): value for key, value in point.items()}
        loaders = {"paper": _paper_sources, "files": self._file_sources, "random": self._random_sources}
        if values["kind"] not in loaders:
            raise InputError(f"instances.kind cannot be set; choose instances={', '.join(loaders)}")
        return list(loaders[values["kind"]](values))

    def _file_sources(self, values: dict[str, Any]) -> Iterator[Source]:
        if values["path"] is None:
            raise InputError("instances=files needs instances.path=DIR_OR_FILE")
        for file in instance_files(Path(values["path"]).expanduser()):
            if file not in self._files:
                self._files[file] = read_instance(file)
            try:
                yield Source.of(shortened(self._files[file], values["periods"]), "file")
            except InputError as error:
                raise InputError(f"{file}: {error}") from error

    def _random_sources(self, values: dict[str, Any]) -> Iterator[Source]:
        recipe = Recipe(**{key: values[key] for key in RECIPE_KEYS}).resolved()
        if recipe not in self._generated:
            self._generated[recipe] = Source.of(generate(recipe), "random", recipe)
        yield self._generated[recipe]


def _paper_sources(values: dict[str, Any]) -> Iterator[Source]:
    selectors = values["cases"] if isinstance(values["cases"], list) else [values["cases"]]
    periods = values["periods"]
    if periods not in (None, "short") and not periods.isdecimal():
        raise InputError(f"instances.periods: expected a whole number, short or null, got {periods!r}")
    for name in (name for selector in selectors for name in paper.select_cases(str(selector))):
        horizon = (
            paper.short_horizon(name) if periods == "short" else None if periods is None else int(periods)
        )
        yield Source.of(shortened(paper.paper_case(name), horizon), "paper")


def shortened(instance: Instance, periods: int | None) -> Instance:
    return instance if periods is None else instance.first_periods(periods)
