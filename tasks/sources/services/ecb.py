"""The ECB's data as they stand, or as vintages rebuilt from its log of changes.

With `includeHistory`, a `Replace` row gives a period a value from `VALID_FROM` on, and a `Delete`
row takes the period away at `VALID_TO`. A value that was not revised has no further row.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial
from typing import NamedTuple

from ordervar.core.errors import InputError
from ordervar.tasks import progress
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.files.vintage_names import VintageDate
from ordervar.tasks.sources.frequency import Observed
from ordervar.tasks.sources.releases import Release, Source
from ordervar.tasks.sources.services.observations import (
    Published,
    observed,
    published,
    read_copy,
    unknown_key,
)
from ordervar.tasks.sources.services.query import Query
from ordervar.tasks.sources.services.sdmx import Agency, Row, rows_by_series, title_of
from ordervar.tasks.sources.services.web import BadReply

__all__ = ["open_ecb"]

_ECB = Agency("ECB", "FM/M.U2.EUR.RT.MM.EURIBOR3MD_.HSTA", "format=csvdata")
_PATIENCE = 10  # times the study's timeout: the ECB takes up to three minutes to gather a history
_NEVER = datetime.max.replace(tzinfo=UTC)


class _Value(NamedTuple):
    """It is in the vintages from the day `since` up to the day before `until`."""

    period: str
    value: float
    since: date
    until: date


class _Log(NamedTuple):
    title: str
    values: list[_Value]


def open_ecb(query: Query) -> Source:
    if "/" not in query.key and "." in query.key:  # as the ECB's portal writes it
        query = replace(query, key=query.key.replace(".", "/", 1))
    is_real_time_database = "RTD" in query.key.partition("/")[0].upper().split(",")
    if is_real_time_database or query.every_vintage or query.request.as_of:
        return _vintages(query)
    return _ECB(query)


def _vintages(query: Query) -> Source:
    url, name = f"{_ECB.url(query)}&includeHistory=true", f"ECB {query.key}"
    if {"", "*", "all"} & set(query.key.partition("/")[2].split(".")):
        raise InputError(
            f"The vintages of '{query.key}' need a key with no wildcard. Otherwise the ECB does "
            "not say which values it withdrew."
        )
    read = partial(_read_logs, query)

    def fetch() -> bytes:
        progress.begin(f"Downloading the vintages of {name}")
        checked = partial(_ECB.checked, query, read)
        # The ECB sometimes cuts a history short and calls it whole, which at the end of a line
        # cannot be seen. It keeps a copy for each `Accept`, so ask for two and take the longer.
        copies = [
            query.web.get(url, checked, accept=accept, patience=_PATIENCE)
            for accept in ("*/*", "text/csv")
        ]
        return max(copies, key=len)

    content = query.web.cached(f"the vintages of {name}", url, fetch)
    logs = read_copy(content, read, name, query)

    def read_vintage(day: date, names: Sequence[str]) -> dict[str, Observed]:
        found = {}
        for series in names:
            if held := [own for own in logs[series].values if own.since <= day < own.until]:
                as_it_stood = Published("", [v.period for v in held], [v.value for v in held])
                found[series] = observed(series, as_it_stood, f"vintage {day} of {name}")
        return found

    changes = {day for log in logs.values() for own in log.values for day in (own.since, own.until)}
    days = sorted(changes - {date.max})
    return Source(
        name=name,
        names=tuple(sorted(logs)),
        releases=tuple(Release(VintageDate(d, str(d)), partial(read_vintage, d)) for d in days),
        inputs=(RawInput(name, content, str(days[-1])),),
        descriptions={series: log.title for series, log in logs.items() if log.title},
    )


def _read_logs(query: Query, content: bytes) -> dict[str, _Log]:
    logs = {}
    for name, rows in rows_by_series(content, query.key).items():
        if not {"ACTION", "VALID_FROM", "VALID_TO"} <= rows[0].keys():
            raise BadReply("a reply without the history that was asked for")
        by_period: dict[str, list[Row]] = {}
        for row in rows:
            by_period.setdefault(row["TIME_PERIOD"], []).append(row)
        if values := [own for period in by_period.items() for own in _values(*period)]:
            logs[name] = _Log(title_of(rows), values)
    if not logs:
        raise unknown_key(query, _ECB.publisher)
    return logs


def _values(period: str, rows: Sequence[Row]) -> Iterator[_Value]:
    """Each value of one period holds until it expires, is replaced or is deleted."""
    if strangers := {row["ACTION"] for row in rows} - {"Replace", "Delete"}:
        raise BadReply(f"the unknown action {min(strangers)[:40]!r} in {period}")
    deletions = [_moment(row["VALID_TO"]) for row in rows if row["ACTION"] == "Delete"]
    versions: dict[datetime, Row] = {}
    for row in rows:
        if row["ACTION"] == "Replace":
            first = versions.setdefault(_moment(row["VALID_FROM"]), row)
            if first["OBS_VALUE"] != row["OBS_VALUE"]:
                raise BadReply(f"two values for {period} at {row['VALID_FROM']}")
    starts = sorted(versions)
    for start, following in zip(starts, [*starts[1:], _NEVER], strict=False):
        row = versions[start]
        expiry = _moment(row["VALID_TO"]) if row["VALID_TO"] else _NEVER
        end = min([following, expiry, *(moment for moment in deletions if moment > start)])
        (value,) = published("", [period], [row["OBS_VALUE"]]).values
        yield _Value(period, value, start.date(), end.date())


def _moment(stamp: str) -> datetime:
    """In its own time zone, so that its date is the day of publication."""
    try:
        moment = datetime.fromisoformat(stamp)
    except ValueError:
        raise BadReply(f"a change dated {stamp[:40]!r}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
