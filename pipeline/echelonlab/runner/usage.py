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
_HAS_STATM = Path("/proc/self/statm").exists()
_own_process = cache(psutil.Process)
# The kernel counts pages in batches, so two readings of one mark differ a little.
_SLACK_MB = 5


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
            try:
                total += process.memory_full_info().uss / 1e6
            except psutil.AccessDenied:  # macOS shows another process's pages only to root
                total += process.memory_info().rss / 1e6
    return total


def own_cpu_seconds(with_descendants: bool) -> float:
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    running = cpu_seconds_of(descendants(os.getpid())) if with_descendants else 0.0
    return time.process_time() + ended.ru_utime + ended.ru_stime + running


def _read(path: str) -> bytes:
    """A short file in /proc. Each run reads several, and Python's file objects cost more than the kernel."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        return os.read(descriptor, 65_536)
    finally:
        os.close(descriptor)


def _clear_high_water(pid: int | str) -> None:
    descriptor = os.open(f"/proc/{pid}/clear_refs", os.O_WRONLY)
    try:
        os.write(descriptor, b"5")
    finally:
        os.close(descriptor)


def _has_children() -> bool:
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)  # leaves them to whoever waits for them
    except ChildProcessError:
        return False
    return True


def resident_mb() -> float:
    if _HAS_STATM:
        return int(_read("/proc/self/statm").split()[1]) * resource.getpagesize() / 1e6
    return _own_process(os.getpid()).memory_info().rss / 1e6


def _rusage_peak_mb(who: int) -> float:
    """Since the process began: nothing resets it."""
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _high_water_mb(pid: int) -> float:
    with suppress(OSError, IndexError):  # it has just ended
        status = _read(f"/proc/{pid}/status")
        return int(status.partition(b"VmHWM:")[2].split(maxsplit=1)[0]) * 1024 / 1e6
    return 0.0


class _Peak:
    """The most memory held since `reset`. The kernel's marks catch what a sample would miss."""

    def __init__(self) -> None:
        self._resident_before = self._own_before = self._ended_before = 0.0
        self._is_resettable = Path("/proc/self/clear_refs").exists()  # only on Linux
        self._has_forked = False
        os.register_at_fork(after_in_parent=lambda: setattr(self, "_has_forked", True))

    def _running(self) -> list[int]:
        if not self._is_resettable or not _has_children():
            return []
        return [process.pid for process in descendants(os.getpid())]

    def reset(self) -> None:
        running = self._running()
        for pid in running:
            with suppress(OSError):
                _clear_high_water(pid)
        try:
            _clear_high_water("self")
        except OSError:
            self._is_resettable = False
        self._has_forked &= bool(running)
        self._resident_before = resident_mb()
        self._own_before = _rusage_peak_mb(resource.RUSAGE_SELF)
        self._ended_before = _rusage_peak_mb(resource.RUSAGE_CHILDREN)

    def megabytes(self) -> float:
        resident = resident_mb()
        if self._is_resettable:
            own = _high_water_mb(os.getpid())
        elif (own := _rusage_peak_mb(resource.RUSAGE_SELF)) <= self._own_before:  # an earlier run's
            own = max(resident, self._resident_before)
        child = max(map(_high_water_mb, self._running()), default=0.0)
        # An ended child's mark starts at its parent's, so a lower one says nothing of the child.
        if (ended := _rusage_peak_mb(resource.RUSAGE_CHILDREN)) > max(self._ended_before, own + _SLACK_MB):
            child = max(child, ended)
        # A fork's pages include ours.
        return max(own, child + (0.0 if self._has_forked else min(resident, self._resident_before)))

    def lasting_megabytes(self) -> float:
        """The highest mark that `reset` cannot clear. A later run's lower peak would hide under it."""
        own = 0.0 if self._is_resettable else _rusage_peak_mb(resource.RUSAGE_SELF)
        return max(own, _rusage_peak_mb(resource.RUSAGE_CHILDREN))


_PEAK = _Peak()
reset_peak_memory, peak_memory_mb, lasting_peak_mb = _PEAK.reset, _PEAK.megabytes, _PEAK.lasting_megabytes
