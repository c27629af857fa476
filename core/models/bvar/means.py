"""The series' means: random walks, sampled at knots five years apart and joined by straight lines.

The VAR is written around them, as in Villani's (2009) steady-state form. They are flat over the
last p periods, so a draw forecasts as a VAR with an intercept, and settles at the last knot.
Given everything else, all knots are jointly Gaussian with a banded precision.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.regression import Data, load, shock_effects
from ordervar.core.models.bvar.scales import draw_scales, stretch_scales
from ordervar.core.models.bvar.state import State
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import kernel
from ordervar.core.numerics.linalg import band_cholesky, band_solve
from ordervar.core.priors.base import CorrelatedScales, Window

_KNOT_YEARS = 5


class Anchors(NamedTuple):
    """A Gaussian belief about each series' last mean. A precision of zero states none."""

    values: Floats
    precisions: Floats


class Means(NamedTuple):
    knots: Floats  # (K, n): the means there
    step_scales: Floats  # (n,): d, for a step from knot to knot that is N(0, D Ω D)
    weights: Floats  # (K, p + T): each knot's share in each row's mean
    reach: Ints  # (K, 2): the range of the T equations that each knot enters
    step_precision: Floats  # Ω⁻¹
    prior_scales: Floats
    first_precision: Floats  # (n,): of the first knot, around the sample's mean
    anchors: Anchors

    @classmethod
    def of(cls, window: Window, drift: CorrelatedScales | None, anchors: Anchors) -> Self:
        """Without `drift` there is one knot, and the means are constant."""
        rows, (series, lags, _) = window.rows, window.layout
        spacing = _KNOT_YEARS * window.per_year
        places = np.arange(rows, -spacing, -spacing)[::-1] if drift else np.array([rows])
        drift = drift or CorrelatedScales(np.eye(series), np.ones(series))
        weights = np.array(
            [np.interp(np.arange(lags + rows), places, unit) for unit in np.eye(len(places))]
        )
        reach = np.column_stack([np.append(0, places[:-1] - lags), np.append(places[1:], rows)])
        scales = drift.scales * np.sqrt(_KNOT_YEARS / 10)
        return cls(
            knots=np.zeros((len(places), series)),
            step_scales=0.7 * scales,
            weights=weights,
            reach=reach.clip(0, rows).astype(np.int64),
            step_precision=np.asarray(np.linalg.inv(drift.correlation), np.float64),
            prior_scales=scales,
            first_precision=1.0 / np.nanvar(window.values, axis=0),
            anchors=anchors,
        )


@kernel
def draw_means(rng: Generator, means: Means, data: Data, state: State, precisions: Floats) -> None:
    """Draw the knots and the sizes of their steps, and bring y, x and u up to date."""
    count, series = means.knots.shape
    band, change = _likelihood(means, data, state, precisions)
    _add_ends(means, band, change)
    _stretch(rng, means, band, change)
    _add_steps(means, band, change)
    band_cholesky(band)
    band_solve(band, change, False)
    for k in range(change.size):
        change[k] += rng.standard_normal()
    band_solve(band, change, True)
    for k in range(count):
        for j in range(series):
            means.knots[k, j] += change[k * series + j]
    np.dot(means.weights.T, means.knots, data.means)
    load(data, state)

    products = np.zeros((series, series))
    for k in range(1, count):
        for i in range(series):
            step = means.knots[k, i] - means.knots[k - 1, i]
            for j in range(series):
                other = means.knots[k, j] - means.knots[k - 1, j]
                products[i, j] += means.step_precision[i, j] * step * other
    draw_scales(rng, products, np.full(series, count - 1.0), means.prior_scales, means.step_scales)


@kernel
def _likelihood(
    means: Means, data: Data, state: State, precisions: Floats
) -> tuple[Floats, Floats]:
    """The data's precision for the knots' changes, as a band, and it times their mean."""
    (count, series), lags = means.knots.shape, data.layout.lags
    effects = shock_effects(data, state)
    shocks = np.dot(state.structure, state.residuals)
    # Knots that enter no equation together have no entry; neighbours always have the prior's.
    neighbours = 1
    for k in range(count):
        while k + neighbours + 1 < count and means.reach[k + neighbours + 1, 0] < means.reach[k, 1]:
            neighbours += 1
    band, pull = np.zeros((count * series, (neighbours + 1) * series)), np.zeros(count * series)
    # At [l n + i, j]: shock i and series j, l periods earlier.
    by_shock = np.empty(effects.shape)
    for lag in range(lags + 1):
        for i in range(series):
            for j in range(series):
                by_shock[lag * series + i, j] = effects[lag * series + j, i]
    weighted = np.empty(effects.shape)
    for k in range(count):
        stop = means.reach[k, 1]
        for lag in range(lags + 1):
            share = means.weights[k, lags - lag :]
            for i in range(series):
                total = 0.0
                for t in range(means.reach[k, 0], stop):
                    total += share[t] * precisions[i, t] * shocks[i, t]
                for j in range(series):
                    pull[k * series + j] += total * by_shock[lag * series + i, j]
        for later in range(k, min(k + neighbours + 1, count)):
            start = means.reach[later, 0]
            _weigh(
                means.weights[k], means.weights[later], start, stop, precisions, by_shock, weighted
            )
            block = np.dot(by_shock.T, weighted)
            for i in range(series):
                for j in range(i if later == k else 0, series):
                    band[k * series + i, (later - k) * series + j - i] = block[i, j]
    return band, pull


@kernel
def _weigh(
    one: Floats,
    other: Floats,
    start: int,
    stop: int,
    precisions: Floats,
    effects: Floats,
    out: Floats,
) -> None:
    """out[l n + i] = Σₘ effects[m n + i] Σₜ precisions[i, t] one[t − l] other[t − m]."""
    series, rows = precisions.shape
    lags, length = one.size - rows, max(stop - start, 0)
    pairs, window = np.empty(((lags + 1) ** 2, length)), np.empty((series, length))
    for pair in range(len(pairs)):
        first, second = start + lags - pair // (lags + 1), start + lags - pair % (lags + 1)
        for t in range(length):
            pairs[pair, t] = one[first + t] * other[second + t]
    for i in range(series):
        for t in range(length):
            window[i, t] = precisions[i, start + t]
    sums = np.dot(window, pairs.T)
    for lag in range(lags + 1):
        for i in range(series):
            row = lag * series + i
            for j in range(series):
                out[row, j] = 0.0
            for m in range(lags + 1):
                total = sums[i, lag * (lags + 1) + m]
                for j in range(series):
                    out[row, j] += total * effects[m * series + i, j]


@kernel
def _add_ends(means: Means, band: Floats, pull: Floats) -> None:
    """The prior of the first knots, and the anchors on the last."""
    knots, anchors = means.knots, means.anchors
    count, series = knots.shape
    for i in range(series):
        band[i, 0] += means.first_precision[i]
        pull[i] -= means.first_precision[i] * knots[0, i]
        last = (count - 1) * series + i
        band[last, 0] += anchors.precisions[i]
        pull[last] += anchors.precisions[i] * (anchors.values[i] - knots[count - 1, i])


@kernel
def _stretch(rng: Generator, means: Means, band: Floats, pull: Floats) -> None:
    """Draw d with each path's shape held fixed. The knots must be redrawn afterwards."""
    (count, series), width = means.knots.shape, band.shape[1]
    # Each path stretches about its best-known level, which is its anchor if it has a firm one.
    shapes = np.empty(count * series)
    for j in range(series):
        total = weight = 0.0
        for k in range(count):
            total += band[k * series + j, 0] * means.knots[k, j]
            weight += band[k * series + j, 0]
        for k in range(count):
            shapes[k * series + j] = means.knots[k, j] - total / weight
    information, slopes = np.zeros((series, series)), np.zeros(series)
    for row in range(shapes.size):
        i = j = row % series
        slopes[i] += pull[row] * shapes[row]
        information[i, i] += band[row, 0] * shapes[row] ** 2
        for offset in range(1, min(width, shapes.size - row)):
            j = j + 1 if j + 1 < series else 0
            entry = shapes[row] * band[row, offset] * shapes[row + offset]
            information[i, j] += entry
            information[j, i] += entry
    stretch_scales(rng, information, slopes, means.prior_scales, means.step_scales)


@kernel
def _add_steps(means: Means, band: Floats, pull: Floats) -> None:
    """The prior of the steps from knot to knot."""
    knots, (count, series) = means.knots, means.knots.shape
    for k in range(1, count):
        for i in range(series):
            before, after = (k - 1) * series + i, k * series + i
            for j in range(series):
                entry = means.step_precision[i, j] / (means.step_scales[i] * means.step_scales[j])
                pull[before] += entry * (knots[k, j] - knots[k - 1, j])
                pull[after] -= entry * (knots[k, j] - knots[k - 1, j])
                band[before, series + j - i] -= entry
                if j >= i:
                    band[before, j - i] += entry
                    band[after, j - i] += entry
