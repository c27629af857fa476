"""What a panel must satisfy before a model is fitted to it."""

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import is_in_every_third_row
from ordervar.core.data.regressors import SCALE_LAGS, lagged, robust_scales
from ordervar.core.errors import InputError

# Usable rows that a series needs beyond the coefficients of its own autoregression.
SPARE_ROWS = 8
# A standardised column that others explain to within this share is an exact combination.
_COLLINEAR = 1e-8
_MOST_NAMED = 6


def check_rows(panel: Panel, lags: int, model: str) -> None:
    if panel.quarterly:
        panel, quarterly = _by_frequency(panel)
        _check_quarters(quarterly)
    own_lags = max(lags, SCALE_LAGS)
    needed = own_lags + SCALE_LAGS + SPARE_ROWS
    if len(panel) < needed:
        raise InputError(
            f"Too few rows: the data have {len(panel)} periods from {panel.periods[0]} to "
            f"{panel.origin}, and {model} with {lags} lags needs {needed}."
        )
    for name, values in zip(panel.series, panel.values.T, strict=True):
        complete = (~np.isnan(lagged(values[:, None], own_lags + 1, ahead=True)).any(axis=1)).sum()
        if not complete and is_in_every_third_row(pd.Series(values, panel.periods)):
            raise InputError(
                f"Series '{name}' has a value in every third month, so it is quarterly, and the "
                "model must know how its quarters follow from its months. Fit "
                "`Vintage.of(levels, transforms=...).panel()`, from the levels of all the series."
            )
        if complete < needed - own_lags:
            raise InputError(
                f"Too few rows: series '{name}' has {np.isfinite(values).sum()} observations up to "
                f"{panel.origin}, and {model} with {lags} lags needs {needed} in a row."
            )


def check_variation(panel: Panel) -> None:
    """Refuse series that are constant, deterministic or exact combinations of others."""
    if panel.quarterly:
        for part in _by_frequency(panel):
            check_variation(part)
        return
    span = f"from {panel.periods[0]} to {panel.origin}"
    values = panel.values
    size = np.nanmax(np.abs(values), axis=0)
    for column in np.flatnonzero(np.nanstd(values, axis=0) <= 1e-13 * size):
        raise InputError(f"Series '{panel.series[column]}' is constant {span}. Leave it out.")
    for column in np.flatnonzero(robust_scales(values) <= 1e-12 * size):
        raise InputError(
            f"Series '{panel.series[column]}' follows its own past exactly {span}, as a trend or "
            "a dummy does, so it has no shocks to model. Leave it out."
        )
    # With fewer rows than series every panel is collinear, so test only as many as the rows allow.
    complete = values[~np.isnan(values).any(axis=1)]
    if len(complete) < SPARE_ROWS:
        return
    varying = np.flatnonzero(np.ptp(complete, axis=0) > 0)
    columns = complete[:, varying] - complete[:, varying].mean(axis=0)
    columns /= np.linalg.norm(columns, axis=0)
    twins = np.argwhere(np.triu(np.abs(columns.T @ columns) > 1 - 1e-14, 1))
    triangle = np.asarray(np.linalg.qr(columns[:, : len(complete) - 2], mode="r"))
    dependent = np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR)
    if dependent.size:
        last = dependent[0]
        weights = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
        involved = [*np.flatnonzero(np.abs(weights) > 1e-6), last]
    elif twins.size:
        involved = list(twins[0])
    else:
        return
    names = ", ".join(f"'{panel.series[varying[column]]}'" for column in involved)
    raise InputError(f"Series {names} are exactly collinear {span}. Leave one of them out.")


def trim_late_starts(panel: Panel, model: str) -> Panel:
    """The panel from where every series has begun; any later gap is an error."""
    missing = np.isnan(panel.values)
    if not missing.any():
        return panel
    first = int((~missing).argmax(axis=0).max())
    if (gaps := np.argwhere(missing[first:])).size:
        row, column = gaps[0]
        raise InputError(
            f"{model} cannot handle gaps, and series '{panel.series[column]}' is missing in "
            f"{panel.periods[first + row]}. End the sample earlier, leave the series out, or use "
            "bvarsv, bvarsv-pl or bvarsvo-pl."
        )
    return panel.window(panel.origin, len(panel) - first)


def missing_periods(panel: Panel, series: str) -> pd.PeriodIndex:
    """For a quarterly series among monthly ones, the quarters that have ended and have no value."""
    gaps = panel.periods[np.isnan(panel.values[:, panel.series.index(series)])]
    return gaps[gaps.month % 3 == 0].asfreq("Q") if series in panel.quarterly else gaps


def describe_gaps(panel: Panel) -> str:
    """Such as `'GDP' lacks 2025Q4; 'PERMIT' lacks 4 periods in 1959Q2–1960Q1`."""
    parts = []
    for name in panel.series:
        gaps = missing_periods(panel, name)
        if len(gaps) == 1:
            parts.append(f"'{name}' lacks {gaps[0]}")
        elif len(gaps):
            parts.append(f"'{name}' lacks {len(gaps)} periods in {gaps[0]}–{gaps[-1]}")
    more = [f"{len(parts) - _MOST_NAMED} more series"] if len(parts) > _MOST_NAMED else []
    return "; ".join(parts[:_MOST_NAMED] + more)


def _by_frequency(panel: Panel) -> tuple[Panel, Panel]:
    """A mixed panel's monthly series, and its quarterly ones by quarter."""
    monthly = [name for name in panel.series if name not in panel.quarterly]
    if not monthly:
        raise InputError("The frequency is mixed, but every series is quarterly.")
    quarters = panel.frame[list(panel.quarterly)].groupby(panel.periods.asfreq("Q")).last()
    return panel.select(monthly), Panel.from_frame(quarters)


def _check_quarters(quarterly: Panel) -> None:
    needed = 2 * SCALE_LAGS + SPARE_ROWS
    for name, values in zip(quarterly.series, quarterly.values.T, strict=True):
        complete = np.convolve(np.isfinite(values), np.ones(SCALE_LAGS + 1)) > SCALE_LAGS
        if complete.sum() < needed - SCALE_LAGS:
            raise InputError(
                f"Too little history: the quarterly series '{name}' has "
                f"{np.isfinite(values).sum()} values from {quarterly.periods[0]} to "
                f"{quarterly.origin}, and estimating its months needs {needed} in a row."
            )
