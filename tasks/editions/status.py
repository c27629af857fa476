"""Whether a study's forecast can be relied on today, from the record of its last update alone."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from ordervar.core.errors import InputError
from ordervar.tasks.editions.edition import is_updating
from ordervar.tasks.editions.watch import KILLED
from ordervar.tasks.health.record import load_health, name_in_file
from ordervar.tasks.health.wording import overdue_sentence
from ordervar.tasks.sources.freshness import ends_on_purpose, overdue
from ordervar.tasks.study import load_study

__all__ = ["Status", "study_status"]


class Status(NamedTuple):
    is_healthy: bool
    sentences: list[str]


def study_status(home: Path, argument: str, today: date) -> Status:
    """The data's age is taken on `today`, so it also shows a schedule that stopped long ago."""
    try:
        study = load_study(argument)
    except InputError as error:
        if name_in_file(home, Path(argument)) is None:
            raise
        return Status(False, [f"The study can no longer be read. {error}"])
    health = load_health(home, study.name)
    if health.started is None:
        return Status(False, [f"No update of '{study.name}' is recorded in {home}."])

    started = f"{health.started:%Y-%m-%d %H:%M %z}"
    # The record is read again, since the update may just have ended.
    is_killed = (
        health.is_running
        and not is_updating(home, study.name)
        and load_health(home, study.name) == health
    )
    cause = KILLED if is_killed else health.failure.cause if health.failure else None
    if health.is_running and not is_killed:
        said = [f"An update of '{study.name}' has been running since {started}."]
        if cause:
            said.append(f"The one before failed. {cause}")
    else:
        outcome = f"failed. {cause}" if cause else "succeeded."
        said = [f"The last update of '{study.name}', at {started}, {outcome}"]

    if late := overdue(study, health.latest, today):
        said.append(overdue_sentence(late, health.labels))
    elif health.latest and not ends_on_purpose(study.data, today):
        said.append("No series is overdue.")
    if waiting := sorted({message.to for message in health.outbox}):
        said.append(f"Alerts to {', '.join(waiting)} are not delivered yet.")
    has_edition = bool(health.labels)  # which a first update that is still running has not reached
    return Status(has_edition and not (cause or late), said)
