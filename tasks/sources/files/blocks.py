"""Find tables that stand side by side, each with its own column of periods."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, zip_longest

import numpy as np

from ordervar.core.errors import InputError
from ordervar.tasks.sources.files.axis import Axis
from ordervar.tasks.sources.files.dates import read_dates
from ordervar.tasks.sources.files.names import (
    MONTH_NAMES,
    QUARTER_NAMES,
    RELEASE_NAME,
    YEAR_NAMES,
    fold,
    names_periods,
)
from ordervar.tasks.sources.files.numbers import Cell, as_text, is_missing, is_number
from ordervar.tasks.sources.files.sheet import Sheet, text_at
from ordervar.tasks.sources.files.spellings import Kind, is_period, kind_of
from ordervar.tasks.sources.frequency import Days, infer_frequency

__all__ = ["Block", "find_blocks"]

_MOSTLY = 0.75
_ENOUGH_CODES = 6  # before numbers under no telling name are taken for periods
_MOST_TITLES = 500
_SUBPERIOD_NAMES = (*MONTH_NAMES, *QUARTER_NAMES)
_DATE_WORD = re.compile(r"(?<![a-z])(dates?|datum|fecha|period)(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """Some of a sheet's columns. `axis` counts from the first of them."""

    columns: range
    axis: Axis

    @property
    def date_column(self) -> int:
        """As people count."""
        return self.columns[self.axis.positions[0]] + 1


def find_blocks(sheet: Sheet, *, refuse_doubt: bool) -> list[Block]:
    """The tables from left to right, if there are several. All begin, or all end, with periods."""
    numeric = [index for index, row in enumerate(sheet.rows) if any(map(is_number, row))]
    width = max(map(len, sheet.rows))
    turned = sheet.rectangle(numeric, width).T.tolist()
    columns = [_Column(sheet, position, cells) for position, cells in enumerate(turned)]
    axes = _axes(columns)
    if len(axes) < 2:
        return []
    taken = {position for axis in axes for position in axis.positions}
    values = [c for c in columns if c.position not in taken and c.holds_values]
    firsts = [axis.positions[0] for axis in axes]
    # Each axis with the values up to the next, or else with those since the one before.
    is_trailing = _dates_trail(columns[firsts[0]], columns[firsts[-1]], values)
    gaps = pairwise([-1, *firsts] if is_trailing else [*firsts, len(columns)])
    dating = [
        axis
        for axis, (left, right) in zip(axes, gaps, strict=True)
        if any(columns[axis.positions[0]].dates(c) for c in values if left < c.position < right)
    ]
    if len(dating) < 2:
        return []
    if refuse_doubt:
        for axis in dating[1:]:
            _check_not_releases(columns[dating[0].positions[0]], columns[axis.positions[0]])

    if is_trailing:
        borders = [axis.positions[-1] + 1 for axis in dating[:-1]]
    else:
        borders = [_first_adjoining(axis.positions[0], taken) for axis in dating[1:]]
    spans = pairwise([0, *borders, width])
    return [
        Block(range(start, stop), replace(axis, positions=tuple(p - start for p in axis.positions)))
        for axis, (start, stop) in zip(dating, spans, strict=True)
    ]


def _first_adjoining(position: int, periods: set[int]) -> int:
    """A table may give its periods in several spellings."""
    while position - 1 in periods:
        position -= 1
    return position


@dataclass(frozen=True, eq=False)
class _Column:
    """`cells` are those in the sheet's rows that hold any number."""

    sheet: Sheet
    position: int
    cells: Sequence[Cell]

    @cached_property
    def filled(self) -> list[Cell]:
        missing = set(filter(is_missing, set(self.cells)))
        return [cell for cell in self.cells if cell not in missing]

    @cached_property
    def texts(self) -> list[str]:
        return [re.sub(r"^(\d+)\.0+$", r"\1", as_text(cell)) for cell in self.filled]

    @cached_property
    def periods(self) -> list[str]:
        return list(filter(is_period, self.texts))

    @cached_property
    def headings(self) -> list[str]:
        """The words above its first value."""
        headings = []
        for row in self.sheet.rows[:_MOST_TITLES]:
            text = text_at(row, self.position)
            if is_number(text) or (is_period(text) and text in self.texts):
                break
            headings.append(text)
        return list(filter(None, headings))

    @property
    def name(self) -> str:
        return self.headings[-1] if self.headings else ""

    @property
    def is_named_for_periods(self) -> bool:
        return names_periods(self.name) or _DATE_WORD.search(self.name) is not None

    @property
    def counts_rows(self) -> bool:
        numbers = [int(text) for text in self.texts if text.isdecimal()]
        return len(numbers) == len(self.texts) and set(np.diff(numbers).tolist()) <= {1, -1}

    @property
    def holds_values(self) -> bool:
        """A series may have a name and no value yet."""
        return any(map(is_number, self.cells)) or (bool(self.name) and not self.filled)

    @property
    def holds_periods(self) -> bool:
        """Whether it gives each row a period of its own, which days of release are not."""
        filled = self.filled
        probes = (filled[int(share * len(filled))] for share in (0, 0.1, 0.5, 0.9) if filled)
        kinds = {kind_of(as_text(cell)) for cell in probes}
        if "date" not in kinds and not self._could_be_codes(kinds):
            return False
        return (
            2 * len(self.periods) > len(self.texts)
            and len(set(self.periods)) > _MOSTLY * len(self.periods)
            and not RELEASE_NAME.search(self.name)
        )

    def dates(self, values: "_Column") -> bool:
        """Whether most of those numbers have something beside them here."""
        beside = [
            own for own, cell in zip(self.cells, values.cells, strict=True) if is_number(cell)
        ]
        return 2 * sum(map(is_missing, beside)) <= len(beside)

    def _could_be_codes(self, kinds: set[Kind]) -> bool:
        """Numbers such as 201901 or 43496 need a name that says so, or to keep to the calendar."""
        if kinds & {"code", "year"} and self.is_named_for_periods:
            return True
        if "code" not in kinds:
            return False
        latest = map(as_text, self.filled[-2 * _ENOUGH_CODES :])
        codes = list(filter(is_period, latest))  # which spare most columns a full reading
        return (
            len(codes) >= _ENOUGH_CODES
            and _keep_to_months(_days(codes))
            and _keep_to_months(_days(self.periods))
        )


def _days(labels: list[str]) -> Days | None:
    try:
        return read_dates(labels, str, None).days
    except InputError:
        return None


def _axes(columns: list[_Column]) -> list[Axis]:
    axes = []
    for column, following in zip_longest(columns, columns[1:]):
        if following and _are_years_and_subperiods(column, following):
            counts = "Q" if fold(following.name) in QUARTER_NAMES else "M"
            axes.append(Axis((column.position, following.position), counts))
        elif column.holds_periods:
            axes.append(Axis((column.position,)))
    return axes


def _are_years_and_subperiods(years: _Column, subperiods: _Column) -> bool:
    last = as_text(years.filled[-1]) if years.filled else ""
    if kind_of(last.removesuffix(".0")) != "year":
        return False
    are_named = fold(years.name) in YEAR_NAMES and fold(subperiods.name) in _SUBPERIOD_NAMES
    if not are_named and "subperiod" not in map(kind_of, subperiods.texts[-1:]):
        return False
    pairs = zip(years.cells, subperiods.cells, strict=True)
    dated = [pair for pair in pairs if not any(map(is_missing, pair))]
    return len(set(dated)) > _MOSTLY * len(dated)  # a long table repeats them


def _keep_to_months(days: Days | None) -> bool:
    """Whether they are months or quarters, all dated by the same day or all near a month's end."""
    if days is None or infer_frequency(days) not in ("monthly", "quarterly"):
        return False
    into_month = (days - days.astype("datetime64[M]")).astype(np.int64)
    return bool(np.ptp(into_month) <= 3 or into_month.min() >= 24)


def _dates_trail(first: _Column, last: _Column, values: list[_Column]) -> bool:
    """With a series before the first dates and none after the last, dates follow their series."""
    if any(column.position > last.position for column in values):
        return False
    before = (column for column in values if column.position < first.position)
    return any(column.name and not column.counts_rows for column in before)


def _check_not_releases(first: _Column, later: _Column) -> None:
    """Uneven days, a month or a quarter apart, may be those on which the row was published."""
    if later.is_named_for_periods or later.name in ("", first.name):
        return
    days = _days(later.periods)
    is_coarse = days is not None and infer_frequency(days) in ("monthly", "quarterly")
    if is_coarse and not _keep_to_months(days):
        raise InputError(
            f"In {later.sheet.source}, column {later.position + 1} ('{later.name}') holds a second "
            "set of dates. If they date the series beside them, call it Date. If one column "
            "dates every series, name it with --date-column."
        )
