"""The regressors of a VAR, and the scale that frees a fit from the data's units."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from ordervar.core.data.layout import CONSTANT
from ordervar.core.data.persistence import rounding_errors
from ordervar.core.numerics.arrays import Bools, Floats

SCALE_LAGS = 4
_SHARE_KEPT = 0.9
# The variance of a standard normal variable within its central 90%.
_KEPT_VARIANCE = 0.6230155


def lagged(values: Floats, lags: int, ahead: bool = False) -> Floats:
    """Rows (1, y′ₜ₋₁, …, y′ₜ₋ₚ) for t from `lags` on; with `ahead`, for the next period too."""
    stop = len(values) + ahead
    blocks = [values[lags - lag : stop - lag] for lag in range(1, lags + 1)]
    return np.hstack([np.ones((stop - lags, 1)), *blocks])


def own_regression(values: Floats, lags: int) -> tuple[Floats, Floats]:
    """One series and its lagged regressors, on the rows where none is missing."""
    target, regressors = values[lags:], lagged(values[:, None], lags)
    complete = complete_rows(values, lags)
    return target[complete], regressors[complete]


def robust_scales(values: Floats) -> Floats:
    """Each series' AR(4) residual standard deviation, with the wildest tenth left out.

    Trimming both the regression's rows and its residuals keeps 2020 from loosening the prior.
    A series that moves in rare steps gets at least the error of rounding to such a step.
    """
    scales = np.empty(values.shape[1])
    for column, series in enumerate(values.T):
        spread = np.nanstd(series)
        target, regressors = own_regression((series - np.nanmean(series)) / spread, SCALE_LAGS)
        residuals = target - regressors @ _calm_slopes(target, regressors)
        kept = np.sort(residuals**2)[: round(_SHARE_KEPT * len(target))]
        scales[column] = spread * np.sqrt(kept.mean() / _KEPT_VARIANCE)
    return np.asarray(np.maximum(scales, rounding_errors(values)))


def residual_correlation(values: Floats) -> Floats:
    """Of the series' AR(4) residuals, by their normal scores, so that no one period decides it.

    A missing residual counts as zero, which keeps the matrix positive semi-definite.
    """
    scores = np.zeros((len(values) - SCALE_LAGS, values.shape[1]))
    for column, series in enumerate(values.T):
        target, regressors = own_regression(series, SCALE_LAGS)
        residuals = target - regressors @ _calm_slopes(target, regressors)
        ranks = pd.Series(residuals.round(9)).rank().to_numpy()
        scores[complete_rows(series, SCALE_LAGS), column] = special.ndtri(ranks / (len(ranks) + 1))
    products = scores.T @ scores
    sizes = np.sqrt(np.diag(products))
    return np.asarray(products / np.outer(sizes, sizes))


def partial_correlation(correlation: Floats) -> Floats:
    """Of each pair, given all the other series. The diagonal is −1."""
    precision = np.linalg.inv(correlation)
    sizes = np.sqrt(np.diag(precision))
    return np.asarray(-precision / np.outer(sizes, sizes))


def _calm_slopes(target: Floats, regressors: Floats) -> Floats:
    """Least squares without the tenth of the rows in which the series swings most."""
    swings = np.ptp(np.column_stack([target, np.delete(regressors, CONSTANT, axis=1)]), axis=1)
    calm = swings <= np.sort(swings)[round(_SHARE_KEPT * len(target)) - 1] * (1.0 + 1e-9)
    return np.asarray(np.linalg.lstsq(regressors[calm], target[calm])[0])


def complete_rows(values: Floats, lags: int) -> Bools:
    return np.asarray(~np.isnan(sliding_window_view(values, lags + 1)).any(axis=1))
