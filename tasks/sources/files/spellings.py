"""How publishers and spreadsheets write one period or date."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from ordervar.tasks.sources.files.months import english_months, is_month
from ordervar.tasks.sources.files.numbers import FULL_WIDTH, as_text

__all__ = ["Kind", "Parts", "is_date", "is_period", "kind_of", "parts_of", "tidy"]

# A label's year, quarter, month and so on, as text. `coarse` marks a year or a half-year.
# A month's `name` is left to the whole column, which shows the language.
Parts = dict[str, str]
# A `code` could be a number or a name too, as 202109 and `set10` could. A `subperiod`, such as Q3
# or March, lacks its year.
Kind = Literal["date", "year", "code", "subperiod", "other"]


_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_SYMBOLS = {
    "YEAR": r"(?P<year>[12]\d{3})",
    "YY": r"(?P<year>[12]\d{3}|\d\d)",
    "NAME": r"(?P<name>(?u:[^\W\d_]{3,}))\.?",
    "MM": r"(?P<month>0?[1-9]|1[0-2])",
    "DD": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "QQ": r"(?P<quarter>[1-4])",
    "QUARTER": r"(?:quarter|quartal|quart|qtr|trimestre|trim|kwartaal|kw|[qtk])",
    "NTH": r"(?P<quarter>[1-4]|iv|i{1,3})(?:st|nd|rd|th|er|e|ème|º)?",
    "SPAN": r"(?P<span>jan\w* ?(?:-|to) ?mar\w*|apr\w* ?(?:-|to) ?jun\w*"
    r"|jul\w* ?(?:-|to) ?sep\w*|oct\w* ?(?:-|to) ?dec\w*)",
    "_": r"[-:/.,_' ]{0,2}",
    "TIME": r"(?:[ t]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?)?",
}


def _spellings(*templates: str) -> tuple[re.Pattern[str], ...]:
    expanded = (re.sub("|".join(_SYMBOLS), lambda part: _SYMBOLS[part[0]], t) for t in templates)
    return tuple(re.compile(pattern, re.ASCII) for pattern in expanded)


_DATES = _spellings(
    r"YEAR[/ ] ?(?P<span>1- ?3|4- ?6|7- ?9|10-12)\.?",
    "YEAR[-/.]MM[-/.]DDTIME",
    r"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?YYTIME",
    "YY_q0?QQ",
    "q0?QQ_YY",
    "QQq_YY",
    "YEAR[-/](?P<numbered>0?[1-9]|1[0-2])",
    "YEAR (?P<numbered>0[1-9]|1[0-2])",
    "YEAR_(?:mm?|monat)MM",
    "YEAR:(?P<within>0?[1-9]|1[0-2])",
    "MM[-/]YEAR",
    "NAME_YEAR",
    "NAME[-:/.,' ]{1,2}YY",
    rf"(?P<name>{'|'.join(english_months())})_YY",
    "(?:DD de )?NAME del? YEAR",
    "YEAR_NAME",
    "DD_NAME_YYTIME",
    "NAME_DD[-/, ]+YYTIME",
    "YEAR_NAME_DD",
    "YEAR_QUARTER_0?QQ",
    "QUARTER_0?QQ_YEAR",
    "YEAR[-:/. ]+NTH_QUARTER",
    "NTH_QUARTER_YEAR",
    "YEAR[-:/. ]{0,2}(?P<quarter>iv|i{1,3})",
    "(?P<quarter>iv|i{1,3})[-/. ]{1,2}YEAR",
    "YEAR_SPAN",
    "SPAN_YEAR",
    "YEAR[年년]? ?MM[月월](?: ?DD[日일])?",
    r"YEAR_w(?P<week>[0-5]\d)",
)
_YEARS = _spellings(
    r"YEAR(?P<coarse>年?|_(?:a(?:01)?|yr?|m13|q05|jj00|[sh]0?[1-3]|half ?[12]|1- ?12\.|4- ?3\."
    r"|annual(?: av\w*\.?)?|year|jahr|total|av(?:g|erage)\.?))"
)
_CODES = _spellings(
    r"YEAR(?P<numbered>0[1-9]|1[0-2])",
    r"YEAR(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
    r"YEAR\.(?P<within>0?[1-9]|1[0-2])",
    r"YEAR[.,](?P<fraction>\d+)",
    r"(?P<month>0[1-9]|1[0-2])\.YEAR",
    r"(?P<serial>[3-9]\d{3}|[1-8]\d{4})(?:[.,]\d+)?",
    "NAME_YY",
    "QUARTER_QQ_YY",
    "NTH_QUARTER_YY",
)
_FLAG = re.compile(r"(?: ?[(\[][a-z]{1,4}\.?[)\]]| \[\w+\]| ?[*†]+| [pre]|(?<=\d)[pre])$")
_NUMBER = re.compile(r"-?\d*[.,]?\d*")
_YEAR_WITH_EXPONENT = re.compile(r"[12]\.\d+e\+0?3")
_LONGEST = 40


def is_date(label: str) -> bool:
    """Whether the text can be nothing but a date, a month or a quarter."""
    return not _NUMBER.fullmatch(label) and kind_of(label) == "date"


def is_period(label: str) -> bool:
    """Whether the text would be read as a period in a column of periods."""
    return _read(label) is not None


@lru_cache(maxsize=2**16)
def kind_of(label: str) -> Kind:
    if found := _read(label):
        return found[0]
    with_year = None if _NUMBER.fullmatch(label) else _read(f"2000 {label}")
    return "subperiod" if with_year and with_year[0] == "date" else "other"


def parts_of(label: str) -> Parts | None:
    found = _read(label)
    return dict(found[1]) if found else None


def tidy(label: str) -> str:
    """In lower case, with plain digits, dashes and spaces."""
    text = " ".join(label.translate(FULL_WIDTH).lower().replace("–", "-").split())
    text = unicodedata.normalize("NFC", text.replace("i\u0307", "i"))  # from Turkish capitals
    return as_text(float(text)) if _YEAR_WITH_EXPONENT.fullmatch(text) else text


@lru_cache(maxsize=2**16)  # a long table repeats its labels, and so does each vintage
def _read(label: str) -> tuple[Kind, Parts] | None:
    text = tidy(label)
    if not 4 <= len(text) <= _LONGEST:
        return None
    text = _FLAG.sub("", text)
    kinds: dict[Kind, tuple[re.Pattern[str], ...]] = {"year": _YEARS, "code": _CODES}
    if not _NUMBER.fullmatch(text):
        kinds = {"date": _DATES, **kinds}
    for kind, spellings in kinds.items():
        for spelling in spellings:
            match = spelling.fullmatch(text)
            if match and ("name" not in spelling.groupindex or is_month(match["name"])):
                return kind, _in_digits(match)
    return None


def _in_digits(match: re.Match[str]) -> Parts:
    parts = {part: text for part, text in match.groupdict().items() if text is not None}
    if span := parts.pop("span", None):
        first_month = english_months().get(span[:3]) or int(span.partition("-")[0])
        parts["quarter"] = str(first_month // 3 + 1)
    if "quarter" in parts:
        parts["quarter"] = _ROMAN.get(parts["quarter"], parts["quarter"])
    return parts
