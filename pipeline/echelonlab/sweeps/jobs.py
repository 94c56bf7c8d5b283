"""Submits batch jobs, replaces those that end, and cancels them.

The jobs are kept out of the Dask cluster's own list. Dask would cancel by name when a worker is lost, and it
never asks the batch system what became of a job.
"""

import asyncio
import itertools
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from echelonlab.errors import SweepError
from echelonlab.sweeps.job_output import last_lines, where_to_look
from echelonlab.sweeps.queues import live_jobs

_TICK_SECONDS = 1.0
# Long enough for a job to restart a worker of its own.
_SILENCE_SECONDS = 10.0
_RETRY_SECONDS = 60.0
# A batch system's controller serves the whole site, so the pause between questions doubles.
_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 2.0, 60.0
_MOST_FAILURES = 3
_FRUITLESS_HINT = "Check that cluster.walltime and cluster.memory are enough for one whole run."


@dataclass
class _Slot:
    """A place for one job at a time."""

    job: Any = None
    last_seen: float | None = None
    failures: int = 0  # jobs in a row that finished no run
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
        self._fruitful: set[str] = set()
        self.fault: SweepError | None = None

    def note_finished_run(self, worker_name: str) -> None:
        """May be called from any thread."""
        self._fruitful.add(_job_name(worker_name))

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
                self.fault = SweepError(f"cluster={self._kind}: cannot keep the jobs running: {error!r}")
            with suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), _TICK_SECONDS)

    def _unjoined(self) -> list[_Slot]:
        present = {_job_name(str(worker.name)) for worker in self._cluster.scheduler.workers.values()}
        for slot in (slot for slot in self._slots if slot.job):
            if slot.job.name in present:
                slot.last_seen = time.monotonic()
            if slot.job.name in self._fruitful:  # it may have come and gone between two looks
                slot.last_seen, slot.failures = slot.last_seen or time.monotonic(), 0
        return [slot for slot in self._slots if slot.job and slot.last_seen is None]

    async def _drop_ended(self) -> None:
        waiting = self._unjoined()
        live = await self._ask(waiting) if waiting and time.monotonic() >= self._poll_at else {}
        unjoined, now = self._unjoined(), time.monotonic()
        for slot in self._slots:
            if slot.job and slot.last_seen is not None and now - slot.last_seen > _SILENCE_SECONDS:
                if slot.job.name in self._fruitful:
                    self._notify(f"Batch job {slot.job.job_id} has ended; submitting another")
                    await self._cancel(slot)
                else:
                    await self._drop_failed(slot, "has ended without finishing a run", _FRUITLESS_HINT)
        for slot in unjoined:
            listed = live.get(_slurm_cluster(slot.job))
            if listed is not None and slot.job.job_id not in listed:
                await self._drop_failed(slot, "ended before its worker joined")

    async def _drop_failed(self, slot: _Slot, how: str, *hints: str) -> None:
        job = slot.job
        await self._cancel(slot)
        cause = f"job {job.job_id} {how}; {where_to_look(job)}"
        self._failed(slot, cause, slot.failures + 1 >= _MOST_FAILURES, *last_lines(job), *hints)

    async def _ask(self, slots: list[_Slot]) -> dict[str | None, set[str]]:
        """The live jobs of each cluster that answers."""
        self._poll_pause = min(2 * self._poll_pause, _LONGEST_POLL_SECONDS)
        self._poll_at = time.monotonic() + self._poll_pause
        live = {}
        for name in {_slurm_cluster(slot.job) for slot in slots}:
            try:
                live[name] = await live_jobs(self._kind, name)
            except OSError as error:
                if self._can_ask:
                    self._notify(f"Cannot tell whether the batch jobs are still queued: {one_line(error)}")
                self._can_ask = False
        return live

    async def _refill(self) -> None:
        for slot in self._slots:
            if self.fault or self._closing.is_set():
                return
            if slot.job is None and time.monotonic() >= slot.submit_at:
                try:
                    await self._submit(slot)
                except (OSError, RuntimeError, ValueError) as error:
                    self._failed(slot, f"job was refused: {one_line(error)}", pause=True)

    def _failed(self, slot: _Slot, cause: str, pause: bool, *details: str) -> None:
        slot.failures += 1
        slot.submit_at = time.monotonic() + pause * slot.failures * _RETRY_SECONDS
        # One bad node must not end a sweep that other jobs carry on.
        if all(other.failures >= _MOST_FAILURES for other in self._slots):
            fault = SweepError(f"cluster={self._kind}: the batch jobs keep failing: {cause}")
            for line in details:
                fault.add_note(line)
            self.fault = fault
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


def _job_name(worker_name: str) -> str:
    """The workers of a job are NAME, or NAME-0, NAME-1 and so on."""
    return worker_name.partition("-")[0]


def _slurm_cluster(job: Any) -> str | None:
    return getattr(job, "slurm_cluster", None)


def one_line(error: BaseException) -> str:
    return " ".join(str(error).split())
