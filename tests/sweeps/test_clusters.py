import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import Security

from processes import (
    BARE,
    BIN,
    ECHELON,
    TINY,
    all_gone,
    assert_one_row_a_run,
    family,
    free_port,
    kill_family,
    listeners,
    stored,
    wait_for,
)

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(start, tmp_path):
    class Dask:
        port = free_port()
        protocol, flags = "tcp", ()

        @property
        def address(self):
            return f"{self.protocol}://127.0.0.1:{self.port}"

        def scheduler(self):
            process = start(BIN / "dask", "scheduler", "--port", self.port, *QUIET, *self.flags)
            wait_for(lambda: self.port in [address.port for address in listeners(process)])
            return process

        def worker(self, folder, **environment):
            (tmp_path / folder).mkdir()
            command = [
                BIN / "dask",
                "worker",
                self.address,
                "--nthreads",
                1,
                "--no-nanny",
                *QUIET,
                *self.flags,
            ]
            return start(*command, cwd=tmp_path / folder, env=os.environ | environment)

    return Dask()


def test_workers_join_and_die_and_then_the_scheduler_does(cli, start, dask, faulty, tmp_path):
    gate = [f"solver.gate='{tmp_path}/gate'", "solver.gate_from=28"]
    remote = ["cluster=remote", f"cluster.address={dask.address}", "cluster.timeout=5"]
    sweep = ["sweep", *TINY, *BARE, faulty, *gate, "seed=range(0,30)", *remote]

    def waiting_under(worker):
        return any(Path(f"gate.waiting-{member.pid}").exists() for member in family(worker))

    scheduler, driver, first = dask.scheduler(), start(*ECHELON, *sweep), dask.worker("first")
    wait_for(lambda: waiting_under(first))
    second, orphans = dask.worker("second"), family(first)
    first.kill()
    wait_for(lambda: waiting_under(second) and all_gone(orphans))
    assert driver.poll() is None

    scheduler.kill()
    assert driver.wait(90) == 1
    log = driver.log.read_text()
    assert "lost the Dask scheduler" in log and "run the same command again" in log and "Traceback" not in log

    Path("gate").touch()
    kept, _, _, _ = stored(), dask.scheduler(), dask.worker("third"), dask.worker("fourth")
    assert f"{kept} already done" in cli(*sweep).err
    assert assert_one_row_a_run(30)["verified"].all()
    assert not [file for folder in ("third", "fourth") for file in Path(folder).iterdir()]


def test_tls_and_a_worker_with_another_solver_version(cli, start, dask, tmp_path):
    security = Security.temporary()
    Path("cert.pem").write_text(security.tls_ca_file)
    Path("key.pem").write_text(security.tls_client_key)
    files = {"ca_file": tmp_path / "cert.pem", "cert": tmp_path / "cert.pem", "key": tmp_path / "key.pem"}
    dask.protocol = "tls"
    dask.flags = [f"--tls-{key.replace('_', '-')}={file}" for key, file in files.items()]
    tls = [f"cluster.tls.{key}='{file}'" for key, file in files.items()]
    sweep = ["sweep", *TINY, *BARE, "seed=0,1,2", "cluster=remote", f"cluster.address={dask.address}", *tls]
    Path("older/highspy-1.0.dist-info").mkdir(parents=True)
    Path("older/highspy-1.0.dist-info/METADATA").write_text("Name: highspy\nVersion: 1.0\n")

    dask.scheduler()
    dask.worker("outdated", PYTHONPATH=str(tmp_path / "older"))
    assert "highspy 1.0" in cli(*sweep, code=1).err
    assert stored() == 0
    current = dask.worker("current")
    wait_for(lambda: "Registered to" in current.log.read_text())
    assert "it gets no runs" in cli(*sweep).err
    assert (assert_one_row_a_run(3)["status"] == "optimal").all()


def test_no_scheduler_is_a_clear_error(cli):
    remote = ["cluster=remote", f"cluster.address=tcp://127.0.0.1:{free_port()}", "cluster.timeout=1"]
    assert "no Dask scheduler answers" in cli("sweep", *TINY, *BARE, *remote, code=1).err


@pytest.fixture
def batch_system(monkeypatch, tmp_path):
    """Stand-ins for the batch commands, which run the real job script here. Call it to end the jobs."""
    submit = 'cp "$1" job.sh\nbash job.sh >job.log 2>&1 </dev/null &\necho $! | tee -a jobs'
    Path("bin").mkdir()
    for name, script in {"sbatch": submit, "qsub": submit, "scancel": "", "qdel": ""}.items():
        Path("bin", name).write_text(f"#!/bin/bash\n{script}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")

    def end_jobs():
        for pid in Path("jobs").read_text().split():
            with suppress(psutil.NoSuchProcess, psutil.ZombieProcess):
                job = psutil.Process(int(pid))
                if job.cmdline() == ["bash", "job.sh"]:
                    kill_family(job)

    yield end_jobs
    end_jobs()


@pytest.mark.parametrize(("kind", "directive"), [("pbs", "#PBS -q short"), ("sge", "#$ -q short")])
def test_the_job_script_starts_a_worker(cli, batch_system, kind, directive):
    cli("sweep", *TINY, *BARE, f"cluster={kind}", "cluster.workers=1", "cluster.queue=short")
    assert assert_one_row_a_run(1)["status"][0] == "optimal"
    assert directive in Path("job.sh").read_text() and sys.executable in Path("job.sh").read_text()


def test_a_slurm_job_that_reaches_its_walltime_is_replaced(start, batch_system, faulty, tmp_path):
    gate = [f"solver.gate='{tmp_path}/gate'", "solver.gate_from=3", "seed=range(0,4)"]
    driver = start(*ECHELON, "sweep", *TINY, *BARE, faulty, *gate, "cluster=slurm", "cluster.workers=1")
    wait_for(lambda: list(Path().glob("gate.waiting-*")))
    batch_system()
    wait_for(lambda: len(Path("jobs").read_text().split()) == 2)
    Path("gate").touch()
    assert driver.wait(90) == 0
    assert assert_one_row_a_run(4)["verified"].all()


def test_a_missing_batch_system_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setenv("PATH", str(BIN))
    assert shutil.which("sbatch") is None
    assert "cannot submit a job" in cli("sweep", *TINY, *BARE, "cluster=slurm", code=1).err
