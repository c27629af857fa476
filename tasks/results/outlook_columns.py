"""The periods and years across a table of series, which share one frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from ordervar.tasks.results.outlook import SeriesFigures

__all__ = ["Columns", "across", "period_columns", "thinned", "unpublished", "year_columns"]

_MOST_UNPUBLISHED = 2


@dataclass(frozen=True)
class Columns:
    """Those under one title. `part` names the frame of `SeriesFigures` that they are from."""

    title: str
    part: Literal["periods", "years", "year_ends"]
    periods: list[pd.Period]


def period_columns(
    series: Sequence[SeriesFigures], past: int, most: int | None = None
) -> list[Columns]:
    """The `past` periods to the latest outcome, and at `most` so many after it.

    Where a series lags the others, its forecast stands among their outcomes.
    """
    edge, end = _edge(series), max(own.periods.index[-1] for own in series)
    columns = [
        Columns("Latest", "periods", list(pd.period_range(end=edge, periods=past))),
        Columns("Forecast", "periods", list(pd.period_range(edge + 1, end)[:most])),
    ]
    return [own for own in columns if own.periods]


def year_columns(
    series: Sequence[SeriesFigures], past: int = 0, most: int | None = None
) -> list[Columns]:
    """At `most` so many of the years that are forecast, after `past` earlier ones."""
    edge = _edge(series)
    found = {year for own in series for year in own.years["q50"].dropna().index}
    years = sorted(year for year in found if year.year >= edge.year)[:most]
    if not years:
        return []
    years = list(pd.period_range(years[0] - past, years[-1]))
    ends = "December on December" if edge.freqstr == "M" else "Q4 on Q4"
    return [Columns("Annual", "years", years), Columns(ends, "year_ends", years)]


def unpublished(series: Sequence[SeriesFigures]) -> int:
    """How many of the latest periods, up to a few, some series still lacks."""
    lag = _edge(series).ordinal - min(own.last_outcome for own in series).ordinal
    return min(lag, _MOST_UNPUBLISHED)


def thinned(columns: Columns, most: int) -> Columns:
    """Of too many periods, the first few and evenly spaced later ones, ending with the last."""
    if len(periods := columns.periods) <= most:
        return columns
    first = most // 2
    step = math.ceil((len(periods) - first) / (most - first))
    later = periods[first:][::-1][::step][::-1]
    return replace(columns, periods=periods[:first] + later)


def across(series: SeriesFigures, columns: Sequence[Columns]) -> pd.DataFrame:
    """The series' row for each column, indexed by the column's heading."""
    parts: list[pd.DataFrame] = [
        getattr(series, own.part).reindex(own.periods).rename(index=str) for own in columns
    ]
    return pd.concat(parts)


def _edge(series: Sequence[SeriesFigures]) -> pd.Period:
    return max(own.last_outcome for own in series)
