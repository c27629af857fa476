"""The observations that SDMX services and DBnomics send, and the source that they make."""

import html
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from ordervar.core.errors import InputError
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.frequency import Frequency, Observed, period_of, require_frequency
from ordervar.tasks.sources.releases import Release, Source, vintage_after
from ordervar.tasks.sources.services.query import Query
from ordervar.tasks.sources.services.web import BadReply, Reply

__all__ = [
    "Published",
    "current_source",
    "key_path",
    "observed",
    "published",
    "read_copy",
    "read_value",
    "require_data",
    "unknown_key",
]

T = TypeVar("T")

_MISSING = ("", "NA", ":")  # and NaN, which is a float
_KEY_PART = re.compile(r"[A-Za-z0-9_@$,.:+*-]+")
_LONGEST_QUOTE = 200


class Published(NamedTuple):
    """One series of a reply: its periods as the service spells them, in any order."""

    title: str
    periods: Sequence[str]
    values: Sequence[float]


def key_path(query: Query, publisher: str, example: str) -> str:
    """The key as part of an address. It must have as many parts as `example`."""
    *flow, series = (part.strip() for part in query.key.split("/"))
    parts = [*flow, series if series.strip(".") else "all"]  # in an address, `..` climbs
    is_sound = all(_KEY_PART.fullmatch(part) and part.strip(".") for part in parts)
    if not is_sound or len(flow) != example.count("/"):
        raise InputError(
            f"'{query.key}' is no key of {publisher}. Give the series a `key` such as "
            f'"{example}".'
        )
    return "/".join(parts)


def require_data(reply: Reply, query: Query, publisher: str) -> None:
    """A refusal is final. Anything else that is not data is worth asking for again."""
    start = reply.content[:4000].decode("utf-8-sig", errors="replace").strip()
    # Eurostat answers a large request with a ticket, to be redeemed later.
    if reply.status == 413 or re.match(r"(?s)<.*<(\w+:)?queued>", start):
        raise InputError(
            f"'{query.key}' asks {publisher} for more than it sends at once. Fill in more of "
            "the key."
        )
    if reply.status in (204, 404):
        raise unknown_key(query, publisher)
    if reply.status in (400, 406, 414, 422):
        said = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", start)).split())
        raise InputError(
            f"'{query.key}' was refused by {publisher} with HTTP {reply.status}: "
            f"{said[:_LONGEST_QUOTE] or 'no reason given'}"
        )
    if reply.status != 200:
        raise BadReply(f"HTTP {reply.status}")
    if not start:
        raise BadReply("an empty reply")
    if start.startswith("<"):
        raise BadReply("a web page in place of data")


def unknown_key(query: Query, publisher: str) -> InputError:
    return InputError(
        f"Unknown series: {publisher} has no values for '{query.key}'. Look the key up, since "
        f"keys change. If the service has moved, set `addresses.{query.service}` under [data]."
    )


def read_value(cell: object, period: str) -> float:
    """NaN where it is missing."""
    if cell is None or cell in _MISSING:
        return math.nan
    try:
        if not math.isinf(value := float(str(cell))):
            return value
    except ValueError:
        pass
    raise BadReply(f"the value {str(cell)[:40]!r} in {period}, which is no number")


def published(title: str, periods: Sequence[str], cells: Sequence[object]) -> Published:
    """Checked, so that a faulty reply never replaces the cached copy."""
    for period, count in Counter(periods).items():
        if count > 1:
            raise BadReply(f"the period {period} of one series is given twice")
        _read_period(period)
    values = [read_value(cell, period) for period, cell in zip(periods, cells, strict=True)]
    return Published(title, periods, values)


def read_copy(content: bytes, read: Callable[[bytes], T], name: str, query: Query) -> T:
    """What was downloaded has been checked, so a fault is the cache's."""
    try:
        return read(content)
    except BadReply:
        raise InputError(
            f"The cached copy of {name} is damaged. Empty {query.web.cache}."
        ) from None


def observed(name: str, series: Published, subject: str) -> Observed:
    read = [_read_period(period) for period in series.periods]
    units = {unit for unit, _ in read}
    if units & {"A", "S"}:
        raise InputError(
            f"{subject} has periods such as {series.periods[0]}. Annual and half-yearly data "
            "cannot be used: a study is monthly or quarterly."
        )
    if len(units) > 1:
        raise InputError(f"{subject} has periods of several frequencies.")
    days = np.array([day for _, day in read], dtype="datetime64[D]")
    stated: dict[str, Frequency] = {"Q": "quarterly", "M": "monthly", "W": "weekly"}
    frequency = stated.get(units.pop()) or require_frequency(days, subject)
    return Observed.of(name, frequency, days, np.array(series.values, dtype=np.float64))


def current_source(raw: RawInput, series: Mapping[str, Published]) -> Source:
    """One vintage, placed by its last period as a file's is: the services state none."""

    def read(names: Sequence[str]) -> dict[str, Observed]:
        return {name: observed(name, series[name], raw.name) for name in names}

    day, unit = max(
        _read_period(period)[::-1]
        for own in series.values()
        for period, value in zip(own.periods, own.values, strict=True)
        if not math.isnan(value)
    )
    frequency: Frequency = "quarterly" if unit == "Q" else "monthly" if unit == "M" else "daily"
    vintage = vintage_after(period_of(np.datetime64(day), frequency))
    return Source(
        name=raw.name,
        names=tuple(sorted(series)),
        releases=(Release(vintage, read),),
        inputs=(raw.of_vintage(vintage.label),),
        descriptions={name: own.title for name, own in series.items() if own.title},
    )


@cache
def _read_period(period: str) -> tuple[str, date]:
    """The letter of its frequency, and a day that places it: for a week its middle, Thursday."""
    try:
        if match := re.fullmatch(r"(\d{4})(?:-?([ASQMW])(\d\d?)|-(\d\d))?", period):
            year, number = int(match[1]), int(match[3] or match[4] or 1)
            unit = match[2] or ("M" if match[4] else "A")
            if unit == "W":
                return unit, date.fromisocalendar(year, number, 4)
            months = {"A": 12, "S": 6, "Q": 3, "M": 1}[unit]
            return unit, date(year, 1 + months * (number - 1), 1)
        return "D", date.fromisoformat(period)
    except ValueError:
        raise BadReply(f"the period {period[:40]!r}, which is no date") from None
