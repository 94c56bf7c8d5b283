"""A Slurm job that knows on which of the site's clusters it is, and where its output goes."""

import glob
import os
import re
import shlex

from dask_jobqueue.slurm import SLURMJob

# sbatch's answer, without and with --parsable. A site's own messages may come before it.
_ANSWERS = (r"Submitted batch job (\d+)(?: on cluster (\S+))?", r"^(\d+)(?:;(\S+))?\s*$")


class SlurmJob(SLURMJob):
    # None is the cluster that squeue and scancel ask by themselves.
    slurm_cluster: str | None = None

    def _job_id_from_submit_output(self, out: str) -> str:
        """Only the answer says which cluster Slurm chose from a list. A site's wrapper may leave that out."""
        answer = next(filter(None, (re.search(form, out, re.MULTILINE) for form in _ANSWERS)), None)
        self.slurm_cluster = (answer[2] if answer else None) or self._only_cluster()
        if self.slurm_cluster:
            self.cancel_command = shlex.join(["scancel", f"--clusters={self.slurm_cluster}"])
        return answer[1] if answer else super()._job_id_from_submit_output(out)

    def output_patterns(self) -> list[str]:
        """For glob: the files that the directives name. Of the placeholders, the job's number is known."""
        names = filter(None, (self._directive("-o", "--output"), self._directive("-e", "--error")))
        numbered = (
            re.sub(r"%(\d*)[jJA]", lambda mark: self.job_id.zfill(int(mark[1] or 0)), name) for name in names
        )
        return [re.sub(r"%\d*\w", "*", glob.escape(os.path.abspath(name))) for name in numbered]

    def _only_cluster(self) -> str | None:
        names = os.environ.get("SBATCH_CLUSTERS") or self._directive("-M", "--clusters?")
        return names if names and names != "all" and "," not in names else None

    def _directive(self, short: str, long: str) -> str | None:
        """The last one counts, as in Slurm."""
        lines = [line.partition(" #")[0] for line in self.job_header.splitlines()]
        values = re.findall(rf"""\s(?:{short} *|{long}(?:=| +))["']?([^\s"']+)""", "\n".join(lines))
        return values[-1] if values else None
