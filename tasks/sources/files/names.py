"""What the words in a header mean, and how one name is matched with another."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal

from ordervar.core.errors import unknown

__all__ = [
    "DATE_NAMES",
    "KEY_NAMES",
    "MONTH_NAMES",
    "QUARTER_NAMES",
    "RELEASE_NAME",
    "REMARK_NAME",
    "ROW_NUMBER_NAMES",
    "YEAR_NAMES",
    "Role",
    "concept",
    "fold",
    "is_unit",
    "match_name",
    "names_periods",
    "plain_name",
    "role_of",
    "unit_from",
]

# Each list is folded, and in order of preference.
DATE_NAMES = (
    *("observation_date", "sasdate", "time_period", "date", "time", "period", "dates", "periods"),
    *("quarter", "month", "week", "day", "datum", "fecha", "periodo", "période", "timestamp"),
)
YEAR_NAMES = ("year", "yr", "jahr", "année", "annee", "año", "anno")
QUARTER_NAMES = ("quarter", "qtr", "quartal", "trimestre")
MONTH_NAMES = ("month", "monat", "mois", "mes", "mese")
ROW_NUMBER_NAMES = ("", "rownames", "unnamed:_0", "#")
KEY_NAMES = (
    "key:timeseries_key",
    *("series_id", "series", "unique_id", "variable", "name", "indicator", "na_item"),
    *("location", "ref_area", "geo", "country", "code", "id"),
)
REMARK_NAME = re.compile(r"flag|status|note|comment|remark|realtime|vintage", re.IGNORECASE)
RELEASE_NAME = re.compile(
    r"releas|publi[sc]|updat|announc|revis|realtime|vintage|as.?of|mise à jour", re.IGNORECASE
)

Role = Literal["transform", "factors", "code", "title", "prefix", "unit", "multiplier", "other"]
_ROLES: dict[Role, re.Pattern[str]] = {
    "transform": re.compile(r"transform(ation)?s?|t_?codes?"),
    "factors": re.compile(r"factors?"),
    "code": re.compile(
        r"(series_?)?(id|code|key)|cdid|idbank|mnemonic|ticker|データコード"
        r"|code(_de_la)?_s[ée]rie|c[óo]digo(_de_(la_)?serie)?|codice"
        r"|\.excel(_last)?|\d{5,8}(_\d{5,8}|(_\d{5,8})?_![a-z]+)"  # Haver gives its span there
    ),
    "title": re.compile(
        r"(series_?|line_?)?(title|descriptions?|name|label)|libell[eé]|\.desc|系列名称"
        r"|name_of_time_series|title_compl|titre|t[íi]tulo|titel|titolo|\w+\.description"
    ),
    "prefix": re.compile(r"preunit"),
    "unit": re.compile(r"(period\\)?units?|unit_(of_)?measure(ment)?|uom|unité|einheit|単位"),
    "multiplier": re.compile(
        r"(unit_)?mult(iplier)?|powercode|scalar_factor|scale|dimension|magnitude"
    ),
    "other": re.compile(
        r"\..+|.*(source|quelle|frequen|release|publication|updat|mise_à_jour|notes?$|comment"
        r"|decimals|type$|_obs|collection|currency|seasonal|weight|base_"
        r"|stand_vom|identifier|categor|format).*"
    ),
}
_UNIT = re.compile(
    r"[%$€£¥]|= ?100|\b(per ?cent|pct|prozent|(m|b|tr)illions?|thousands?|[mb]n|mio|mrd|dollars"
    r"|persons|tonnes|points|seasonally)\b|^\(?(index|indice|ratio|number|units?|levels?|n?sa|saar"
    r"|yoy|qoq|mom|000s?)( numbers?)?(\W*$|[,:;]| ?[(\d])",
    re.IGNORECASE,
)
_NO_MULTIPLIER = ("", "0", "1", "one", "eins", "units", "unit", "unités (0)")


def fold(name: str) -> str:
    """A column's name without regard to case or to what stands between its words."""
    return re.sub(r"[-\s_]+", "_", name.strip().casefold())


def concept(name: str) -> str:
    """The folded name, without the label that SDMX may put after it: `OBS_VALUE:Value`."""
    labelled = re.match(r"((?:obs|time)[_ ][a-z_ ]+):.", name, re.IGNORECASE)
    return fold(labelled[1] if labelled else name)


def plain_name(name: str) -> str:
    """On one line, with single spaces, and with accents composed as a keyboard types them."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def match_name(name: str, options: Sequence[str], kind: str) -> str:
    """`name` among `options`: as it is written, or else the only one that differs just in case."""
    if name in options:
        return name
    wanted = plain_name(name).casefold()
    alike = [option for option in options if plain_name(option).casefold() == wanted]
    if len(alike) != 1:
        raise unknown(kind, name, filter(None, options))
    return alike[0]


def names_periods(name: str) -> bool:
    """Whether this is what people write above a column of periods, or of their parts."""
    return concept(name) in (*DATE_NAMES, *YEAR_NAMES, *QUARTER_NAMES, *MONTH_NAMES)


@lru_cache(maxsize=2**12)
def role_of(label: str) -> Role | None:
    """What a row or a column with this label says about the series, if it is metadata."""
    folded = fold(label.strip().removesuffix(":"))
    known = (role for role, pattern in _ROLES.items() if pattern.fullmatch(folded))
    return next(known, "other" if label.endswith(":") else None)


def is_unit(text: str) -> bool:
    """`Index (2015=100)` and `in (%)` are units, and `GDP ($bn)` is a name."""
    name = re.fullmatch(r"(?!in ?\(|en ?\()(.+?) ?\(.*\)", text)
    return _UNIT.search(name[1] if name else text) is not None


def unit_from(facts: Iterable[tuple[str, str]]) -> str:
    """A unit from labelled metadata. Without its multiplier it would be a wrong one."""
    by_role = {role_of(label): (label, text) for label, text in facts if text}
    prefix, unit = (by_role.get(role, ("", ""))[1] for role in ("prefix", "unit"))
    label, multiplier = by_role.get("multiplier", ("", ""))
    unit = plain_name(prefix + re.sub(r":?_", " ", unit) if ":_" in unit else prefix + unit)
    is_power = fold(label) in ("unit_mult", "powercode") and multiplier.isdecimal()
    if is_power and int(multiplier):
        return f"{unit} × 10^{multiplier}" if unit else ""
    if not unit or multiplier.casefold() in _NO_MULTIPLIER:
        return unit
    return f"{unit} × {multiplier}" if multiplier[0].isdecimal() else f"{unit}, {multiplier}"
