"""Which series should have had a newer value by now. A frozen source still answers."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

from ordervar.tasks.sources.frequency import Frequency, Observed, period_of
from ordervar.tasks.study.data import DataOptions
from ordervar.tasks.study.schema import Study

__all__ = ["Latest", "ends_on_purpose", "overdue"]

# Days from the end of the latest period: one more period, a slow publisher's lag, and a month in
# which a database such as FRED-MD, or whoever keeps a file, catches up.
_MAX_AGES: dict[Frequency, int] = {"daily": 45, "weekly": 50, "monthly": 135, "quarterly": 225}


class Latest(NamedTuple):
    """A series' newest observation at its own frequency, by the last day of its period."""

    frequency: Frequency
    end: date

    @classmethod
    def of(cls, series: Observed) -> "Latest":
        return cls(series.frequency, period_of(series.days[-1], series.frequency).end_time.date())

    @property
    def in_words(self) -> str:
        if self.frequency == "quarterly":
            return str(pd.Period(self.end, freq="Q"))
        month = f"{self.end:%B %Y}"
        return month if self.frequency == "monthly" else f"{self.end.day} {month}"


def ends_on_purpose(data: DataOptions, today: date) -> bool:
    """An `end` that is still to come holds nothing back."""
    has_ended = data.end is not None and pd.Period(data.end).end_time.date() < today
    return has_ended or data.as_of is not None or data.source == "macrodata"


def overdue(study: Study, latest: Mapping[str, Latest], today: date) -> dict[str, Latest]:
    """Those of the series that are older than the study expects."""
    if ends_on_purpose(study.data, today):
        return {}
    found = {}
    for name, own in latest.items():
        stated = study.series[name].max_age if name in study.series else None
        max_age = stated or study.data.max_age or _MAX_AGES[own.frequency]
        if max_age != "none" and today - own.end > timedelta(days=max_age):
            found[name] = own
    return found
