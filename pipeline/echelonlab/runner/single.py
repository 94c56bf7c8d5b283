"""One solve outside a sweep, through the same process, checker and reference."""

from contextlib import closing
from pathlib import Path
from typing import Any

from echelonlab.errors import InputError, SetupFault, suggest
from echelonlab.files.paper import CASES, EXAMPLE, paper_case
from echelonlab.plugins.catalog import Catalog
from echelonlab.problem.instance import Instance
from echelonlab.results.audit import Audit
from echelonlab.results.schema import Row
from echelonlab.runner.methods import Method, methods
from echelonlab.runner.process import SolverProcess
from echelonlab.runner.provenance import full_row, git_commit
from echelonlab.runner.runs import REFERENCE_SOLVERS, Run, reference_runs
from echelonlab.runner.sources import Source
from echelonlab.solvers.base import Settings
from echelonlab.solvers.registry import SOLVERS

_REFERENCE_SECONDS = 10.0
_DEFAULTS = {
    "formulation": "echelon",
    "ics": "none",
    "big_m": "remaining",
    "preprocess": True,
    "window": None,
    "time_limit": Settings.time_limit,
    "memory_limit": None,
    "gap": Settings.gap,
    "seed": 0,
}


def single_method(solver: str, keys: dict[str, Any], config_dir: Path | None = None) -> Method:
    """`keys` are a sweep's, and are validated as a sweep's are."""
    if keys.get("ics") == "all":
        raise InputError("ics: 'all' sweeps every subset; for one solve name the digits, as in 1234")
    with closing(Catalog(config_dir)) as catalog:
        point = _DEFAULTS | keys | {"solver.name": solver}
        if solver not in SOLVERS:
            plugin = catalog.find("solver", solver)
            if plugin is None:
                raise InputError(
                    f"unknown solver {solver!r}; {suggest(solver, [*SOLVERS, *catalog.names('solver')])}"
                )
            point = _DEFAULTS | {k: v for k, v in keys.items() if k in _DEFAULTS} | plugin.as_keys("solver")
        return next(methods(point, catalog))


def solve_once(instance: Instance, method: Method) -> Row:
    is_paper_case = (
        instance.name in (EXAMPLE, *CASES) and instance.periods <= paper_case(instance.name).periods
    )
    is_paper_case = is_paper_case and instance == paper_case(instance.name).first_periods(instance.periods)
    source = Source.of(instance, "paper" if is_paper_case else "file")
    row = _solve(Run.of(source, method)) | {"git_commit": git_commit()}
    if method.settings.solver in REFERENCE_SOLVERS or row["bound"] is None:
        return row
    (reference,) = reference_runs([source], min(_REFERENCE_SECONDS, method.settings.time_limit))
    audit = Audit()
    audit.learn([row, _solve(reference)])
    return audit.flagged(row) or row


def _solve(run: Run) -> Row:
    with closing(SolverProcess(run.method.settings.solver)) as process:
        try:
            return full_row(run.columns(), process.solve(run.source, run.method.settings))
        except SetupFault as fault:  # nothing is stored here, and a failed solve is a status
            return full_row(run.columns(), {"status": "error", "message": str(fault)})
