"""A study's stage in dvc.yaml: `dvc_sweep.py STUDY [OVERRIDE ...]`.

DVC rolls back whatever it caches, so the sweep's own files stay uncached, and DVC gets a copy in snapshot/.
"""

import os
import shutil
import sys
from pathlib import Path

from echelonlab.cli.main import main
from echelonlab.errors import InputError, SweepError
from echelonlab.results.folder import CONFIG, MANIFEST
from echelonlab.results.inputs import Inputs
from echelonlab.results.parts import REFERENCES, RESULTS, part_paths, read_part
from echelonlab.results.store import open_store

SNAPSHOT = "snapshot"


def run_stage(study: str, overrides: list[str]) -> int:
    stage = Path("runs", study)
    folder, sources = stage, [stage / SNAPSHOT]
    workspace = Path(os.environ.get("DVC_ROOT", ".")).resolve()
    if Path.cwd().is_relative_to(workspace / ".dvc/tmp/exps"):
        # DVC deletes an experiment's temporary copy, even if the experiment fails.
        folder = workspace / "runs/experiments" / os.environ["DVC_EXP_NAME"] / study
        sources.append(workspace / stage)
    for source in sources:
        adopt_rows(source, folder)
    quoted = str(folder).replace("'", r"\'")
    ours = [f"study={study}", f"output='{quoted}'", "prune=true", "tracking.report=false"]
    if code := main(["sweep", *ours, *overrides]):
        return code
    (folder / REFERENCES).mkdir(exist_ok=True)  # DVC wants every out, even with reference.enabled=false
    if folder != stage:
        copy_sweep(folder, stage)
    copy_sweep(folder, stage / SNAPSHOT)
    return 0


def adopt_rows(source: Path, folder: Path) -> None:
    """Add the source's rows that the folder lacks, so that they need no solve."""
    with open_store(folder) as store:
        set_aside = store.set_aside
        for name, table in ((RESULTS, store.results), (REFERENCES, store.references)):
            for path in part_paths(source / name):
                rows = read_part(path).to_pylist()
                table.put(
                    row for row in rows if row["run_id"] not in table and row["run_id"] not in set_aside
                )


def copy_sweep(source: Path, target: Path) -> None:
    for name in (RESULTS, REFERENCES):
        if (target / name).exists():
            shutil.rmtree(target / name)
        shutil.copytree(source / name, target / name)
    for name in (MANIFEST, CONFIG):
        shutil.copyfile(source / name, target / name)
    Inputs(target).adopt(Inputs(source))


if __name__ == "__main__":
    try:
        sys.exit(run_stage(sys.argv[1], sys.argv[2:]))
    except (InputError, SweepError, OSError) as error:
        sys.exit(f"echelon: {error}")
