"""What the benchmarks share: timing a command, and printing Markdown."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from echelonlab.runner.process import ONE_THREAD

ECHELON = [sys.executable, "-m", "echelonlab"]


@dataclass(frozen=True)
class Usage:
    """CPU time and memory are those of the command's own process, without the ones that it starts."""

    seconds: float
    cpu_seconds: float
    peak_mb: float


def timed(command: Sequence[object], folder: Path) -> Usage:
    """From start to exit, imports included. Linux only."""
    environment = os.environ | ONE_THREAD | {"MLFLOW_DISABLE_TELEMETRY": "true"}
    log, peak_mb, start = folder / "benchmark.log", 0.0, time.perf_counter()
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, env=environment, stdout=output, stderr=output
        )
        # WNOWAIT keeps the ended process's counters readable.
        while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            peak = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()
            peak_mb = int(peak[0]) * 1024 / 1e6 if peak else peak_mb
            time.sleep(0.05)
    seconds = time.perf_counter() - start
    user, system = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    if process.wait():
        sys.exit(f"{command} failed:\n{log.read_text()[-2000:]}")
    return Usage(seconds, (int(user) + int(system)) / os.sysconf("SC_CLK_TCK"), peak_mb)


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    print_row(*cells)
    print_row(*["---"] * len(cells))
