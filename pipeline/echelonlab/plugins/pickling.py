"""cloudpickle, set to take the user's own modules along and to leave the user's objects as they are."""

import functools
import marshal
import operator
import sys
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import IO, Any

import cloudpickle

from echelonlab.plugins.code import is_library

_CACHED_FUNCTION = type(functools.cache(len))
# Their functions are methods of one hidden generator, which a copy would part from `seed`.
_RANDOM_MODULES = ("random", "numpy.random")


class _Call:
    """Unpickles as the result of the call."""

    def __init__(self, function: Callable[..., Any], *arguments: Any, state: Any = None) -> None:
        self._reduced = (function, arguments, state)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


class Pickler(cloudpickle.Pickler):
    """`home` is the function's own package, which goes along even if it is installed."""

    def __init__(self, file: IO[bytes], home: str | None) -> None:
        super().__init__(file)
        self._home = None if home in (*sys.stdlib_module_names, "echelonlab") else home
        self._registered: list[ModuleType] = []
        self._empty_modules: dict[int, _Call] = {}

    def close(self) -> None:
        while self._registered:
            cloudpickle.unregister_pickle_by_value(self._registered.pop())

    def is_own(self, module: Any) -> bool:
        if not isinstance(module, ModuleType):
            return False
        name, file = module.__name__, vars(module).get("__file__")
        if file is None and "__path__" in vars(module):  # a folder without __init__.py
            file = next((f"{folder}/__init__.py" for folder in module.__path__), None)
        is_home = name.partition(".")[0] == self._home and (file or "").endswith(".py")
        return name == "__main__" or is_home or not is_library(name, file)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and self.is_own(value):
            return operator.getitem, ([self._empty_module(value)], 0), module_values(value)
        if isinstance(value, FunctionType | type):
            return self._definition(value)
        if isinstance(value, CodeType):  # cloudpickle drops the file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(value),)
        if is_numba_function(value) and self.is_own(sys.modules.get(value.__module__)):
            # Numba's own pickler would leave the user's modules behind.
            signatures = None if value._can_compile else value.nopython_signatures
            jit = functools.partial(sys.modules["numba"].jit, locals=value.locals, **value.targetoptions)
            return operator.call, (_Call(jit, signatures), value.py_func)
        if isinstance(value, _CACHED_FUNCTION) and self.is_own(sys.modules.get(value.__module__)):
            cache = _Call(functools.lru_cache, *value.cache_parameters().values())
            state = {k: v for k, v in vars(value).items() if k[:2] != "__" and k != "cache_parameters"}
            return operator.call, (cache, value.__wrapped__), state
        if type(value) is functools.cached_property:
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if callable(value) and isinstance(name := getattr(value, "__name__", None), str):
            for module in filter(None, map(sys.modules.get, _RANDOM_MODULES)):
                if vars(module).get(name) is value:
                    return getattr, (module, name)
        return super().reducer_override(value)

    def _definition(self, value: FunctionType | type) -> Any:
        module = sys.modules.get(value.__module__)
        registered = cloudpickle.list_registry_pickle_by_value()
        if module and self.is_own(module) and module.__name__ not in registered:
            cloudpickle.register_pickle_by_value(module)
            self._registered.append(module)
        if isinstance(value, FunctionType):
            holder = sys.modules.get(value.__globals__.get("__name__", ""))
            if holder and self.is_own(holder) and vars(holder) is value.__globals__:
                # So that `helpers.limit = 3` reaches the functions of `helpers`.
                self.globals_ref.setdefault(id(vars(holder)), _Call(vars, self._empty_module(holder)))
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            # With its tracking id, a copy loaded in this process would overwrite the user's class.
            make, (*arguments, _tracking_id, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced

    def _empty_module(self, module: ModuleType) -> _Call:
        empty = _Call(ModuleType, module.__name__, state={"__package__": module.__package__})
        return self._empty_modules.setdefault(id(module), empty)


def is_numba_function(value: Any) -> bool:
    return type(value).__module__.startswith("numba.") and hasattr(type(value), "nopython_signatures")


def module_values(module: ModuleType) -> dict[str, Any]:
    kept = ("__getattr__", "__version__")
    return {name: value for name, value in sorted(vars(module).items()) if name[:2] != "__" or name in kept}
