"""The cheap ordering move: neighbours trade places, and their volatilities shift to match."""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.errors.cholesky import NUDGE, equation_score
from ordervar.core.models.bvar.ordering.plackett_luce import OrderingPrior, log_probability
from ordervar.core.models.bvar.ordering.transport import Equations, copy, trade
from ordervar.core.models.bvar.state import MU, Hyperparameters, State
from ordervar.core.models.bvar.volatility.tridiagonal import log_prior
from ordervar.core.numerics.compiled import kernel
from ordervar.core.numerics.linalg import cholesky, weighted_gram
from ordervar.core.numerics.vector_math import exponentiate

# Keeps the proposal's regression well posed, whatever B's prior.
_RIDGE = 1.0


@kernel
def swap_neighbours(
    rng: Generator, state: State, hyper: Hyperparameters, prior: OrderingPrior, equations: Equations
) -> tuple[int, int]:
    """Propose each adjacent swap in turn, with B integrated out. Returns the counts made and tried.

    Let i stand just before j, with residual variances vᵢ, vⱼ and squared correlation r² given the
    earlier series. With probability 1 − r² each keeps its path, and d = −log(1 − r²). Otherwise
    they trade paths, parameters and outliers, and d = log(vⱼ / vᵢ). Then j's h and μ rise by d and
    i's fall by d. v and r² use weights that the move leaves alone, so the map is its own inverse,
    and its Jacobian is one.
    """
    u, ordering, h, o = state.residuals, state.ordering, state.log_volatility, state.log_outlier
    series, rows = u.shape
    weights, factor = np.empty(rows), np.empty((series, series))
    paths, processes = np.empty((2, rows)), np.empty((2, 3))
    scores, made = np.empty(2), 0
    for place in range(series - 1):
        i, j = ordering[place], ordering[place + 1]
        for t in range(rows):
            weights[t] = -0.5 * (h[i, t] + o[i, t] + h[j, t] + o[j, t])
        exponentiate(weights)
        weighted_gram(u, ordering, place + 2, weights, factor)
        for k in range(place + 2):
            factor[k, k] = NUDGE * factor[k, k] + _RIDGE
        cholesky(factor, place + 2)
        unexplained = factor[place + 1, place + 1] ** 2
        variance = unexplained + factor[place + 1, place] ** 2
        trades = rng.random() * variance > unexplained
        shift = math.log(variance / (factor[place, place] ** 2 if trades else unexplained))

        ratio = -log_probability(prior, ordering)
        ordering[place], ordering[place + 1] = j, i
        ratio += log_probability(prior, ordering)
        for side in range(2):
            own = ordering[place + side]
            giver, step = i + j - own if trades else own, -shift if side else shift
            for t in range(rows):
                paths[side, t] = h[giver, t] + step
            copy(state.process[giver], processes[side])
            free = hyper.mu_variance > 0.0
            processes[side, MU] = processes[side, MU] + step if free else state.process[own, MU]
            scores[side] = equation_score(
                u, ordering, place + side, paths[side], o[giver], hyper, weights, factor
            )
            ratio += scores[side] + log_prior(processes[side], paths[side], hyper)
            ratio -= equations.scores[own] + log_prior(state.process[own], h[own], hyper)
        if ratio > -rng.standard_exponential():
            made += 1
            for side in range(2):
                copy(paths[side], h[ordering[place + side]])
                copy(processes[side], state.process[ordering[place + side]])
                equations.scores[ordering[place + side]] = scores[side]
            if trades:
                trade(state, equations, i, j)
        else:
            ordering[place], ordering[place + 1] = i, j
    return made, series - 1
