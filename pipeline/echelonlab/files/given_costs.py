"""Costs from flags or sweep keys, for the nodes of a file that lack them."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real

from echelonlab.errors import InputError, InputWarning, listed
from echelonlab.problem.instance import Instance

COSTS = ("holding_cost", "setup_cost", "unit_cost")


class GivenCosts:
    def __init__(self, values: Iterable[tuple[str, float | None]] = ()) -> None:
        self._values = {key: value for key, value in values if value is not None}
        self._taken: set[str] = set()
        for key, value in self._values.items():
            if not isinstance(value, Real) or not 0 <= value < math.inf:
                raise InputError(f"{key}: expected a number that is not negative, got {value!r}")

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def take(self, key: str) -> float:
        self._taken.add(key)
        return self._values.get(key, 0.0)

    def named(self, instance: Instance) -> Instance:
        """A sweep tells its instances apart by name, so the name gains each cost that was used."""
        for key in self._values.keys() - self._taken:
            warnings.warn(f"has its own {key}, so the given one was not used", InputWarning, stacklevel=2)
        used = [
            f"+{key.removesuffix('_cost')}{value:.12g}"
            for key, value in self._values.items()
            if key in self._taken
        ]
        return replace(instance, name=instance.name + "".join(used)) if used else instance


def how_to_give(keys: list[str]) -> str:
    flags = listed([f"--{key.replace('_', '-')}" for key in keys], "and")
    sweep_keys = ", ".join(f"instances.{key}" for key in keys)
    return f"give a value for all nodes that lack one with {flags} (in a sweep, {sweep_keys})"
