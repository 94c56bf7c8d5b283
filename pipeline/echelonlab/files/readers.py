"""Instance files, by their ending."""

import warnings
from pathlib import Path

from echelonlab.errors import InputError, InputWarning
from echelonlab.files.csplib import parse_csplib
from echelonlab.files.document import from_document
from echelonlab.files.essence import parse_essence
from echelonlab.files.markup import parse_json, parse_yaml
from echelonlab.files.published import parse_published
from echelonlab.files.tables.instances import instance_from_table
from echelonlab.files.tables.sources import TABLE_ENDINGS, find_delimited, read_table
from echelonlab.files.text import Dialect, decode, in_file, read_bytes
from echelonlab.problem.instance import Instance

MARKUP_PARSERS = {".json": parse_json, ".yaml": parse_yaml, ".yml": parse_yaml}
ENDINGS = (*MARKUP_PARSERS, *TABLE_ENDINGS, ".txt", ".param", ".dat")
# Skipping these in a folder would leave a user's instance out of a study without a word.
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")


def read_instance(path: str | Path, dialect: Dialect | None = None) -> Instance:
    """Every fault is an InputError that starts with the path."""
    path, dialect = Path(path), dialect or Dialect()
    ending, name = path.suffix.lower(), path.stem.encode(errors="replace").decode()
    with in_file(path):
        if ending not in ENDINGS:
            raise InputError(f"not an instance file; these end in {', '.join(ENDINGS)}")
        if ending in TABLE_ENDINGS:
            return instance_from_table(read_table(path, dialect), name, dialect)
        text = decode(read_bytes(path), dialect.encoding)
        if ending in MARKUP_PARSERS:
            return from_document(MARKUP_PARSERS[ending](text), name)
        if ending == ".dat":
            return parse_published(text, name, dialect.assignment)
        if ending == ".param":
            return parse_essence(text, name)
        # Spreadsheets save tab-separated text as .txt too.
        table = find_delimited(text)
        return parse_csplib(text, name) if table is None else instance_from_table(table, name, dialect)


def instance_files(path: Path, with_dat: bool = False) -> list[Path]:
    """The file itself, or the instance files in and below a folder, but no hidden file or Excel lock."""
    if not path.is_dir():
        return [path]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if file.suffix.lower() in (*ENDINGS, *_OTHER_WORKBOOKS)
        and not file.is_dir()
        and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
    ]
    # Many programs write .dat files. Beside other instances, they count only at the user's word.
    others = [file for file in files if file.suffix.lower() != ".dat"]
    if not with_dat and 0 < len(others) < len(files):
        note = (
            f"{path}: {len(files) - len(others)} .dat files are left out; to read them, set"
            " instances.assignment"
        )
        warnings.warn(note, InputWarning, stacklevel=2)
        files = others
    if not files:
        raise InputError(f"{path}: holds no file that ends in {', '.join(ENDINGS)}")
    return files
