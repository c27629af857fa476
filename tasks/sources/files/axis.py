"""Where a sheet's periods stand: down one column or along one row, or split over two.

The periods are the one thing that every publisher's table has, so all else is found from them.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from ordervar.core.errors import InputError, unknown
from ordervar.tasks.sources.files.dates import keeps_calendar
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.names import (
    DATE_NAMES,
    MONTH_NAMES,
    QUARTER_NAMES,
    YEAR_NAMES,
    concept,
    fold,
)
from ordervar.tasks.sources.files.numbers import as_text, is_number
from ordervar.tasks.sources.files.sheet import Row, Sheet, text_at
from ordervar.tasks.sources.files.spellings import Kind, is_period, kind_of

__all__ = ["Axis", "axis_across", "axis_down", "named_axis", "top_columns"]

_SAMPLE_ROWS = 60
_TOP_ROWS = 60  # among which the periods may run across
_MOST_TITLES = 500
_NUMERIC_TITLES = 12  # rows of numbers that metadata may have above the names
_WHOLE = re.compile(r"^(\d+)\.0+$")
_YEAR = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")


@dataclass(frozen=True)
class Axis:
    """The columns, or the rows, that hold a period, or else a year, a subperiod and perhaps a day.

    `counts` is `Q` or `M`, for a subperiod that is a bare number. An axis `is_certain` unless
    its dates could be metadata, such as the day on which each series was last updated.
    """

    positions: tuple[int, ...]
    counts: str = "M"
    is_annual: bool = False
    is_certain: bool = True

    def labels(self, rows: Iterable[Row]) -> list[str]:
        """One label a row. A year is often written once, and holds until the next."""
        labels, year = [], ""
        for row in rows:
            first, *rest = (_text(row, position) for position in self.positions)
            if not rest and kind_of(first) == "subperiod":
                first, rest = "", [first]
            elif is_period(first) and (found := _YEAR.search(first)):
                year = found[0]
            if not any(rest):
                labels.append(first)
                continue
            first = first or year
            if len(rest) > 1:
                labels.append("-".join([first, *rest]))
            else:
                subperiod = self.counts + rest[0] if rest[0].isdecimal() else rest[0]
                labels.append(f"{year if kind_of(first) == 'year' else first} {subperiod}".strip())
        return labels


def axis_down(sheet: Sheet, hints: Hints) -> Axis | None:
    """The columns that the user names, or else those whose cells show them to be periods."""
    columns = _Columns(sheet, sheet.header_index(hints.header_row))
    if hints.date_column:
        return columns.chosen(hints.date_column)
    return columns.dates() or columns.years_and_subperiods() or columns.codes() or columns.years()


def named_axis(sheet: Sheet, hints: Hints) -> Axis | None:
    """A column whose name promises periods, whatever it holds."""
    columns = _Columns(sheet, sheet.header_index(hints.header_row))
    return next((Axis((column,)) for column in columns.named(*DATE_NAMES, *YEAR_NAMES)), None)


def axis_across(sheet: Sheet, hints: Hints) -> Axis | None:
    """The first row, or pair of rows, with three periods or more. Years alone come last."""
    header = sheet.header_index(hints.header_row)
    tops = range(min(len(sheet.rows) - 1, _TOP_ROWS)) if header is None else [header - 1, header]
    tops = [top for top in tops if top >= 0]
    columns, annual = top_columns(sheet, max(tops, default=0) + 2), None
    for top in tops:
        has_years = _has_years(sheet.rows[top])
        pair = Axis((top, top + 1), _counted_in(sheet.rows[top + 1 : top + 2]))
        for axis in (Axis((top,)), pair) if has_years else (Axis((top,)),):
            labels = set(axis.labels(columns))
            kinds = Counter(map(kind_of, labels))
            if kinds["date"] >= 3 or (kinds["code"] >= 3 and keeps_calendar(labels)):
                return axis
        if has_years and not annual and len(set(filter(is_number, sheet.rows[top]))) > 1:
            annual = Axis((top,), is_annual=True)
    return annual


def top_columns(sheet: Sheet, count: int) -> list[Row]:
    """The first rows, turned so that each column is a row."""
    return list(zip_longest(*sheet.rows[:count], fillvalue=""))


def _text(row: Row, position: int) -> str:
    """Without the decimals that pandas gives a whole number, as in 2019.0."""
    text = text_at(row, position)
    return _WHOLE.sub(r"\1", text) if text.endswith("0") else text


def _counted_in(rows: Sequence[Row]) -> str:
    """`Q` or `M` if the row below the years counts through each. Other numbers are values."""
    numbers = {as_text(cell).lstrip("0") for row in rows for cell in row if is_number(cell)}
    counts = {"Q": range(1, 5), "M": range(1, 13)}
    return next((unit for unit, each in counts.items() if numbers == set(map(str, each))), "?")


def _has_years(row: Row) -> bool:
    """Whether the row has numbers, and all of them are years."""
    numbers = [_text(row, column) for column, cell in enumerate(row) if is_number(cell)]
    return bool(numbers) and all(kind_of(number) == "year" for number in numbers)


class _Columns:
    """Judges a sheet's columns by their names, and by a sample of the rows that hold numbers."""

    def __init__(self, sheet: Sheet, header: int | None) -> None:
        self._sheet, self._header = sheet, header
        self._rows = sheet.rows if header is None else sheet.rows[header + 1 :]
        step = len(self._rows) // _SAMPLE_ROWS + 1
        while math.gcd(step, 12) > 1:  # or the sample could hold one month of every year
            step += 1
        spread = self._rows[::-step]
        self._sample = [row for row in spread if any(map(is_number, row))] or spread
        self._every = range(max(map(len, self._sample), default=0))

    def dates(self) -> Axis | None:
        """Of several columns of dates, the best named."""
        named = list(self.named(*DATE_NAMES))
        for column in (*named, *self._every):
            if self._share(column, "date") >= 0.2 and self._share(column, "date", "year") >= 0.5:
                return Axis((column,), is_certain=column in named or column == self._first)
        return None

    def years_and_subperiods(self) -> Axis | None:
        named = (c for c in self.named(*YEAR_NAMES) if self._numbers(c) or self._holds_years(c))
        for year in (*named, *filter(self._holds_years, self._every)):
            if axis := self._with_subperiod(year):
                return axis
        for column in self._every:  # 2015 Jan, and then Feb
            if self._share(column, "subperiod") >= 0.5 and self._share(column, "date", "year"):
                return Axis((column,))
        return None

    def codes(self) -> Axis | None:
        """Under a name that does not say so, numbers are dates only if they keep a calendar."""
        named = list(self.named(*DATE_NAMES, *YEAR_NAMES))
        for column in (*named, self._first, self._first + 1):
            axis = Axis((column,))
            if (
                self._share(column, "code", "date", "year") >= 0.5
                and any(kind_of(_text(row, column)) in ("code", "date") for row in self._rows)
                and (column in named or keeps_calendar(axis.labels(self._rows)))
            ):
                return axis
        return None

    def years(self) -> Axis | None:
        for column in (*self.named(*DATE_NAMES, *YEAR_NAMES), self._first):
            if self._share(column, "year") >= 0.5:
                return Axis((column,), is_annual=True)
        return None

    def chosen(self, setting: str) -> Axis:
        """From a name, a number or a letter, or several with commas between them."""
        whole = fold(setting) in self._names
        positions = [self._position(part) for part in ([setting] if whole else setting.split(","))]
        if len(positions) > 3:
            raise InputError("--date-column takes at most a year, a month and a day.")
        is_annual = len(positions) == 1 and self._share(positions[0], "year") > 0.9
        return Axis(tuple(positions), self._counts(positions[:2][-1]), is_annual)

    def named(self, *names: str) -> Iterator[int]:
        return (column for name in names for column in self._names.get(name, ()))

    def _with_subperiod(self, year: int) -> Axis | None:
        for column in self.named(*MONTH_NAMES, *QUARTER_NAMES):
            if self._share(column, "subperiod") >= 0.5 or self._numbers(column):
                is_month = column in self.named(*MONTH_NAMES)
                days = [day for day in self.named("day") if is_month and self._numbers(day)]
                return Axis((year, column, *days[:1]), self._counts(column))
        for column in self._every:
            distinct = {_text(row, column) for row in self._sample}
            if self._share(column, "subperiod") >= 0.5 and len(distinct) >= 4:
                return Axis((year, column))
        if self._numbers(year + 1) in (set(range(1, 5)), set(range(1, 13))):
            years = [_text(row, year) for row in self._rows[:_MOST_TITLES]]
            if 3 * len({text for text in years if kind_of(text) == "year"}) <= len(years):
                return Axis((year, year + 1), self._counts(year + 1))
        return None

    def _counts(self, column: int) -> str:
        if column in self.named(*MONTH_NAMES):
            return "M"
        is_quarter = column in self.named(*QUARTER_NAMES)
        return "Q" if is_quarter or max(self._numbers(column), default=0) <= 4 else "M"

    def _numbers(self, column: int) -> set[int]:
        """The column's whole numbers, if it mostly holds them."""
        texts = [_text(row, column) for row in self._sample]
        whole = [int(text) for text in texts if text.isdecimal()]
        return set(whole) if 2 * len(whole) > len(texts) else set()

    def _holds_years(self, column: int) -> bool:
        filled = [text for row in self._sample if (text := _text(row, column))]
        return 2 * sum(kind_of(text) == "year" for text in filled) > len(filled)

    def _share(self, column: int, *kinds: Kind) -> float:
        found = sum(kind_of(_text(row, column)) in kinds for row in self._sample)
        return found / max(len(self._sample), 1)

    def _position(self, part: str) -> int:
        part = part.strip()
        if fold(part) in self._names:
            return self._names[fold(part)][0]
        position = int(part) - 1 if part.isdecimal() else -1
        if re.fullmatch(r"[A-Za-z]", part):
            position = ord(part.upper()) - ord("A")
        if position not in self._every:
            raise unknown(f"date column of {self._sheet.source}", part, self._names)
        return position

    @cached_property
    def _first(self) -> int:
        """The first column that the table uses."""
        filled = (c for c in self._every if any(_text(row, c) for row in self._sample))
        return next(filled, 0)

    @cached_property
    def _names(self) -> dict[str, list[int]]:
        """The columns under each word that stands near the top."""
        names: dict[str, list[int]] = {}
        for row in self._top_rows():
            for column, cell in enumerate(row):
                if isinstance(cell, str) and cell[:1].isalpha():
                    for name in dict.fromkeys([fold(cell), concept(cell)]):
                        names.setdefault(name, []).append(column)
        return names

    def _top_rows(self) -> Sequence[Row]:
        if self._header is not None:
            return self._sheet.rows[self._header : self._header + 1]
        numeric = 0
        for index, row in enumerate(self._rows[:_MOST_TITLES]):
            numeric += any(map(is_number, row))
            if numeric > _NUMERIC_TITLES:
                return self._rows[:index]
        return self._rows[:_MOST_TITLES]
