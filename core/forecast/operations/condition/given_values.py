"""The forms in which a scenario's values may be given: a frame, a series or a dictionary."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.errors import InputError

__all__ = ["GivenValues", "given_columns", "with_periods"]

GivenValues = pd.DataFrame | pd.Series | Mapping[str, Any]


def given_columns(given: GivenValues) -> list[tuple[str, pd.Series]]:
    """Each heading with its values."""
    if isinstance(given, pd.Series):
        if given.name is None:
            raise InputError(
                "The scenario is a Series with no name. Name it after its series, with "
                '`.rename("rate")`, or give a DataFrame.'
            )
        return [(str(given.name), given)]
    if not isinstance(given, pd.DataFrame | Mapping):
        raise InputError(
            f"The scenario is of type {type(given).__name__}, which names no series. Give a "
            'DataFrame, a named Series or a dict such as {"rate": {"2026Q1": 4.0}}.'
        )
    return [(str(heading), _column(str(heading), values)) for heading, values in given.items()]


def with_periods(column: pd.Series, series: str, panel: Panel, unit: str) -> pd.Series:
    """Values with no periods start where the data end, if that leaves no doubt."""
    if not column.index.equals(pd.RangeIndex(len(column))) or column.isna().all():
        return column
    if unit != panel.origin.freqstr or np.isnan(panel.values[-1, panel.series.index(series)]):
        raise InputError(
            f"The scenario's '{column.name}' has no periods, and it is not plain where it starts. "
            f'Give them, as in {{"{column.name}": {{"{(panel.origin + 1).asfreq(unit)}": 1.0}}}}.'
        )
    return column.set_axis(pd.period_range(panel.origin + 1, periods=len(column)))


def _column(heading: str, values: Any) -> pd.Series:
    if isinstance(values, Mapping):
        return pd.Series(list(values.values()), list(values), name=heading)
    if not pd.api.types.is_list_like(values) or isinstance(values, set) or np.ndim(values) != 1:
        raise InputError(
            f"The scenario's '{heading}' needs a list of values, or a dict or a Series of them by "
            "period."
        )
    return pd.Series(values, name=heading)
