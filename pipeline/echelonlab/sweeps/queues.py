"""Asks a batch system which jobs it still holds."""

import asyncio
import os
import re
import subprocess

_ANSWER_SECONDS = 60
# The command, the column with a job's state, and the states of a job that will not run again.
_LISTINGS = {
    "slurm": (["squeue", "--noheader", "--all", f"--user={os.getuid()}", "--format=%i %t"], 1, "CD|CA|F|TO"),
    "pbs": (["qstat"], 4, "C|F"),
    "sge": (["qstat"], 4, "E.*"),  # in Eqw, a job that could not start stays for ever
}


async def live_jobs(kind: str, slurm_cluster: str | None) -> set[str]:
    """The numbers of the queued and running jobs. OSError if the batch system does not say."""
    command, column, over = _LISTINGS[kind]
    if slurm_cluster:  # each numbers its own jobs
        command = [*command, f"--clusters={slurm_cluster}"]
    # A user's SQUEUE_PARTITION or SQUEUE_STATES would hide jobs.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    process = await asyncio.create_subprocess_exec(
        *command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment
    )
    try:
        listing, complaint = await asyncio.wait_for(process.communicate(), _ANSWER_SECONDS)
    except TimeoutError:
        process.kill()
        raise OSError(f"{command[0]} does not answer") from None
    if process.returncode:
        raise OSError(f"{command[0]}: {complaint.decode(errors='replace')}")
    rows = [line.split() for line in listing.decode(errors="replace").splitlines()]
    return {
        number[0]
        for row in rows
        if len(row) > column and (number := re.match(r"\d+", row[0])) and not re.fullmatch(over, row[column])
    }
