"""B, row by row: each residual series regressed on those before it in the ordering."""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.errors.base import ErrorStructure
from ordervar.core.models.bvar.state import Hyperparameters, State
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel
from ordervar.core.numerics.linalg import cholesky, solve_upper, weighted_gram
from ordervar.core.numerics.vector_math import exponentiate

# Scales a Gram matrix's diagonal. A wild proposal's weights can span more than a float's digits,
# and it must lose, not break down.
NUDGE = 1.0 + 1e-12


class Cholesky(ErrorStructure):
    """B is lower triangular in the order that the state has."""

    def update(self, rng: Generator, state: State, hyper: Hyperparameters) -> None:
        draw_structure(rng, state, hyper)


@inner
def fill_precision(log_volatility: Floats, log_outlier: Floats, out: Floats) -> None:
    """out = exp(−h − o)."""
    for t in range(out.size):
        out[t] = -log_volatility[t] - log_outlier[t]
    exponentiate(out)


@inner
def factor_equation(
    residuals: Floats,
    ordering: Ints,
    place: int,
    weights: Floats,
    hyper: Hyperparameters,
    factor: Floats,
) -> None:
    """Factor the weighted Gram matrix of ordering[:place + 1], with B's prior on the regressors.

    The factor's last row then holds the regression, and its corner the root of the penalised
    residual sum of squares.
    """
    weighted_gram(residuals, ordering, place + 1, weights, factor)
    for k in range(place):
        factor[k, k] += 1.0 / hyper.structure_variance[ordering[place], ordering[k]]
    total = 0.0
    for t in range(weights.size):
        total += weights[t]
    factor[place, place] += hyper.variance_floor[ordering[place]] * total
    for k in range(place + 1):
        factor[k, k] *= NUDGE
    cholesky(factor, place + 1)


@inner
def equation_score(
    residuals: Floats,
    ordering: Ints,
    place: int,
    log_volatility: Floats,
    log_outlier: Floats,
    hyper: Hyperparameters,
    weights: Floats,
    factor: Floats,
) -> float:
    """The log likelihood of the series at `place`, with its row of B integrated out.

    Constants that all orderings share are left out. `weights` and `factor` are scratch.
    """
    fill_precision(log_volatility, log_outlier, weights)
    factor_equation(residuals, ordering, place, weights, hyper, factor)
    score = -0.5 * factor[place, place] ** 2
    for t in range(weights.size):
        score -= 0.5 * (log_volatility[t] + log_outlier[t])
    for k in range(place):
        score -= math.log(factor[k, k])
    return float(score)


@inner
def fill_shock(residuals: Floats, ordering: Ints, place: int, slopes: Floats, out: Floats) -> None:
    """out = the residuals at `place` less `slopes` times those before."""
    own = ordering[place]
    for t in range(out.size):
        out[t] = residuals[own, t]
    for k in range(place):
        earlier, slope = ordering[k], slopes[k]
        for t in range(out.size):
            out[t] -= slope * residuals[earlier, t]


@kernel
def draw_structure(rng: Generator, state: State, hyper: Hyperparameters) -> None:
    """B given u, h and o."""
    series, rows = state.residuals.shape
    weights, factor, slopes = np.empty(rows), np.empty((series, series)), np.empty(series)
    for place in range(series):
        own = state.ordering[place]
        fill_precision(state.log_volatility[own], state.log_outlier[own], weights)
        factor_equation(state.residuals, state.ordering, place, weights, hyper, factor)
        for k in range(place):
            slopes[k] = factor[place, k] + rng.standard_normal()
        solve_upper(factor, place, slopes)
        for k in range(series):
            state.structure[own, state.ordering[k]] = -slopes[k] if k < place else 0.0
        state.structure[own, own] = 1.0
