"""The names of the months, as Babel has them from the Unicode locale data."""

import unicodedata
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from babel.dates import get_month_names

__all__ = ["english_months", "is_month", "months_meant"]

# Each takes some milliseconds to load, so these are not all that Babel has.
_LOCALES = (
    *("en", "de", "de_AT", "fr", "es", "es_PE", "ca", "it", "pt", "nl", "da", "no", "sv", "is"),
    *("fi", "et", "lv", "lt", "pl", "cs", "sk", "hu", "sl", "hr", "sr_Latn", "ro", "bg", "el"),
    *("ru", "uk", "tr", "id"),
)
_EXCELS_GERMAN_MARCH = "mrz"  # which no locale has


class _Names(NamedTuple):
    """One locale's `standard` names, and with them the `usual` ones, cut to 3 or 4 letters."""

    standard: dict[str, set[int]]
    usual: dict[str, set[int]]


def english_months() -> dict[str, int]:
    """By name in lower case, whole or cut short."""
    return {name: min(months) for name, months in _names("en").usual.items()}


def is_month(name: str) -> bool:
    return _plain(name) in _names("en").usual or _plain(name) in _every_name()


def months_meant(names: Collection[str]) -> dict[str, set[int]]:
    """The months that each name may mean, in the languages that have all of these names.

    `lis` is October in Croatian and November in Polish, so it takes another name to tell.
    """
    plain = set(map(_plain, names))
    locales = [_names("en")]
    if not plain <= locales[0].usual.keys():
        locales = [_names(locale) for locale in _LOCALES]
        locales = [each for each in locales if plain <= each.usual.keys()] or locales

    def meant(name: str) -> set[int]:
        standard = {month for each in locales for month in each.standard.get(name, ())}
        return standard or {month for each in locales for month in each.usual.get(name, ())}

    return {name: meant(_plain(name)) for name in names}


@cache
def _every_name() -> frozenset[str]:
    return frozenset(name for locale in _LOCALES for name in _names(locale).usual)


@cache
def _names(locale: str) -> _Names:
    names = _Names({}, {})
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for month, written in get_month_names(width, context, locale).items():
                name = _plain(written)
                names.standard.setdefault(name, set()).add(month)
                for usual in (name, name[:3], name[:4], _plain(written.replace("ä", "ae"))):
                    names.usual.setdefault(usual, set()).add(month)
    if locale.startswith("de"):
        names.usual[_EXCELS_GERMAN_MARCH] = {3}
    return names


def _plain(name: str) -> str:
    """Without case, accents or a closing point."""
    letters = unicodedata.normalize("NFD", name.casefold().replace("ı", "i").rstrip("."))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
