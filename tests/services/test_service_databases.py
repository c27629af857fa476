"""Prefect's and MLflow's databases: prepared ones are the real thing, and old ones are upgraded."""

import re
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from alembic import command
from mlflow import MlflowClient
from mlflow.store.db.utils import _get_alembic_config

from ordervar.tasks.tracking import database

# In a process of its own, since Prefect's database is global and the tests' server has it.
BOTH_WAYS = """
import importlib, pathlib, sys
from ordervar.tasks.servers.databases import prepare_database
library, module, folder = sys.argv[1], importlib.import_module(sys.argv[2]), pathlib.Path()
module.migrate(folder.absolute() / "migrated.db")
prepare_database(folder.absolute() / "prepared.db", library, module.SCHEMA, module.migrate)
"""


def contents(path):
    """Line by line, since a table's constraints come in no fixed order."""
    with closing(sqlite3.connect(path)) as connection:
        # SQLAlchemy's versions differ in the brackets around a default.
        statements = [
            re.sub(r"DEFAULT \((\d)\)", r"DEFAULT \1", own) for own in connection.iterdump()
        ]
    return sorted(sorted(line.strip(", \t") for line in own.splitlines()) for own in statements)


@pytest.mark.parametrize(
    ("library", "module"),
    [("prefect", "orchestration.local_server"), ("mlflow", "tracking.database")],
)
def test_a_prepared_database_is_what_the_migrations_build(library, module, tmp_path):
    arguments = [sys.executable, "-c", BOTH_WAYS, library, f"ordervar.tasks.{module}"]
    subprocess.run(arguments, cwd=tmp_path, check=True)
    assert len(migrated := contents(tmp_path / "migrated.db")) > 50
    assert contents(tmp_path / "prepared.db") == migrated


@pytest.fixture
def older(home):
    """A run in a database that is two of MLflow's migrations behind."""
    database.prepare(home)
    client = MlflowClient(database.local_uri(home))
    run_id = client.create_run(client.create_experiment("old"), run_name="kept").info.run_id
    command.downgrade(_get_alembic_config(database.local_uri(home)), "-2")
    return run_id


def test_the_database_of_an_older_mlflow_is_upgraded(home, older):
    before = contents(database.database_path(home))
    database.prepare(home)
    assert contents(database.database_path(home)) != before
    another_spelling = f"{database.local_uri(home)}?timeout=9"  # MLflow checks an address once
    assert MlflowClient(another_spelling).get_run(older).info.run_name == "kept"


def test_an_upgrade_that_fails_changes_nothing(home, older, monkeypatch):
    def break_half_way(engine):
        with engine.begin() as connection:
            connection.exec_driver_sql("DROP TABLE tags")
        raise RuntimeError("half-way")

    monkeypatch.setattr("mlflow.store.db.utils._upgrade_db", break_half_way)
    before = contents(database.database_path(home))
    with pytest.raises(RuntimeError, match="half-way"):
        database.prepare(home)
    assert contents(database.database_path(home)) == before
