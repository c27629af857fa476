"""What a series' own past says of its persistence, its trend and the steps that it moves in."""

import math

import numpy as np

from ordervar.core.numerics.arrays import Bools, Floats

__all__ = ["has_drift", "persistence", "rounding_errors"]

# Autocorrelations over a quarter, between which a series goes from white noise to a random walk.
_FLEETING, _LASTING = 0.75, 0.95
_DRIFT_T_STATISTIC = 3.0
_FLAT_SHARE = 0.1


def persistence(values: Floats, per_year: int) -> Floats:
    """For each column, 0 if it behaves like a growth rate, 1 if like a level, or in between.

    It rests on the size of a quarter's change beside the series' spread. Absolute values keep one
    wild quarter from deciding.
    """
    span = max(per_year // 4, 1)
    changes = np.nanmean(np.abs(values[span:] - values[:-span]), axis=0)
    spreads = np.nanmean(np.abs(values - np.nanmean(values, axis=0)), axis=0)
    autocorrelation = 1.0 - 0.5 * (changes / spreads) ** 2
    return np.asarray(np.clip((autocorrelation - _FLEETING) / (_LASTING - _FLEETING), 0.0, 1.0))


def has_drift(values: Floats, per_year: int) -> Bools:
    """Whether each column rises or falls steadily, as the log of GDP does."""
    drifts = []
    for series in values.T:
        changes = series[per_year:] - series[:-per_year]
        changes = changes[~np.isnan(changes)]
        years = len(changes) / per_year
        drifts.append(
            years > 1 and abs(changes.mean()) * np.sqrt(years) > _DRIFT_T_STATISTIC * changes.std()
        )
    return np.array(drifts)


def rounding_errors(values: Floats) -> Floats:
    """For each column that often stands still, as a policy rate does; else 0.

    Such a series is a smooth one, rounded to a small step. This is that error's standard deviation.
    """
    sizes = np.zeros(values.shape[1])
    for column, series in enumerate(values.T):
        changes = np.abs(np.diff(series))
        changes = changes[~np.isnan(changes)]
        moves = changes[changes > 0.01 * changes.mean()]
        if 0 < len(moves) <= (1.0 - _FLAT_SHARE) * len(changes):
            sizes[column] = np.quantile(moves, 0.25)
    return sizes / math.sqrt(12.0)
