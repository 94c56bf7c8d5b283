"""Instance files, by their ending."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import yaml

from echelonlab.errors import InputError
from echelonlab.problem.csplib import parse_csplib
from echelonlab.problem.document import Word, from_document
from echelonlab.problem.instance import Instance
from echelonlab.problem.text import read_text


def read_instance(path: str | Path) -> Instance:
    """Read a JSON, YAML or CSPLib text file. Every fault is an InputError that starts with the path."""
    path = Path(path)
    try:
        parse = PARSERS.get(path.suffix.lower())
        if parse is None:
            raise InputError(f"not an instance file; these end in {', '.join(PARSERS)}")
        return parse(read_text(path), path.stem)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply to be an instance") from error


def instance_files(path: Path) -> list[Path]:
    """The file itself, or the instance files in and below a folder."""
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if file.suffix.lower() in PARSERS
        and not file.is_dir()
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    if not files:
        raise InputError(f"{path}: holds no file that ends in {', '.join(PARSERS)}")
    return files


def _parse_json(text: str, name: str) -> Instance:
    try:
        # As a word, an integer can be an id as well as a number, and may be of any length.
        document = json.loads(text, object_pairs_hook=_unique_keys, parse_int=Word)
    except json.JSONDecodeError as error:
        cause = "the file is cut off" if error.pos >= len(text.rstrip()) else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from error
    return from_document(document, name)


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            place = f"node {mapping['id']!r}: " if "id" in mapping else ""
            raise InputError(f"{place}the key {key!r} is given twice")
        mapping[key] = value
    return mapping


class _Loader(yaml.SafeLoader):
    """Leaves unquoted scalars as words: YAML 1.1 would read NO as false, 010 as 8 and 1e3 as text."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        first: [rule for rule in rules if rule[0].endswith((":null", ":merge"))]
        for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_word(self, node: yaml.ScalarNode) -> str:
        return Word(node.value) if node.style is None else str(node.value)

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = []
        for key, _ in node.value:
            if key.value in seen:
                raise InputError(f"line {key.start_mark.line + 1}: the key {key.value!r} is given twice")
            seen.append(key.value)
        return node


_Loader.add_constructor("tag:yaml.org,2002:str", _Loader.construct_word)


def _parse_yaml(text: str, name: str) -> Instance:
    try:
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        raise InputError(f"{place}not valid YAML: {error.problem}") from error
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from error
    return from_document(document, name)


PARSERS: dict[str, Callable[[str, str], Instance]] = {
    ".json": _parse_json,
    ".yaml": _parse_yaml,
    ".yml": _parse_yaml,
    ".txt": parse_csplib,
}
