"""The memory that a process has used since its present run began."""

import resource
import sys
from contextlib import suppress
from pathlib import Path

import psutil


def resident_mb() -> float:
    return psutil.Process().memory_info().rss / 1e6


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
