"""Finds what a batch job wrote, to show why it failed."""

import glob
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

_LAST_LINES = 12
_LAST_BYTES = 4_000


def where_to_look(job: Any) -> str:
    if files := _files(job):
        return f"its output is in {' and '.join(map(str, files))}"
    return f"look for its output in {_folder(job)}"


def last_lines(job: Any) -> list[str]:
    lines = []
    for path in _files(job):
        with suppress(OSError), path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _LAST_BYTES))
            end = file.read(_LAST_BYTES).decode(errors="replace").rstrip().splitlines()[-_LAST_LINES:]
            lines += [f"The end of {path.name}:", *(f"  {line.expandtabs()}" for line in end)]
    return lines


def _folder(job: Any) -> Path:
    return Path(os.path.abspath(job.log_directory or "."))


def _files(job: Any) -> list[Path]:
    """Each batch system has its own name for the files, but all put the job's number in it."""
    named = re.compile(rf"(.*[-.][eo]?)?{job.job_id}(\.(out|err|.*ER|.*OU))?")
    patterns = job.output_patterns() if hasattr(job, "output_patterns") else []
    files = {Path(name) for pattern in patterns for name in glob.glob(pattern)}
    with suppress(OSError):
        files |= {file for file in _folder(job).iterdir() if named.fullmatch(file.name)}
    with suppress(OSError):
        return sorted(file for file in files if file.is_file() and file.stat().st_size)
    return []
