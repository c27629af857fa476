"""An unrestricted B, whose row i is N(eᵢ, I) (Chan, Koop and Yu 2024).

The likelihood gains |det B|ᵀ. Given the other rows that is |w′b|ᵀ, where w is column i of B⁻¹. So
the row is Gaussian, but for its one standardised coordinate z along w, whose density is
∝ |z|ᵀ N(z; m, 1). That has a mode on either side of zero: propose from a normal at each, and
correct by Metropolis.
"""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.errors.base import ErrorStructure
from ordervar.core.models.bvar.errors.cholesky import fill_precision
from ordervar.core.models.bvar.state import Hyperparameters, State
from ordervar.core.numerics.arrays import Floats
from ordervar.core.numerics.compiled import kernel
from ordervar.core.numerics.linalg import cholesky, solve_lower, solve_upper, weighted_gram


class OrderInvariant(ErrorStructure):
    def update(self, rng: Generator, state: State, hyper: Hyperparameters) -> None:
        _draw_rows(rng, state, hyper, np.asarray(np.linalg.inv(state.structure), np.float64))


@kernel
def _draw_rows(rng: Generator, state: State, hyper: Hyperparameters, inverse: Floats) -> None:
    (series, rows), b = state.residuals.shape, state.structure
    weights, factor, members = np.empty(rows), np.empty((series, series)), np.arange(series)
    axis, row = np.empty(series), np.empty(series)
    for i in range(series):
        fill_precision(state.log_volatility[i], state.log_outlier[i], weights)
        weighted_gram(state.residuals, members, series, weights, factor)
        current = 0.0
        for j in range(series):
            factor[j, j] += 1.0 / hyper.structure_variance[i, j]
            axis[j], row[j] = inverse[j, i], (j == i) / hyper.structure_variance[i, j]
            current += axis[j] * b[i, j]
        cholesky(factor, series)
        solve_lower(factor, series, axis)
        solve_lower(factor, series, row)
        length, centre, along = math.sqrt(np.dot(axis, axis)), np.dot(axis, row), 0.0
        for j in range(series):
            row[j] += rng.standard_normal()
            along += axis[j] * row[j]
        z = _draw_coordinate(rng, current / length, centre / length, rows)
        for j in range(series):
            row[j] += (z - along / length) * axis[j] / length
        solve_upper(factor, series, row)
        _replace_row(b, inverse, i, row)


@kernel
def _replace_row(b: Floats, inverse: Floats, i: int, row: Floats) -> None:
    """Set row i of B, and update its inverse by Sherman and Morrison's formula."""
    products = np.dot(row, inverse)
    for j in range(row.size):
        b[i, j] = row[j]
        column = inverse[j, i] / products[i]
        for k in range(row.size):
            inverse[j, k] -= column * products[k]
        inverse[j, i] = column


@kernel
def _draw_coordinate(rng: Generator, current: float, centre: float, rows: int) -> float:
    """From the density ∝ |z|^rows N(z; centre, 1)."""
    root = math.sqrt(centre**2 + 4.0 * rows)
    high, low = 0.5 * (centre + root), 0.5 * (centre - root)
    heights = _log_density(low, centre, rows) - _log_density(high, centre, rows)
    chance = min(max(1.0 / (1.0 + math.exp(heights)), 1e-6), 1.0 - 1e-6)
    # Unit variances are wider than either mode, which bounds the weights.
    new = (high if rng.random() < chance else low) + rng.standard_normal()
    ratio = 0.0
    for z, sign in ((new, 1.0), (current, -1.0)):
        proposal = np.logaddexp(
            math.log(chance) - 0.5 * (z - high) ** 2, math.log1p(-chance) - 0.5 * (z - low) ** 2
        )
        ratio += sign * (_log_density(z, centre, rows) - proposal)
    return new if ratio > -rng.standard_exponential() else current


@kernel
def _log_density(z: float, centre: float, rows: int) -> float:
    return rows * math.log(abs(z)) - 0.5 * (z - centre) ** 2
