"""The Gibbs step for A, one equation at a time (Carriero, Chan, Clark and Marcellino 2022).

Row j of A enters every structural equation i with Bᵢⱼ ≠ 0. Given the rest it is a regression with
weights wₜ = Σᵢ Bᵢⱼ² exp(−hᵢₜ − oᵢₜ), whose weighted residual is qₜ = Σᵢ Bᵢⱼ exp(−hᵢₜ − oᵢₜ) eᵢₜ.

Each coefficient is first drawn singly, at O(T). That is enough for those that a shrinkage prior
pins more tightly than the data do, since they are nearly independent. The few others are then
drawn jointly, and only they need a Gram matrix. The split depends on the weights and the prior
variances, never on A, so each draw is from an exact conditional.
"""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.arrays import Floats, Ints
from ordervar.core.bvar.state import State
from ordervar.core.compiled import kernel
from ordervar.core.linalg import cholesky, gram, solve_lower, solve_upper, weighted_gram

# A coefficient joins the block when its data precision exceeds this share of its prior's.
BLOCK_THRESHOLD = 1.0


@kernel
def draw_coefficients(
    rng: Generator, state: State, shocks: Floats, precisions: Floats, threshold: float
) -> None:
    """Update A and u, given the shocks e and their precisions exp(−h − o), both (n, T)."""
    x, structure = state.regressors, state.structure
    series, (count, rows) = len(structure), x.shape
    weights = np.dot(_squared(structure).T, precisions)
    sums, squares = np.dot(weights, x.T), np.dot(weights, _squared(x).T)
    before, q = np.empty(rows), np.empty(rows)
    block, work = np.empty(count, np.int64), np.empty((min(count, rows), min(count, rows)))
    for j in range(series):
        w, a, variance = weights[j], state.deviations[j], state.prior_variance[j]
        for t in range(rows):
            before[t] = 0.0
        for i in range(series):
            b = structure[i, j]
            if b != 0.0:
                for t in range(rows):
                    before[t] += b * precisions[i, t] * shocks[i, t]
        for t in range(rows):
            q[t] = before[t]

        rival = state.rival_variance[j]
        size = _draw_singly(rng, x, w, sums[j], squares[j], variance, rival, threshold, a, q, block)
        _draw_block(rng, x, w, variance, block[:size], a, q, work)

        for t in range(rows):
            q[t] = (before[t] - q[t]) / w[t]  # now the change in the fitted values
            state.residuals[j, t] -= q[t]
        for i in range(series):
            b = structure[i, j]
            if b != 0.0:
                for t in range(rows):
                    shocks[i, t] -= b * q[t]


@kernel
def refresh_residuals(state: State) -> None:
    """u = y − A x."""
    series, count = state.deviations.shape
    coefficients = np.empty((series, count))
    for i in range(series):
        for k in range(count):
            coefficients[i, k] = state.prior_mean[i, k] + state.deviations[i, k]
    fitted = np.dot(coefficients, state.regressors)
    for i in range(series):
        for t in range(fitted.shape[1]):
            state.residuals[i, t] = state.targets[i, t] - fitted[i, t]


@kernel
def _draw_singly(
    rng: Generator,
    x: Floats,
    w: Floats,
    sums: Floats,
    squares: Floats,
    variance: Floats,
    rival: Floats,
    threshold: float,
    a: Floats,
    q: Floats,
    block: Ints,
) -> int:
    """Draw each coefficient; list the data-dominated ones in `block` and return how many.

    Each moves together with the intercept, which keeps the mean fit: a regressor far from zero
    would otherwise be held in place by it. Before the draw, its prior variance may give way to the
    rival, judged with the coefficient integrated out. Without that, a tiny variance and its tiny
    coefficient hold each other down for hundreds of sweeps.
    """
    intercept_precision = sums[0] + 1.0 / variance[0]
    block[0], size = 0, 1
    step = last_centre = 0.0
    for k in range(1, a.size):
        centre = sums[k] / intercept_precision
        information = squares[k] - centre * sums[k]
        pull = centre * a[0] / variance[0] + information * a[k]
        for t in range(q.size):  # the last step reaches q in the same pass
            left = q[t] - step * w[t] * (x[k - 1, t] - last_centre)
            q[t] = left
            pull += (x[k, t] - centre) * left
        shrink = 1.0 / (1.0 + information * variance[k])
        if rival[k] != variance[k]:
            other = 1.0 / (1.0 + information * rival[k])
            gain = pull * pull * (rival[k] * other - variance[k] * shrink)
            if gain + math.log(other / shrink) > -2.0 * rng.standard_exponential():
                variance[k], shrink = rival[k], other
        spread = variance[k] * shrink
        drawn = spread * pull + math.sqrt(spread) * rng.standard_normal()
        step, last_centre, a[k] = drawn - a[k], centre, drawn
        a[0] -= step * centre
        if information * variance[k] > threshold:
            block[size] = k
            size += 1
    for t in range(q.size):
        q[t] -= step * w[t] * (x[a.size - 1, t] - last_centre)
    return size


@kernel
def _draw_block(
    rng: Generator,
    x: Floats,
    w: Floats,
    variance: Floats,
    block: Ints,
    a: Floats,
    q: Floats,
    work: Floats,
) -> None:
    """Draw a[block] jointly, by whichever is smaller: a system in the block or in the rows."""
    size, rows = block.size, q.size
    for k in block:
        coefficient = a[k]
        for t in range(rows):
            q[t] += coefficient * w[t] * x[k, t]
    if size <= rows:
        weighted_gram(x, block, size, w, work)
        drawn = np.empty(size)
        for m in range(size):
            k, pull = block[m], 0.0
            for t in range(rows):
                pull += x[k, t] * q[t]
            drawn[m] = pull
            work[m, m] += 1.0 / variance[k]
        cholesky(work, size)
        solve_lower(work, size, drawn)
        for m in range(size):
            drawn[m] += rng.standard_normal()
        solve_upper(work, size, drawn)
    else:
        drawn = _draw_in_rows(rng, x, w, variance, block, q, work)
    for m in range(size):
        k, coefficient = block[m], drawn[m]
        a[k] = coefficient
        for t in range(rows):
            q[t] -= coefficient * w[t] * x[k, t]


@kernel
def _draw_in_rows(
    rng: Generator, x: Floats, w: Floats, variance: Floats, block: Ints, q: Floats, work: Floats
) -> Floats:
    """Draw from the prior and correct towards the data (Bhattacharya et al. 2016): O(T² k)."""
    size, rows = block.size, q.size
    design, miss, drawn = np.empty((rows, size)), np.empty(rows), np.empty(size)
    sd = np.empty(size)
    for m in range(size):
        sd[m], drawn[m] = math.sqrt(variance[block[m]]), rng.standard_normal()
    for t in range(rows):
        root = math.sqrt(w[t])
        miss[t] = q[t] / root - rng.standard_normal()
        for m in range(size):
            design[t, m] = root * x[block[m], t] * sd[m]
            miss[t] -= design[t, m] * drawn[m]
    gram(design, rows, work)
    for t in range(rows):
        work[t, t] += 1.0
    cholesky(work, rows)
    solve_lower(work, rows, miss)
    solve_upper(work, rows, miss)
    for t in range(rows):
        for m in range(size):
            drawn[m] += design[t, m] * miss[t]
    for m in range(size):
        drawn[m] *= sd[m]
    return drawn


@kernel
def _squared(matrix: Floats) -> Floats:
    result = np.empty(matrix.shape)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            result[i, j] = matrix[i, j] * matrix[i, j]
    return result
