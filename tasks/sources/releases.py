"""What every source offers, and the source that is one file."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial

import pandas as pd

from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.names import match_name
from ordervar.tasks.sources.files.series import SeriesTable, series_table
from ordervar.tasks.sources.files.vintage_names import VintageDate, vintage_in_name
from ordervar.tasks.sources.frequency import Observed
from ordervar.tasks.sources.messages import quoted

__all__ = [
    "Release",
    "Source",
    "columns_for",
    "file_source",
    "named_vintage",
    "read_columns",
    "vintage_after",
]

_ALFRED_COLUMN = re.compile(r"(.+)_((?:19|20)\d{6})")
_PHILADELPHIA_COLUMN = re.compile(r"(.*?[a-z].*?)(\d\d)(Q[1-4]|M(?:1[0-2]|0?[1-9]))", re.IGNORECASE)
_FIRST_PHILADELPHIA_YEAR = 1960


@dataclass(frozen=True)
class Release:
    """The data as they stood at one time. `read(names)` gives those of the series it has."""

    vintage: VintageDate
    read: Callable[[Sequence[str]], dict[str, Observed]]


@dataclass(frozen=True)
class Source:
    """`releases` run from oldest to newest. `names` are the series that have values."""

    name: str
    names: tuple[str, ...]
    releases: tuple[Release, ...]
    inputs: tuple[RawInput, ...]
    notices: Callable[[], tuple[str, ...]] = tuple  # complete once the series have been read
    codes: Mapping[str, str] = field(default_factory=dict)
    other_names: tuple[str, ...] = ()  # can be asked for, but are not part of "every column"
    descriptions: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def resolve(self, name: str) -> str:
        """The series with this name, or else the only one with this description."""
        names = self.names + self.other_names
        described = [each for each, text in self.descriptions.items() if text == name]
        if len(described) == 1 and not columns_for([name], names):
            return described[0]
        return match_name(name, names, f"series of {self.name}")


def file_source(raw: RawInput, hints: Hints) -> Source:
    table = series_table(raw, hints)
    if columns := _vintage_columns(table):
        return _vintage_table_source(table, columns)
    last = table.last_period
    vintage = named_vintage(raw.name, last) or vintage_after(last)
    empty = tuple(name for name in table.places if not table.has_numbers(name))
    if empty:
        table.cells.detected.append(f"{quoted(empty)} left out, having no numbers")

    def read(names: Sequence[str]) -> dict[str, Observed]:
        return read_columns(table, columns_for(names, list(table.places)))

    return Source(
        name=table.cells.source,
        names=tuple(name for name in table.places if name not in empty),
        releases=(Release(vintage, read),),
        inputs=(raw.of_vintage(vintage.label),),
        notices=lambda: table.cells.notices,
        codes=table.metadata.codes,
        other_names=empty,
        descriptions=table.metadata.descriptions,
        units=table.metadata.units,
    )


def named_vintage(name: str, last_period: pd.Period) -> VintageDate | None:
    """The vintage in a file's name. A date from before its data end means something else."""
    named = vintage_in_name(name)
    return named if named and named.released >= last_period.start_time.date() else None


def vintage_after(last_period: pd.Period) -> VintageDate:
    """The earliest vintage that could hold this period."""
    return VintageDate(last_period.end_time.date() + timedelta(1), str(last_period))


def columns_for(names: Sequence[str], columns: Sequence[str]) -> dict[str, str]:
    """The column of each name that has one. Publishers change case between vintages."""
    spellings = {column.casefold(): column for column in columns}
    exact = set(columns)
    found = {name: name if name in exact else spellings.get(name.casefold()) for name in names}
    return {name: column for name, column in found.items() if column is not None}


def read_columns(table: SeriesTable, columns: Mapping[str, str]) -> dict[str, Observed]:
    """Each column's series, under the name by which it was asked for."""
    series = table.read(list(columns.values()))
    return {name: series[column] for name, column in columns.items()}


def _vintage_columns(table: SeriesTable) -> dict[str, tuple[str, VintageDate]]:
    """Each column's series and vintage, if all are named like `GDP_20240130` or `GDP24Q1`."""
    columns = {}
    for column in filter(table.has_numbers, table.places):
        if match := _ALFRED_COLUMN.fullmatch(column):
            vintage = vintage_in_name(match[2])
        elif (match := _PHILADELPHIA_COLUMN.fullmatch(column)) and len(table.places) > 1:
            year = _FIRST_PHILADELPHIA_YEAR + (int(match[2]) - _FIRST_PHILADELPHIA_YEAR) % 100
            vintage = vintage_in_name(f"{year}{match[3]}")
        if not match or vintage is None:
            return {}
        columns[column] = (match[1], vintage)
    return columns


def _vintage_table_source(
    table: SeriesTable, columns: dict[str, tuple[str, VintageDate]]
) -> Source:
    history: dict[str, list[tuple[VintageDate, str]]] = {}
    for column, (series, vintage) in columns.items():
        history.setdefault(series, []).append((vintage, column))
    vintages = sorted({vintage for _, vintage in columns.values()})

    def read(vintage: VintageDate, names: Sequence[str]) -> dict[str, Observed]:
        found = {}
        for name in names:
            # A single vintage's column can be asked for by its own name.
            known = [entry for entry in history.get(name, [(vintage, name)]) if entry[0] <= vintage]
            if known:
                found[name] = max(known)[1]
        return read_columns(table, found)

    table.cells.detected.append("a column for each vintage")
    return Source(
        table.cells.source,
        tuple(history),
        tuple(Release(vintage, partial(read, vintage)) for vintage in vintages),
        (table.cells.input.of_vintage(vintages[-1].label),),
        lambda: table.cells.notices,
        other_names=tuple(columns),
    )
