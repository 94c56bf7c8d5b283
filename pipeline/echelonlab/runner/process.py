"""The parent's side of a solver process: starts it, holds it to its limits, and replaces it."""

import json
import os
import select
import signal
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from multiprocessing import Pipe
from typing import Any

import psutil

from echelonlab.errors import InputError
from echelonlab.formulations.spec import ModelSpec
from echelonlab.lifeline import start_helper, stop_helper
from echelonlab.results.schema import Row
from echelonlab.runner.sources import Source
from echelonlab.solvers.base import Settings

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES} | {"VECLIB_MAXIMUM_THREADS": "1"}
_POLL_SECONDS = 0.05
_SETUP_SECONDS = 900.0
_LOG_BYTES = 1_000_000
# A process that keeps this much after a run is replaced, or the next run's peak would count it.
_BLOAT_MB = 40


def grace(time_limit: float) -> float:
    return min(30.0, max(2.0, time_limit / 10))


@dataclass
class _Watch:
    """What the parent knows of the request in progress."""

    settings: Settings
    phase: str = "start"
    since: float = field(default_factory=time.monotonic)
    row: Row = field(default_factory=dict)
    peak_mb: float | None = None
    cpu_clock: float | None = None

    def overrun(self) -> tuple[str, str] | None:
        limit, memory = self.settings.time_limit, self.settings.memory_limit
        if self.phase != "start" and memory is not None and (self.peak_mb or 0) > memory:
            return "memory_limit", f"killed at {self.peak_mb:.0f} MB, over memory_limit={memory:g} MB"
        elapsed = time.monotonic() - self.since
        if self.phase in ("solve", "lp") and elapsed > limit + grace(limit):
            return "time_limit", f"killed: still running {grace(limit):g} s after time_limit={limit:g} s"
        if self.phase in ("start", "build") and elapsed > max(limit, _SETUP_SECONDS):
            return "error", f"killed: the solver's {self.phase} took over {elapsed:.0f} s"
        return None

    def ended_row(self, status: str, message: str) -> Row:
        if self.phase == "lp":  # the run itself is complete
            return self.row
        cpu_start = self.row.pop("cpu_start", None)
        row = self.row | {"status": status, "message": message}
        if self.phase != "start":
            row |= {f"{self.phase}_seconds": time.monotonic() - self.since, "peak_memory_mb": self.peak_mb}
        if cpu_start is not None and self.cpu_clock is not None:
            row["cpu_seconds"] = max(0.0, self.cpu_clock - cpu_start)
        return row


class SolverProcess:
    """One warm process for one solver. Use it from one thread at a time."""

    def __init__(self, solver: str) -> None:
        self._solver = solver
        self._process: Any = None
        # The child shares this file's offset, so rewinding here rewinds there.
        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115

    def solve(
        self, source: Source | None, settings: Settings, on_wait: Callable[[], None] = lambda: None
    ) -> Row:
        """The measured part of a run's row. `on_wait` is called often, and may raise to abandon the run."""
        try:
            if self._process is None or self._process.poll() is not None:
                started = self._start(settings, on_wait)
                if self._process is None:
                    return started
            self._log.truncate(0)
            self._log.seek(0)
            row = self._request((source, settings), settings, on_wait)
        except BaseException:
            self._stop()
            raise
        if self._process is not None and (row.get("peak_memory_mb") or 0) > self._warm_mb + _BLOAT_MB:
            with suppress(psutil.Error):
                if self._probe.memory_info().rss / 1e6 > self._warm_mb + _BLOAT_MB:
                    self._stop()
        return row

    def log(self) -> str:
        """The end of what the last run printed."""
        size = os.fstat(self._log.fileno()).st_size
        return os.pread(self._log.fileno(), _LOG_BYTES, max(0, size - _LOG_BYTES)).decode(errors="replace")

    def close(self) -> None:
        self._stop()
        self._log.close()

    def _start(self, settings: Settings, on_wait: Callable[[], None]) -> Row:
        self._stop()
        self._connection, theirs = Pipe()
        with theirs:
            self._process = start_helper("echelonlab.runner.child", ONE_THREAD, self._log, theirs.fileno())
        self._probe = psutil.Process(self._process.pid)
        self._poller = select.poll()
        self._poller.register(self._connection, select.POLLIN)
        started = self._request(self._solver, settings, on_wait)
        self._warm_mb = started.get("peak_memory_mb") or 0.0
        return started

    def _request(self, request: object, settings: Settings, on_wait: Callable[[], None]) -> Row:
        watch = _Watch(settings)
        try:
            self._connection.send(request)
            while True:
                if self._poller.poll(_POLL_SECONDS * 1000):
                    phase, known = self._connection.recv()
                    if phase == "done":
                        return known
                    if phase == "imported":  # a plug-in's libraries are warmth, not bloat
                        self._warm_mb += max(0.0, known["megabytes"])
                        continue
                    watch.phase, watch.since = phase, time.monotonic()
                    watch.row = known if phase == "lp" else watch.row | known
                    continue
                self._sample(watch)
                if overrun := watch.overrun():
                    break
                on_wait()
        except (EOFError, ConnectionError):
            self._sample(watch)
            overrun = ("error", self._cause_of_death())
        row = watch.ended_row(*overrun)
        self._stop()
        return row

    def _sample(self, watch: _Watch) -> None:
        with suppress(psutil.Error):
            times = self._probe.cpu_times()
            watch.cpu_clock = times.user + times.system
            if resident := self._probe.memory_info().rss / 1e6:
                watch.peak_mb = max(watch.peak_mb or 0.0, resident)

    def _cause_of_death(self) -> str:
        with suppress(Exception):
            self._process.wait(5)
        code = self._process.returncode
        if code is not None and code < 0:
            name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
            hint = "; the system may have run out of memory" if name == "SIGKILL" else ""
            return f"the solver process died of {name} ({signal.strsignal(-code)}){hint}"
        last_line = (self.log().strip().splitlines() or ["no output"])[-1]
        return f"the solver process exited with code {code}: {last_line[:300]}"

    def _stop(self) -> None:
        if self._process is not None:
            stop_helper(self._process)
            self._connection.close()
            self._process = None


def check_options(all_settings: Iterable[Settings]) -> None:
    """Have each solver try the options meant for it, so that a typo costs no solve."""
    distinct: dict[str, dict[str, Settings]] = {}
    for settings in all_settings:
        if settings.options and settings.plugin is None:
            distinct.setdefault(settings.solver, {})[json.dumps(settings.options)] = settings
    for solver, variants in distinct.items():
        with closing(SolverProcess(solver)) as process:
            for settings in variants.values():
                if fault := process.solve(None, replace(settings, model=ModelSpec())).get("fault"):
                    raise InputError(fault)
