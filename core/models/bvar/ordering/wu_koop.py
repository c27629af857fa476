"""The ordering step as Wu and Koop (2022) print it, for replication. It does not mix.

B's forbidden entries get a narrow spike instead of a zero, and the ordering is drawn given B. The
spike holds those entries so close to zero that two correlated series almost never trade places.
"""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.errors.cholesky import fill_precision
from ordervar.core.models.bvar.state import Hyperparameters, State
from ordervar.core.numerics.arrays import Floats
from ordervar.core.numerics.compiled import kernel
from ordervar.core.numerics.linalg import cholesky, solve_upper, weighted_gram
from ordervar.core.numerics.variates import categorical

SPIKE_VARIANCE = 1e-4


@kernel
def printed_step(rng: Generator, state: State, hyper: Hyperparameters, abilities: Floats) -> None:
    """The forward pass and the backward pass, with B drawn before, between and after them."""
    for backward in range(2):
        _draw_spiked_structure(rng, state, hyper)
        _fill_places(rng, state, hyper, abilities, backward == 1)
    _draw_spiked_structure(rng, state, hyper)


@kernel
def _fill_places(
    rng: Generator, state: State, hyper: Hyperparameters, abilities: Floats, backward: bool
) -> None:
    """Fill the places in turn. To come next, a series must be free of all that are left."""
    b, series = state.structure, len(abilities)
    left, weights = np.ones(series, np.bool_), np.empty(series)
    for turn in range(series):
        top = -math.inf
        for i in range(series):
            weights[i] = -math.inf
            if left[i]:
                weights[i] = math.log(abilities[i]) * (-1.0 if backward else 1.0)
                for j in range(series):
                    if left[j] and j != i:
                        slab, spike = 0.5 / hyper.structure_variance[i, j], 0.5 / SPIKE_VARIANCE
                        in_row, in_column = (slab, spike) if backward else (spike, slab)
                        weights[i] -= in_row * b[i, j] ** 2 + in_column * b[j, i] ** 2
                top = max(top, weights[i])
        for i in range(series):
            weights[i] = math.exp(weights[i] - top)
        chosen = categorical(rng, weights)
        state.ordering[series - 1 - turn if backward else turn] = chosen
        left[chosen] = False


@kernel
def _draw_spiked_structure(rng: Generator, state: State, hyper: Hyperparameters) -> None:
    series, rows = state.residuals.shape
    weights, factor, slopes = np.empty(rows), np.empty((series, series)), np.empty(series)
    members, last = np.empty(series, np.int64), series - 1
    for place in range(series):
        own = members[last] = state.ordering[place]
        for k in range(last):
            members[k] = state.ordering[k + (k >= place)]
        fill_precision(state.log_volatility[own], state.log_outlier[own], weights)
        weighted_gram(state.residuals, members, series, weights, factor)
        for k in range(series):
            slab = hyper.structure_variance[own, members[k]]
            factor[k, k] += 1.0 / (slab if k < place else SPIKE_VARIANCE)
        cholesky(factor, series)
        for k in range(last):
            slopes[k] = factor[last, k] + rng.standard_normal()
        solve_upper(factor, last, slopes)
        for k in range(last):
            state.structure[own, members[k]] = -slopes[k]
