"""The vintage that the name of a file or a column gives."""

import re
from datetime import date
from typing import NamedTuple

import pandas as pd

from ordervar.tasks.sources.files.months import english_months

__all__ = ["VintageDate", "is_correction", "vintage_in_name", "vintages_in_name"]

_CORRECTED = r"(?<![a-z])(?:rev(?:ised|ision)?|corr(?:ected|ection)?)(?![a-z])"
_YEAR = r"(?<!\d)(?P<year>(?:19|20)\d\d)"
_AFTER_YEAR = rf"(?:[-_. ]?{_CORRECTED})?"
_MONTH_NAME = rf"(?<![a-z])(?P<month>{'|'.join(english_months())})(?![a-z])"
_SPELLINGS = (
    rf"{_YEAR}{_AFTER_YEAR}[-_ ]?q(?P<quarter>[1-4])(?!\d)",
    rf"{_YEAR}{_AFTER_YEAR}[-_. ]?m?(?P<month>0[1-9]|1[0-2])(?:[-_.]?(?P<day>[0-3]\d))?(?!\d)",
    rf"{_YEAR}{_AFTER_YEAR}[-_]?m(?P<month>[1-9])(?!\d)",
    rf"{_YEAR}{_AFTER_YEAR}-(?P<month>[1-9])(?=-[a-z]|\.[a-z]|$)",
    rf"{_YEAR}[-_. ]?{_MONTH_NAME}",
    rf"{_MONTH_NAME}[-_. ]?{_YEAR}(?![-_.]?\d)",
)


class VintageDate(NamedTuple):
    """`released` is the day by which the vintage was certainly out; `label` is for people."""

    released: date
    label: str


def vintage_in_name(name: str) -> VintageDate | None:
    """From names such as `2026-rev-08-qd.csv`, `FRED-QD_2019m10.csv` and `gdp_20240130.xlsx`."""
    return next(reversed(vintages_in_name(name)), None)


def vintages_in_name(name: str) -> list[VintageDate]:
    """Every date in a name such as `vintages-2018-05-to-2025-12.zip`, from left to right."""
    matches = [match for spelling in _SPELLINGS for match in re.finditer(spelling, name.lower())]
    matches.sort(key=lambda match: match.start())
    return [vintage for match in matches if (vintage := _vintage(match.groupdict()))]


def is_correction(name: str) -> bool:
    """Whether the name marks a file that its publisher has put in the place of a faulty one."""
    return re.search(_CORRECTED, name.lower()) is not None


def _vintage(parts: dict[str, str]) -> VintageDate | None:
    year = int(parts["year"])
    if "quarter" in parts:
        period = pd.Period(year=year, quarter=int(parts["quarter"]), freq="Q")
    else:
        month = english_months().get(parts["month"]) or int(parts["month"])
        period = pd.Period(year=year, month=month, freq="M")
    if not parts.get("day"):
        return VintageDate(period.end_time.date(), str(period))
    if not 1 <= int(parts["day"]) <= period.days_in_month:
        return None
    day = date(year, period.month, int(parts["day"]))
    return VintageDate(day, str(day))
