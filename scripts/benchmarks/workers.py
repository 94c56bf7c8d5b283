"""How busy one driver keeps many workers whose solves only sleep.

Usage: python scripts/benchmarks/workers.py [PART...]    The parts are local and remote. Linux only.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import psutil
from common import ECHELON, print_header, print_row, timed

from echelonlab.sweeps.settings import DASK_VARIABLES

SLEEPER = """
import time

def solve(instance, seconds=1.0):
    time.sleep(seconds)
    return instance.echelon_demand
"""
# A thousand solver processes do not fit on one machine, so these workers sleep in their own threads.
NO_PROCESSES = """
import time
from echelonlab.runner.process import SolverProcess

def solve(self, source, settings, on_wait):
    time.sleep(settings.options["seconds"])
    return {"status": "time_limit", "raw_status": "slept", "solve_seconds": settings.options["seconds"]}

SolverProcess.solve = solve
"""
WORKER_PROCESSES, THREADS = 8, 125
COLUMNS = (
    "workers",
    "solve, s",
    "runs",
    "runs a second",
    "busy",
    "busy from start to exit",
    "driver's CPU, ms a run",
)


def measure(folder: Path, workers: int, seconds: float, rounds: int, *cluster: str) -> list[object]:
    """Busy is taken from the 40th to the 90th percentile of the runs, when all workers are up."""
    (folder / "sleeper.py").write_text(SLEEPER)
    runs, output = workers * rounds, f"runs/{workers}-{seconds}"
    keys = [
        "instances.cases=example",
        f"seed=range(0,{runs})",
        "solver=sleeper.solve",
        f"solver.seconds={seconds}",
    ]
    usage = timed(
        [*ECHELON, "sweep", *keys, "reference.enabled=false", "tracking=none", f"output={output}", *cluster],
        folder,
    )
    ends = pd.read_parquet(folder / output / "results", columns=["finished_at"])["finished_at"]
    rate = runs / 2 / (ends.quantile(0.9) - ends.quantile(0.4))
    shares = (rate * seconds / workers, runs * seconds / workers / usage.seconds)
    return [
        workers,
        seconds,
        runs,
        f"{rate:.0f}",
        *(f"{share:.0%}" for share in shares),
        f"{1e3 * usage.cpu_seconds / runs:.2f}",
    ]


def local(folder: Path) -> None:
    print_header("Local workers, each with its solver process", *COLUMNS)
    for workers, seconds, rounds in ((128, 0.5, 80), (200, 0.25, 120)):
        print_row(*measure(folder, workers, seconds, rounds, f"cluster.workers={workers}"))


def remote(folder: Path) -> None:
    print_header("A scheduler with 1,000 worker threads", *COLUMNS, "scheduler's", "workers'")
    (folder / "no_processes.py").write_text(NO_PROCESSES)
    quiet = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]
    worker = ["worker", "--no-nanny", "--nthreads", str(THREADS), "--preload", "no_processes.py"]
    with ExitStack() as stack:
        processes = []
        for arguments in (["scheduler", "--port", "0"], *[worker] * WORKER_PROCESSES):
            command = [sys.executable, "-m", "dask", *arguments, *quiet]
            processes.append(
                stack.enter_context(
                    psutil.Popen(
                        command, cwd=folder, env=os.environ | DASK_VARIABLES, stderr=subprocess.DEVNULL
                    )
                )
            )
            stack.callback(processes[-1].kill)
        time.sleep(10)
        address = json.loads((folder / "scheduler.json").read_text())["address"]

        def cpu_seconds() -> pd.Series:
            return pd.Series([sum(process.cpu_times()[:2]) for process in processes])

        for seconds, rounds in ((1.0, 40), (0.1, 80)):
            before, threads = cpu_seconds(), WORKER_PROCESSES * THREADS
            cells = measure(folder, threads, seconds, rounds, "cluster=remote", f"cluster.address={address}")
            each = 1e3 * (cpu_seconds() - before) / (threads * rounds)
            print_row(*cells, f"{each[0]:.2f}", f"{each[1:].sum():.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("local", "remote"):
            {"local": local, "remote": remote}[part](Path(scratch))
