"""The steps for one series' log volatility h and its parameters μ, φ and ω."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from ordervar.core.models.bvar.state import MU, OMEGA, PHI, Hyperparameters, State
from ordervar.core.models.bvar.volatility.base import VolatilityProcess
from ordervar.core.models.bvar.volatility.tridiagonal import (
    eliminate,
    innovation_squares,
    substitute,
)
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel
from ordervar.core.numerics.vector_math import exponentiate, sum_of_logs

# Ten normals close to log χ²₁ (Omori, Chib, Shephard and Nakajima 2007, Table 1).
WEIGHTS, MEANS, VARIANCES = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65, 7.33342),
    ]
).T.copy()
_COMPONENTS, _PRECISIONS = len(WEIGHTS), 1.0 / VARIANCES

# The components' cumulative probabilities given log e² − h, to interpolate in.
_LOWEST, _HIGHEST, _NODES_PER_UNIT = -24.0, 8.0, 16.0
_GRID = np.arange(_LOWEST, _HIGHEST + 1.0, 1.0 / _NODES_PER_UNIT)[:, None]
_CHANCES = softmax(np.log(WEIGHTS / np.sqrt(VARIANCES)) - (_GRID - MEANS) ** 2 / (2 * VARIANCES), 1)
_CUMULATIVE = _CHANCES.cumsum(axis=1)
# A random walk's steps: their number, their size in log ω, and in φ as a share of its prior's sd.
_WALK, _OMEGA_STEP, _PHI_STEP = 4, 0.25, 0.4
_PHI_WITH_OMEGA = -0.3  # a rougher path is a less persistent one


class AR1(VolatilityProcess):
    def __init__(self) -> None:
        self._accepted = self._proposed = 0

    def update(self, rng: Generator, state: State, hyper: Hyperparameters, squares: Floats) -> None:
        self._accepted += _draw_all(rng, squares, hyper, state.process, state.log_volatility)
        self._proposed += len(squares)

    def statistics(self) -> dict[str, float]:
        return {"acceptance_volatility": self._accepted / self._proposed}


@kernel
def _draw_all(
    rng: Generator, squares: Floats, hyper: Hyperparameters, processes: Floats, paths: Floats
) -> int:
    accepted = 0
    for i in range(len(paths)):
        accepted += draw_path(rng, squares[i], hyper, processes[i], paths[i])
        draw_process(rng, paths[i], hyper, processes[i])
        interweave(rng, squares[i], hyper, processes[i], paths[i])
    return accepted


@kernel
def draw_path(
    rng: Generator, squares: Floats, hyper: Hyperparameters, process: Floats, path: Floats
) -> bool:
    """Propose φ, ω and h from the mixture model and accept by Metropolis. Returns whether it moved.

    `squares` holds the squared shocks, outliers divided out. The target is the exact posterior
    times the law that picked the components. So the draw is exact whatever that law is, and a
    table can stand in for ten exponentials a period.
    """
    rows = path.size
    logs, spread, proposal = np.empty(rows), np.empty(rows), np.empty(rows)
    components = np.empty(rows, np.int64)
    for t in range(rows):
        logs[t] = math.log(squares[t])
    for t in range(rows):
        node, share = _locate(logs[t] - path[t])
        mark, component = rng.random(), 0
        for c in range(_COMPONENTS - 1):
            below = _CUMULATIVE[node, c]
            component += below + share * (_CUMULATIVE[node + 1, c] - below) < mark
        components[t], spread[t] = component, _PRECISIONS[component]
        proposal[t] = spread[t] * (logs[t] - MEANS[component] - process[MU])
    moved = _walk(rng, hyper, process, spread, proposal)
    eliminate(moved, spread, proposal)
    for t in range(rows):
        proposal[t] += math.sqrt(spread[t]) * rng.standard_normal()
    substitute(moved, spread, proposal)
    for t in range(rows):
        proposal[t] += process[MU]
    ratio = _log_weight(logs, proposal, components, spread)
    ratio -= _log_weight(logs, path, components, spread)
    accepted = ratio > -rng.standard_exponential()
    if accepted:
        for t in range(rows):
            path[t] = proposal[t]
        process[PHI], process[OMEGA] = moved[PHI], moved[OMEGA]
    return accepted


@kernel
def _walk(
    rng: Generator, hyper: Hyperparameters, process: Floats, curvature: Floats, pull: Floats
) -> Floats:
    """φ and ω after some Metropolis steps in the mixture model, with h integrated out.

    The steps are reversible, so one Metropolis test corrects them and h together.
    """
    current, trial, scratch = process.copy(), process.copy(), np.empty((2, pull.size))
    value = _log_marginal(current, hyper, curvature, pull, scratch[0], scratch[1])
    for _ in range(_WALK):
        step = rng.standard_normal()
        trial[OMEGA] = current[OMEGA] * math.exp(_OMEGA_STEP * step)
        share = _PHI_STEP * rng.standard_normal() + _PHI_WITH_OMEGA * step
        trial[PHI] = current[PHI] + hyper.phi_sd * share
        if abs(trial[PHI]) < 1.0:
            proposed = _log_marginal(trial, hyper, curvature, pull, scratch[0], scratch[1])
            if proposed - value > -rng.standard_exponential():
                current[PHI], current[OMEGA], value = trial[PHI], trial[OMEGA], proposed
    return current


@inner
def _log_marginal(
    process: Floats,
    hyper: Hyperparameters,
    curvature: Floats,
    pull: Floats,
    spread: Floats,
    solved: Floats,
) -> float:
    """The log posterior of φ and log ω, where the data give h − μ this curvature and pull."""
    phi, omega = process[PHI], process[OMEGA]
    for t in range(pull.size):
        spread[t], solved[t] = curvature[t], pull[t]
    eliminate(process, spread, solved)
    twice = sum_of_logs(spread) + math.log(1.0 - phi**2)
    twice -= ((phi - hyper.phi_mean) / hyper.phi_sd) ** 2
    for t in range(pull.size):
        twice += solved[t] ** 2 / spread[t]
    power = pull.size + 2.0 * hyper.omega_shape
    return float(0.5 * twice - power * math.log(omega) - hyper.omega_scale / omega**2)


@inner
def _locate(gap: float) -> tuple[int, float]:
    """The table's node below `gap`, and the share of the way to the next."""
    place = (min(gap, _HIGHEST) - _LOWEST) * _NODES_PER_UNIT if gap > _LOWEST else 0.0
    return int(place), place - int(place)


@inner
def _log_weight(logs: Floats, path: Floats, components: Ints, scratch: Floats) -> float:
    """log of (the exact likelihood × the components' probability / their Gaussian likelihood)."""
    value = 0.0
    for t in range(path.size):
        scratch[t] = logs[t] - path[t]
    exponentiate(scratch)
    for t in range(path.size):
        gap, c = logs[t] - path[t], components[t]
        value += 0.5 * ((gap - MEANS[c]) ** 2 * _PRECISIONS[c] - path[t] - scratch[t])
        node, share = _locate(gap)
        scratch[t] = (1.0 - share) * _CHANCES[node, c] + share * _CHANCES[node + 1, c]
    return value + sum_of_logs(scratch)


@inner
def draw_process(rng: Generator, path: Floats, hyper: Hyperparameters, process: Floats) -> None:
    """ω, φ and μ given h. Only φ needs Metropolis, for its bounds and the stationary start."""
    rows, mu = path.size, process[MU]
    scale = hyper.omega_scale + 0.5 * innovation_squares(process, path)
    variance = scale / rng.standard_gamma(hyper.omega_shape + 0.5 * rows)
    process[OMEGA] = math.sqrt(variance)

    # The first period's −φ² (h₁ − μ)² cancels its term as a regressor.
    precision, pull, inner = -((path[0] - mu) ** 2), 0.0, -path[0]
    for t in range(rows - 1):
        precision += (path[t] - mu) ** 2
        pull += (path[t] - mu) * (path[t + 1] - mu)
        inner += path[t]
    precision = precision / variance + 1.0 / hyper.phi_sd**2
    pull = pull / variance + hyper.phi_mean / hyper.phi_sd**2
    phi = pull / precision + rng.standard_normal() / math.sqrt(precision)
    if rng.random() ** 2 < (1.0 - phi**2) / (1.0 - process[PHI] ** 2):
        process[PHI] = phi

    if hyper.mu_variance > 0.0:
        gap = 1.0 - process[PHI]
        precision = gap * (2.0 + gap * (rows - 2)) / variance + 1.0 / hyper.mu_variance
        pull = gap * (path[0] + path[rows - 1] + gap * inner) / variance
        process[MU] = pull / precision + rng.standard_normal() / math.sqrt(precision)


@kernel
def interweave(
    rng: Generator, squares: Floats, hyper: Hyperparameters, process: Floats, path: Floats
) -> None:
    """Redraw μ and ω with (h − μ) / ω held fixed (Kastner and Frühwirth-Schnatter 2014).

    Under the exact likelihood: the proposal is one step of Fisher scoring, with its covariance.
    """
    rows, mu, omega = path.size, process[MU], process[OMEGA]
    shape, scratch = np.empty(rows), np.empty(rows)
    centre = 0.0
    for t in range(rows):
        shape[t] = (path[t] - mu) / omega
        centre += shape[t] / rows
    # The level μ + ω × centre is orthogonal to ω. With μ fixed, only ω moves.
    free = hyper.mu_variance > 0.0
    centre = centre if free else 0.0
    level_information, omega_information = 0.5 * rows, 0.0
    for t in range(rows):
        shape[t] -= centre
        omega_information += 0.5 * shape[t] ** 2
    omega_information += 4.0 * hyper.omega_shape**2 / hyper.omega_scale  # about the prior's

    level = mu + omega * centre
    before, level_slope, omega_slope = _noncentred(
        squares, shape, centre, level, omega, hyper, scratch
    )
    noise = rng.standard_normal()
    new_omega = omega + omega_slope / omega_information + noise / math.sqrt(omega_information)
    if new_omega <= 0.0:
        return
    ratio, new_level = 0.5 * noise**2 - before, level
    if free:
        noise = rng.standard_normal()
        new_level += level_slope / level_information + noise / math.sqrt(level_information)
        ratio += 0.5 * noise**2
    after, level_slope, omega_slope = _noncentred(
        squares, shape, centre, new_level, new_omega, hyper, scratch
    )
    ratio += after
    ratio -= 0.5 * omega_information * (omega - new_omega - omega_slope / omega_information) ** 2
    if free:
        ratio -= (
            0.5 * level_information * (level - new_level - level_slope / level_information) ** 2
        )
    if ratio > -rng.standard_exponential():
        process[MU], process[OMEGA] = new_level - new_omega * centre, new_omega
        for t in range(rows):
            path[t] = new_level + new_omega * shape[t]


@inner
def _noncentred(
    squares: Floats,
    shape: Floats,
    centre: float,
    level: float,
    omega: float,
    hyper: Hyperparameters,
    scratch: Floats,
) -> tuple[float, float, float]:
    """The log posterior of (level, ω) for h = level + ω × shape, and its two slopes."""
    for t in range(shape.size):
        scratch[t] = -level - omega * shape[t]
    exponentiate(scratch)
    power = 2.0 * hyper.omega_shape + 1.0
    value = -power * math.log(omega) - hyper.omega_scale / omega**2
    level_slope, omega_slope = 0.0, -power / omega + 2.0 * hyper.omega_scale / omega**3
    if hyper.mu_variance > 0.0:
        value -= 0.5 * (level - omega * centre) ** 2 / hyper.mu_variance
    for t in range(shape.size):
        ratio = squares[t] * scratch[t]
        value -= 0.5 * (level + omega * shape[t] + ratio)
        level_slope += 0.5 * (ratio - 1.0)
        omega_slope += 0.5 * (ratio - 1.0) * shape[t]
    return value, level_slope, omega_slope
