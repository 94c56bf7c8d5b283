import os
import shlex
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import sqlalchemy
from alembic import command
from mlflow.store.db import utils
from mlflow.store.tracking.dbmodels.initial_models import Base

from echelonlab.tracking import database
from echelonlab.tracking.database import UnusableStore, open_client
from processes import ECHELON, run

OLD_REVISION = "bd07f7e963c5"


def query(file, text):
    with closing(sqlite3.connect(file)) as store, store:
        return store.execute(text).fetchall()


def migrate_part_way(file):
    file.unlink()
    engine = sqlalchemy.create_engine(f"sqlite:///{file}")
    Base.metadata.create_all(engine)
    config = utils._get_alembic_config(str(engine.url))
    with engine.begin() as config.attributes["connection"]:
        command.upgrade(config, OLD_REVISION)
    engine.dispose()


def schema_of(file):
    """Alembic writes a table's constraints in the order of a set."""
    entries = query(file, "SELECT name, sql FROM sqlite_master")
    return {name: sorted(line.strip(", \t") for line in (sql or "").splitlines()) for name, sql in entries}


def test_a_store_is_made_whole_or_not_at_all(tmp_path, monkeypatch):
    writing = database.writing

    @contextmanager
    def interrupted(file):
        with writing(file) as store:
            yield store
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(database, "writing", interrupted)
        open_client(f"sqlite:///{tmp_path}/new.db")
    assert query("new.db", "SELECT name FROM sqlite_master") == []

    assert open_client(f"sqlite:///{tmp_path}/new.db").get_experiment("0").name == "Default"
    utils._initialize_tables(engine := sqlalchemy.create_engine("sqlite:///theirs.db"))
    engine.dispose()
    assert schema_of("new.db") == schema_of("theirs.db")


def test_two_folders_create_one_store_together(project):
    os.rename(project / "runs/old", "a")
    run("cp", "-r", "a", "b")
    Path("b/sweep.json").write_text(Path("a/sweep.json").read_text().replace('"old"', '"other"'))
    with ThreadPoolExecutor() as pool:
        both = list(pool.map(lambda name: run(*ECHELON, "track", name, "--uri", "new.db"), "ab"))
    assert all("holds all 8 runs" in done.stdout and "cannot" not in done.stderr for done in both)
    assert query("new.db", "SELECT count(*) FROM runs") == [
        (2 * (8 + 4 + 1),)
    ]  # solves, configurations, summary


def test_a_half_made_store_gets_a_way_out_that_works(project, cli):
    migrate_part_way(file := project / "mlflow.db")
    before = file.read_bytes()
    (project / "mlflow.db.broken").write_text("an earlier one")
    cause, remedy, then, _ = cli("track", project / "runs/old", code=1).err.splitlines()[-4:]
    assert f"{file} was left half made" in cause
    run(*shlex.split(remedy.partition(": ")[2]))
    assert "holds all 8 runs" in cli(*shlex.split(then.partition(": echelon ")[2])).out
    assert (project / "mlflow.db.broken1").read_bytes() == before


def test_an_older_store_is_upgraded_only_by_its_owner(project):
    migrate_part_way(file := project / "mlflow.db")
    query(file, "INSERT INTO experiments VALUES (1, 'mine', '/elsewhere', 'active')")
    before = file.read_bytes()
    with pytest.raises(UnusableStore, match="older MLflow") as refusal:
        open_client(f"sqlite:///{file}")
    assert file.read_bytes() == before
    run("sh", "-c", refusal.value.remedy.partition(": ")[2])
    assert open_client(f"sqlite:///{file}").get_experiment("1").name == "mine"
    assert (project / "mlflow.db.backup").read_bytes() == before


@pytest.mark.parametrize("cause", ["newer MLflow", "cannot be read", "lacks some"])
def test_a_store_that_we_cannot_use_is_left_alone(project, cause):
    file = project / "mlflow.db"
    if cause == "cannot be read":
        file.write_text("not a database " * 20)
    else:
        query(
            file, "DROP TABLE params" if "lacks" in cause else "UPDATE alembic_version SET version_num = 'z'"
        )
    before = file.read_bytes()
    with pytest.raises(UnusableStore, match=cause):
        open_client(f"sqlite:///{file}")
    assert file.read_bytes() == before
