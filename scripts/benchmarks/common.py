"""What the benchmarks share: timing a command, and printing Markdown."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from echelonlab import Instance, read
from echelonlab.problem.environment import Environment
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


def published_case(folder: Path, name: str) -> Instance:
    """From NAME.json or the authors' .dat file, in or below the folder. A name is the file's, then `-bal` or
    `-unbal` for three levels, then any factors as in `-c1.5-w0-r2`, where 0 is no limit."""
    for file in folder.rglob(f"{name}.json"):
        return read(file)
    parts = re.fullmatch(r"(.*?)(?:-(bal|unbal))?(?:-c([\d.]+)-w([\d.]+)-r([\d.]+))?", name)
    assert parts is not None
    for file in sorted(folder.rglob(f"{parts[1]}.dat")):
        capacity, warehouse, retailer = (float(factor or 0) or None for factor in parts.groups()[2:])
        instance = read(file, assignment=parts[2] and f"{parts[2]}anced")
        return replace(Environment(None, None, capacity, warehouse, retailer).applied(instance), name=name)
    sys.exit(f"{folder} holds neither {name}.json nor {parts[1]}.dat")


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    print_row(*cells)
    print_row(*["---"] * len(cells))
