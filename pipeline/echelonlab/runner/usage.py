"""The memory and CPU time of a solver process, with those of the processes that a plug-in starts."""

import os
import resource
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from echelonlab.plugins.plugin import Plugin
from echelonlab.solvers.base import Settings

# Otherwise psutil reads the entry of every process on the machine, on a core that is being timed.
_KERNEL_LISTS_CHILDREN = Path(f"/proc/self/task/{os.getpid()}/children").exists()
_own_process = cache(psutil.Process)


def plugins_of(settings: Settings) -> list[Plugin]:
    """Only these can start processes."""
    return [*filter(None, (settings.plugin, *settings.model.plugins))]


def descendants(pid: int) -> list[psutil.Process]:
    found: list[psutil.Process] = []
    with suppress(psutil.Error, OSError):
        if not _KERNEL_LISTS_CHILDREN:
            return psutil.Process(pid).children(recursive=True)
        for thread in os.listdir(f"/proc/{pid}/task"):
            for child in map(int, Path(f"/proc/{pid}/task/{thread}/children").read_bytes().split()):
                with suppress(psutil.Error):
                    found += [psutil.Process(child), *descendants(child)]
    return found


def cpu_seconds_of(processes: list[psutil.Process]) -> float:
    """With the time of their children that have ended."""
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def unshared_mb(processes: list[psutil.Process]) -> float:
    """A fork's resident size would count its parent's pages again."""
    total = 0.0
    for process in processes:
        with suppress(psutil.Error):
            total += process.memory_full_info().uss / 1e6
    return total


def own_cpu_seconds(with_descendants: bool) -> float:
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    running = cpu_seconds_of(descendants(os.getpid())) if with_descendants else 0.0
    return time.process_time() + ended.ru_utime + ended.ru_stime + running


def resident_mb() -> float:
    return _own_process(os.getpid()).memory_info().rss / 1e6


def reset_peak_memory() -> None:
    """Only Linux can. Elsewhere, replacing a process that has grown keeps the error small."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_bytes(b"5")


def peak_memory_mb() -> float:
    """The resident high-water mark."""
    with suppress(OSError):
        status = Path("/proc/self/status").read_bytes()
        return int(status.partition(b"VmHWM:")[2].split(maxsplit=1)[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
