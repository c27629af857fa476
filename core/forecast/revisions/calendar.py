"""Data and shocks in terms of the cells of a calendar: some periods of all series, row by row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.dynamics import VarDraws

__all__ = ["Datum", "data_in", "path_loadings", "weights_on_cells"]


class Datum(NamedTuple):
    """A published value, or a known sum: `weights` times a series' values up to period `last`."""

    column: int
    last: pd.Period
    weights: tuple[float, ...] = (1.0,)


def data_in(panel: Panel, periods: pd.PeriodIndex) -> dict[Datum, float]:
    """The panel's values and known sums that rest on these periods alone."""
    values = panel.frame.reindex(periods).to_numpy()
    found = {
        Datum(column, periods[row]): float(values[row, column])
        for row, column in np.argwhere(~np.isnan(values)).tolist()
    }
    found |= {Datum(panel.series.index(s.series), s.last, s.weights): s.total for s in panel.sums}

    def first_period(datum: Datum) -> pd.Period:
        span = len(panel.quarterly.get(panel.series[datum.column], (1.0,)))
        return datum.last - (len(datum.weights) + span - 2)

    return {datum: value for datum, value in found.items() if first_period(datum) >= periods[0]}


def weights_on_cells(data: Sequence[Datum], calendar: pd.PeriodIndex, series: int) -> Floats:
    """(data, cells)."""
    sums = np.zeros((len(data), len(calendar), series))
    for own, datum in zip(sums, data, strict=True):
        stop = datum.last.ordinal - calendar[0].ordinal + 1
        own[stop - len(datum.weights) : stop, datum.column] = datum.weights
    return sums.reshape(len(data), len(calendar) * series)


def path_loadings(draws: VarDraws, periods: int) -> Floats:
    """(D, cells, shocks): of each draw's path, on the standard shocks of its first `periods`."""
    count, steps, series = draws.shock_sd.shape
    responses, loadings = draws.responses(), np.zeros((count, steps, series, periods, series))
    for step in range(periods):
        sd = draws.shock_sd[:, step, None, None]
        loadings[:, step:, :, step] = responses[:, : steps - step] * sd
    return loadings.reshape(count, steps * series, periods * series)
