"""How many solves this machine can time at once."""

from echelonlab.runner.machine import full_cores


def free_cores() -> int:
    """Physical ones, within this process's affinity and quota."""
    from dask.system import cpu_count

    return int(min(cpu_count(), full_cores() or cpu_count()))
