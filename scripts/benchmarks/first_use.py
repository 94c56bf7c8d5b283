"""What a small command costs with an empty kernel cache, beside a full one.

Usage: python scripts/benchmarks/first_use.py    It measures what that Python has installed, such as a wheel.
"""

import os
import statistics
import tempfile
from pathlib import Path

from common import ECHELON, print_header, print_row, timed

ROUNDS = 3
SMALL = "instances=random instances.nodes=4 instances.periods=8"
TEN_RUNS = f"sweep {SMALL} instances.seed=range(0,10) solver=highs tracking=none output=out"
COMMANDS = {
    "`echelon solve example`": "solve example",
    "the same with HiGHS, and its reference": "solve example --solver highs",
    "a sweep of ten HiGHS runs": TEN_RUNS,
    "the same with a capacity": f"{TEN_RUNS} instances.capacity_factor=2",
}


def seconds(command: str, is_cold: bool) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder, usual = Path(name), dict(os.environ)
        if is_cold:
            os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
        usage = timed([*ECHELON, *command.split()], folder)
        os.environ.clear()
        os.environ.update(usual)
        return usage.seconds


if __name__ == "__main__":
    seconds("compile", is_cold=False)
    print_header(f"The median of {ROUNDS}", "command", "empty cache, s", "full cache, s", "ratio")
    for name, command in COMMANDS.items():
        rounds = [(seconds(command, is_cold=True), seconds(command, is_cold=False)) for _ in range(ROUNDS)]
        cold, warm = map(statistics.median, zip(*rounds, strict=True))
        print_row(name, f"{cold:.1f}", f"{warm:.1f}", f"{cold / warm:.2f}")
