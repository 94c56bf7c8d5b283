import gzip
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

RELEASED = Path(__file__).parents[1] / "released" / "project"


@pytest.fixture
def project(tmp_path):
    """A project as the release left it: 8 rows in runs/old, all tracked in mlflow.db."""
    home = tmp_path / "first"
    shutil.copytree(RELEASED / "runs-old", home / "runs/old")
    manifest = home / "runs/old/sweep.json"
    manifest.write_text(manifest.read_text().replace("/PROJECT", str(home)))
    with gzip.open(RELEASED / "mlflow.sql.gz", "rt") as dump, closing(sqlite3.connect(":memory:")) as store:
        store.executescript(dump.read().replace("/PROJECT", str(home)))
        store.execute("VACUUM INTO ?", [str(home / "mlflow.db")])
    return home
