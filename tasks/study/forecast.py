"""A study's `[forecast]` table: how far ahead, which events and assumptions, and when to update."""

from collections.abc import Sequence
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, PositiveInt, StrictInt, ValidationInfo, field_validator

from ordervar.core.forecast.events import Event
from ordervar.core.settings import Specification
from ordervar.tasks.study.assumptions import AssumptionOptions
from ordervar.tasks.study.fields import Name, repeated

__all__ = ["ForecastOptions"]


class ForecastOptions(Specification):
    """`[forecast]`.

    Parameters
    ----------
    horizons
        The periods ahead to forecast.
    headline
        Up to six series for the report's first page.
    events
        Events whose probabilities are published.
    assumptions
        Assumptions and judgement. The forecast under them is published as `baseline`, and leads.
    scenarios
        Alternatives to the baseline, with the keys of an assumption. Tables of one name are one
        scenario.
    pool
        Also publish a mixture of the models: with `equal` weights, or with those of the study's
        latest `backtest`, or of the backtest with this run id.
    max_doublings
        How often a fit that has not converged may run again for twice as long.
    schedule
        When `serve` updates, as cron: minute, hour, day, month and weekday.
    timezone
        The schedule's.
    """

    horizons: tuple[PositiveInt, ...] = Field((1, 2, 3, 4, 5, 6, 7, 8), min_length=1)
    headline: tuple[Name, ...] = Field((), max_length=6)
    events: tuple[Event, ...] = ()
    assumptions: tuple[AssumptionOptions, ...] = ()
    scenarios: tuple[AssumptionOptions, ...] = ()
    pool: Literal["none", "equal", "backtest"] | StrictInt = "none"
    max_doublings: int = Field(0, ge=0, le=6)
    # FRED-QD appears monthly, on no fixed day, and a look at unchanged data fits nothing.
    schedule: str = "0 18 * * 1-5"
    timezone: str = "America/Chicago"

    @field_validator("headline")
    @classmethod
    def _once(cls, headline: tuple[str, ...]) -> tuple[str, ...]:
        if twice := repeated(headline):
            raise ValueError(f"'{twice[0]}' is given twice")
        return headline

    @field_validator("events", "assumptions")
    @classmethod
    def _distinct(cls, tables: Sequence[Event | AssumptionOptions], info: ValidationInfo) -> Any:
        if twice := repeated(own.name for own in tables):
            raise ValueError(f"two {info.field_name} are named '{twice[0]}'")
        return tables

    @field_validator("timezone")
    @classmethod
    def _known(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"'{timezone}' is not a time zone such as Europe/London") from None
        return timezone
