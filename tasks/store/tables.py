"""Any table with a `run_id` column, written from a frame and read back as one."""

from collections.abc import Mapping, Sequence

import pandas as pd
import pyarrow as pa

from ordervar.core.errors import unknown
from ordervar.tasks.store.database import Connection

__all__ = ["delete", "fetch", "has_rows", "insert", "insert_arrow", "names", "select"]


def names(connection: Connection) -> list[str]:
    """Every table and view that belongs to runs. Those that start with `_` are scaffolding."""
    rows = connection.execute(
        "SELECT table_name FROM duckdb_columns() WHERE column_name = 'run_id' ORDER BY ALL"
    )
    return [name for (name,) in rows.fetchall() if not name.startswith("_")]


def has_rows(connection: Connection, run_id: int, table: str) -> bool:
    statement = f"SELECT 1 FROM {_quoted(table)} WHERE run_id = ? LIMIT 1"
    return bool(connection.execute(statement, [run_id]).fetchall())


def select(connection: Connection, table: str, where: Mapping[str, object]) -> pd.DataFrame:
    """The matching rows without their run's id, sorted by their columns from left to right."""
    if table not in (known := names(connection)):
        raise unknown("table", table, known)
    condition, values = _condition(where)
    statement = f"SELECT * EXCLUDE (run_id) FROM {_quoted(table)} WHERE {condition} ORDER BY ALL"
    return fetch(connection, statement, values)


def fetch(
    connection: Connection, statement: str, values: Sequence[object] | Mapping[str, object] = ()
) -> pd.DataFrame:
    return connection.execute(statement, values).df()


def insert(connection: Connection, run_id: int, table: str, frame: pd.DataFrame) -> None:
    """Append by column name. A model's own table, or a column of it, is created on first use."""
    if frame.empty:
        return
    periods = [name for name, dtype in frame.dtypes.items() if isinstance(dtype, pd.PeriodDtype)]
    text = frame.astype(dict.fromkeys(periods, "str"))
    rows = pa.Table.from_pandas(text, preserve_index=False, nthreads=1)
    rows = rows.add_column(0, "run_id", pa.repeat(pa.scalar(run_id, pa.int32()), len(rows)))
    connection.execute(f"CREATE TABLE IF NOT EXISTS {_quoted(table)} (run_id INTEGER NOT NULL)")
    existing = connection.table(_quoted(table)).columns
    arriving = connection.from_arrow(rows)
    for column, kind in zip(arriving.columns, arriving.types, strict=True):
        if column not in existing:
            connection.execute(f"ALTER TABLE {_quoted(table)} ADD COLUMN {_quoted(column)} {kind}")
    insert_arrow(connection, table, rows)


def insert_arrow(connection: Connection, table: str, rows: pa.Table) -> None:
    connection.register("_arriving", rows)
    connection.execute(f"INSERT INTO {_quoted(table)} BY NAME SELECT * FROM _arriving")
    connection.unregister("_arriving")


def delete(connection: Connection, table: str, where: Mapping[str, object]) -> None:
    if table in names(connection):
        condition, values = _condition(where)
        connection.execute(f"DELETE FROM {_quoted(table)} WHERE {condition}", values)


def _condition(where: Mapping[str, object]) -> tuple[str, list[object]]:
    values = [str(value) if isinstance(value, pd.Period) else value for value in where.values()]
    return " AND ".join(f"{_quoted(column)} = ?" for column in where), values


def _quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'
