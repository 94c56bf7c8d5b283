"""Hydra's composition of conf/ and the user's folder, with its errors put in one line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Glob
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import ConfigAttributeError, ConfigKeyError, OmegaConfBaseException

from echelonlab.bundled import CONF_DIR
from echelonlab.errors import InputError, suggest
from echelonlab.sweep.schema import register_schemas

GROUPS = ("study", "instances", "solver", "cluster", "tracking")
# Their keys belong to a solver or to dask-jobqueue, which check them.
OPEN_SECTIONS = ("solver.options.", "cluster.options.")


class Composer:
    def __init__(self, config_dir: Path | None = None) -> None:
        if config_dir is not None and not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir}: no such folder")
        self._folders = [*([config_dir.resolve()] if config_dir else []), CONF_DIR]
        self._composed: dict[tuple[tuple[str, str], ...], DictConfig] = {}
        register_schemas()

    def options(self, group: str) -> list[str]:
        return sorted({file.stem for folder in self._folders for file in (folder / group).glob("*.yaml")})

    def choices(self, group: str, values: list[Any]) -> list[str]:
        """The group's options that `values` name, with glob() expanded."""
        options = self.options(group)
        names = [n for v in values for n in (v.filter(options) if isinstance(v, Glob) else [str(v)])]
        for name in names or ["glob()"]:
            if name not in options:
                raise InputError(f"unknown {group} {name!r}; {suggest(name, options)}")
        return names

    def compose(self, groups: Mapping[str, str]) -> DictConfig:
        """A fresh copy of the config for these group options, with Hydra's own node under `hydra`."""
        key = tuple(sorted(groups.items()))
        if key not in self._composed:
            files = [self._file(group, name) for group, name in key]
            own = [str(file) for file in files if not file.is_relative_to(CONF_DIR)]
            with config_errors(", ".join(own) or "config"):
                if "study" in groups:
                    _require_global_package(self._file("study", groups["study"]))
                self._composed[key] = self._compose([f"{group}={_quoted(name)}" for group, name in key])
        return OmegaConf.merge(self._composed[key])  # type: ignore[return-value]

    def _file(self, group: str, name: str) -> Path:
        return next(file for folder in self._folders if (file := folder / group / f"{name}.yaml").exists())

    def _compose(self, overrides: list[str]) -> DictConfig:
        with initialize_config_dir(str(CONF_DIR), version_base="1.3"):
            # As Hydra's own --config-dir does, but ahead of conf/: a user's study wins over ours.
            search_path = GlobalHydra.instance().config_loader().get_search_path()
            for folder in self._folders[:-1]:
                search_path.prepend("command-line", f"file://{folder}")
            return compose("config", overrides, return_hydra_config=True)


def _require_global_package(study: Path) -> None:
    if "@package _global_" not in study.read_text("utf-8"):
        raise InputError(f"{study}: line 1 must be '# @package _global_'")


def _quoted(name: str) -> str:
    return "'" + name.replace("'", "\\'") + "'"


@contextmanager
def config_errors(place: str) -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, OSError, UnicodeError) as error:
        raise InputError(f"{place}: {_explain(error)}") from error


def _explain(error: BaseException) -> str:
    while isinstance(error, HydraException) and (cause := error.__cause__ or error.__context__):
        error = cause
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        return f"line {error.problem_mark.line + 1}: not valid YAML: {error.problem}"
    if isinstance(error, ConfigKeyError | ConfigAttributeError) and isinstance(error.parent_node, DictConfig):
        return f"unknown key {error.full_key!r}; {suggest(error.key, map(str, error.parent_node.keys()))}"
    text = str(error).strip().splitlines()[0]
    key = getattr(error, "full_key", None)
    return f"{key}: {text}" if key else text


def leaf_keys(config: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """A nested mapping as {dotted key: value}."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= leaf_keys(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
