"""The warm solver processes of one Dask worker process."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from echelonlab.runner.process import SolverProcess

# A worker may outlive a killed driver; its solver processes should not.
_IDLE_SECONDS = 5.0


class Pool:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: dict[str, list[SolverProcess]] = defaultdict(list)
        self._borrowed = 0
        self._last_use = time.monotonic()
        self._reaper: threading.Thread | None = None

    @contextmanager
    def borrow(self, solver: str) -> Iterator[SolverProcess]:
        with self._lock:
            process = self._idle[solver].pop() if self._idle[solver] else SolverProcess(solver)
            self._borrowed += 1
            if self._reaper is None:
                self._reaper = threading.Thread(target=self._reap, daemon=True)
                self._reaper.start()
        try:
            yield process
        finally:
            with self._lock:
                self._idle[solver].append(process)
                self._borrowed -= 1
                self._last_use = time.monotonic()

    def close_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, defaultdict(list)
        for processes in idle.values():
            for process in processes:
                process.close()

    def _reap(self) -> None:
        while True:
            time.sleep(1)
            if not self._borrowed and time.monotonic() - self._last_use > _IDLE_SECONDS:
                self.close_idle()


POOL = Pool()
