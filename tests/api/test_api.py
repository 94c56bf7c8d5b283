import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client

import echelonlab
from processes import TINY, all_gone, run, wait_for
from support import code_blocks


def test_the_manuals_example_with_a_client_runs():
    names = {}
    exec(code_blocks("python.md", "python")[-1], names)
    assert list(names["runs"]["status"]) == ["optimal"] * 36


def test_read_solve_and_check():
    instance = echelonlab.read("example")
    result = echelonlab.solve(instance, formulation="conventional", ics=1234)
    assert (result.status, result.objective, result.row["solver"]) == ("optimal", 135_700, "highs")
    assert echelonlab.check(instance, result).excess == 0
    lot_for_lot = echelonlab.check(instance, instance.echelon_demand)
    assert (lot_for_lot.cost, lot_for_lot.optimum) == (270_000, 135_700)
    assert not echelonlab.check(instance, result.orders | {"A": [0] * 10}).feasible
    with pytest.raises(echelonlab.InputError, match="did you mean 'highs'"):
        echelonlab.solve(instance, solver="higs")


def test_a_sweep_inside_an_event_loop_as_in_a_notebook():
    async def cell():
        return echelonlab.sweep(*TINY, "tracking=none", "output=out", "ics=none,12")

    rows = asyncio.run(cell())
    assert sorted(rows["ics"]) == ["12", "none"]
    assert len(echelonlab.sweep(*TINY, "tracking=none", "output=out")) == 1
    assert len(echelonlab.load_results("out", "out")) == 2


def test_a_sweep_on_the_users_own_client_from_a_thread():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with Client(n_workers=1, threads_per_worker=2, **options) as client, ThreadPoolExecutor() as threads:
        overrides = [*TINY, "tracking=none", "seed=range(0,6)"]
        rows = threads.submit(echelonlab.sweep, *overrides, client=client).result()
        assert (rows["status"] == "optimal").sum() == 6
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 0
        assert client.submit(abs, -1).result() == 1


WARM = """
import os, sys, time, psutil, echelonlab
from concurrent.futures import ThreadPoolExecutor

def solve(periods):
    return echelonlab.solve(echelonlab.read("example", periods=periods), solver="highs").objective

def helpers():
    return {child.pid for child in psutil.Process().children()}

alone, warm = [solve(periods) for periods in range(1, 7)], helpers()
assert solve(6) == alone[-1] and helpers() == warm
with ThreadPoolExecutor(2) as threads:
    assert list(threads.map(solve, range(1, 7))) == alone
warm = helpers()
if (child := os.fork()) == 0:
    sys.exit(solve(3) != alone[2] or not helpers())
assert os.waitpid(child, 0)[1] == 0 and solve(4) == alone[3] and helpers() == warm
assert echelonlab.solve("example", solver="highs", memory_limit=1).status == "memory_limit"
assert solve(5) == alone[4]
print(*helpers(), flush=True)
if os.fork() == 0:  # a fork that outlives us must not keep them alive
    os.closerange(0, 3)
    while not os.path.exists("seen"):
        time.sleep(0.1)
os._exit(0)
"""


def test_solves_share_a_warm_process_under_threads_and_forks():
    try:
        pids = list(map(int, run(sys.executable, "-c", WARM).stdout.split()))
        assert pids
        wait_for(lambda: all_gone(pids))
    finally:
        Path("seen").touch()
