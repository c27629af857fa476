"""The table of runs, and whether a run's process is still alive."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from filelock import BaseFileLock, FileLock, Timeout

from ordervar.tasks.store.database import Connection

__all__ = ["Run", "Status", "add", "finish", "life_sign", "load_all", "mark_dead"]

Status = Literal["running", "completed", "partial", "failed", "interrupted"]


@dataclass(frozen=True)
class Run:
    """A `partial` run came to its end, but some of its fits failed. Times are UTC."""

    id: int
    kind: str
    name: str
    status: Status
    message: str | None
    benchmark: str | None
    study: dict[str, Any]
    version: str
    started: datetime
    finished: datetime | None

    @property
    def has_results(self) -> bool:
        return self.status in ("completed", "partial")


def add(
    connection: Connection, kind: str, name: str, study: Mapping[str, Any], benchmark: str | None
) -> int:
    [(run_id,)] = connection.execute(
        "INSERT INTO runs (id, status, kind, name, benchmark, study, version, started) "
        "SELECT coalesce(max(id), 0) + 1, 'running', ?, ?, ?, ?, ?, ? FROM runs RETURNING id",
        [kind, name, benchmark, json.dumps(study), version("ordervar"), _now()],
    ).fetchall()
    return int(run_id)


def finish(connection: Connection, run_id: int, status: Status, message: str | None) -> None:
    """A run ends once: later calls change nothing."""
    connection.execute(
        "UPDATE runs SET status = ?, message = ?, finished = ? WHERE id = ? AND status = 'running'",
        [status, message, _now(), run_id],
    )


def load_all(connection: Connection, home: Path) -> list[Run]:
    result = connection.execute("SELECT * FROM runs ORDER BY id")
    columns = [column[0] for column in result.description]
    rows = [dict(zip(columns, row, strict=True)) for row in result.fetchall()]
    for row in rows:
        row["study"] = json.loads(row["study"])
        if row["status"] == "running" and not _is_alive(home, row["id"]):
            row["status"] = "interrupted"
    return [Run(**row) for row in rows]


def mark_dead(connection: Connection, home: Path) -> None:
    """A killed run cannot say so itself."""
    for (run_id,) in connection.execute("SELECT id FROM runs WHERE status = 'running'").fetchall():
        if not _is_alive(home, run_id):
            connection.execute("UPDATE runs SET status = 'interrupted' WHERE id = ?", [run_id])


def life_sign(home: Path, run_id: int) -> BaseFileLock:
    """The lock that a run holds. The system releases it however the process dies."""
    return FileLock(home / "locks" / f"run-{run_id}.lock", timeout=0, thread_local=False)


def _is_alive(home: Path, run_id: int) -> bool:
    try:
        with life_sign(home, run_id):
            return False
    except (Timeout, PermissionError):  # someone who may only read the home cannot tell
        return True


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)
