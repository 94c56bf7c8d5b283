"""What a folder keeps so that its runs can be repeated: texts by name, in zip archives that never change."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path

from echelonlab.errors import InputError
from echelonlab.saving import write_atomically

INPUTS = "inputs"


class Inputs:
    def __init__(self, folder: Path) -> None:
        self._directory = folder / INPUTS
        self._archive_of: dict[str, Path] = {}
        for path in sorted(self._directory.glob("*.zip")):
            try:
                with zipfile.ZipFile(path) as archive:
                    self._archive_of |= dict.fromkeys(archive.namelist(), path)
            except zipfile.BadZipFile as error:
                raise _damaged(path, error) from error

    def get(self, name: str) -> str | None:
        if (path := self._archive_of.get(name)) is None:
            return None
        try:
            with zipfile.ZipFile(path) as archive:
                return archive.read(name).decode()
        except (zipfile.BadZipFile, zlib.error, UnicodeError) as error:
            raise _damaged(path, error) from error

    def keep(self, texts: Mapping[str, Callable[[], str]]) -> None:
        """Makes and writes only the texts that are not there yet."""
        if not (names := sorted(texts.keys() - self._archive_of.keys())):
            return
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in names:
                archive.writestr(name, texts[name]())
        path = self._directory / f"{hashlib.sha256(repr(names).encode()).hexdigest()[:16]}.zip"
        write_atomically(path, content.getvalue())
        self._archive_of |= dict.fromkeys(names, path)

    def adopt(self, other: "Inputs") -> None:
        for path in {path for name, path in other._archive_of.items() if name not in self._archive_of}:
            write_atomically(self._directory / path.name, path.read_bytes())
        self._archive_of = other._archive_of | self._archive_of


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path}: damaged ({error}); move it away, and the same sweep command writes it again")
