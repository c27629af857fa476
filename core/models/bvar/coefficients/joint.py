"""The step that draws the largest coefficients of all equations together.

Where errors are highly correlated, the data pin the equations' differences, so one equation at a
time their common part hardly moves. It then holds the order of those series in place too.
"""

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.coefficients.triangular import squared
from ordervar.core.models.bvar.state import State, WeightedShocks
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import kernel
from ordervar.core.numerics.linalg import cholesky, solve_lower, solve_upper

_MOST = 160


@kernel
def draw_largest(rng: Generator, state: State, shocks: WeightedShocks, threshold: float) -> None:
    """Update those deviations that the data dominate most, and with them u and e."""
    x, (series, rows) = state.regressors, state.targets.shape
    equations, columns = _choose(state, shocks, threshold)
    size, factor = len(columns), _likelihood_precision(state, shocks, equations, columns)
    weighted, steps = np.empty((series, rows)), np.empty(size)
    for i in range(series):
        for t in range(rows):
            weighted[i, t] = shocks.precisions[i, t] * shocks.values[i, t]
    pulls = np.dot(state.structure.T, weighted)
    for c in range(size):
        j, k = equations[c], columns[c]
        factor[c, c] += 1.0 / state.prior_variance[j, k]
        steps[c] = np.dot(pulls[j], x[k]) - state.deviations[j, k] / state.prior_variance[j, k]
    cholesky(factor, size)
    solve_lower(factor, size, steps)
    for c in range(size):
        steps[c] += rng.standard_normal()
    solve_upper(factor, size, steps)

    changes = np.zeros((series, rows))
    for c in range(size):
        j, k, step = equations[c], columns[c], steps[c]
        state.deviations[j, k] += step
        for t in range(rows):
            changes[j, t] += step * x[k, t]
    on_shocks = np.dot(state.structure, changes)
    for i in range(series):
        for t in range(rows):
            state.residuals[i, t] -= changes[i, t]
            shocks.values[i, t] -= on_shocks[i, t]


@kernel
def _choose(state: State, shocks: WeightedShocks, threshold: float) -> tuple[Ints, Ints]:
    """Their rows and columns in A. The choice does not look at A, so the step is exact."""
    weights = np.dot(squared(state.structure).T, shocks.precisions)
    dominance = np.dot(weights, squared(state.regressors).T)
    for j in range(dominance.shape[0]):
        for k in range(dominance.shape[1]):
            dominance[j, k] *= state.prior_variance[j, k] * state.is_free[j, k]
    while np.count_nonzero(dominance > threshold) > _MOST:
        threshold = 1.25 * threshold + 0.1
    equations, columns = np.nonzero(dominance > threshold)
    return equations.copy(), columns.copy()


@kernel
def _likelihood_precision(
    state: State, shocks: WeightedShocks, equations: Ints, columns: Ints
) -> Floats:
    """The lower triangle of Σₜ Wₜ[j, j′] xₜ[k] xₜ[k′], where Wₜ is the precision of uₜ."""
    size, (series, rows) = len(columns), state.targets.shape
    x, scaled, precision = np.empty((size, rows)), np.empty((size, rows)), np.empty((size, size))
    for c in range(size):
        for t in range(rows):
            x[c, t] = state.regressors[columns[c], t]
    start = 0
    while start < size:  # an equation's coefficients against those up to its own
        j, stop = equations[start], start
        while stop < size and equations[stop] == j:
            stop += 1
        products = np.empty((j + 1, series))
        for other in range(j + 1):
            for i in range(series):
                products[other, i] = state.structure[i, j] * state.structure[i, other]
        weights = np.dot(products, shocks.precisions)
        for c in range(stop):
            weight = weights[equations[c]]
            for t in range(rows):
                scaled[c, t] = weight[t] * x[c, t]
        block = np.dot(x[start:stop], scaled[:stop].T)
        for c in range(start, stop):
            for other in range(stop):
                precision[c, other] = block[c - start, other]
        start = stop
    return precision
