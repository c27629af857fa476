"""The home's own MLflow database, kept right through upgrades of MLflow and moves of the home."""

import re
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from ordervar.tasks.home import folder
from ordervar.tasks.servers.databases import database_url, prepare_database

__all__ = ["SCHEMA", "artifacts_uri", "database_path", "local_uri", "prepare"]

SCHEMA = Path(__file__).with_name("mlflow_schema.sql")

# The columns in which MLflow keeps an absolute address in the home.
_ADDRESSES = {
    "experiments": "artifact_location",
    "runs": "artifact_uri",
    "logged_models": "artifact_location",
}
_ARTIFACTS_OF_A_HOME = re.compile(r"^file:.*/mlflow/artifacts(?=/|$)")


def database_path(home: Path) -> Path:
    return home / "mlflow" / "mlflow.db"


def local_uri(home: Path) -> str:
    return database_url("sqlite", database_path(home))


def artifacts_uri(home: Path) -> str:
    return (home / "mlflow" / "artifacts").as_uri()


def prepare(home: Path) -> None:
    """Create or upgrade the database, and point it at the artifacts where they are now."""
    folder(home, "mlflow")
    prepare_database(database_path(home), "mlflow", SCHEMA, migrate)
    _follow_the_home(home)


def migrate(path: Path) -> None:
    """Run `mlflow db upgrade` on a copy, since a migration that fails half-way cannot be undone."""
    from mlflow.db import commands

    # MLflow leaves its connection open, and Windows deletes no open file.
    with tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
        copy = Path(scratch) / path.name
        _copy(path, copy)
        commands.main(["upgrade", database_url("sqlite", copy)], standalone_mode=False)
        _copy(copy, path)


def _copy(source: Path, target: Path) -> None:
    """In one transaction, so that an open `ordervar ui` sees the old tables or the new."""
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)


def _follow_the_home(home: Path) -> None:
    here = artifacts_uri(home)

    def moved(address: str | None) -> str | None:
        return address and _ARTIFACTS_OF_A_HOME.sub(lambda _: here, address)

    with closing(sqlite3.connect(database_path(home))) as database, database:
        database.create_function("moved", 1, moved, deterministic=True)
        for table, column in _ADDRESSES.items():
            database.execute(
                f"UPDATE {table} SET {column} = moved({column}) WHERE {column} != moved({column})"
            )
