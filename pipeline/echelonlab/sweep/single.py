"""One solve outside a sweep, through the same process, checker and reference."""

from contextlib import closing
from pathlib import Path

from echelonlab.errors import InputError
from echelonlab.problem.instance import Instance
from echelonlab.problem.paper import CASES, EXAMPLE, load_instance, paper_case
from echelonlab.results.audit import Audit
from echelonlab.results.schema import Row
from echelonlab.solvers.base import Settings
from echelonlab.sweep.methods import Method, methods
from echelonlab.sweep.process import SolverProcess
from echelonlab.sweep.provenance import full_row, git_commit
from echelonlab.sweep.runs import Run, reference_runs
from echelonlab.sweep.sources import Source, shortened

_REFERENCE_SECONDS = 10.0


def source_of(name_or_path: str | Path, periods: int | None) -> Source:
    instance = load_instance(name_or_path)
    return Source.of(shortened(instance, periods), "paper" if _is_paper_case(instance) else "file")


def _is_paper_case(instance: Instance) -> bool:
    return instance.name in (EXAMPLE, *CASES) and instance == paper_case(instance.name)


def single_method(
    solver: str,
    formulation: str | None = None,
    ics: str | None = None,
    *,
    heuristic: str | None = None,
    big_m: str = "remaining",
    preprocess: bool = True,
    time_limit: float = Settings.time_limit,
    memory_limit: str | None = None,
    seed: int = 0,
) -> Method:
    """Validated as a sweep's keys are."""
    if ics == "all":
        raise InputError("ics: 'all' sweeps every subset; for one solve name the digits, as in 1234")
    point = {
        "solver.name": solver,
        "solver.heuristic": heuristic or ("h1" if solver == "hybrid" else None),
        "formulation": formulation or "echelon",
        "ics": "none" if ics is None else ics,
        "big_m": big_m,
        "preprocess": preprocess,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "gap": Settings.gap,
        "seed": seed,
    }
    return next(methods(point))


def solve_once(source: Source, method: Method) -> Row:
    row = _solve(Run.of(source, method)) | {"git_commit": git_commit()}
    if method.settings.solver == "tree" or row["bound"] is None:
        return row
    (reference,) = reference_runs([source], min(_REFERENCE_SECONDS, method.settings.time_limit))
    audit = Audit()
    audit.learn([row, _solve(reference)])
    return audit.flagged(row) or row


def _solve(run: Run) -> Row:
    with closing(SolverProcess(run.method.settings.solver)) as process:
        return full_row(run.columns(), process.solve(run.source, run.method.settings))
