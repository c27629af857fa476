"""Missing values as latent states, drawn jointly from their banded Gaussian conditional."""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ordervar.core.data.latent import Latent
from ordervar.core.models.bvar.regression import Data, load, shock_effects
from ordervar.core.models.bvar.state import State
from ordervar.core.models.bvar.sums import Sums, factor_with_sums, keep_sums
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import kernel
from ordervar.core.numerics.linalg import band_cholesky, band_solve


class Gaps(NamedTuple):
    cells: Ints  # (row, column) of each gap, in order of time
    bandwidth: int  # the most gaps in any p + 1 rows running, or within one sum
    sums: Sums
    # No equation explains the first p rows, so gaps there have the series' own mean and variance.
    first_mean: Floats
    first_variance: Floats
    nowcasts: Ints  # the gaps whose conditional moments are wanted
    nowcast_mean: Floats
    nowcast_sd: Floats
    nowcast_covariance: Floats

    @classmethod
    def of(cls, latent: Latent, lags: int, recent: int | Ints) -> Self:
        """Gaps after a series' last value, or in its `recent` last rows, become nowcasts."""
        missing, values = latent.missing, latent.typical
        cells, sums = np.argwhere(missing).copy(), Sums.of(missing, latent.constraints)
        lateness = (~missing[::-1]).argmax(axis=0)
        is_nowcast = len(values) - cells[:, 0] <= np.maximum(lateness, recent)[cells[:, 1]]
        count = int(is_nowcast.sum())
        neighbours = int(np.convolve(missing.sum(axis=1), np.ones(lags + 1, int)).max())
        return cls(
            cells=cells,
            bandwidth=max(neighbours, sums.span),
            sums=sums,
            first_mean=np.nanmean(values, axis=0),
            first_variance=np.nanvar(values, axis=0),
            nowcasts=np.flatnonzero(is_nowcast),
            nowcast_mean=np.empty(count),
            nowcast_sd=np.empty(count),
            nowcast_covariance=np.empty((count, count)),
        )


@kernel
def draw_gaps(rng: Generator, gaps: Gaps, data: Data, state: State, precisions: Floats) -> None:
    """Redraw every gap given the parameters and the known sums, and bring y, x and u up to date."""
    count, has_sums = len(gaps.cells), len(gaps.sums.sum_places) > 0
    band, change = _conditional(gaps, data, state, precisions)
    factor = factor_with_sums(gaps.sums, band) if has_sums else band
    band_cholesky(band)
    band_solve(band, change, False)
    mean = change.copy()
    band_solve(band, mean, True)
    for gap in range(count):
        change[gap] += rng.standard_normal()
    band_solve(band, change, True)
    if has_sums:
        keep_sums(gaps.sums, factor, mean)
        keep_sums(gaps.sums, factor, change)

    for k, gap in enumerate(gaps.nowcasts):
        gaps.nowcast_mean[k] = data.values[gaps.cells[gap, 0], gaps.cells[gap, 1]] + mean[gap]
    _nowcast_spread(gaps, factor)
    for gap in range(count):
        row, column = gaps.cells[gap, 0], gaps.cells[gap, 1]
        data.values[row, column] += change[gap]
    load(data, state)


@kernel
def _nowcast_spread(gaps: Gaps, factor: Floats) -> None:
    """The gaps' covariance is their part of L′⁻¹ diag(signs) L⁻¹."""
    size, signs, covariance = len(factor), gaps.sums.signs, gaps.nowcast_covariance
    unit = np.empty(size)
    for k, gap in enumerate(gaps.nowcasts):
        place, variance = gaps.sums.gap_places[gap], 0.0
        for other in range(place, size):
            unit[other] = other == place
        band_solve(factor[place:], unit[place:], False)
        for other in range(place, size):
            variance += signs[other] * unit[other] ** 2
        gaps.nowcast_sd[k] = np.sqrt(max(variance, 0.0))
        for other in range(place, size):
            unit[other] *= signs[other]
        band_solve(factor[place:], unit[place:], True)
        for later in range(k, len(covariance)):
            entry = unit[gaps.sums.gap_places[gaps.nowcasts[later]]]
            covariance[k, later] = covariance[later, k] = entry


@kernel
def _conditional(gaps: Gaps, data: Data, state: State, precisions: Floats) -> tuple[Floats, Floats]:
    """The precision of the gaps' changes from their current values, and it times their mean."""
    series, rows = state.targets.shape
    lags, count = data.layout.lags, len(gaps.cells)
    effects = shock_effects(data, state)
    shocks = np.dot(state.structure, state.residuals)

    band, pull = np.zeros((count, gaps.bandwidth)), np.zeros(count)
    weighted = np.empty(series)
    for gap in range(count):
        row, column = gaps.cells[gap, 0], gaps.cells[gap, 1]
        if row < lags:
            band[gap, 0] = 1.0 / gaps.first_variance[column]
            pull[gap] = band[gap, 0] * (gaps.first_mean[column] - data.values[row, column])
        for t in range(max(row - lags, 0), min(row + 1, rows)):
            effect = effects[(t + lags - row) * series + column]
            for i in range(series):
                weighted[i] = effect[i] * precisions[i, t]
                pull[gap] -= weighted[i] * shocks[i, t]
            other = gap
            while other < count and gaps.cells[other, 0] <= t + lags:
                k = (t + lags - gaps.cells[other, 0]) * series + gaps.cells[other, 1]
                for i in range(series):
                    band[gap, other - gap] += weighted[i] * effects[k, i]
                other += 1
    return band, pull
