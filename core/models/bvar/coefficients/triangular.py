"""The Gibbs step for A, one equation at a time (Carriero, Chan, Clark and Marcellino 2022).

Row j of A enters every structural equation i with Bᵢⱼ ≠ 0. Given the rest it is a regression with
weights wₜ = Σᵢ Bᵢⱼ² exp(−hᵢₜ − oᵢₜ), whose weighted residual is qₜ = Σᵢ Bᵢⱼ exp(−hᵢₜ − oᵢₜ) eᵢₜ.

Each coefficient is first drawn singly, at O(T). That is enough for those that a shrinkage prior
pins more tightly than the data do, since they are nearly independent. The few others are then
drawn jointly, and only they need a Gram matrix. The split depends on the weights and on the
larger of each variance and its rival, which no step here changes, so every step is exact.
"""

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.coefficients.row import Row
from ordervar.core.models.bvar.coefficients.variance_swaps import (
    bordered,
    draw_coefficient,
    prefers,
    swap_in_block,
)
from ordervar.core.models.bvar.state import State, WeightedShocks
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel
from ordervar.core.numerics.linalg import cholesky, solve_lower, solve_upper, weighted_gram

# A coefficient joins the block when its data precision exceeds this share of its prior's.
BLOCK_THRESHOLD = 1.0
# A block costs the cube of its size. Past this size the threshold doubles, up to so many times.
_ROOMY, _MOST_DOUBLINGS = 48, 4
# One that is still too large goes in small parts, and its cost then grows only with its size.
_LARGEST_WHOLE, _PART = 96, 32


@kernel
def draw_coefficients(
    rng: Generator, state: State, shocks: WeightedShocks, threshold: float
) -> None:
    """Update A's deviations from its prior mean, and with them u and e."""
    x, structure, (e, precisions) = state.regressors, state.structure, shocks
    series, rows = state.targets.shape
    weights = np.dot(squared(structure).T, precisions)
    sums, squares = np.dot(weights, x.T), np.dot(weights, squared(x).T)
    before, q = np.empty(rows), np.empty(rows)
    for j in range(series):
        w = weights[j]
        row = Row(
            x,
            w,
            q,
            state.deviations[j],
            state.prior_variance[j],
            state.rival_variance[j],
            state.is_free[j],
        )
        for t in range(rows):
            before[t] = 0.0
        for i in range(series):
            b = structure[i, j]
            if b != 0.0:
                for t in range(rows):
                    before[t] += b * precisions[i, t] * e[i, t]
        for t in range(rows):
            q[t] = before[t]

        draw_row(rng, row, sums[j], squares[j], threshold)

        for t in range(rows):
            q[t] = (before[t] - q[t]) / w[t]  # now the change in the fitted values
            state.residuals[j, t] -= q[t]
        for i in range(series):
            b = structure[i, j]
            if b != 0.0:
                for t in range(rows):
                    e[i, t] -= b * q[t]


@kernel
def draw_row(rng: Generator, row: Row, sums: Floats, squares: Floats, threshold: float) -> None:
    """Update `row.a` and `row.q`. `sums` and `squares` are the weighted sums of x and of x²."""
    block, cutoffs = np.empty(row.a.size, np.int64), np.empty(row.a.size)
    for _ in range(_MOST_DOUBLINGS):
        if _block_size(row, sums, squares, threshold) <= _ROOMY:
            break
        threshold *= 2.0
    size = _draw_singly(rng, row, sums, squares, threshold, block, cutoffs)
    draw_block(rng, row, block[:size], cutoffs)


@inner
def _block_size(row: Row, sums: Floats, squares: Floats, threshold: float) -> int:
    intercept_precision, size = sums[0] + 1.0 / row.variance[0], 1
    for k in range(1, row.a.size):
        information = squares[k] - sums[k] ** 2 / intercept_precision
        size += row.is_free[k] and information * max(row.variance[k], row.rival[k]) > threshold
    return size


@inner
def _draw_singly(
    rng: Generator,
    row: Row,
    sums: Floats,
    squares: Floats,
    threshold: float,
    block: Ints,
    cutoffs: Floats,
) -> int:
    """Draw the prior-dominated coefficients; list the others in `block` and return how many.

    Each moves together with the intercept, which keeps the mean fit: a regressor far from zero
    would otherwise be held in place by it. `cutoffs` gets the variance above which each member of
    the block is data-dominated.
    """
    x, w, q, a, variance, rival, is_free = row
    intercept_precision = sums[0] + 1.0 / variance[0]
    block[0], cutoffs[0], size = 0, 0.0, 1
    last, last_centre, step = 0, 0.0, 0.0
    for k in range(1, a.size):
        if not is_free[k]:
            continue
        centre = sums[k] / intercept_precision
        information = squares[k] - centre * sums[k]
        if information * max(variance[k], rival[k]) > threshold:
            block[size], cutoffs[size] = k, threshold / information
            size += 1
            continue
        pull = centre * a[0] / variance[0] + information * a[k]
        for t in range(q.size):  # the last step reaches q in the same pass
            left = q[t] - step * w[t] * (x[last, t] - last_centre)
            q[t] = left
            pull += (x[k, t] - centre) * left
        if rival[k] != variance[k] and prefers(rng, information, pull, variance[k], rival[k]):
            variance[k], rival[k] = rival[k], variance[k]
        drawn = draw_coefficient(rng, information, pull, variance[k])
        last, last_centre, step, a[k] = k, centre, drawn - a[k], drawn
        a[0] -= step * centre
    for t in range(q.size):
        q[t] -= step * w[t] * (x[last, t] - last_centre)
    return size


@kernel
def draw_block(rng: Generator, row: Row, block: Ints, cutoffs: Floats) -> None:
    """Draw a[block] jointly or, if there are too many, in random parts. Reorders both arrays."""
    size = block.size
    parts = 1 if size <= _LARGEST_WHOLE else -(-size // _PART)
    for m in range(size if parts > 1 else 0):
        other = int(rng.random() * (m + 1))
        block[m], block[other] = block[other], block[m]
        cutoffs[m], cutoffs[other] = cutoffs[other], cutoffs[m]
    for part in range(parts):
        start, stop = part * size // parts, (part + 1) * size // parts
        _draw_jointly(rng, row, block[start:stop], cutoffs[start:stop])


@kernel
def _draw_jointly(rng: Generator, row: Row, block: Ints, cutoffs: Floats) -> None:
    x, w, q, a, variance, rival, _ = row
    size = block.size
    _add_fit(row, block, 1.0)
    factor, drawn, has_rivals = np.empty((size, size)), np.empty(size), False
    weighted_gram(x, block, size, w, factor)
    for m in range(size):
        k, pull = block[m], 0.0
        for t in range(q.size):
            pull += x[k, t] * q[t]
        drawn[m] = pull
        has_rivals |= rival[k] != variance[k]
    if has_rivals:
        swap_in_block(rng, row, block, cutoffs, bordered(factor, drawn))
    for m in range(size):
        factor[m, m] += 1.0 / variance[block[m]]
    cholesky(factor, size)
    solve_lower(factor, size, drawn)
    for m in range(size):
        drawn[m] += rng.standard_normal()
    solve_upper(factor, size, drawn)
    for m in range(size):
        a[block[m]] = drawn[m]
    _add_fit(row, block, -1.0)


@inner
def _add_fit(row: Row, block: Ints, sign: float) -> None:
    x, w, q, a = row[:4]
    for m in range(block.size):
        k = block[m]
        coefficient = sign * a[k]
        for t in range(q.size):
            q[t] += coefficient * w[t] * x[k, t]


@kernel
def squared(matrix: Floats) -> Floats:
    result = np.empty(matrix.shape)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            result[i, j] = matrix[i, j] * matrix[i, j]
    return result
