"""Volatilities in coordinates that hardly depend on the ordering.

With N(g, K⁻¹) from `laplace`, a series' path, μ and ω are written as

    z = K^½ (h − g),    μ − level,    log ω − slope × roughness.

Hold these fixed, change the predecessors, and h, μ and ω land about where the new posterior wants
them. An equation's `value` is its log posterior in these coordinates, with B integrated out, so
the values of an ordering's equations add up to its log probability given the coordinates.

That costs five times as much as holding h itself fixed, which is nearly as good where a series
only passes unrelated ones. So each move says whose volatilities it transports.
"""

import math
from typing import NamedTuple

import numpy as np

from ordervar.core.models.bvar.errors.cholesky import equation_score
from ordervar.core.models.bvar.ordering import laplace
from ordervar.core.models.bvar.state import MU, OMEGA, PHI, Hyperparameters, State
from ordervar.core.models.bvar.volatility.tridiagonal import log_prior, substitute, whiten
from ordervar.core.numerics.arrays import Array, Bools, Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel
from ordervar.core.numerics.vector_math import sum_of_logs

# How log ω varies with the pilot path's roughness across US series.
_OMEGA_SLOPE = 0.9
# In place of a giver of coordinates: the series keeps its h, μ and ω.
NOBODY = -1


class Equations(NamedTuple):
    """Row i < n is series i's equation as it stands. The next 2 n rows are slots for proposals."""

    scores: Floats  # the log likelihood
    has_coordinates: Bools  # they are worked out when first needed
    densities: Floats  # the coordinates' log prior
    processes: Floats  # for proposals, μ, φ and ω; for a series, their coordinates
    paths: Floats  # for proposals, h; for a series, z


class Transport(NamedTuple):
    """What the ordering moves share. It holds until u or h is redrawn."""

    state: State
    hyper: Hyperparameters
    reference: Floats
    equations: Equations
    work: laplace.Workspace


@kernel
def start_transport(state: State, hyper: Hyperparameters, reference: Floats) -> Transport:
    series, rows = reference.shape
    count, work = 3 * series, laplace.workspace(series, rows)
    equations = Equations(
        np.empty(count),
        np.zeros(count, np.bool_),
        np.empty(count),
        np.empty((count, 3)),
        np.empty((count, rows)),
    )
    u, ordering, h, o = state.residuals, state.ordering, state.log_volatility, state.log_outlier
    for place in range(series):
        i = ordering[place]
        equations.scores[i] = equation_score(
            u, ordering, place, h[i], o[i], hyper, work.weights, work.factor
        )
    return Transport(state, hyper, reference, equations, work)


@inner
def current_value(transport: Transport, place: int, is_transported: bool) -> float:
    """The value of the equation now at `place`. Finds its coordinates, if it is transported."""
    state, hyper, reference, equations, work = transport
    u, ordering, own = state.residuals, state.ordering, state.ordering[place]
    if not is_transported:
        return float(equations.scores[own])
    if not equations.has_coordinates[own]:
        process, path, o = state.process[own], state.log_volatility[own], state.log_outlier[own]
        level, roughness = laplace.pilot(u, ordering, place, reference[own], o, hyper, work)
        laplace.refine(u, ordering, place, process, o, hyper, work)
        offsets, whitened = equations.processes[own], equations.paths[own]
        offsets[MU], offsets[PHI] = process[MU] - level, process[PHI]
        offsets[OMEGA] = math.log(process[OMEGA]) - _OMEGA_SLOPE * roughness
        for t in range(path.size):
            whitened[t] = path[t] - work.mode[t]
        whiten(process, work.spread, whitened)
        equations.densities[own] = _log_density(process, path, hyper, work.spread)
        equations.has_coordinates[own] = True
    return float(equations.scores[own] + equations.densities[own])


@inner
def propose(transport: Transport, ordering: Ints, place: int, giver: int, slot: int) -> float:
    """Fill `slot` with the equation of ordering[place], from `giver`'s coordinates and outliers.

    Returns its value. `current_value` must have found those coordinates.
    """
    state, hyper, reference, equations, work = transport
    u, own = state.residuals, ordering[place]
    equations.has_coordinates[slot] = giver != NOBODY
    if giver == NOBODY:
        path, o, density = state.log_volatility[own], state.log_outlier[own], 0.0
    else:
        process, path = equations.processes[slot], equations.paths[slot]
        offsets, whitened = equations.processes[giver], equations.paths[giver]
        o = state.log_outlier[giver]
        level, roughness = laplace.pilot(u, ordering, place, reference[own], o, hyper, work)
        process[MU] = level + offsets[MU] if hyper.mu_variance > 0.0 else state.process[own, MU]
        process[PHI] = offsets[PHI]
        process[OMEGA] = math.exp(offsets[OMEGA] + _OMEGA_SLOPE * roughness)
        laplace.refine(u, ordering, place, process, o, hyper, work)
        for t in range(path.size):
            path[t] = whitened[t] * math.sqrt(work.spread[t])
        substitute(process, work.spread, path)
        for t in range(path.size):
            path[t] += work.mode[t]
        density = _log_density(process, path, hyper, work.spread)
    score = equation_score(u, ordering, place, path, o, hyper, work.weights, work.factor)
    equations.scores[slot], equations.densities[slot] = score, density
    return float(score + density)


@inner
def adopt(state: State, equations: Equations, series: int, slot: int) -> None:
    """Make the proposal in `slot` this series' equation."""
    equations.scores[series] = equations.scores[slot]
    equations.densities[series] = equations.densities[slot]
    equations.has_coordinates[series] = equations.has_coordinates[slot]
    if equations.has_coordinates[slot]:
        copy(equations.processes[slot], state.process[series])
        copy(equations.paths[slot], state.log_volatility[series])


@inner
def trade(state: State, equations: Equations, i: int, j: int) -> None:
    """Record that two series have taken each other's coordinates and outliers."""
    state.outlier_rate[i], state.outlier_rate[j] = state.outlier_rate[j], state.outlier_rate[i]
    _trade_rows(state.log_outlier, i, j)
    _trade_rows(equations.processes, i, j)
    _trade_rows(equations.paths, i, j)


@inner
def copy(source: Array, target: Array) -> None:
    """As `target[:] = source`, which takes seconds longer to compile."""
    for k in range(source.size):
        target[k] = source[k]


@inner
def _trade_rows(matrix: Floats, i: int, j: int) -> None:
    for k in range(matrix.shape[1]):
        matrix[i, k], matrix[j, k] = matrix[j, k], matrix[i, k]


@inner
def _log_density(process: Floats, path: Floats, hyper: Hyperparameters, spread: Floats) -> float:
    log_jacobian = 0.5 * sum_of_logs(spread) + math.log(process[OMEGA])
    return log_prior(process, path, hyper) + log_jacobian
