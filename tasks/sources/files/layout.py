"""The time series in a table: a column each (wide), or stacked with a column of names (long)."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ordervar.core.errors import InputError
from ordervar.tasks.sources.files.cells import Cells
from ordervar.tasks.sources.files.dated import DatedCells
from ordervar.tasks.sources.files.dates import Dates
from ordervar.tasks.sources.files.heading import Metadata
from ordervar.tasks.sources.files.names import (
    KEY_NAMES,
    REMARK_NAME,
    ROW_NUMBER_NAMES,
    concept,
    fold,
    plain_name,
    role_of,
    unit_from,
)
from ordervar.tasks.sources.files.numbers import as_text
from ordervar.tasks.sources.messages import quoted

__all__ = ["Place", "find_places", "split_code_rows"]

_CALENDAR_NAMES = ("year", "quarter", "qtr", "month", "day", "date", "time_period")
_VALUE_NAMES = ("obs_value", "value", "values", "observation_value")
# What SDMX says about one observation. It is no series, and tells no series apart.
_OBSERVATION_ATTRIBUTES = ("obs_pre_break", "pre_break_value", "obs_conf", "obs_com")


class Place(NamedTuple):
    """The cells of one series."""

    column: str
    rows: NDArray[np.intp]


def find_places(table: DatedCells, dates: Dates) -> tuple[dict[str, Place], Metadata]:
    """Each series' cells, and what the file says about it."""
    cells, names = table.cells, list(table.cells.names)
    if counters := [name for name in names if fold(name) in (*ROW_NUMBER_NAMES, *_CALENDAR_NAMES)]:
        names = [name for name in names if name not in counters]
        cells.detected.append(f"{quoted(counters)} left out as numbering the rows")
    if "obs_value" in map(concept, names):
        names = [name for name in names if concept(name) not in _OBSERVATION_ATTRIBUTES]
    numeric = [name for name in names if cells.has_numbers(name)]
    if not numeric:
        raise InputError(f"{cells.source} has periods, and no column of numbers beside them.")
    if table.metadata.codes:
        cells.detected.append("a row of transform codes")
    if not table.is_wide and (places := _long(cells, dates, names, numeric)):
        return places, _long_metadata(cells, places)
    return _wide(cells, dates, names), table.metadata


def split_code_rows(cells: Cells) -> tuple[Cells, dict[str, str]]:
    """A plain table without FRED's `factors` and `transform` rows, and the codes by column."""
    codes: dict[str, str] = {}
    count = 0
    for row in cells.body[: min(2, len(cells) - 1)]:
        if (role := role_of(as_text(row[0]))) not in ("transform", "factors"):
            break
        count += 1
        if role == "transform":
            written = (re.sub(r"[.,]0+$", "", as_text(cell)) for cell in row[1:])
            codes = dict(zip(cells.names[1:], written, strict=True))
    return cells.only(slice(count, None)), codes


def _wide(cells: Cells, dates: Dates, names: list[str]) -> dict[str, Place]:
    steps = np.diff(dates.days).astype(np.int64)[dates.units[1:] == dates.units[:-1]]
    if (steps < 0).any():
        cells.detected.append("newest row first" if (steps <= 0).all() else "rows out of order")
    every_row = np.arange(len(cells))
    return {name: Place(name, every_row) for name in names}


def _long_metadata(cells: Cells, places: dict[str, Place]) -> Metadata:
    """From columns such as `Title` and `Unit`, in each series' last row."""
    columns = {name: position for position, name in enumerate(cells.names) if role_of(name)}
    about = Metadata()
    for series, place in places.items():
        facts = [(name, as_text(cells.body[place.rows[-1], at])) for name, at in columns.items()]
        titles = (text for name, text in facts if role_of(name) == "title")
        about.descriptions[series] = next(titles, "")
        about.units[series] = unit_from(facts)
    return about


def _long(cells: Cells, dates: Dates, others: list[str], numeric: list[str]) -> dict[str, Place]:
    """Where each series of a long table stands; nothing if the table is wide."""
    periods = sum(len(np.unique(dates.days[dates.units == u])) for u in np.unique(dates.units))
    stacked = 4 * periods <= 3 * len(cells)
    value = next(
        (name for alias in _VALUE_NAMES for name in numeric if concept(name) == alias), None
    )
    if not stacked and (
        value is None or (concept(value) != "obs_value" and _others_vary(cells, numeric, value))
    ):
        return {}
    key_names = [name for name in others if fold(name) in KEY_NAMES]
    values = [value] if value else [name for name in numeric if name not in key_names]
    if value and _others_vary(cells, numeric, value) and len(others) == len(numeric) + 1:
        values = [name for name in numeric if name not in key_names]
    keys = _key_columns(cells, dates, [name for name in others if name not in values], stacked)
    if not keys or not values:
        return {}
    frame = pd.DataFrame({key: _series_names(cells, key, dates) for key in keys})
    if len(blanks := np.argwhere(frame.to_numpy() == "")):
        row, position = blanks[0]
        raise InputError(f"{cells.place(row)} names no series in column '{keys[position]}'.")
    cells.detected.append(
        f"long layout, with names in {quoted(keys)} and values in {quoted(values)}"
    )
    places = {}
    for key, group in frame.groupby(keys, sort=False):
        for column in values:
            name = ".".join(map(str, [*key, column] if len(values) > 1 else key))
            if name in places:
                raise InputError(f"In {cells.source}, two series would be called '{name}'.")
            places[name] = Place(column, group.index.to_numpy())
    return places


def _series_names(cells: Cells, key: str, dates: Dates) -> list[str]:
    """A key column, in which `gdp` among `GDP`s is a slip, unless the two share a period."""
    written = cells.text(key)
    spellings: dict[str, list[str]] = {}
    for name, _ in Counter(written).most_common():
        spellings.setdefault(plain_name(name).casefold(), []).append(name)
    chosen = {}
    for usual, *others in spellings.values():
        chosen[usual] = plain_name(usual)
        for other in others:
            days = [dates.days[[name == each for name in written]] for each in (usual, other)]
            chosen[other] = plain_name(other if np.isin(days[0], days[1]).any() else usual)
            if chosen[other] != plain_name(other):
                cells.detected.append(f"'{other}' is taken as '{usual}'")
    return [chosen[name] for name in written]


def _others_vary(cells: Cells, numeric: list[str], value: str) -> bool:
    return any(len(set(cells.text(name))) > 1 for name in numeric if name != value)


def _key_columns(cells: Cells, dates: Dates, candidates: list[str], stacked: bool) -> list[str]:
    """The fewest columns that tell the series apart, preferring those named for the job."""
    rank = {alias: position for position, alias in enumerate(KEY_NAMES)}
    candidates = [name for name in candidates if not REMARK_NAME.search(name)]
    candidates.sort(key=lambda name: rank.get(fold(name), len(rank)))
    keys: list[str] = []
    groups = np.unique(dates.days, return_inverse=True)[1]
    for name in candidates:
        codes, distinct = pd.factorize(np.array(cells.text(name), dtype=object))
        finer = np.unique(groups * len(distinct) + codes, return_inverse=True)[1]
        names_series = not keys and len(distinct) > 1 and fold(name) in rank
        if names_series or (stacked and finer.max() > groups.max()):
            keys.append(name)
            groups = finer
    return keys or [
        name for name in candidates[:1] if fold(name) in rank and not cells.is_empty(name)
    ]
