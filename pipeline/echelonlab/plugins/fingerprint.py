"""A hash of a function's code and of all that it reaches, the same in every process that defines them."""

import dataclasses
import dis
import hashlib
import importlib.util
import inspect
import linecache
import pickle
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import copy
from types import CodeType, FunctionType, ModuleType
from typing import Any

from echelonlab.plugins.pickling import Pickler, is_numba_function, module_values
from echelonlab.problem.instance import Instance

_ATOMS = (type(None), bool, int, float, complex, str, type(...))
_CODE_PARTS = ["name", "argcount", "posonlyargcount", "kwonlyargcount", "flags", "code", "consts", "names"]
_CODE_PARTS += ["varnames", "freevars", "cellvars", "exceptiontable"]
# Where a thing was defined, and what Python notes on it later. A dataclass's __doc__ may show addresses.
_INCIDENTAL = ("__module__", "__doc__", "__firstlineno__", "__slotnames__", "_cloudpickle_submodules")


class Fingerprint:
    """Follows the pickler's own reductions, so that nothing travels unhashed. The pickle's bytes will not
    do: they hold file names, line numbers, the order of sets, and which equal texts are one object."""

    def __init__(self, pickler: Pickler) -> None:
        self.imports: set[str] = set()  # of the import statements inside functions
        self.lines: dict[tuple[str, int], str] = {}
        self.trail: list[tuple[str, Any]] = []  # after an error: the named values that led to it
        self._pickler, self._hash = pickler, hashlib.sha256()
        # Holding each value keeps its id from being used again.
        self._seen: ChainMap[int, tuple[int, Any]] = ChainMap()
        self._count = 0

    def hexdigest(self) -> str:
        return self._hash.hexdigest()

    def add(self, value: Any) -> None:
        kind = type(value)
        if kind in _ATOMS:
            self._write(kind.__name__, hex(value) if kind is int else ascii(value))
        elif kind is bytes:
            self._write("bytes", len(value))
            self._hash.update(value)
        elif kind is tuple:
            self._add_all("tuple", value)
        elif kind is frozenset:
            self._add_all("frozenset", sorted(value, key=self._rank))
        elif kind is CodeType:
            self._add_all("code", [getattr(value, f"co_{part}") for part in _CODE_PARTS])
        elif id(value) in self._seen:
            self._write("again", self._seen[id(value)][0])
        else:
            self._count += 1
            self._seen[id(value)] = (self._count, value)
            self._add_object(value)

    def _add_object(self, value: Any) -> None:
        kind = type(value)
        if kind is list or kind is bytearray:
            self._add_all(kind.__name__, value)
        elif kind is dict:
            self._add_all("dict", value.items())
        elif isinstance(value, set | frozenset):
            self._add_all("set", [kind, getattr(value, "__dict__", None), *sorted(value, key=self._rank)])
        elif kind is Instance:  # without its cached properties
            self._add_all("instance", [getattr(value, field.name) for field in dataclasses.fields(value)])
        elif isinstance(value, ModuleType) and self._pickler.is_own(value):
            self._add_named(module_values(value), f"{value.__name__}.")
        elif is_numba_function(value):  # its types hold serial numbers
            self._add_all("compiled", (kind, value.py_func, value.targetoptions, value.locals))
            self.add(None if value._can_compile else [str(each) for each in value.nopython_signatures])
        elif isinstance(reduced := self._reduced(value), str):
            self._write("library", f"{getattr(value, '__module__', None)}.{reduced}")
        elif kind is FunctionType:
            self._add_function(value, *reduced[2])
        elif isinstance(value, type) and len(reduced) > 2:
            self._add_all("class", (kind, value.__name__, value.__bases__))
            self._add_named(_essential(reduced[2][0]), f"{value.__name__}.")
            self.add(list(getattr(value, "__members__", {}).items()))
            self.add([vars(member) for member in getattr(value, "__members__", {}).values()])
        else:
            self._add_all("object", (list(part) if isinstance(part, Iterator) else part for part in reduced))

    def _reduced(self, value: Any) -> Any:
        """A name where the workers import the value, as in `__reduce__`."""
        reduced = self._pickler.reducer_override(value)
        if reduced is not NotImplemented:
            return reduced
        if isinstance(value, FunctionType | type):
            return value.__qualname__
        reducer = self._pickler.dispatch_table.get(type(value))
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(reduced, str) and self._pickler.is_own(inspect.getmodule(value)):
            raise pickle.PicklingError("it can only be imported")
        return reduced

    def _add_function(self, function: FunctionType, attributes: Any, slots: Any) -> None:
        code, slots = function.__code__, _essential(slots)
        self._read(code, function.__globals__.get("__package__"))
        self.add(code)
        self._add_named(dict(sorted(slots.pop("__globals__").items())))
        self._add_named(dict(zip(code.co_freevars, slots.pop("__closure__") or (), strict=True)))
        defaults = slots.pop("__defaults__") or ()
        self._add_named(dict(zip(code.co_varnames[: code.co_argcount][::-1], defaults[::-1], strict=False)))
        self._add_named(slots.pop("__kwdefaults__") or {})
        self._add_named(slots | attributes, f"{function.__name__}.")

    def _read(self, code: CodeType, package: str | None) -> None:
        numbers = [number for *_, number in code.co_lines() if number]
        for number in range(code.co_firstlineno, max(numbers, default=0) + 1):
            if text := linecache.getline(code.co_filename, number):
                self.lines[code.co_filename, number] = text
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for position, step in enumerate(steps):
            if step.opname == "LOAD_GLOBAL" and step.argval == "globals":
                raise pickle.PicklingError("globals() hides which values it needs")
            if step.opname == "IMPORT_NAME":
                level, names = steps[position - 2].argval, steps[position - 1].argval
                with suppress(ImportError):
                    base = importlib.util.resolve_name("." * level + step.argval, package)
                    self.imports |= {base, *(f"{base}.{name}" for name in names or ())}
        for inner in code.co_consts:
            if isinstance(inner, CodeType):
                self._read(inner, package)

    def _add_named(self, values: Mapping[str, Any], prefix: str = "") -> None:
        self._write("names", len(values))
        for name, value in values.items():
            self.trail.append((prefix + name, value))
            self.add(name)
            self.add(value)
            self.trail.pop()

    def _add_all(self, kind: str, values: Iterable[Any]) -> None:
        self._write(kind, "begins")
        for value in values:
            self.add(value)
        self._write(kind, "ends")

    def _rank(self, member: Any) -> bytes:
        apart = copy(self)
        apart._hash, apart._seen = hashlib.sha256(), self._seen.new_child()
        apart.add(member)
        return apart._hash.digest()

    def _write(self, kind: str, text: object) -> None:
        self._hash.update(f"{kind} {text}\n".encode())


def _essential(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in _INCIDENTAL}
