"""One run, inside the solver process: build, solve, check."""

import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress

from echelonlab.errors import InputError, Unsupported
from echelonlab.problem.generators import generate
from echelonlab.problem.instance import Instance
from echelonlab.problem.recipe import Recipe
from echelonlab.results.schema import Row, exceeds
from echelonlab.runner.history import history_text
from echelonlab.runner.usage import peak_memory_mb, reset_peak_memory, resident_mb
from echelonlab.runner.verdict import judge
from echelonlab.solvers.base import PreparedSolve, Settings
from echelonlab.solvers.registry import SOLVERS, load_adapter, require_supported

# Told each phase as it begins, with what is known so far: if the process dies, that much is kept.
Report = Callable[[str, Row], None]


def execute(instance: Instance, settings: Settings, report: Report = lambda *_: None) -> Row:
    row: Row = {}
    try:
        prepared = _build_and_solve(instance, settings, row, report)
    except Unsupported as reason:
        return row | {"status": "unsupported", "message": str(reason)}
    except MemoryError:
        return row | {"status": "memory_limit", "message": "the system refused the solver more memory"}
    except Exception as error:  # one run's failure must cost only its row
        traceback.print_exc()
        return row | {"status": "error", "message": f"{type(error).__name__}: {error}".splitlines()[0]}

    report("lp", row)
    with suppress(Exception):  # the result stands without it; null says that it is unknown
        bound = prepared.lp_bound()
        if bound is not None and not exceeds(bound, row.get("objective", bound)):
            row["lp_bound"] = bound
    return row


def _build_and_solve(instance: Instance, settings: Settings, row: Row, report: Report) -> PreparedSolve:
    require_supported(settings)
    modules, resident = len(sys.modules), resident_mb()
    adapter = load_adapter(settings)
    for plugin in filter(None, (settings.plugin, *settings.model.plugins)):
        plugin.load()  # its imports are no part of the build
    if len(sys.modules) > modules:
        report("imported", {"megabytes": resident_mb() - resident})
    reset_peak_memory()
    cpu_start, start = time.process_time(), time.perf_counter()
    report("build", {"cpu_start": cpu_start})
    prepared = adapter.prepare(instance, settings)
    row |= {"build_seconds": time.perf_counter() - start, "ic_notes": "; ".join(prepared.ic_notes) or None}

    report("solve", row)
    start = time.perf_counter()
    outcome = prepared.solve()
    row["solve_seconds"] = time.perf_counter() - start
    row |= {"cpu_seconds": time.process_time() - cpu_start, "peak_memory_mb": peak_memory_mb()}

    row |= judge(instance, settings, outcome)
    row["history"] = history_text(outcome.history, (row["solve_seconds"], row.get("objective"), row["bound"]))
    limit = settings.memory_limit
    if limit is not None and row["peak_memory_mb"] > limit and row["status"] in ("optimal", "time_limit"):
        row |= {"status": "memory_limit", "message": f"it passed memory_limit={limit:g} MB before it ended"}
    return prepared


def _tiny_instance() -> Instance:
    return generate(Recipe(shape="warehouse", nodes=3, periods=2))


def warm_up(solver: str) -> None:
    """Pay for imports, licence checks and compiled kernels before any run is timed."""
    if solver in SOLVERS:
        execute(_tiny_instance(), Settings(solver=solver, time_limit=10))


def option_fault(settings: Settings) -> str | None:
    try:
        load_adapter(settings).prepare(_tiny_instance(), settings)
    except InputError as error:
        return str(error)
    except Unsupported:
        pass
    return None
