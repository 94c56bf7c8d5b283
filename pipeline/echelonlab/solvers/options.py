"""Passing a user's options to a solver, with the same errors from every solver."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from echelonlab.errors import InputError, suggest
from echelonlab.solvers.base import Option, Settings


def apply_options(
    settings: Settings,
    fixed: Mapping[str, Option],
    assign: Callable[[str, Any], object],
    names: Callable[[], Iterable[str]],
) -> None:
    """Set `fixed`, which keeps runs comparable and true to their rows, and then the user's options."""
    for name, value in fixed.items():
        assign(name, value)
    reserved = {_plain(name) for name in fixed}
    for name, value in settings.options.items():
        place = f"solver.options.{name}"
        if _plain(name) in reserved:
            raise InputError(f"{place} cannot be set: it follows from time_limit, gap, seed and one thread")
        try:
            assign(name, value)
        except Exception as error:  # each solver has its own exception types
            valid = list(names())
            if name in valid:
                raise InputError(f"{place}: {settings.solver} refuses the value {value!r}") from error
            raise InputError(
                f"{place}: {settings.solver} has no such option; {suggest(name, valid)}"
            ) from error


def _plain(name: str) -> str:
    return name.lower().replace("_", "")
