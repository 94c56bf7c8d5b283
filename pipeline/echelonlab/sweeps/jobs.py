"""Submits batch jobs, replaces those that end, and cancels them.

The jobs are kept out of the Dask cluster's own list. Dask would cancel by name when a worker is lost, and it
never asks the batch system what became of a job.
"""

import asyncio
import itertools
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from echelonlab.errors import SweepError
from echelonlab.sweeps.queues import live_jobs

_TICK_SECONDS = 1.0
# Long enough for a job to restart a worker of its own.
_SILENCE_SECONDS = 10.0
_RETRY_SECONDS = 60.0
# A batch system's controller serves the whole site, so the pause between questions doubles.
_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 2.0, 60.0
_MOST_FAILURES = 3


@dataclass
class _Slot:
    """A place for one job at a time."""

    job: Any = None
    last_seen: float | None = None
    failures: int = 0
    submit_at: float = 0.0


class Jobs:
    """Its coroutines run on the cluster's event loop. `fault` says why no worker is to be expected."""

    def __init__(self, cluster: Any, kind: str, count: int, notify: Callable[[str], None]) -> None:
        self._cluster, self._kind, self._notify = cluster, kind, notify
        self._slots = [_Slot() for _ in range(count)]
        self._numbers = itertools.count()
        self._closing = asyncio.Event()
        self._keeper: asyncio.Task[None] | None = None
        self._poll_pause, self._poll_at = _FIRST_POLL_SECONDS, 0.0
        self._can_ask = True
        self.fault: str | None = None

    async def start(self) -> None:
        try:
            for slot in self._slots:
                await self._submit(slot)
        except (OSError, RuntimeError, ValueError) as error:
            raise SweepError(f"cluster={self._kind}: cannot submit a job: {one_line(error)}") from error
        self._keeper = asyncio.create_task(self._keep())

    async def close(self) -> None:
        self._closing.set()
        if self._keeper:  # it may be in the middle of a submission
            await asyncio.wait([self._keeper], timeout=_SILENCE_SECONDS)
        await asyncio.gather(*map(self._cancel, self._slots))

    async def _keep(self) -> None:
        while not self._closing.is_set() and not self.fault:
            try:
                await self._drop_ended()
                await self._refill()
            except Exception as error:  # unseen, it would leave the sweep waiting for ever
                self.fault = f"cluster={self._kind}: cannot keep the jobs running: {error!r}"
            with suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), _TICK_SECONDS)

    def _unjoined(self) -> list[_Slot]:
        # The workers of a job are NAME, or NAME-0, NAME-1 and so on.
        present = {str(worker.name).partition("-")[0] for worker in self._cluster.scheduler.workers.values()}
        for slot in self._slots:
            if slot.job and slot.job.name in present:
                slot.last_seen, slot.failures = time.monotonic(), 0
        return [slot for slot in self._slots if slot.job and slot.last_seen is None]

    async def _drop_ended(self) -> None:
        live = await self._ask() if self._unjoined() and time.monotonic() >= self._poll_at else None
        unjoined, now = self._unjoined(), time.monotonic()
        for slot in self._slots:
            if slot.job and slot.last_seen is not None and now - slot.last_seen > _SILENCE_SECONDS:
                self._notify(f"Batch job {slot.job.job_id} has ended; submitting another")
                await self._cancel(slot)
        for slot in unjoined:
            if live is not None and slot.job.job_id not in live:
                cause = f"job {slot.job.job_id} ended before its worker joined; {_output_of(slot.job)}"
                await self._cancel(slot)
                self._failed(slot, cause, pause=slot.failures + 1 >= _MOST_FAILURES)

    async def _ask(self) -> set[str] | None:
        self._poll_pause = min(2 * self._poll_pause, _LONGEST_POLL_SECONDS)
        self._poll_at = time.monotonic() + self._poll_pause
        try:
            return await live_jobs(self._kind)
        except OSError as error:
            if self._can_ask:
                self._notify(f"Cannot tell whether the batch jobs are still queued: {one_line(error)}")
            self._can_ask = False
            return None

    async def _refill(self) -> None:
        for slot in self._slots:
            if self.fault or self._closing.is_set():
                return
            if slot.job is None and time.monotonic() >= slot.submit_at:
                try:
                    await self._submit(slot)
                except (OSError, RuntimeError, ValueError) as error:
                    self._failed(slot, f"job was refused: {one_line(error)}", pause=True)

    def _failed(self, slot: _Slot, cause: str, pause: bool) -> None:
        slot.failures += 1
        slot.submit_at = time.monotonic() + pause * slot.failures * _RETRY_SECONDS
        # One bad node must not end a sweep that other jobs carry on.
        if all(other.failures >= _MOST_FAILURES for other in self._slots):
            self.fault = f"cluster={self._kind}: the batch jobs keep failing: {cause}"
        else:
            self._notify(f"Batch {cause}. Another will be submitted")

    async def _submit(self, slot: _Slot) -> None:
        scheduler, spec = self._cluster.scheduler, self._cluster.new_spec
        address = scheduler.contact_address or scheduler.address
        job = spec["cls"](address, name=f"job{next(self._numbers)}", **spec["options"])
        await job.start()
        slot.job, slot.last_seen = job, None
        self._poll_pause, self._poll_at = _FIRST_POLL_SECONDS, time.monotonic() + _FIRST_POLL_SECONDS

    async def _cancel(self, slot: _Slot) -> None:
        job, slot.job = slot.job, None
        if job:
            with suppress(OSError):
                await job.close()


def _output_of(job: Any) -> str:
    """Each batch system has its own name for the files, but all put the job's number in it."""
    folder = Path(os.path.abspath(job.log_directory or "."))
    named = re.compile(rf"(.*[-.][eo]?)?{job.job_id}(\.(out|err|.*ER|.*OU))?")
    with suppress(OSError):
        files = [file for file in folder.iterdir() if named.fullmatch(file.name) and file.is_file()]
        if written := sorted(str(file) for file in files if file.stat().st_size):
            return f"its output is in {' and '.join(written)}"
    return f"look for its output in {folder}"


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split())
