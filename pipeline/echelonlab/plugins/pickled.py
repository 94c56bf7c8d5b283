"""A function that travels as a value, since no file need hold it."""

import linecache
import pickle
import sys
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from echelonlab.errors import InputError

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


@dataclass(frozen=True)
class Pickled:
    content: bytes = field(repr=False)
    lines: tuple[tuple[str, int, str], ...] = field(repr=False)  # file, number and text, for tracebacks
    python: str = PYTHON

    def require_same_python(self, name: str) -> None:
        """Another version's bytecode can crash the interpreter."""
        if self.python != PYTHON:
            raise InputError(
                f"the function {name} comes from Python {self.python} and cannot run on Python {PYTHON};"
                f" use Python {self.python} here, or sweep it again from a file of its own"
            )


@lru_cache(maxsize=16)
def unpickled(pickled: Pickled) -> Any:
    """A copy, so that what it changes as it runs is not the state that was hashed."""
    for file, number, text in pickled.lines:
        lines = linecache.getlines(file)
        if lines[number - 1 : number] != [text]:
            lines = lines + ["\n"] * (number - len(lines))
            lines[number - 1] = text
            linecache.cache[file] = (0, None, lines, file)
    return pickle.loads(pickled.content)
