"""Neighbourhoods for a local search over the root's setups.

Where many setup patterns are nearly as good, the relaxation averages them, and one rounding gives a poor
plan. branch_and_bound.py completes each candidate with the primal heuristic.
"""

from collections.abc import Iterator

import numpy as np

from echelonlab.problem.instance import Floats
from echelonlab.solvers.tree.primal_heuristic import SetupPattern


def roundings(usage: Floats) -> Iterator[SetupPattern]:
    """Setups at even steps of the usage so far: about as many as it adds up to, one fewer, and one more."""
    so_far = np.cumsum(usage)
    for count in range(max(1, round(so_far[-1]) - 1), round(so_far[-1]) + 2):
        for offset in (0.25, 0.5, 0.75):
            yield np.diff(np.floor(so_far * count / max(so_far[-1], 1e-9) + offset), prepend=0) > 0


def moves(pattern: SetupPattern, period: int) -> Iterator[SetupPattern]:
    """This setup a period sooner or later: alone, with the next one or two, and with all after it."""
    for step in (-1, 1) if pattern[period] else ():
        for end in (*(np.flatnonzero(pattern[period:])[:3] + period + 1), len(pattern)):
            moved = np.flatnonzero(pattern[period:end]) + period
            changed = pattern.copy()
            changed[moved] = False
            changed[(moved + step).clip(max=len(pattern) - 1)] = True
            yield changed
