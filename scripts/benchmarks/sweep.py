"""What a sweep costs beyond its solves.

Usage: python scripts/benchmarks/sweep.py [PART...]    The parts are loop, hydra, size and report.
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import ECHELON, Usage, print_header, print_row, timed
from peers import TINY

WORKERS = 2
PEERS = [sys.executable, Path(__file__).resolve().with_name("peers.py")]
SWEEP = [*ECHELON, "sweep", f"cluster.workers={WORKERS}"]
SAME_SOLVES = "reference.enabled=false"


def tiny_sweep(folder: Path, name: str, instances: int, *overrides: str) -> Usage:
    tiny = ["instances=random", *(f"instances.{key}={value}" for key, value in TINY.items())]
    usage = timed([*SWEEP, *tiny, f"instances.seed=range(0,{instances})", f"name={name}", *overrides], folder)
    if not pd.read_parquet(folder / "runs" / name / "results", columns=["verified"])["verified"].all():
        sys.exit(f"{name}: a run failed")
    return usage


def beside_a_loop(folder: Path) -> None:
    print_header("2,000 tiny solves beside a bare loop", "sweep", "loop, s", "sweep, s", "throughput")
    loop = timed([*PEERS, "loop", 2000, WORKERS], folder).seconds
    for name, overrides in (("same-solves", [SAME_SOLVES]), ("with-references", [])):
        sweep = tiny_sweep(folder, name, 2000, "tracking=none", *overrides).seconds
        print_row(name, f"{loop:.1f}", f"{sweep:.1f}", f"{loop / sweep:.0%}")


def beside_hydra(folder: Path) -> None:
    print_header("100 tiny solves beside Hydra and joblib", "tracking", "Hydra, s", "sweep, s", "ratio")
    uri = f"sqlite:///{folder}/peer.db"
    # Made beforehand, and not timed: parallel jobs would race to create the store.
    timed([sys.executable, "-c", f"import mlflow; mlflow.MlflowClient({uri!r}).search_experiments()"], folder)
    multirun = [*PEERS, "--multirun", "hydra/launcher=joblib", f"hydra.launcher.n_jobs={WORKERS}"]
    for tracking, store, options in (("none", "null", []), ("mlflow", uri, ["tracking.report=false"])):
        peer = timed([*multirun, "+seed=range(0,100)", f"+mlflow={store}"], folder).seconds
        sweep = tiny_sweep(folder, tracking, 100, SAME_SOLVES, f"tracking={tracking}", *options).seconds
        print_row(tracking, f"{peer:.1f}", f"{sweep:.1f}", f"{peer / sweep:.1f}")


def growth(folder: Path) -> None:
    cells = (
        "runs",
        "s",
        "ms a run",
        "driver's CPU, ms a run",
        "driver's peak MB",
        "resume, s",
        "resume share",
    )
    print_header("Ten runs of the tree solver on each tiny instance", *cells)
    grid = ("tracking=none", "solver=tree", "seed=range(0,5)", "time_limit=1,2")
    for runs in (10_000, 100_000):
        first, again = (tiny_sweep(folder, f"size-{runs}", runs // 10, *grid) for _ in range(2))
        each = (f"{1000 * seconds / runs:.2f}" for seconds in (first.seconds, first.cpu_seconds))
        resume = f"{again.seconds:.1f}", f"{again.seconds / first.seconds:.1%}"
        print_row(
            f"{runs:,}", f"{first.seconds:.0f}", *each, f"{max(first.peak_mb, again.peak_mb):.0f}", *resume
        )


def report(folder: Path) -> None:
    if not (folder / "runs/size-100000").exists():
        growth(folder)
    print_header("Reports on those sweeps", "rows", "s", "page, MB", "all files, MB")
    for runs in (10_000, 100_000):
        seconds = timed([*ECHELON, "report", f"runs/size-{runs}"], folder).seconds
        output = folder / f"runs/size-{runs}/report"
        page, total = (
            sum(f.stat().st_size for f in output.rglob(name)) / 1e6 for name in ("index.html", "*.*")
        )
        print_row(f"{runs:,}", f"{seconds:.1f}", f"{page:.1f}", f"{total:.1f}")


PARTS = {"loop": beside_a_loop, "hydra": beside_hydra, "size": growth, "report": report}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](Path(scratch))
