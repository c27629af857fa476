"""Figures for calendar years from transformed values alone, as a backtest has them."""

from typing import Literal

import numpy as np
import pandas as pd

from ordervar.core.data.panel import periods_per_year
from ordervar.core.data.transforms import Transform
from ordervar.core.forecast.splice import published_figure

__all__ = ["AnnualFigure", "annual_figure", "annual_figures_of"]

AnnualFigure = Literal["annual-average", "annual-growth"]


def annual_figures_of(transform: Transform) -> tuple[AnnualFigure, ...]:
    """Those that need no level from outside the transformed values. The usual one is first."""
    if transform.base == "log" and transform.differences == 1:
        return ("annual-growth",)
    if transform.differences or transform.base == "rate":
        return ()
    return ("annual-growth", "annual-average") if transform.base == "log" else ("annual-average",)


def annual_figure(
    values: pd.Series, transform: Transform, figure: AnnualFigure, year: int
) -> float:
    """From a series' transformed values at its own frequency. NaN if one is missing."""
    frequency = pd.PeriodIndex(values.index).freqstr
    periods = pd.period_range(f"{year - 1}-01", f"{year}-12", freq=frequency)
    levels = values.reindex(periods)
    if transform.differences:
        levels.iloc[0] = 0.0  # the base cancels
        scale = 100.0 * periods_per_year(periods) if transform.annualised else 1.0
        levels = levels.cumsum(skipna=False) / scale
    if transform.base == "log":
        levels = levels.apply(np.exp)
    return float(published_figure(levels, transform, figure).iloc[-1])
