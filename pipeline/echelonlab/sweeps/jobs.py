"""Replaces batch jobs that have ended, as at their walltime. dask-jobqueue does so only when it adapts."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

# Long enough for a job to restart a worker of its own.
_SILENCE_SECONDS = 10.0
_RETRY_SECONDS = 60.0


async def keep_jobs_running(cluster: Any, notify: Callable[[str], None]) -> None:
    """Only a job whose worker once joined is replaced, so a broken job script is not submitted for ever."""
    last_seen: dict[str, float] = {}
    while cluster.status.name == "running":
        present, now = {str(worker.name) for worker in cluster.scheduler.workers.values()}, time.monotonic()
        for name, spec in list(cluster.worker_spec.items()):
            if present & {f"{name}{suffix}" for suffix in spec.get("group", [""])}:
                last_seen[name] = now
            elif now - last_seen.get(name, now) > _SILENCE_SECONDS:
                notify("A batch job has ended; submitting another")
                try:
                    await _replace(cluster, name)
                    del last_seen[name]
                except (OSError, RuntimeError) as error:
                    notify(f"It was refused, and will be tried again: {' '.join(str(error).split())}")
                    last_seen[name] = now + _RETRY_SECONDS
        await asyncio.sleep(1)


async def _replace(cluster: Any, name: str) -> None:
    if job := cluster.workers.pop(name, None):
        await job.close()
    if cluster.status.name == "running":
        await cluster._correct_state()
