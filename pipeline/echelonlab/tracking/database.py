"""Checks an SQL store before MLflow opens it, as MLflow would migrate it unasked, unlocked and in steps."""

import shlex
import sqlite3
from contextlib import closing
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

import mlflow
import sqlalchemy
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from mlflow.store.db import utils as mlflow_schema
from mlflow.store.db.db_types import DATABASE_ENGINES
from mlflow.tracking.registry import UnsupportedModelRegistryStoreURIException

from echelonlab.tracking.embedded import writing
from echelonlab.tracking.uri import mlflow_command, without_password

_POSTGRES_LOCK = 0x65_63_68_65  # any number on which all sweeps agree


class UnusableStore(Exception):
    """Trying again will not help. `remedy` says what makes this store usable, if anything does."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.remedy = remedy


def embedded_file(uri: str) -> Path | None:
    name = sqlalchemy.make_url(uri).database if _backend(uri) == "sqlite" else None
    return Path(name).absolute() if name else None


def open_client(uri: str) -> MlflowClient:
    """A missing store is made. One that exists is never migrated."""
    if _backend(uri) not in DATABASE_ENGINES:
        return _open_other(uri)
    try:
        file = embedded_file(uri)
        engine = mlflow_schema.create_sqlalchemy_engine(uri)
    except ImportError as error:
        raise UnusableStore(f"{without_password(uri)} needs {error.name}", "Install it.") from error
    except (ValueError, sqlalchemy.exc.ArgumentError) as error:
        cause = f"{without_password(uri)} is not a database address (write an @ in a password as %40)"
        raise UnusableStore(cause) from error
    try:
        if file:
            _prepare_file(engine, uri, file)
            return MlflowClient(uri)
        with engine.connect() as guard:
            if engine.name == "postgresql":
                guard.execute(sqlalchemy.select(sqlalchemy.func.pg_advisory_xact_lock(_POSTGRES_LOCK)))
            # PostgreSQL rolls an interrupted migration back, which leaves tables but no revision.
            if _revisions(engine) or _has_experiments(engine):
                _check(engine, uri, None)
            return MlflowClient(uri)
    finally:
        engine.dispose()


def _open_other(uri: str) -> MlflowClient:
    """A server, a plug-in's store, or a folder, which newer MLflow opens only if it is told to."""
    shown = without_password(uri)
    try:
        return MlflowClient(uri)
    except UnsupportedModelRegistryStoreURIException as error:
        raise UnusableStore(
            f"MLflow knows no such kind of address as {shown}; a server's starts with http:// or https://",
            "If it is the address of an MLflow plug-in, install that.",
        ) from error
    except MlflowException as error:
        if urlsplit(uri).scheme not in ("", "file"):
            raise
        raise UnusableStore(
            f"{shown} names a folder, and MLflow {mlflow.__version__} needs a database or a server as "
            "tracking.uri or MLFLOW_TRACKING_URI"
        ) from error


def _backend(uri: str) -> str:
    return uri.partition(":")[0].partition("+")[0]


def _prepare_file(engine: sqlalchemy.Engine, uri: str, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        if not {"experiments", "alembic_version"} & set(sqlalchemy.inspect(engine).get_table_names()):
            _create(file)
        _check(engine, uri, file)
    except sqlalchemy.exc.DatabaseError as error:
        if isinstance(error, sqlalchemy.exc.OperationalError):  # as when it is locked
            raise
        raise UnusableStore(f"{file} cannot be read ({error.orig})") from error


def _create(file: Path) -> None:
    """Migrates in memory, and writes the outcome in one transaction."""
    with closing(sqlite3.connect(":memory:")) as model:
        engine = sqlalchemy.create_engine("sqlite://", creator=lambda: model, poolclass=sqlalchemy.StaticPool)
        mlflow_schema._initialize_tables(engine)
        statements = [line for line in model.iterdump() if line not in ("BEGIN TRANSACTION;", "COMMIT;")]
    with writing(file) as store:
        if not store.execute("SELECT 1 FROM sqlite_master WHERE name = 'experiments'").fetchone():
            for statement in statements:
                store.execute(statement)


def _check(engine: sqlalchemy.Engine, uri: str, file: Path | None) -> None:
    scripts = ScriptDirectory.from_config(mlflow_schema._get_alembic_config(""))
    found, name = _revisions(engine), file or without_password(uri)
    current = found == set(scripts.get_heads())
    if current and mlflow_schema._all_tables_exist(engine):
        return
    if not found <= {script.revision for script in scripts.walk_revisions()}:
        raise UnusableStore(
            f"{name} belongs to a newer MLflow or to another program",
            "If it is MLflow's, install the version that wrote it.",
        )
    # MLflow adds its Default experiment once all tables are made.
    if not _has_experiments(engine):
        remedy = f"Move it aside: {_to_spare_name('mv', file, 'broken')}" if file else ""
        raise UnusableStore(f"{name} was left half made, and holds no runs", remedy)
    if current:
        raise UnusableStore(f"{name} lacks some of MLflow's tables")
    upgrade = mlflow_command("db", "upgrade", without_password(uri))
    backup = f"{_to_spare_name('cp', file, 'backup')} && " if file else ""
    raise UnusableStore(
        f"{name} is from an older MLflow, which could not read it after an upgrade",
        f"To upgrade it, stop all that uses it, back it up and migrate: {backup}{upgrade}",
    )


def _revisions(engine: sqlalchemy.Engine) -> set[str]:
    with engine.connect() as connection:
        return set(MigrationContext.configure(connection).get_current_heads())


def _has_experiments(engine: sqlalchemy.Engine) -> bool:
    with engine.connect() as connection:
        return sqlalchemy.inspect(connection).has_table("experiments") and bool(
            connection.scalar(sqlalchemy.text("SELECT count(*) FROM experiments"))
        )


def _to_spare_name(program: str, file: Path, ending: str) -> str:
    names = (Path(f"{file}.{ending}{number or ''}") for number in count())
    return shlex.join([program, str(file), str(next(name for name in names if not name.exists()))])
