"""From the arguments and the job scripts alone: nothing here listens."""

import shlex
import subprocess

import dask
import pytest
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.sge import SGEJob
from dask_jobqueue.slurm import SLURMJob
from distributed.cli.dask_worker import main as dask_worker

from echelonlab.errors import InputError
from echelonlab.studies.expansion import expand_sweeps
from echelonlab.sweeps.settings import DASK_SETTINGS, batch_arguments, on_loopback
from processes import BARE, TINY

JOBS = {"slurm": SLURMJob, "pbs": PBSJob, "sge": SGEJob}
QUIET = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


def arguments(*keys, kind="slurm"):
    (sweep,) = expand_sweeps([*TINY, *BARE, f"cluster={kind}", *(f"cluster.{key}" for key in keys)])
    return batch_arguments(sweep.settings["cluster"])


def script(*keys, kind="slurm"):
    given = arguments(*keys, kind=kind)
    for name in ("scheduler_options", "silence_logs", "n_workers"):
        del given[name]
    return JOBS[kind]("tcp://127.0.0.1:1", name="job", **given).job_script().splitlines()


def worker_flags(*keys):
    """As Dask's own parser reads them."""
    return dask_worker.make_context("worker", shlex.split(script(*keys)[-1])[3:]).params


def test_a_scheduler_port_keeps_loopback_and_no_dashboard():
    given = arguments("options.scheduler_options.port=8786")
    assert given["scheduler_options"] == QUIET | {"host": "127.0.0.1", "port": 8786} and on_loopback(given)


def test_extra_worker_flags_keep_loopback_and_no_dashboard():
    with dask.config.set({"jobqueue.slurm.interface": "ib0"}):
        flags = worker_flags("options.worker_extra_args=['--lifetime','1h']")
    assert (flags["host"], flags["interface"], flags["lifetime"]) == ("127.0.0.1", None, "1h")
    assert QUIET.items() <= flags.items()


@pytest.mark.parametrize(
    "key",
    [
        "interface=ib0",
        "options.interface=ib0",
        "options.scheduler_options.interface=ib0",
        "options.scheduler_options.host=login",
    ],
)
def test_a_chosen_address_replaces_loopback_and_nothing_else(key):
    given = arguments(key)
    assert not on_loopback(given) and QUIET.items() <= given["scheduler_options"].items()
    assert (QUIET | {"host": None}).items() <= worker_flags(key).items()


@pytest.mark.parametrize("key", ["memory=4000", "memory='4000'", "memory=4e3", "options.memory=4000"])
@pytest.mark.parametrize(
    ("kind", "asked"), [("slurm", "--mem=4000M"), ("pbs", ":mem=4000MB"), ("sge", "mem_free=4000M")]
)
def test_a_bare_memory_is_in_megabytes(key, kind, asked):
    lines = script(key, kind=kind)
    assert any(line.endswith(asked) for line in lines) and "--memory-limit 3.91GiB" in lines[-1]


@pytest.mark.parametrize(
    ("keys", "asked"),
    [
        (["memory=999999"], "999999M"),
        (["memory=1000000"], "977K"),
        (["memory=4000000000"], "4G"),
        (["memory=0"], "0M"),
        (["memory=4000", "options.job_mem=5G"], "5G"),
    ],
)
def test_slurm_memory_at_the_edges(keys, asked):
    assert f"#SBATCH --mem={asked}" in script(*keys)


@pytest.mark.parametrize("memory", ["-4000", "0", "inf", "nan"])
def test_a_memory_that_is_no_size_is_refused(memory):
    with pytest.raises(InputError, match="is no size for a job"):
        arguments(f"memory={memory}", kind="pbs")


def test_scheduler_options_must_be_a_section():
    with pytest.raises(InputError, match="scheduler_options must hold keys"):
        arguments("options.scheduler_options=8786")


@pytest.mark.parametrize("kind", JOBS)
def test_workers_get_our_dask_settings_and_the_prologue_in_dasks_config(kind):
    with dask.config.set({f"jobqueue.{kind}.job-script-prologue": ["export LOADED=yes"]}):
        prologue = "\n".join(script(kind=kind)[:-1])
    listing = subprocess.check_output(["/bin/bash", "-c", f"{prologue}\n/usr/bin/env"], env={}, text=True)
    environment = dict(line.split("=", 1) for line in listing.splitlines())
    theirs = dask.config.collect_env(environment)
    assert {key: dask.config.get(key, config=theirs) for key in DASK_SETTINGS} == DASK_SETTINGS
    assert environment["LOADED"] == "yes"


@pytest.mark.parametrize(
    ("keys", "requests"),
    [
        ([], {"-pe smp 4", "-l mem_free=2048M"}),
        (["workers_per_job=1"], {"-l mem_free=8192M"}),
        (
            ["options.parallel_environment=omp", "options.memory_resource=h_rss"],
            {"-pe omp 4", "-l h_rss=2048M"},
        ),
        (["options.resource_spec='arch=lx'"], {"-pe smp 4", "-l arch=lx,mem_free=2048M"}),
        (
            ["options.resource_spec='h_vmem=3G'", "options.job_extra_directives=['-pe own 4']"],
            {"-pe own 4", "-l h_vmem=3G"},
        ),
        (["options.parallel_environment=null", "options.memory_resource=null"], set()),
    ],
)
def test_sge_jobs_ask_for_cores_and_memory(keys, requests):
    lines = script("workers_per_job=4", "memory=8GiB", *keys, kind="sge")
    asked = {line[3:] for line in lines if line.startswith(("#$ -pe", "#$ -l"))}
    assert asked == requests | {"-l h_rt=24:00:00"}
