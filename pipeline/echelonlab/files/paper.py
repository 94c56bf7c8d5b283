"""The example and the 35 cases of Tarim and Miguel (2004), and finding an instance by name or path."""

from functools import cache
from pathlib import Path

from echelonlab.bundled import INSTANCES_DIR
from echelonlab.errors import InputError, suggest
from echelonlab.files.readers import read_instance
from echelonlab.files.text import Dialect
from echelonlab.problem.instance import Instance

EXAMPLE = "example"
CASES = tuple(f"{kind}-{n}" for kind, count in (("A", 10), ("S", 15), ("W", 10)) for n in range(1, count + 1))
SHAPES = {"A": "arborescent", "S": "serial", "W": "warehouse", "e": "arborescent"}


@cache
def paper_case(name: str) -> Instance:
    return read_instance(INSTANCES_DIR / "paper" / f"{name}.json")


def short_horizon(name: str) -> int:
    """The horizon of the paper's Xpress and hybrid runs."""
    return 12 if name[0] in "AS" else 10


def select_cases(selector: str) -> tuple[str, ...]:
    """`all`, a family's letter, `example`, or one case as `A-1` or `A1`, in either letter case."""
    choices = {"all": CASES, EXAMPLE: (EXAMPLE,)}
    choices |= {kind: tuple(case for case in CASES if case[0] == kind) for kind in "ASW"}
    choices |= {case: (case,) for case in CASES}
    for key, cases in choices.items():
        if selector.lower() in (key.lower(), key.lower().replace("-", "")):
            return cases
    raise InputError(f"unknown paper case {selector!r}; {suggest(selector, choices)}")


def load_instance(name_or_path: str | Path, dialect: Dialect | None = None) -> Instance:
    """A file, a paper case such as `A-1`, or `example`."""
    path = Path(name_or_path)
    if path.suffix or path.is_file() or len(path.parts) > 1:
        return read_instance(path, dialect)
    for name in (EXAMPLE, *CASES):
        if path.name.lower() in (name.lower(), name.lower().replace("-", "")):
            return paper_case(name)
    raise InputError(f"{name_or_path}: neither a file nor a paper case; {suggest(path, (EXAMPLE, *CASES))}")
