"""What a sweep can cost, and what its folder's rows suggest that it will."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from echelonlab.results.parts import REFERENCES, RESULTS, read_parts
from echelonlab.results.schema import Row
from echelonlab.studies.sweep import Sweep

_WAY = ("solver", "formulation", "ics", "heuristic")
# From the most alike to the least.
_LIKENESSES = ((*_WAY, "instance_hash"), (*_WAY, "node_count", "periods"), _WAY, _WAY[:1])


class Budget(NamedTuple):
    runs: int  # left to solve
    references: int
    most_seconds: float
    estimated: int  # how many of those solves have a stored one like them
    estimated_seconds: float


def budget_of(sweep: Sweep) -> Budget:
    columns = [*_LIKENESSES[1], "instance_hash", "run_id", "status", "build_seconds", "solve_seconds"]
    rows = [
        row
        for table in (RESULTS, REFERENCES)
        for row in read_parts(sweep.output / table, columns).to_pylist()
    ]
    done = {row["run_id"] for row in rows if row["status"] not in sweep.retry}
    left = [run for run in (*sweep.runs, *sweep.references) if run.run_id not in done]
    seconds = defaultdict(list)
    for row in (row for row in rows if row["solve_seconds"] is not None):
        for likeness in _likenesses(row):
            seconds[likeness].append((row["build_seconds"] or 0.0, row["solve_seconds"]))
    means = {likeness: tuple(map(fmean, zip(*pairs, strict=True))) for likeness, pairs in seconds.items()}
    guesses = []
    for run in left if means else ():
        for build, solve in [means[key] for key in _likenesses(run.columns()) if key in means][:1]:
            guesses.append(build + min(solve, run.method.settings.time_limit))
    references = sum(run.is_reference for run in left)
    most = sum(run.method.settings.time_limit for run in left)
    return Budget(len(left) - references, references, most, len(guesses), sum(guesses))


def _likenesses(row: Row) -> list[tuple[object, ...]]:
    return [tuple(map(row.get, columns)) for columns in _LIKENESSES]
