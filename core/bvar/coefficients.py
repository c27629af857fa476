"""The Gibbs step for A.

Each coefficient that a shrinkage prior pins more tightly than the data do is drawn singly, at O(T),
since those are nearly independent. The few others are then drawn in `blocks`, and only they need a
Gram matrix. The split depends on B, on h and on the larger of each variance and its rival, which no
step here changes, so every step is exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ordervar.core.arrays import Floats, Ints
from ordervar.core.bvar.blocks import Members, draw_block
from ordervar.core.bvar.equations import Equations, fill_weighted_residual, fill_weights, raise_fit
from ordervar.core.bvar.rivals import draw_coefficient, prefers
from ordervar.core.bvar.state import State
from ordervar.core.compiled import inner, kernel

# A coefficient joins the block when its data precision exceeds this share of its prior's.
BLOCK_THRESHOLD = 1.0
# A block's cost is cubic in its size, so past this the equations do not share one.
_LARGEST_SHARED = 96


class _Row(NamedTuple):
    x: Floats
    w: Floats
    q: Floats
    a: Floats
    variance: Floats
    rival: Floats


@kernel
def draw_coefficients(
    rng: Generator, state: State, shocks: Floats, precisions: Floats, threshold: float, group: Ints
) -> None:
    """Update these rows of A, and u, given the shocks e and their precisions, both (n, T).

    The rows share one block if it is small enough, and otherwise have one each.
    """
    x = state.regressors
    equations = Equations(x, state.structure, precisions, state.residuals, shocks)
    series, (count, rows) = len(shocks), x.shape
    weights, before, q = np.empty((series, rows)), np.empty(rows), np.empty(rows)
    sizes, columns = np.empty(series, np.int64), np.empty((series, count), np.int64)
    members, total = Members(sizes, columns, np.empty((series, count))), 0
    for j in group:
        w = weights[j]
        row = _Row(x, w, q, state.deviations[j], state.prior_variance[j], state.rival_variance[j])
        fill_weights(equations, j, j, w)
        fill_weighted_residual(equations, j, before)
        for t in range(rows):
            q[t] = before[t]
        sizes[j] = _draw_singly(rng, row, threshold, columns[j], members.cutoffs[j])
        total += sizes[j]
        for t in range(rows):
            q[t] = (before[t] - q[t]) / w[t]
        raise_fit(equations, j, q)
    width = group.size if total <= _LARGEST_SHARED else 1
    for start in range(0, group.size, width):
        draw_block(rng, state, equations, weights, members, group[start : start + width])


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


@inner
def _draw_singly(rng: Generator, row: _Row, threshold: float, block: Ints, cutoffs: Floats) -> int:
    """Draw the prior-dominated coefficients; list the others in `block` and return how many.

    Each moves together with the intercept, which keeps the mean fit: a regressor far from zero
    would otherwise be held in place by it. `cutoffs` gets the variance above which each member of
    the block is data-dominated.
    """
    x, w, q, a, variance, rival = row
    intercept_precision = _moments(x, 0, w)[0] + 1.0 / variance[0]
    block[0], cutoffs[0], size = 0, 0.0, 1
    last, last_centre, step = 0, 0.0, 0.0
    for k in range(1, a.size):
        total, squares = _moments(x, k, w)
        centre = total / intercept_precision
        information = squares - centre * total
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


@inner
def _moments(x: Floats, k: int, w: Floats) -> tuple[float, float]:
    """Σ w x and Σ w x² of one regressor."""
    total, squares = 0.0, 0.0
    for t in range(w.size):
        total += w[t] * x[k, t]
        squares += w[t] * x[k, t] * x[k, t]
    return total, squares
