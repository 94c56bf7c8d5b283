"""Writes a file whole or not at all. Every OSError from here names the file that was asked for."""

import errno
import os
import stat
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

# Parquet readers skip names that start with a dot.
DRAFTS = ".*.draft"


def save(path: Path, content: bytes) -> None:
    """For a name that the user gave. It may be a link, a pipe or a device, and then stays one."""
    with naming(path):
        if path.exists() and not (
            path.is_file() and os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)
        ):
            path.write_bytes(content)  # there is nothing to replace, or no right to
        else:
            write_atomically(Path(os.path.realpath(path)), content)


def write_atomically(path: Path, content: bytes) -> None:
    """Readers, and a machine that loses power, see the old file or the new one."""
    write_together({path: content})


def write_together(files: Mapping[Path, bytes]) -> None:
    """No file is replaced until all are on the disk, so a full disk leaves no mix of old and new."""
    drafts = {path: path.with_name(DRAFTS.replace("*", uuid.uuid4().hex)) for path in files}
    try:
        for path, content in files.items():
            with naming(path):
                _write_draft(drafts[path], path, content)
        for path in files:
            with naming(path):
                drafts[path].replace(path)
            del drafts[path]
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    for folder in {path.parent for path in files}:
        _sync(folder)


@contextmanager
def scratch_space_for(name: Path | str) -> Iterator[None]:
    """Around a library that makes the content in a temporary file, whose disk may be the full one."""
    try:
        yield
    except OSError as error:
        if error.filename and error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        cause = f"{error.strerror or error} (while writing a temporary file; TMPDIR chooses its folder)"
        raise OSError(error.errno, cause, str(name)) from error


def _write_draft(draft: Path, path: Path, content: bytes) -> None:
    with suppress(FileExistsError):  # opening the draft then says "Not a directory"
        path.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("xb") as file:
        with suppress(OSError):  # a private file stays private
            os.fchmod(file.fileno(), stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # a network disk may report its quota only now


def _sync(folder: Path) -> None:
    with suppress(OSError):  # not every file system can, and the files are in place by now
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
