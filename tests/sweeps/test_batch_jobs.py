import asyncio
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import dask
import psutil
import pytest

from echelonlab.sweeps import jobs
from echelonlab.sweeps.queues import live_jobs
from echelonlab.sweeps.slurm import SlurmJob
from processes import BARE, BIN, TINY, all_gone, assert_one_row_a_run, stored, wait_for

SWEEP = ["sweep", *TINY, *BARE, "cluster.workers=1"]


@pytest.fixture
def batch_system(monkeypatch, tmp_path):
    """Call it with the kind of batch system, to get the override that chooses it."""
    for folder in ("bin", "queue", "ended"):
        Path(folder).mkdir()
    for name in ("sbatch", "scancel", "squeue", "qsub", "qdel", "qstat"):
        Path("bin", name).symlink_to(Path(__file__).with_name("batch_system.sh"))
    Path("submitted").touch()
    Path("listings").touch()
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
    for name in ("TICK", "RETRY", "FIRST_POLL", "LONGEST_POLL", "SILENCE"):
        monkeypatch.setattr(jobs, f"_{name}_SECONDS", 0.1)

    def choose(kind):
        monkeypatch.setenv("KIND", kind)
        return f"cluster={kind}"

    yield choose
    for job in Path("queue").iterdir():
        with suppress(ProcessLookupError):
            os.killpg(int(job.read_text()), signal.SIGKILL)


@pytest.fixture
def sweep_while(cli):
    """Runs a sweep here, and `act` beside it. A sweep that still waits afterwards is interrupted."""

    def call(act, *arguments, code=0):
        over = []

        def act_and_watch():
            try:
                act()
                wait_for(lambda: over)
            finally:
                if not over:
                    os.kill(os.getpid(), signal.SIGINT)

        with ThreadPoolExecutor(1) as pool:
            acting = pool.submit(act_and_watch)
            try:
                return cli(*SWEEP, *arguments, code=code).err
            finally:
                over.append(True)
                acting.result()

    return call


def count(file):
    return len(Path(file).read_text().splitlines())


def let_the_queue_be_listed(times):
    enough = count("listings") + times
    wait_for(lambda: count("listings") >= enough)


@pytest.mark.parametrize(("kind", "directive"), [("pbs", "#PBS -q short"), ("sge", "#$ -q short")])
def test_a_queued_job_starts_a_worker_and_is_cancelled_at_the_end(sweep_while, batch_system, kind, directive):
    def release():
        let_the_queue_be_listed(3)
        Path("hold").unlink()

    Path("hold").touch()
    sweep_while(release, batch_system(kind), "cluster.queue=short")
    assert assert_one_row_a_run(1)["status"][0] == "optimal"
    assert directive in Path("job-101.sh").read_text() and sys.executable in Path("job-101.sh").read_text()
    assert count("submitted") == 1 and not os.listdir("queue")


def test_the_replacement_of_an_ended_job_may_wait_in_the_queue(sweep_while, batch_system, faulty, tmp_path):
    def end_the_job():
        wait_for(lambda: list(Path().glob("gate.waiting-*")))
        Path("hold").touch()
        subprocess.run(["scancel", "101"], check=True)
        wait_for(lambda: count("submitted") == 2)
        let_the_queue_be_listed(15)  # longer than Dask waits for a lost worker
        Path("down").touch()
        let_the_queue_be_listed(4)
        assert os.listdir("queue") == ["102"]
        Path("gate").touch()
        Path("hold").unlink()

    gate = [f"solver.gate='{tmp_path}/gate'", "solver.gate_from=3", "seed=range(0,4)"]
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1s"}):
        said = sweep_while(end_the_job, batch_system("slurm"), faulty, *gate)
    assert "Batch job 101 has ended" in said and said.count("Unable to contact the controller") == 1
    assert assert_one_row_a_run(4)["verified"].all() and count("submitted") == 2


def test_a_job_that_ends_before_its_workers_join_is_replaced(sweep_while, batch_system):
    once = "cluster.options.job_script_prologue=['if mkdir failed; then exit 1; fi']"
    said = sweep_while(lambda: None, batch_system("slurm"), once, "cluster.workers_per_job=2")
    assert "job 101 ended before its worker joined" in said
    assert assert_one_row_a_run(1)["status"][0] == "optimal" and count("submitted") == 2


@pytest.mark.parametrize(
    ("kind", "output"), [("slurm", "slurm-103.out"), ("pbs", "echelonlab.e103"), ("sge", "echelonlab.o103")]
)
def test_jobs_that_keep_failing_end_the_sweep(sweep_while, batch_system, tmp_path, kind, output):
    broken = "cluster.options.python=/no/such/python"
    said = sweep_while(lambda: None, batch_system(kind), broken, code=1)
    assert "keep failing" in said and f"its output is in {tmp_path / output}" in said
    assert "/no/such/python" in said.partition(f"The end of {output}:\n")[2]
    assert stored() == 0 and count("submitted") == 3


def test_a_job_on_another_slurm_cluster_may_wait_and_is_cancelled_there(sweep_while, batch_system):
    def release():
        let_the_queue_be_listed(3)
        Path("hold").unlink()

    Path("hold").touch()
    sweep_while(release, batch_system("slurm"), "cluster.options.job_extra_directives=['--clusters=far']")
    assert assert_one_row_a_run(1)["status"][0] == "optimal"
    assert count("submitted") == 1 and not os.listdir("queue")


ONE_CLUSTER = [
    "-M far",
    "-Mfar",
    "--clusters=far",
    "--clusters far",
    "--cluster=far",
    "-t 5 -M 'far' # -M home",
]


@pytest.mark.parametrize(
    ("directives", "variable", "terse"),
    [
        *(([directive], None, terse) for directive in ONE_CLUSTER for terse in (False, True)),
        (["-M home", "-M far"], None, True),
        (["-M home,far"], None, False),
        (["--clusters=all", "--parsable"], None, False),
        ([], "SLURM_CLUSTERS", False),
        (["-M home"], "SBATCH_CLUSTERS", False),
        (["-M home"], "SBATCH_CLUSTERS", True),
    ],
)
def test_slurm_is_asked_about_the_cluster_that_took_the_job(
    batch_system, monkeypatch, directives, variable, terse
):
    async def submit_list_and_cancel():
        job = SlurmJob("tcp://127.0.0.1:1", cores=1, memory="1GB", job_extra_directives=directives)
        await job.start()
        assert (job.job_id, job.slurm_cluster) == ("101", "far")
        assert await live_jobs("slurm", "far") == {"101"} and await live_jobs("slurm", "home") == set()
        await job.close()

    batch_system("slurm")
    Path("hold").touch()
    if terse:
        Path("terse").touch()
    if variable:
        monkeypatch.setenv(variable, "far")
    asyncio.run(submit_list_and_cancel())
    assert not os.listdir("queue")


def end_each_job_in_a_run(numbers):
    """As its walltime would, while the solver waits at the gate."""
    for number in numbers:
        wait_for(lambda: list(Path().glob("gate.waiting-*")))
        solvers = [psutil.Process(int(file.name.partition("-")[2])) for file in Path().glob("gate.waiting-*")]
        Path("hold").touch()
        subprocess.run(["scancel", str(number)], check=True)
        wait_for(partial(all_gone, solvers))
        for file in Path().glob("gate.waiting-*"):
            file.unlink()
        Path("hold").unlink()


def test_jobs_that_join_and_finish_no_run_end_the_sweep(sweep_while, batch_system, faulty, tmp_path):
    keys = [
        f"solver.gate='{tmp_path}/gate'",
        "cluster.options.job_script_prologue=['seq 1000 1500', 'echo its last words']",
        "cluster.options.job_extra_directives=['--output=bin/%j.log']",
        "cluster.options.worker_extra_args=['2>/dev/null']",
    ]
    end_three = partial(end_each_job_in_a_run, [101, 102, 103])
    said = sweep_while(end_three, batch_system("slurm"), faulty, *keys, code=1)
    assert "keep failing: job 103 has ended without finishing a run" in said and "cluster.walltime" in said
    assert "The end of 103.log:\n" in said and "  1500\n  its last words\n" in said and "  1400" not in said
    assert stored() == 0 and count("submitted") == 3 and not os.listdir("queue")


def test_a_job_that_finished_a_run_is_no_failure(sweep_while, batch_system, faulty, monkeypatch, tmp_path):
    def end_the_first():
        wait_for(stored)
        end_each_job_in_a_run([101])
        Path("gate").touch()

    monkeypatch.setattr(jobs, "_MOST_FAILURES", 1)
    gate = [f"solver.gate='{tmp_path}/gate'", "solver.gate_from=3", "seed=range(0,4)"]
    said = sweep_while(end_the_first, batch_system("slurm"), faulty, *gate)
    assert "Batch job 101 has ended; submitting another" in said
    assert_one_row_a_run(4)


def test_replacements_that_keep_being_refused_end_the_sweep(sweep_while, batch_system):
    broken = "cluster.options.job_script_prologue=['touch refuse; exit 1']"
    said = sweep_while(lambda: None, batch_system("slurm"), broken, code=1)
    assert "keep failing: job was refused" in said and "Invalid account" in said


def test_a_missing_batch_system_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setenv("PATH", str(BIN))
    assert shutil.which("sbatch") is None
    assert "cannot submit a job" in cli(*SWEEP, "cluster=slurm", code=1).err
