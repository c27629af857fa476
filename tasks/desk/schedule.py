"""When a served update fires."""

from datetime import timedelta

from prefect.client.schemas.schedules import CronSchedule
from prefect.schedules import Cron, Interval, Schedule

from ordervar.core.errors import InputError
from ordervar.tasks.study.forecast import ForecastOptions

__all__ = ["choose_schedule"]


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
