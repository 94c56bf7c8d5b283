"""A Dask client for each kind of cluster."""

import logging
import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
import psutil
from dask.system import cpu_count
from distributed import Client, LocalCluster, Security

from echelonlab.errors import InputError, SweepError
from echelonlab.sweeps.jobs import keep_jobs_running

_LOOPBACK = "127.0.0.1"
_BATCH_CLASSES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster"}
# Even without a dashboard, a scheduler serves HTTP, by default on every interface.
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
_DASK_SETTINGS = {
    # These sample and poll many times a second, on the cores where solves are being timed.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def connect(config: dict[str, Any], most_workers: int, notify: Callable[[str], None]) -> Iterator[Client]:
    """No more than `most_workers` are started: there is no work for more."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        stack.enter_context(_quiet_dask())
        if config["kind"] == "remote":
            client = _remote_client(config)
        else:
            local = config["kind"] == "local"
            cluster = _local(config, most_workers) if local else _batch(config, most_workers, notify)
            stack.callback(_close, cluster)
            client = Client(cluster, set_as_default=False)
        stack.callback(_close, client)
        yield client


def _local(config: dict[str, Any], most_workers: int) -> LocalCluster:
    cores = min(cpu_count(), psutil.cpu_count(logical=False) or cpu_count())
    # The workers only wait on solver processes, so they need no process of their own.
    return LocalCluster(
        n_workers=min(config["workers"] or cores, most_workers),
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host=_LOOPBACK,
        memory_limit=0,
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs=_NO_DASHBOARD,
        silence_logs=logging.CRITICAL,
    )


def _remote_client(config: dict[str, Any]) -> Client:
    try:
        return Client(
            config["address"], timeout=config["timeout"], security=_security(config), set_as_default=False
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"cluster.address={config['address']}: {error}") from error
    except (OSError, RuntimeError) as error:
        raise SweepError(f"no Dask scheduler answers at {config['address']}: {error}") from error


def _security(config: dict[str, Any]) -> Security | None:
    """None leaves it to Dask's own config."""
    tls = {key: os.path.abspath(file) for key, file in config["tls"].items() if file}
    if not tls:
        return None
    roles = {
        f"tls_{role}_{key}": tls.get(key)
        for role in ("client", "scheduler", "worker")
        for key in ("cert", "key")
    }
    return Security(tls_ca_file=tls.get("ca_file"), require_encryption=True, **roles)


def batch_arguments(config: dict[str, Any]) -> dict[str, Any]:
    """For dask-jobqueue: one single-threaded worker for each core."""
    arguments = {
        "cores": config["workers_per_job"],
        "processes": config["workers_per_job"],
        "memory": config["memory"],
        "walltime": config["walltime"],
        "queue": config["queue"],
        "project" if config["kind"] == "sge" else "account": config["account"],
        "job_name": "echelonlab",
        "security": _security(config),
        "scheduler_options": dict(_NO_DASHBOARD),
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"],
        "silence_logs": "critical",
    }
    if config["interface"]:
        arguments["interface"] = config["interface"]
    else:
        arguments["scheduler_options"]["host"] = _LOOPBACK
        arguments["worker_extra_args"] += ["--host", _LOOPBACK]
    return arguments | config["options"]


def _batch(config: dict[str, Any], most_workers: int, notify: Callable[[str], None]) -> Any:
    import dask_jobqueue

    kind = config["kind"]
    if not config["interface"]:
        notify("The scheduler listens on loopback; workers on other hosts need cluster.interface=NAME")
    try:
        cluster = getattr(dask_jobqueue, _BATCH_CLASSES[kind])(**batch_arguments(config))
    except (ValueError, TypeError) as error:
        raise InputError(f"cluster={kind}: {' '.join(str(error).split())}") from error
    except RuntimeError as error:
        raise SweepError(f"cluster={kind}: {' '.join(str(error).split())}") from error
    jobs = math.ceil(min(config["workers"], most_workers) / config["workers_per_job"])

    async def submit() -> None:
        cluster.scale(jobs=jobs)
        await cluster._correct_state()  # the only way to see a refused submission

    try:
        cluster.sync(submit)
    except (OSError, RuntimeError) as error:
        _close(cluster)
        raise SweepError(f"cluster={kind}: cannot submit a job: {' '.join(str(error).split())}") from error
    cluster.loop.add_callback(keep_jobs_running, cluster, notify)
    return cluster


def _close(resource: Any) -> None:
    with suppress(Exception):  # the results are stored by now, and the peer may be dead
        resource.close(timeout=10)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each lost connection; the sweep says what happened in one line."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio", "dask_jobqueue")]
    loggers += [
        logging.getLogger(f"distributed.{name}") for name in ("client", "worker", "scheduler", "core")
    ]
    loggers.append(logging.getLogger("tornado.application"))
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
