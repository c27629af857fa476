"""When a served update fires, and under which name."""

import hashlib
import json
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from prefect.client.schemas.schedules import CronSchedule
from prefect.schedules import Cron, Interval, Schedule

from ordervar.core.errors import InputError
from ordervar.tasks.editions.edition import slug
from ordervar.tasks.home import folder
from ordervar.tasks.study.forecast import ForecastOptions

__all__ = ["choose_schedule", "claim_deployment"]


def choose_schedule(
    options: ForecastOptions, cron: str | None, interval: int | None
) -> tuple[Schedule, str]:
    """The schedule of the flags, or else the study's, and the same in words."""
    if interval is not None:
        if cron is not None:
            raise InputError("Give either --cron or --interval, not both.")
        if interval < 1:
            raise InputError(f"--interval is in seconds and must be at least 1, not {interval}.")
        return Interval(timedelta(seconds=interval)), f"every {interval:,} seconds"
    line = options.schedule if cron is None else cron
    try:
        CronSchedule(cron=line)
    except ValueError:
        raise InputError(
            f"Cannot read the schedule '{line}'. It takes cron's minute, hour, day, month and "
            "weekday: '0 18 * * 1-5' is 18:00 from Monday to Friday."
        ) from None
    return Cron(line, timezone=options.timezone), f"at '{line}' in {options.timezone}"


@contextmanager
def claim_deployment(home: Path, study: str, parameters: dict[str, Any]) -> Iterator[str]:
    """A deployment's name that no other running `serve` has, and that a restart gets again.

    Prefect keeps one deployment to a name, and pauses it when any process that serves it stops.
    """
    identity = json.dumps(
        [socket.gethostname(), str(home), parameters], sort_keys=True, default=str
    )
    name = f"{slug(study)}-{hashlib.sha256(identity.encode()).hexdigest()[:8]}"
    lock = FileLock(folder(home, "locks") / f"serve-{name}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another `ordervar serve` already runs this update of '{study}' in {home}."
        ) from None
    try:
        yield name
    finally:
        lock.release()
