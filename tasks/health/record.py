"""What a study's last update came to, in a file of its own.

It is no table, since a locked or damaged store is among the failures that it must hold.
"""

import hashlib
import os
import threading
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from ordervar.core.errors import InputError
from ordervar.tasks.home import folder
from ordervar.tasks.sources.freshness import Latest
from ordervar.tasks.study.alerts import AlertOptions

__all__ = [
    "Failure",
    "Health",
    "Message",
    "every_health",
    "load_health",
    "name_in_file",
    "remember_name",
    "save_health",
]


class Failure(BaseModel):
    """Failures with one `key` are one problem. `since` is the first of those in a row."""

    key: str
    cause: str
    since: datetime


class Message(BaseModel):
    """`to` names the environment variable that holds the address."""

    to: str
    title: str
    body: str


class Health(BaseModel):
    """Change it only under the study's `one_update_at_a_time`.

    Attributes:
        alerts: As last read, for when the study no longer can be.
        started: When the last update did. If that `is_running` and holds no lock, it was killed.
        latest: Of the data that were last read, unless they ended in the past on purpose.
        front_warnings: For editions' first pages, by run.
        announced: The run of the last edition that was delivered.
        told: By variable, the present problems for which a message was sent or is in `outbox`.
    """

    name: str
    alerts: AlertOptions = AlertOptions()
    started: datetime | None = None
    is_running: bool = False
    failure: Failure | None = None
    latest: dict[str, Latest] = {}
    labels: dict[str, str] = {}
    front_warnings: dict[int, list[str]] = {}
    announced: int | None = None
    told: dict[str, list[str]] = {}
    outbox: list[Message] = []


def load_health(home: Path, name: str) -> Health:
    path = _path(home, name)
    return _read(path) if path.exists() else Health(name=name)


def every_health(home: Path) -> list[Health]:
    return [_read(path) for path in (home / "health").glob("*.json")]


def save_health(home: Path, health: Health) -> None:
    _write(_path(home, health.name), health.model_dump_json(indent=1))


def remember_name(home: Path, study_file: Path, name: str) -> None:
    """So that a file which can no longer be read is still known for this study's."""
    if name_in_file(home, study_file) != name:
        _write(_name_path(home, study_file), name)


def name_in_file(home: Path, study_file: Path) -> str | None:
    path = _name_path(home, study_file)
    return path.read_text("utf-8") if path.exists() else None


def _name_path(home: Path, study_file: Path) -> Path:
    return _path(home, str(study_file.expanduser().resolve())).with_suffix(".name")


def _path(home: Path, subject: str) -> Path:
    digest = hashlib.sha256(subject.encode(errors="replace")).hexdigest()
    return home / "health" / f"{digest[:16]}.json"


def _write(path: Path, text: str) -> None:
    """A kill or a power cut leaves the old text or the new."""
    place = folder(path.parents[1], path.parent.name)
    draft = place / f"{path.name}.{os.getpid()}-{threading.get_ident()}"
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> Health:
    try:
        return Health.model_validate_json(path.read_bytes())
    except ValidationError:
        raise InputError(f"{path} is damaged. Delete it: the next update writes another.") from None
