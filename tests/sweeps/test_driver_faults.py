import os
import resource
import signal
from pathlib import Path

import pytest

from echelonlab.studies.expansion import expand_sweeps
from processes import (
    BARE,
    ECHELON,
    HUNG,
    TINY,
    all_gone,
    assert_one_row_a_run,
    family,
    listeners,
    run,
    stored,
    wait_for,
)


@pytest.fixture
def gated(faulty, tmp_path):
    """Twenty runs. The one with seed 19 waits for the file `gate`."""
    gate = [f"solver.gate='{tmp_path}/gate'", "solver.gate_from=19"]
    return ["sweep", *TINY, *BARE, faulty, *gate, "seed=range(0,20)", "cluster.workers=2"]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
def test_a_signal_to_the_driver_loses_nothing_and_leaves_no_process(cli, start, gated, number):
    driver = start(*ECHELON, *gated)
    wait_for(lambda: stored() >= 8 and list(Path().glob("gate.waiting-*")))
    before, processes = stored(), family(driver)
    assert len(processes) >= 3
    assert len({os.getsid(process.pid) for process in processes}) == 1  # else niceness has no effect
    assert {address.ip for address in listeners(driver)} == {"127.0.0.1"}
    assert "of 20 runs done; running" in cli("status", "out").out
    if number == signal.SIGKILL:
        assert "another sweep is writing" in cli(*gated, code=1).err

    driver.send_signal(number)
    assert driver.wait(HUNG) == (-number if number == signal.SIGKILL else 128 + number)
    wait_for(lambda: all_gone(processes))
    assert before <= stored() < 20
    assert "Traceback" not in driver.log.read_text()
    assert number == signal.SIGKILL or "run the same command again" in driver.log.read_text()
    assert "stopped" in cli("status", "out").out

    Path("gate").touch()
    assert f"{stored()} already done" in cli(*gated).err
    rows = assert_one_row_a_run(20)
    assert rows["verified"].all()
    assert set(rows["run_id"]) == {listed.run_id for listed in expand_sweeps(gated[1:])[0].runs}


def test_a_disk_that_takes_no_more_ends_with_results_safe(cli, faulty):
    sweep = ["sweep", *TINY, *BARE, faulty, "seed=range(0,3000)"]

    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    error = run(*ECHELON, *sweep, code=1, preexec_fn=small_files).stderr
    assert "cannot write results" in error and "run the same command again" in error
    assert f"{stored()} results are safe" in error
    cli(*sweep)
    assert_one_row_a_run(3000)
