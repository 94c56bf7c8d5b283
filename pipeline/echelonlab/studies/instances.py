"""The instances that a grid names."""

import inspect
import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from echelonlab.errors import InputError
from echelonlab.files import paper
from echelonlab.files.document import from_document
from echelonlab.files.given_costs import COSTS
from echelonlab.files.headings import COLUMN_KEYS
from echelonlab.files.readers import instance_files, read_instance
from echelonlab.files.text import Dialect, assignment_text, column_pairs
from echelonlab.plugins.catalog import Catalog, users_code
from echelonlab.plugins.plugin import NAME, TARGET
from echelonlab.problem.environment import ENVIRONMENT_KEYS, Environment
from echelonlab.problem.generators import generate
from echelonlab.problem.instance import Instance
from echelonlab.problem.recipe import RECIPE_KEYS, Recipe
from echelonlab.runner.sources import Source, shortened
from echelonlab.studies.schema import DECLARED


class SourceLoader:
    """Reads each file and generates each recipe once, however many grids name it."""

    def __init__(self, catalog: Catalog, given: Sequence[Instance] = ()) -> None:
        """`given` stand in for files."""
        self._catalog, self._given = catalog, given
        self._own: dict[tuple[str, str], Source] = {}
        self._files: dict[tuple[Path, Dialect], Instance] = {}
        self._generated: dict[Recipe, Source] = {}

    def sources(self, point: dict[str, Any]) -> list[Source]:
        point = dict(point)
        declared = point.pop(f"instances.{DECLARED}", [])
        added = {key: point.pop(f"instances.{key}") for key in ENVIRONMENT_KEYS}
        for key in self._own_keys(point, declared):
            value = added.pop(key)
            if key in declared or value is not None:
                point[f"instances.{key}"] = value
        environment = Environment(**added)
        return [source.within(environment) for source in self._plain_sources(point)]

    def _own_keys(self, point: dict[str, Any], declared: list[str]) -> list[str]:
        """The environment's keys that a plug-in generator takes as arguments, and so keeps."""
        if f"instances.{TARGET}" not in point:
            return []
        plugin = self._catalog.plugin(point[f"instances.{NAME}"], point[f"instances.{TARGET}"])
        parameters = inspect.signature(plugin.load()).parameters
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
        return [key for key in ENVIRONMENT_KEYS if key in parameters or (takes_any and key in declared)]

    def _plain_sources(self, point: dict[str, Any]) -> list[Source]:
        if f"instances.{TARGET}" in point:
            return [self._own_source(point)]
        values = {key.removeprefix("instances."): value for key, value in point.items()}
        loaders = {"paper": _paper_sources, "files": self._file_sources, "random": self._random_sources}
        if values.get("kind") not in loaders:
            raise InputError(f"instances.kind cannot be set; choose instances={', '.join(loaders)}")
        return list(loaders[values["kind"]](values))

    def _file_sources(self, values: dict[str, Any]) -> Iterator[Source]:
        if self._given:
            if values["path"] is not None:
                raise InputError("give either instances or instances.path")
            yield from (Source.of(shortened(each, values["periods"]), "file") for each in self._given)
            return
        if values["path"] is None:
            raise InputError("instances=files needs instances.path=DIR_OR_FILE")
        dialect = Dialect(
            values["encoding"],
            values["decimal"],
            values["sheet"],
            assignment=assignment_text(values["assignment"]),
            columns=column_pairs({key: values[f"column.{key}"] for key in COLUMN_KEYS}),
            costs=tuple((key, values[key]) for key in COSTS),
        )
        for file in instance_files(Path(values["path"]).expanduser(), dialect.assignment is not None):
            if (file, dialect) not in self._files:
                self._files[file, dialect] = read_instance(file, dialect)
            try:
                yield Source.of(shortened(self._files[file, dialect], values["periods"]), "file")
            except InputError as error:
                raise InputError(f"{file}: {error}") from error

    def _own_source(self, point: dict[str, Any]) -> Source:
        """Generated here and sent whole, so that the run's id hashes exactly what is solved."""
        plugin, arguments = self._catalog.of_keys("instances", point)
        key = (plugin.name, json.dumps(arguments, sort_keys=True))
        if key not in self._own:
            name = "-".join([plugin.name, *(f"{k}={arguments[k]}" for k in sorted(arguments))])
            with users_code(name):
                made = plugin.load()(**arguments)
                instance = replace(made if isinstance(made, Instance) else from_document(made), name=name)
            self._own[key] = replace(Source.of(instance, "plugin"), arguments=key[1])
        return self._own[key]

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
