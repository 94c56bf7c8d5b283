"""What `echelonlab.solve` costs in a loop, beside the build and solve that it reports.

Usage: python scripts/benchmarks/calls.py
"""

import time
from typing import Any

from common import print_header, print_row

import echelonlab
from echelonlab.files.paper import CASES


def loop(rounds: int, **how: Any) -> tuple[float, float]:
    """The mean seconds of a call, and of its build and solve."""
    instances = [echelonlab.read(name) for name in CASES] * rounds
    start = time.perf_counter()
    rows = [echelonlab.solve(instance, **how).row for instance in instances]
    seconds = time.perf_counter() - start
    return seconds / len(rows), sum(row["build_seconds"] + row["solve_seconds"] for row in rows) / len(rows)


if __name__ == "__main__":
    print_header("A loop on the paper's cases", "call", "ms", "build and solve, ms", "ratio")
    highs = {"solver": "highs", "formulation": "multicommodity"}
    echelonlab.solve("example", **highs)  # type: ignore[arg-type]
    tree = loop(10, solver="tree")
    first, again = loop(1, **highs), loop(3, **highs)  # the process keeps each LP bound
    for name, (call, work) in {
        "tree": tree,
        "highs, with the LP bound and the reference": first,
        "highs, with the reference": again,
        "highs, less a call of tree for the reference": (again[0] - tree[0], again[1]),
    }.items():
        print_row(name, f"{1e3 * call:.2f}", f"{1e3 * work:.2f}", f"{call / work:.2f}")
