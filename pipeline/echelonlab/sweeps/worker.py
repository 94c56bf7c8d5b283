"""What runs on a Dask worker: a batch of runs, each handed to a warm solver process."""

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from distributed import get_worker

from echelonlab.errors import SweepError
from echelonlab.formulations.spec import REVISIONS
from echelonlab.results.schema import FAILURES, Row
from echelonlab.runner.process import SolverProcess
from echelonlab.runner.provenance import full_row, package_versions
from echelonlab.runner.runs import Run
from echelonlab.solvers.registry import SOLVERS, solver_version
from echelonlab.sweeps.pool import POOL

# No finished row waits on a worker for much longer than this.
_HOLD_SECONDS = 1.0
_QUIET_BUILD_SECONDS = 10.0
_stopped_sweeps: set[str] = set()

# A row, and its solver's log if that is kept.
Finished = tuple[Row, str | None]


@dataclass(frozen=True)
class Batch:
    sweep_key: str
    runs: list[Run]
    keep_logs: bool
    versions: dict[str, str | None]


@dataclass
class BatchResult:
    """The batch's other runs were not solved, and go back into the queue."""

    finished: list[Finished] = field(default_factory=list)
    refused: bool = False
    # What is wrong with this machine's set-up. It is no run's result.
    fault: str | None = None


class _Abandoned(Exception):
    pass


def deciding_versions(solvers: list[str]) -> dict[str, str | None]:
    """The versions that run ids stand for. A worker that differs in one must not solve."""
    versions = {f"solver {name}": solver_version(name) for name in solvers if name in SOLVERS}
    return versions | {"echelonlab": package_versions()["echelonlab"], "models": str(REVISIONS)}


def all_versions(solvers: list[str]) -> dict[str, str | None]:
    return package_versions() | deciding_versions(solvers)


def stop_sweep(sweep_key: str) -> None:
    """Running batches of the sweep return at once with what they have."""
    _stopped_sweeps.add(sweep_key)
    POOL.close_idle()


def solve_batch(pickled: bytes) -> BatchResult:
    """The batch comes as bytes, which Dask passes on without searching them for futures."""
    batch: Batch = pickle.loads(pickled)
    solvers = sorted({run.method.settings.solver for run in batch.runs})
    if not deciding_versions(solvers).items() <= batch.versions.items():
        return BatchResult(refused=True)

    worker, result, start = get_worker(), BatchResult(), time.monotonic()
    task = worker.state.tasks[worker.get_current_task()]
    sent_ahead, announced = 0, ""

    def on_wait(run: Run, process: SolverProcess) -> None:
        nonlocal sent_ahead, announced
        # Dask cannot stop a running task, but marks it when its client has gone.
        if (
            batch.sweep_key in _stopped_sweeps
            or task.state == "cancelled"
            or worker.status.name.startswith("clos")
        ):
            raise _Abandoned
        if len(result.finished) > sent_ahead and time.monotonic() - start > _HOLD_SECONDS:
            # This run is a long one; those before it should not wait for it.
            worker.log_event(batch.sweep_key, {"finished": pickle.dumps(result.finished[sent_ahead:])})
            sent_ahead = len(result.finished)
        phase, seconds = process.phase
        if phase == "build" and seconds > _QUIET_BUILD_SECONDS and announced != run.run_id:
            announced = run.run_id
            worker.log_event(batch.sweep_key, {"building": run.source.name})

    for run in batch.runs:
        try:
            result.finished.append(_solve(run, batch.keep_logs, on_wait))
        except _Abandoned:
            break
        except SweepError as error:
            result.fault = f"on worker {worker.address}: {error}"
            break
        if time.monotonic() - start > _HOLD_SECONDS:
            break
    return result


def _solve(run: Run, keep_logs: bool, on_wait: Callable[[Run, SolverProcess], None]) -> Finished:
    with POOL.borrow(run.method.settings.solver) as process:
        row = full_row(
            run.columns(), process.solve(run.source, run.method.settings, partial(on_wait, run, process))
        )
        killed = row["raw_status"] is None and row["status"] != "unsupported"
        failed = killed or row["status"] in FAILURES
        return row, process.log() if failed or (keep_logs and not run.is_reference) else None
