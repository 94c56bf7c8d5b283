"""How many solves this machine can time at once."""

import psutil


def free_cores() -> int:
    """Physical ones, within this process's affinity and quota."""
    from dask.system import cpu_count

    return int(min(cpu_count(), psutil.cpu_count(logical=False) or cpu_count()))
