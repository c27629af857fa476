"""A file's time series by name. Each is read, or refused, only when it is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ordervar.core.errors import InputError
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.files.across import table_across
from ordervar.tasks.sources.files.axis import Axis, axis_across, axis_down, named_axis, top_columns
from ordervar.tasks.sources.files.blocks import find_blocks
from ordervar.tasks.sources.files.cells import Cells
from ordervar.tasks.sources.files.dated import DatedCells
from ordervar.tasks.sources.files.dates import Dates, keeps_calendar
from ordervar.tasks.sources.files.down import table_down
from ordervar.tasks.sources.files.formats import read_sheet
from ordervar.tasks.sources.files.heading import Metadata
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.layout import Place, find_places
from ordervar.tasks.sources.files.missing_codes import find_missing_code
from ordervar.tasks.sources.files.numbers import as_text, is_number
from ordervar.tasks.sources.files.sheet import LAYOUT_SETTINGS, Sheet
from ordervar.tasks.sources.files.side_by_side import Stacked, stack_blocks
from ordervar.tasks.sources.files.spellings import is_period, kind_of
from ordervar.tasks.sources.frequency import (
    Frequency,
    Observed,
    infer_frequency,
    ordinals,
    period_of,
    require_frequency,
)
from ordervar.tasks.sources.messages import counted, quoted

__all__ = ["SeriesTable", "series_table"]

_ENOUGH_TO_TELL = 4  # observations, before a series may be coarser than its table
_ANNUAL = "Annual data cannot be used: a study is monthly or quarterly."

_Rows = NDArray[np.intp]


def series_table(raw: RawInput, hints: Hints) -> "SeriesTable":
    """Find the periods, cut out their table, and say where each series stands in it."""
    sheet = read_sheet(raw, hints, suits=lambda sheet: _holds_series(sheet, hints))
    sheet.require_rows()
    down, across = _axes(sheet, hints)
    blocks = find_blocks(sheet, refuse_doubt=not (across or hints.date_column))
    if across and _count_periods(sheet, across) > 2 * len(blocks):
        blocks = []  # or else what runs across is the first row of each table's dates
    if blocks and not hints.date_column:
        return _side_by_side(stack_blocks(raw, sheet, blocks, hints))
    table = _dated_cells(raw, sheet, hints, down, across)
    table = table.with_subperiods_stacked().with_value_named()
    cells, dates = table.cells, table.cells.dates(table.labels)
    if blocks:
        cells.cautions.append(
            f"Warning: {cells.source} has dates in columns "
            f"{', '.join(str(block.date_column) for block in blocks)}, and --date-column makes one "
            "of them date every series. Without it, each series takes its own."
        )
    annual = dates.units == "Y"
    if annual.all():
        raise InputError(
            f"{cells.place(0)}: the periods, such as {table.labels[0]}, are years. {_ANNUAL}"
        )
    years = cells.only(annual)
    if annual.any():
        cells.detected.append(
            f"{counted(len(years), cells.line_word)} of years left out, from {cells.line_word} "
            f"{years.lines[0]}"
        )
        cells, dates = cells.only(~annual), dates[~annual]
    places, metadata = find_places(replace(table, cells=cells), dates)
    return SeriesTable(cells, dates, places, metadata, years)


@dataclass(frozen=True, eq=False)
class SeriesTable:
    """`years` are the file's annual rows, which are not among `cells`."""

    cells: Cells
    dates: Dates
    places: dict[str, Place]
    metadata: Metadata
    years: Cells

    def read(self, names: Sequence[str]) -> dict[str, Observed]:
        """Where a series has published quarters beside its months, the study's frequency chooses.

        With none set, the quarters are taken only if another of these series has nothing finer.
        """
        versions = {name: self._versions(name) for name in names}
        frequency = self.cells.hints.frequency
        some_quarterly = any(self._are_quarters(rows[-1]) for rows in versions.values())
        quarters = frequency == "quarterly" or (frequency is None and some_quarterly)
        if any(len(rows) > 1 for rows in versions.values()):
            self.cells.detected.append(
                "the published quarters are taken, and not the months"
                if quarters
                else "the published quarters are left out (--frequency quarterly takes them)"
            )
        return {
            name: self._read(name, rows[0 if quarters else -1]) for name, rows in versions.items()
        }

    def has_numbers(self, name: str) -> bool:
        return self.cells.has_numbers(*self.places[name])

    @property
    def last_period(self) -> pd.Period:
        """The last period in which any series has a value."""
        columns = {place.column for place in self.places.values()}
        positions = [index for index, name in enumerate(self.cells.names) if name in columns]
        newest_first = np.argsort(self.dates.days)[::-1]
        filled = (
            row for row in newest_first if any(map(is_number, self.cells.body[row, positions]))
        )
        frequency = infer_frequency(self.dates.days) or "daily"
        return period_of(self.dates.days[next(filled, newest_first[0])], frequency)

    def _versions(self, name: str) -> list[_Rows]:
        """The series' rows at each frequency that has values, the quarters first."""
        column, rows = self.places[name]
        if not self.has_numbers(name) and self.years.has_numbers(column):
            raise InputError(f"Series '{name}' in {self.cells.source} has years only. {_ANNUAL}")
        is_quarter = self.dates.units[rows] == "Q"
        quarters, others = rows[is_quarter], rows[~is_quarter]
        if len(quarters) < 2 or infer_frequency(self.dates.days[others]) in (None, "quarterly"):
            return [rows]
        return [each for each in (quarters, others) if self.cells.has_numbers(column, each)] or [
            others
        ]

    def _are_quarters(self, rows: _Rows) -> bool:
        return bool((self.dates.units[rows] == "Q").all())

    def _read(self, name: str, rows: _Rows) -> Observed:
        rows = rows[np.argsort(self.dates.days[rows], kind="stable")]
        days, frequency = self.dates.days[rows], self._frequency(rows, f"series '{name}'")

        def subject(row: int) -> str:
            return f"series '{name}' in {period_of(self.dates.days[row], frequency)}"

        if len(repeats := np.flatnonzero(np.diff(ordinals(days, frequency)) == 0)):
            first, second = rows[repeats[0]], rows[repeats[0] + 1]
            raise InputError(
                f"{self.cells.place(second)}: the period {period_of(days[repeats[0]], frequency)} "
                f"of series '{name}' is given twice, here and on {self.cells.line_word} "
                f"{self.cells.lines[first]}. If the file holds several tables, keep one with "
                "--skip-rows."
            )
        values = self.cells.numbers(self.places[name].column, rows, subject)
        if found := find_missing_code(values):
            row, is_stray = int(rows[found[0]]), found[1]
            self._object_to_code(
                f"{self.cells.place(row)}: {subject(row)}", values[found[0]], is_stray
            )
        observed = Observed.of(name, frequency, days, values)
        return replace(observed, frequency=_own_frequency(observed))

    def _object_to_code(self, where: str, value: float, is_stray: bool) -> None:
        """Once the user has listed the codes, another is only worth a warning."""
        code = f"{value:.15g}"
        cure = f"set --missing={code} (`missing = [{code}]` under [data])"
        if is_stray and self.cells.hints.missing is None:
            raise InputError(
                f"{where} is {code}, which looks like a code for a missing value. If it is one, "
                f"{cure}. If it is a true value, set --missing none."
            )
        self.cells.cautions.append(
            f"Warning: {where} is {code}, which is read as a number. If it stands for a missing "
            f"value, {cure}."
        )

    def _frequency(self, rows: _Rows, subject: str) -> Frequency:
        units = self.dates.units[rows]
        if self._are_quarters(rows):
            return "quarterly"
        if (units == "M").all() and len(rows) < 3:
            return "monthly"
        frequency = require_frequency(self.dates.days[rows], f"{subject} in {self.cells.source}")
        if frequency != "quarterly" and (units == "Q").any():
            place = self.cells.place(rows[np.argmax(units == "Q")])
            raise InputError(f"{place} names a quarter, and the other rows are {frequency}.")
        return frequency


def _side_by_side(stacked: Stacked) -> SeriesTable:
    cells, dates, places, metadata = stacked
    annual = [name for name, place in places.items() if (dates.units[place.rows] == "Y").all()]
    if len(annual) == len(places):
        raise InputError(f"The periods of {cells.source} are years. {_ANNUAL}")
    if (dates.units == "Y").any():
        whole = f", and with them {quoted(annual)}" if annual else ""
        cells.detected.append(f"years left out{whole}")
    places = {
        name: Place(column, rows[dates.units[rows] != "Y"])
        for name, (column, rows) in places.items()
        if name not in annual
    }
    return SeriesTable(cells, dates, places, metadata, years=cells.only(slice(0)))


def _dated_cells(
    raw: RawInput, sheet: Sheet, hints: Hints, down: Axis | None, across: Axis | None
) -> DatedCells:
    if across:
        return table_across(raw, sheet, across, hints)
    if axis := down or named_axis(sheet, hints):
        return table_down(raw, sheet, axis, hints)
    numeric = (index for index, row in enumerate(sheet.rows) if any(map(is_number, row)))
    if (first := next(numeric, None)) is None:
        raise InputError(
            f"{sheet.source} holds no table of numbers. It begins: {sheet.quote(0, 60)}"
        )
    raise InputError(
        f"{sheet.source} has no column of periods, such as 2021Q3, 2021-09 or 2021-09-30, and no "
        f"row of them. Its numbers begin on line {sheet.lines[first]}: "
        f"'{sheet.quote(first, 60)}'. {LAYOUT_SETTINGS}"
    )


def _axes(sheet: Sheet, hints: Hints) -> tuple[Axis | None, Axis | None]:
    """The periods that run down, and those that run across if they have the better claim."""
    down = axis_down(sheet, hints)
    if down and (hints.date_column or (down.is_certain and not down.is_annual)):
        return down, None
    across = axis_across(sheet, hints)
    if down and across and (across.is_annual if down.is_annual else _is_calendar(sheet, down)):
        return down, None
    return down, across


def _count_periods(sheet: Sheet, across: Axis) -> int:
    return sum(map(is_period, across.labels(top_columns(sheet, max(across.positions) + 1))))


def _is_calendar(sheet: Sheet, down: Axis) -> bool:
    labels = set(down.labels(sheet.rows))
    return len(labels) > _ENOUGH_TO_TELL and keeps_calendar(sorted(labels))


def _holds_series(sheet: Sheet, hints: Hints) -> bool:
    """Whether a workbook's sheet has months or quarters, as its cover and its index do not."""
    try:
        down, across = _axes(sheet, hints) if len(sheet.rows) > 1 else (None, None)
    except InputError:
        return False  # the settings are for another sheet
    axis = across or down
    if axis and axis.is_annual:
        cells = {as_text(cell) for row in sheet.rows for cell in row if isinstance(cell, str)}
        return sum(kind_of(cell) == "subperiod" for cell in cells) >= _ENOUGH_TO_TELL
    if down and not across:
        return sheet.is_mostly_numbers and (down.is_certain or _is_calendar(sheet, down))
    return across is not None


def _own_frequency(observed: Observed) -> Frequency:
    """FRED puts a quarterly series on every third row of a monthly download, and so on."""
    days = observed.days
    if len(days) < _ENOUGH_TO_TELL or observed.frequency == "quarterly":
        return observed.frequency
    months = np.diff(ordinals(days, "monthly"))
    if months.all():
        return "monthly" if (months % 3).any() else "quarterly"
    return "weekly" if infer_frequency(days) == "weekly" else observed.frequency
