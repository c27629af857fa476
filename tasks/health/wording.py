"""Overdue data and failed updates, in sentences that stay the same from day to day."""

from collections.abc import Mapping

from ordervar.tasks.health.record import Failure
from ordervar.tasks.sources.freshness import Latest

__all__ = ["failure_sentence", "overdue_sentence"]


def overdue_sentence(
    late: Mapping[str, Latest], labels: Mapping[str, str], most: int | None = None
) -> str:
    """It names the `most` oldest, by default all. Semicolons, since labels hold commas."""
    oldest = sorted(late, key=lambda name: late[name].end)
    named = [f"{labels.get(name, name)} (latest: {late[name].in_words})" for name in oldest[:most]]
    if more := len(late) - len(named):
        named.append(f"and {more} more series")
    return f"The forecast may be out of date, as newer data are overdue for {'; '.join(named)}."


def failure_sentence(failure: Failure) -> str:
    day = f"{failure.since.day} {failure.since:%B %Y}"
    return f"This edition may no longer be current: an update on {day} failed."
