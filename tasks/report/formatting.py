"""Numbers and lists as a reader expects them."""

import math
from collections.abc import Iterable
from typing import Any, Self

import pandas as pd

__all__ = [
    "Number",
    "ahead",
    "counted",
    "figure",
    "listed",
    "number",
    "p_value",
    "percent",
    "periods",
    "span",
    "true",
    "with_error",
]

_UNCERTAIN_PERCENT = '[<0.005]"<1%";[>=0.995]">99%";0%'


class Number(str):
    """A number as it is printed, which keeps the `value` and the format that a workbook needs."""

    value: float
    sheet_format: str

    @classmethod
    def of(cls, text: str, value: float, sheet_format: str) -> Self:
        own = cls(text)
        own.value, own.sheet_format = float(value), sheet_format
        return own


def number(value: Any, form: str = ".2f") -> str:
    """With a true minus sign, never a negative zero, and empty where the value is missing.

    Its value is rounded as it is printed, so that a sheet adds up as the page does.
    """
    if pd.isna(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if form.endswith("f") and abs(value) >= 1e9:
        form = ".3g"
    text = format(value, form)
    rounded = float(text.replace(",", "").rstrip("%")) / (100 if form.endswith("%") else 1)
    if rounded == 0:
        text = text.lstrip("+-")
    return Number.of(text.replace("-", "−"), rounded + 0.0, _sheet_format(form, text))


def figure(value: Any, scale: Any = None, sign: str = "") -> str:
    """With the decimals that show two digits of `scale`, such as an sd, or else three digits."""
    if pd.isna(value):
        return ""
    scale = abs(value) / 10 if pd.isna(scale) or not scale > 0 else scale
    decimals = 1 - math.floor(math.log10(scale)) if 0 < scale < math.inf else 0
    return number(value, f"{sign}.3g" if decimals > 8 else f"{sign},.{max(decimals, 0)}f")


def percent(share: Any) -> str:
    """A probability is not rounded to certainty."""
    if pd.isna(share):
        return ""
    if 0 < share < 0.005:
        return Number.of("<1%", share, _UNCERTAIN_PERCENT)
    if 0.995 <= share < 1:
        return Number.of(">99%", share, _UNCERTAIN_PERCENT)
    return number(share, ".0%")


def with_error(row: Any) -> str:
    """A row's `probability` and its `mcse`, which is never rounded to nothing."""
    if pd.isna(row["mcse"]):
        return number(row["probability"])
    return f"{row['probability']:.2f} ± {max(row['mcse'], 0.01):.2f}"


def p_value(value: Any) -> str:
    if pd.isna(value):
        return ""
    return "<0.001" if value < 0.001 else number(value, ".3f" if value < 0.1 else ".2f")


def true(flag: Any) -> bool:
    """A stored flag, which is missing where it does not apply."""
    return not pd.isna(flag) and bool(flag)


def counted(count: Any, noun: str, plural: str | None = None) -> str:
    return f"{int(count):,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 4) -> str:
    """`a, b and c`, or `a, b, c and 9 others`."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return " and ".join([", ".join(names[:-1]), names[-1]] if names[1:] else names)


def periods(count: Any, like: pd.Period) -> str:
    return counted(count, "month" if like.freqstr == "M" else "quarter")


def ahead(horizon: int, like: pd.Period) -> str:
    return f"{periods(horizon, like)} ahead"


def span(dates: "pd.Series[Any]") -> str:
    first, last = dates.min(), dates.max()
    return str(first) if first == last else f"{first} to {last}"


def _sheet_format(form: str, text: str) -> str:
    """The spreadsheet's format that shows what Python's `form` gave as `text`."""
    digits, _, exponent = text.rstrip("%").partition("e")
    decimals = "0" * len(digits.partition(".")[2])
    plain = f"{'#,##0' if ',' in form else '0'}.{decimals}".rstrip(".")
    plain += "E+00" if exponent else "%" if form.endswith("%") else ""
    return f"+{plain};-{plain};{plain}" if form.startswith("+") else plain
