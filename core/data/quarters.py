"""The calendar of a mixed panel, in which a quarter stands at its last month.

Horizons count months, to a quarter's end for a quarterly series. Results name the quarter itself.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.numerics.arrays import Bools, Ints

__all__ = [
    "as_published",
    "at_last_months",
    "is_forecast",
    "is_in_every_third_row",
    "name_quarters",
    "open_cells",
    "with_quarter_ends",
]

_ENOUGH_QUARTERS = 4


def with_quarter_ends(panel: Panel, horizons: Sequence[int]) -> tuple[int, ...]:
    """The horizons and, in a mixed panel, the end of each quarter up to that of the last."""
    if not panel.quarterly:
        return tuple(horizons)
    ends = range(3 - panel.origin.month % 3, max(horizons) + 3, 3)
    return tuple(sorted({*horizons, *ends}))


def is_forecast(panel: Panel, cells: Ints, horizons: Sequence[int]) -> Bools:
    """Which (horizon, column) cells a forecast at these horizons holds, its nowcasts included."""
    steps, columns = cells.T
    is_quarterly = np.array([name in panel.quarterly for name in panel.series])[columns]
    ends_quarter = ((panel.origin.month + steps) % 3 == 0) & (steps < max(horizons) + 3)
    return np.asarray(np.where(is_quarterly, ends_quarter, (steps <= 0) | np.isin(steps, horizons)))


def open_cells(panel: Panel) -> Bools:
    """The gaps that could have had a value: a quarterly series has none within its quarters."""
    is_monthly = ~np.isin(panel.series, list(panel.quarterly))
    ends_quarter = np.asarray(panel.periods.month % 3 == 0)
    return np.asarray(np.isnan(panel.values) & (is_monthly | ends_quarter[:, None]))


def as_published(table: pd.DataFrame, panel: Panel | None) -> pd.DataFrame:
    """Rows by series and target, with only whole quarters, so named, for the quarterly series."""
    if panel is None or not panel.quarterly:
        return table
    within = table["series"].isin(list(panel.quarterly)) & (table["target"].dt.month % 3 != 0)
    return name_quarters(table[~within].reset_index(drop=True), panel.quarterly)


def name_quarters(
    table: pd.DataFrame, quarterly: Collection[str], column: str = "target"
) -> pd.DataFrame:
    """The quarterly series' months replaced by their quarters."""
    if not quarterly or table.empty:
        return table
    months = table[column]
    is_quarterly = table["series"].isin(list(quarterly))
    return table.assign(**{column: months.astype(object).mask(is_quarterly, months.dt.asfreq("Q"))})


def is_in_every_third_row(values: pd.Series) -> bool:
    """Whether a series among months has values in one month of each quarter, always the same."""
    months = pd.PeriodIndex(values.dropna().index)
    return (
        months.freqstr == "M"
        and len(months) >= _ENOUGH_QUARTERS
        and len(set(months.month % 3)) == 1
    )


def at_last_months(periods: Collection[Any]) -> pd.PeriodIndex:
    """Months and quarters, as periods or as text, on the monthly calendar."""
    codes, labels = pd.factorize(np.asarray(periods, dtype=object).astype(str))
    return pd.PeriodIndex([pd.Period(label).asfreq("M") for label in labels], freq="M")[codes]
