"""The source behind a plug-in: its module, and what that imports from the same project."""

import ast
import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from echelonlab.errors import InputError
from echelonlab.plugins.pickled import Pickled

_INSTALLED = ("site-packages", "dist-packages")


@dataclass(frozen=True)
class Module:
    name: str
    source: bytes
    path: str | None  # None for a folder without __init__.py
    folders: tuple[str, ...] | None  # a package's; None for a plain module


@dataclass(frozen=True)
class Code:
    """Loose files travel to the workers. An installed package must be there, with the same digest."""

    digest: str
    shipped: tuple[Module, ...]
    pickled: Pickled | None = None  # a function given as itself; `shipped` is then what it imports as it runs


def collect(module: str, folders: Sequence[Path]) -> Code:
    """Looks in `folders`, then wherever Python does. Nothing is imported."""
    importlib.invalidate_caches()
    top = module.partition(".")[0]
    spec = None if top in sys.stdlib_module_names or top == "__main__" else _top_level(top, folders)
    if spec is None or _locate(module, spec) is None:
        raise InputError(
            f"no module {module!r} in a .py file of your own; looked in {', '.join(map(str, folders))}"
        )
    root = Path(next(iter(spec.submodule_search_locations or [spec.origin or ""]))).parent
    installed = root.name in _INSTALLED

    found: dict[str, Module] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        first = name.partition(".")[0]
        top_spec = spec if first == top else None if installed else _sibling(first, root)
        if name not in found and top_spec and (located := _locate(name, top_spec)):
            found[name] = located
            pending += [name.rpartition(".")[0] or name, *_imports(located)]
    code = _code_of(found)
    return Code(code.digest, ()) if installed else code


def collect_loose(modules: Iterable[str], folders: Sequence[Path]) -> Code:
    """Those of the modules that are the user's own files, with what they import."""
    importlib.invalidate_caches()
    found: dict[str, Module] = {}
    for name in modules:
        first = name.partition(".")[0]
        top = None if first == "__main__" else _top_level(first, folders)
        if top and (located := _locate(name, top)) and not is_library(name, located.path):
            found |= {module.name: module for module in collect(name, folders).shipped}
    return _code_of(found)


def is_library(module: str, file: str | None) -> bool:
    """The workers have these themselves."""
    if module.partition(".")[0] in (*sys.stdlib_module_names, "echelonlab"):
        return True
    return file is None or not file.endswith(".py") or any(part in _INSTALLED for part in Path(file).parts)


def _code_of(found: dict[str, Module]) -> Code:
    modules = tuple(found[name] for name in sorted(found))
    return Code(
        hashlib.sha256(repr([(m.name, m.source) for m in modules]).encode()).hexdigest()[:16], modules
    )


def _top_level(name: str, folders: Sequence[Path]) -> ModuleSpec | None:
    spec = PathFinder.find_spec(name, [*map(str, folders), *sys.path])
    if spec is None and name.isidentifier():
        with suppress(ValueError):
            return importlib.util.find_spec(name)  # an editable install may have a finder of its own
    return spec


def _sibling(name: str, root: Path) -> ModuleSpec | None:
    if name in sys.stdlib_module_names or name == "echelonlab":
        return None
    spec = PathFinder.find_spec(name, [str(root)])
    # A folder without __init__.py counts only where Python has no real package of that name.
    if spec and spec.origin is None and (other := _top_level(name, [root])) and other.origin:
        return None
    return spec


def _locate(name: str, top: ModuleSpec) -> Module | None:
    spec: ModuleSpec | None = top
    for part in name.split(".")[1:]:
        folders = spec.submodule_search_locations if spec else None
        spec = PathFinder.find_spec(part, list(folders)) if folders else None
    if spec is None or not (spec.origin or ".py").endswith(".py"):
        return None
    source = Path(spec.origin).read_bytes() if spec.origin else b""
    return Module(name, source, spec.origin, _folders(spec))


def _folders(spec: ModuleSpec) -> tuple[str, ...] | None:
    return None if spec.submodule_search_locations is None else tuple(spec.submodule_search_locations)


def _imports(module: Module) -> Iterator[str]:
    try:
        tree = ast.parse(module.source)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{module.path}: {error}".replace("<unknown>, ", "")) from error
    package = module.name if module.folders is not None else module.name.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
