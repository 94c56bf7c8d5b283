import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client

import echelonlab
from processes import TINY
from support import code_blocks


def test_every_public_name_exists_and_is_documented():
    for name in echelonlab.__all__:
        assert getattr(echelonlab, name).__doc__, name


@pytest.mark.parametrize(("block", "count"), [(0, 20), (1, 36)])
def test_the_manuals_examples_run(block, count):
    names = {}
    exec(code_blocks("python.md", "python")[block], names)
    assert list(names["runs"]["status"]) == ["optimal"] * count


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
