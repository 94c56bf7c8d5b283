"""A solver that orders each period's demand as it comes, after the misbehaviour that it is asked for."""

import ctypes
import os
import time
from pathlib import Path

import numpy as np

from echelonlab import Outcome


def solve(instance, seed, mode="fine", gate=None, gate_from=0):
    # Runs from `gate_from` on wait for a file, so that a test can act in the middle of a sweep.
    while gate and seed >= gate_from and not Path(gate).exists():
        Path(f"{gate}.waiting-{os.getpid()}").touch()
        time.sleep(0.02)
    print("the solver's own words")
    orders = instance.echelon_demand
    if mode == "hang":
        ctypes.PyDLL(None).sleep(3600)  # holds the GIL, as real solvers do
    if mode == "segfault":
        ctypes.string_at(0)
    if mode == "eat":
        meals = []
        while len(meals) < 100:
            meals.append(np.ones(2_500_000))
            time.sleep(0.01)
    if mode == "raise":
        raise RuntimeError("out of ideas")
    if mode == "short":
        return orders * 0.5
    if mode == "boast":
        cost = float((instance.setup_cost * (orders > 0)).sum())
        return Outcome("optimal", orders=orders, objective=cost, bound=cost)
    if mode == "pid":
        return Outcome("time_limit", orders=orders, nodes=os.getpid())
    if mode == "threads":
        np.ones((300, 300)) @ np.ones((300, 300))
        return Outcome("time_limit", orders=orders, nodes=len(os.listdir("/proc/self/task")))
    return orders
