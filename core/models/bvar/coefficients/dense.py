"""The steps for the dense part C of the coefficients, whose column k is N(0, vₖ D Ω D).

Related series tie their equations together, through the shocks and through this prior alike, so one
equation at a time C would hardly move. It moves instead along each column g of B⁻¹, which changes
one structural equation alone. Where Ω resembles the shocks' correlation, those directions are
nearly independent.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.coefficients.row import Row
from ordervar.core.models.bvar.coefficients.triangular import draw_row, squared
from ordervar.core.models.bvar.scales import draw_scales, stretch_scales
from ordervar.core.models.bvar.state import State, WeightedShocks
from ordervar.core.numerics.arrays import Floats
from ordervar.core.numerics.compiled import kernel
from ordervar.core.numerics.linalg import weighted_gram
from ordervar.core.priors.base import NO_INTERCEPT, DensePart


class Dense(NamedTuple):
    values: Floats  # C, (n, k), which `State.prior_mean` includes
    tightness: Floats  # d, (n,)
    column_variance: Floats  # v, (k,); zero for a column without a dense part
    inverse_correlation: Floats  # Ω⁻¹
    prior_scales: Floats  # of the half-normal d

    @classmethod
    def of(cls, part: DensePart) -> Self:
        correlation, scales = part.across
        values = np.zeros((len(scales), len(part.column_variance)))
        inverse = np.asarray(np.linalg.inv(correlation), np.float64)
        return cls(values, 0.7 * scales, part.column_variance, inverse, scales)


@kernel
def draw_dense(
    rng: Generator,
    dense: Dense,
    state: State,
    shocks: WeightedShocks,
    impact: Floats,
    threshold: float,
) -> None:
    """Draw C, its split from the sparse part, and d in two ways. Keeps u up to date, but not e."""
    series, count = dense.values.shape
    precision = np.empty((series, series))
    for i in range(series):
        for j in range(series):
            precision[i, j] = dense.inverse_correlation[i, j]
            precision[i, j] /= dense.tightness[i] * dense.tightness[j]
    _draw_by_shock(rng, dense, state, shocks, impact, precision, threshold)
    _split(rng, dense, state, precision)

    whitened, counts = np.zeros((series, count)), np.zeros(series)
    for k in range(count):
        for i in range(series):
            if dense.column_variance[k] > 0.0 and state.is_free[i, k]:
                whitened[i, k] = dense.values[i, k] / math.sqrt(dense.column_variance[k])
                counts[i] += 1.0
    products = np.dot(whitened, whitened.T)
    for i in range(series):
        for j in range(series):
            products[i, j] *= dense.inverse_correlation[i, j]
    draw_scales(rng, products, counts, dense.prior_scales, dense.tightness)
    _stretch(rng, dense, state, shocks, impact)


@kernel
def _draw_by_shock(
    rng: Generator,
    dense: Dense,
    state: State,
    shocks: WeightedShocks,
    impact: Floats,
    precision: Floats,
    threshold: float,
) -> None:
    """For each shock, draw δ in C + g δ′: a regression of that shock on x."""
    x, (series, count), rows = state.regressors, dense.values.shape, state.targets.shape[1]
    sums, squares = np.dot(shocks.precisions, x.T), np.dot(shocks.precisions, squared(x).T)
    pulls = np.dot(impact.T, precision)
    q, a, before, variance = np.empty(rows), np.empty(count), np.empty(count), np.empty(count)
    is_free = np.empty(count, np.bool_)
    for i in range(series):
        curvature = 0.0
        for k in range(count):
            a[k] = 0.0
        for j in range(series):
            curvature += pulls[i, j] * impact[j, i]
            for k in range(count):
                a[k] += pulls[i, j] * dense.values[j, k]
        for k in range(count):
            is_free[k] = state.is_free[i, k] and dense.column_variance[k] > 0.0
            before[k] = a[k] = a[k] / curvature
            variance[k] = dense.column_variance[k] / curvature if is_free[k] else NO_INTERCEPT
        w = shocks.precisions[i]
        for t in range(rows):
            q[t] = w[t] * shocks.values[i, t]
        draw_row(rng, Row(x, w, q, a, variance, variance, is_free), sums[i], squares[i], threshold)
        for t in range(rows):
            shocks.values[i, t] = q[t] / w[t]
        for k in range(count):
            a[k] = a[k] - before[k] if is_free[k] else 0.0
        for j in range(series):
            for k in range(count):
                step = impact[j, i] * a[k] if state.is_free[j, k] else 0.0
                dense.values[j, k] += step
                state.prior_mean[j, k] += step


@kernel
def _split(rng: Generator, dense: Dense, state: State, precision: Floats) -> None:
    """Share each coefficient anew between C and the sparse part, which the data cannot tell."""
    series, count = dense.values.shape
    for k in range(count):
        column = dense.column_variance[k]
        for i in range(series):
            # A tiny sparse part cannot take anything over.
            own = state.prior_variance[i, k] * precision[i, i]
            if column == 0.0 or own < 0.01 * column or not state.is_free[i, k]:
                continue
            pull = state.deviations[i, k] / state.prior_variance[i, k]
            for j in range(series):
                pull -= precision[i, j] * dense.values[j, k] / column
            spread = 1.0 / (precision[i, i] / column + 1.0 / state.prior_variance[i, k])
            step = spread * pull + math.sqrt(spread) * rng.standard_normal()
            dense.values[i, k] += step
            state.prior_mean[i, k] += step
            state.deviations[i, k] -= step


@kernel
def _stretch(
    rng: Generator, dense: Dense, state: State, shocks: WeightedShocks, impact: Floats
) -> None:
    """Draw d with C / d held fixed: each equation's dense fit is then one regressor."""
    series, rows = state.targets.shape
    fits = np.dot(dense.values, state.regressors)
    information, pull = np.zeros((series, series)), np.zeros(series)
    gram, members = np.empty((series, series)), np.empty(series, np.int64)
    for i in range(series):
        loadings, weights, size = state.structure[i], shocks.precisions[i], 0
        for j in range(series):
            if loadings[j] != 0.0:
                members[size] = j
                size += 1
        weighted_gram(fits, members, size, weights, gram)
        for m in range(size):
            j, total = members[m], 0.0
            for t in range(rows):
                total += weights[t] * shocks.values[i, t] * fits[j, t]
            pull[j] += loadings[j] * total
            for earlier in range(m + 1):
                k = members[earlier]
                information[j, k] += loadings[j] * loadings[k] * gram[m, earlier]
                information[k, j] = information[j, k]

    changes = stretch_scales(rng, information, pull, dense.prior_scales, dense.tightness)
    residuals = np.dot(impact, shocks.values)
    for j in range(series):
        for k in range(dense.values.shape[1]):
            step = changes[j] * dense.values[j, k]
            state.prior_mean[j, k] += step
            dense.values[j, k] += step
        for t in range(rows):
            state.residuals[j, t] = residuals[j, t] - changes[j] * fits[j, t]
