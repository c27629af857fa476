"""A column of periods. What one label leaves open, such as the century, the others settle."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ordervar.core.errors import InputError
from ordervar.tasks.sources.files.months import months_meant
from ordervar.tasks.sources.files.spellings import Parts, is_period, parts_of, tidy
from ordervar.tasks.sources.frequency import SPACINGS, Days, infer_frequency, ordinals

__all__ = ["Dates", "are_same_periods", "keeps_calendar", "read_dates"]

_RUN_TOGETHER = re.compile(r"((?:18|19|20)\d\d)([1-9]|1[0-2])")
_ROUNDING = 0.07  # of a month, in a decimal year that is given to two places
_ENOUGH_QUARTERS = 6  # to tell 201501 to 201504 from the first four months
_SERIAL_ZERO = date(1899, 12, 30)
_YEARS_AHEAD = 10  # how far into the future a two-digit year may reach


@dataclass(frozen=True)
class Dates:
    """Each label's first day, and what it names: a `D`ay, `M`onth, `Q`uarter or `Y`ear."""

    days: Days
    units: NDArray[np.str_]
    notices: tuple[str, ...] = ()

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Dates":
        return Dates(self.days[rows], self.units[rows], self.notices)


class _Reading(NamedTuple):
    days: list[date | None]
    order: str


def read_dates(
    labels: Sequence[str],
    place: Callable[[int], str],
    order: str | None,
    cure: Callable[[], str] = lambda: "Correct it.",
) -> Dates:
    """Read a column of labels. For messages, `place(row)` says where one stands."""
    # A long table repeats each label many times, so read each once.
    rows = pd.factorize(np.array(labels, dtype=object))[0]
    first_rows = np.unique(rows, return_index=True)[1]
    fields = [_fields(labels[row], place, row, cure) for row in first_rows]
    if any(len(found.get("year", "")) == 2 for found in fields):  # Jan-20 may come twice
        fields = [dict(fields[row]) for row in rows]
        first_rows = rows = np.arange(len(labels))
    distinct = [labels[row] for row in first_rows]
    _resolve_month_names(fields, lambda index: place(first_rows[index]))
    notices = _complete_years(fields)
    notices += _resolve_decimal_years(fields, distinct, place(0))
    notices += _resolve_within_year(fields, distinct)

    swappable = [label for label, found in zip(distinct, fields, strict=True) if "first" in found]
    orders = ["month-first", "day-first"] if swappable and not order else [order or ""]
    readings = [_Reading([_day(found, each) for found in fields], each) for each in orders]
    valid = [reading for reading in readings if None not in reading.days]
    if not valid:
        bad = min(readings, key=lambda each: each.days.count(None)).days.index(None)
        label = distinct[bad]
        read_as = f" when read {order}" if order and label in swappable else ""
        raise InputError(f"{place(first_rows[bad])}: '{label}' is no calendar date{read_as}.")
    chosen = valid[0]
    if len(valid) > 1:
        chosen = _choose_order(valid, swappable, place(labels.index(swappable[0])))
    if swappable:
        notices.append(f"dates such as {swappable[-1]} are {chosen.order}")
    if any("serial" in found for found in fields):
        notices.append("dates are Excel's serial numbers")

    days = _as_days(chosen)
    return Dates(days[rows], np.array([_unit(found) for found in fields])[rows], tuple(notices))


def keeps_calendar(labels: Iterable[str]) -> bool:
    """Whether those of the labels that could be periods are evenly spaced."""
    try:
        dates = read_dates(list(filter(is_period, labels)), str, None)
    except InputError:
        return False
    days = np.unique(dates.days[dates.units != "Y"])
    if len(days) < 3 or not infer_frequency(days):
        return False
    steps = np.diff(days).astype(np.int64)
    return bool(np.mean(np.abs(steps - np.median(steps)) <= 3) > 0.8)


def are_same_periods(labels: Sequence[str], others: Sequence[str]) -> bool:
    """Whether two columns name the same periods row by row, however they write them."""
    try:
        first, second = (read_dates(each, str, None).days for each in (labels, others))
    except InputError:
        return False
    frequency = infer_frequency(first) or "daily"
    return np.array_equal(ordinals(first, frequency), ordinals(second, frequency))


def _fields(label: str, place: Callable[[int], str], row: int, cure: Callable[[], str]) -> Parts:
    if parts := parts_of(label):
        return parts
    if not label:
        raise InputError(f"{place(row)} has values and no period. {cure()}")
    raise InputError(
        f"{place(row)}: cannot read '{label[:60]}' as a period such as 2021Q3, 2021-09 or "
        f"2021-09-30. {cure()}"
    )


def _resolve_month_names(fields: list[Parts], place: Callable[[int], str]) -> None:
    meant = months_meant({found["name"] for found in fields if "name" in found})
    for index, found in enumerate(fields):
        if name := found.pop("name", None):
            if len(meant[name]) > 1:
                raise InputError(
                    f"{place(index)}: '{name}' could be month "
                    f"{' or '.join(map(str, sorted(meant[name])))}, and the other periods do not "
                    "settle it. Write the months as numbers, such as 2021-09."
                )
            found["month"] = str(min(meant[name]))


def _complete_years(fields: list[Parts]) -> list[str]:
    """Give two-digit years the latest century that keeps them out of the far future."""
    short = [found for found in fields if len(found.get("year", "")) == 2]
    if not short:
        return []
    years = np.array([int(found["year"]) for found in short])
    latest = date.today().year + _YEARS_AHEAD
    steps = (np.diff(years) + 50) % 100 - 50
    if (np.abs(steps) <= 1).all():  # rows in order, which may span more than a century
        years = years[0] + np.concatenate([[0], steps.cumsum()])
        years += (latest - years.max()) // 100 * 100
    else:
        years += (latest - years) // 100 * 100
    for found, year in zip(short, years, strict=True):
        found["year"] = str(year)
    return [f"two-digit years run from {years.min()} to {years.max()}"]


def _resolve_decimal_years(fields: list[Parts], labels: list[str], place: str) -> list[str]:
    """Beside 2015.25, the label 2015.5 is July and not May, and 2016 is January and not a year."""
    if not any("fraction" in found or "within" in found for found in fields):
        return []
    labels = list(map(tidy, labels))
    dotted = [label for label in labels if re.fullmatch(r"\d{4}[.,]\d+", label)]
    bare = [label for label in labels if re.fullmatch(r"\d{4}", label)]
    is_decimal = any("fraction" in found for found in fields) or (dotted and bare)
    if not is_decimal or any("serial" in found for found in fields):
        return []
    if len(dotted) + len(bare) < len(labels):
        odd = next(label for label in labels if label not in dotted and label not in bare)
        raise InputError(f"{place}: decimal years are mixed with other spellings, such as {odd}.")
    years = np.array([float(label.replace(",", ".")) for label in labels])
    # A label may mark the start of its month or quarter, or else the middle.
    if not any(
        np.abs((12 * years - shift + 0.5) % 1 - 0.5).max() <= _ROUNDING for shift in (0, 0.5)
    ):
        raise InputError(
            f"{place}: periods such as {', '.join(labels[:4])} are neither months nor quarters as "
            "decimal years. Give them two decimals or more, or write them as 2021Q3 or 2021-09."
        )
    for found, months in zip(fields, (12 * years + _ROUNDING).astype(int).tolist(), strict=True):
        found.clear()
        found.update(year=str(months // 12), month=str(months % 12 + 1))
    example = fields[labels.index(dotted[0])]
    return [f"decimal years, so {dotted[0]} is in {example['year']}-{int(example['month']):02d}"]


def _resolve_within_year(fields: list[Parts], labels: list[str]) -> list[str]:
    """`2021:3`, `20213` and `202103` are quarters if the count restarts after 4, or else months."""
    if labels and all(map(_RUN_TOGETHER.fullmatch, labels)):
        counts = {int(label[4:]) for label in labels}
        if max(counts) <= 4 or len(counts) == 12:
            fields[:] = [{"year": label[:4], "within": label[4:]} for label in labels]
    if any(label[4:6] == ".0" and "within" in f for label, f in zip(labels, fields, strict=True)):
        for label, found in zip(labels, fields, strict=True):
            if label[4:] == ".1" and "within" in found:  # a spreadsheet's 2021.10
                found["within"] = "10"
    notices = []
    for part in ("within", "numbered"):
        counted = {label: f for label, f in zip(labels, fields, strict=True) if part in f}
        counts = {int(found[part]) for found in counted.values()}
        are_quarters = max(counts, default=12) <= 4
        if part == "numbered":  # which is how months are written, so it takes more to tell
            are_quarters &= len(counts) == 4 and len(counted) >= _ENOUGH_QUARTERS
        for found in fields:
            if part in found:
                found["quarter" if are_quarters else "month"] = found.pop(part)
        if are_quarters:
            notices.append(f"periods such as {next(reversed(counted))} are quarters")
    return notices


def _day(found: Parts, order: str) -> date | None:
    if "serial" in found:
        return _SERIAL_ZERO + timedelta(int(found["serial"]))
    year, month, day = int(found["year"]), int(found.get("month", 1)), int(found.get("day", 1))
    if "quarter" in found:
        month = 3 * int(found["quarter"]) - 2
    elif "first" in found:
        month, day = int(found["first"]), int(found["second"])
        if order == "day-first":
            month, day = day, month
    try:
        if "week" in found:  # a week belongs to the month that has its Thursday
            return date.fromisocalendar(year, int(found["week"]), 4)
        return date(year, month, day)
    except ValueError:
        return None


def _unit(found: Parts) -> str:
    if "coarse" in found:
        return "Y"
    if "quarter" in found:
        return "Q"
    return "M" if "month" in found and "day" not in found else "D"


def _as_days(reading: _Reading) -> Days:
    ordinals = np.array([day.toordinal() for day in reading.days if day], dtype=np.int64)
    return (ordinals - date(1970, 1, 1).toordinal()).astype("datetime64[D]")


def _choose_order(readings: list[_Reading], labels: list[str], place: str) -> _Reading:
    """Both orders give real dates: take the one that spaces them evenly, if only one does."""
    month_first, day_first = readings
    if month_first.days == day_first.days:
        return month_first
    even = [reading for reading in readings if _evenly_spaced(reading)]
    if len(even) == 1:
        return even[0]
    if all("." in label for label in labels):  # nobody writes month.day.year
        return day_first
    raise InputError(
        f"{place}: in dates such as {labels[-1]}, day and month cannot be told apart. Say which "
        "comes first: --date-order day-first or month-first (`date_order` under [data])."
    )


def _evenly_spaced(reading: _Reading) -> bool:
    """Whether the days have a frequency, and fill at least half of their span at it."""
    days = np.unique(_as_days(reading))
    frequency = infer_frequency(days)
    span = int((days[-1] - days[0]).astype(np.int64))
    return frequency is not None and 2 * len(days) * SPACINGS[frequency][2] >= span
