"""A Markov step for future volatilities and outliers, given linear conditions on the future.

The shocks are integrated out. With v their variances and kₜⱼ the conditions' response to shock j at
step t, the conditions' misses are N(0, G + Σ vₜⱼ kₜⱼ kₜⱼ′). The step leaves invariant the prior of
v times that density to a power. Each shock's volatility path moves by elliptical slice sampling
(Murray, Adams and MacKay 2010), and each of its multipliers by Metropolis–Hastings.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel
from ordervar.core.numerics.linalg import cholesky, solve_lower
from ordervar.core.var.volatility import LARGEST_MULTIPLIER

# A slice this narrow holds only the current point, to rounding.
_NARROWEST_SLICE = 1e-12


class Target(NamedTuple):
    """For D draws, n shocks, H steps and k conditions. The last six are `VolatilityDraws`'."""

    loadings: Floats  # (D, n, H, k)
    misses: Floats  # (D, k)
    of_gaps: Floats  # (D, k, k): G, the covariance that the recent gaps add
    mean: Floats
    persistence: Floats
    step_sd: Floats
    last: Floats
    ceiling: Floats
    outlier_rate: Floats


class Particles(NamedTuple):
    """P futures, each continuing the draw `source`."""

    source: Ints  # (P,)
    innovations: Floats  # (P, n, H): the standard normal steps of the log variances
    multipliers: Floats  # (P, n, H)
    variances: Floats  # (P, n, H), which follow from those two
    log_density: Floats  # (P,): of the misses, without the constant


class _Gaussian(NamedTuple):
    """The misses' covariance, its Cholesky factor L, and L⁻¹ misses."""

    covariance: Floats
    factor: Floats
    whitened: Floats


@kernel
def move(rng: Generator, target: Target, particles: Particles, power: float, sweeps: int) -> None:
    """Move every particle in place. With no sweeps, only its variances and density are set."""
    _, series, steps, size = target.loadings.shape
    gaussian = _Gaussian(np.empty((size, size)), np.empty((size, size)), np.empty(size))
    work = np.empty((3, max(steps, size)))
    for p, draw in enumerate(particles.source):
        for a in range(size):
            for b in range(size):
                gaussian.covariance[a, b] = target.of_gaps[draw, a, b]
        particles.variances[p] = 0.0
        for j in range(series):
            _update_shock(target, particles, p, j, gaussian.covariance)
        particles.log_density[p] = _log_density(gaussian, target.misses[draw])
        for _ in range(sweeps):
            for j in range(series):
                _slice_volatility(rng, target, particles, p, j, power, gaussian, work)
                if target.outlier_rate[draw, j] > 0.0:
                    _switch_outliers(rng, target, particles, p, j, power, gaussian, work[0])


@inner
def _slice_volatility(
    rng: Generator,
    target: Target,
    particles: Particles,
    p: int,
    j: int,
    power: float,
    gaussian: _Gaussian,
    work: Floats,
) -> None:
    innovations, current, fresh = particles.innovations[p, j], work[1], work[2]
    for t in range(len(innovations)):
        current[t], fresh[t] = innovations[t], rng.standard_normal()
    floor = particles.log_density[p] - rng.standard_exponential() / power
    angle = 2.0 * np.pi * rng.random()
    low, high = angle - 2.0 * np.pi, angle
    while True:
        cosine, sine = np.cos(angle), np.sin(angle)
        for t in range(len(innovations)):
            innovations[t] = cosine * current[t] + sine * fresh[t]
        _update_shock(target, particles, p, j, gaussian.covariance)
        particles.log_density[p] = _log_density(gaussian, target.misses[particles.source[p]])
        if particles.log_density[p] > floor or high - low < _NARROWEST_SLICE:
            return
        if angle < 0.0:
            low = angle
        else:
            high = angle
        angle = low + (high - low) * rng.random()


@inner
def _switch_outliers(
    rng: Generator,
    target: Target,
    particles: Particles,
    p: int,
    j: int,
    power: float,
    gaussian: _Gaussian,
    column: Floats,
) -> None:
    """A calm shock proposes an outlier. An outlier proposes calm, or else another multiplier."""
    draw, size = particles.source[p], len(gaussian.whitened)
    rate = target.outlier_rate[draw, j]
    log_odds = np.log(0.5 * rate / (1.0 - rate))  # of becoming an outlier, with the proposals'
    for t in range(particles.multipliers.shape[2]):
        old = particles.multipliers[p, j, t]
        new, log_ratio = 2.0 + np.floor((LARGEST_MULTIPLIER - 1) * rng.random()), 0.0
        if old == 1.0:
            log_ratio = log_odds
        elif rng.random() < 0.5:
            new, log_ratio = 1.0, -log_odds
        # One variance changes the covariance by rank one, so the density needs no new factor.
        for i in range(size):
            column[i] = target.loadings[draw, j, t, i]
        solve_lower(gaussian.factor, size, column)
        leverage = score = 0.0
        for i in range(size):
            leverage += column[i] ** 2
            score += column[i] * gaussian.whitened[i]
        change = particles.variances[p, j, t] * ((new / old) ** 2 - 1.0)
        growth = 1.0 + change * leverage
        log_ratio += 0.5 * power * (change * score**2 / growth - np.log(growth))
        if log_ratio > -rng.standard_exponential():
            particles.multipliers[p, j, t] = new
            _update_shock(target, particles, p, j, gaussian.covariance)
            particles.log_density[p] = _log_density(gaussian, target.misses[draw])


@inner
def _update_shock(target: Target, particles: Particles, p: int, j: int, covariance: Floats) -> None:
    """Bring shock j's variances, and its part of the covariance, in line with the particle."""
    draw, size = particles.source[p], len(covariance)
    mean, log_variance = target.mean[draw, j], target.last[draw, j]
    for t in range(particles.variances.shape[2]):
        log_variance = mean + target.persistence[draw, j] * (log_variance - mean)
        log_variance += target.step_sd[draw, j] * particles.innovations[p, j, t]
        log_variance = min(log_variance, target.ceiling[draw, j])
        variance = np.exp(log_variance) * particles.multipliers[p, j, t] ** 2
        change = variance - particles.variances[p, j, t]
        particles.variances[p, j, t] = variance
        for a in range(size):
            scaled = change * target.loadings[draw, j, t, a]
            for b in range(size):  # whole rows vectorise better than a triangle's
                covariance[a, b] += scaled * target.loadings[draw, j, t, b]


@inner
def _log_density(gaussian: _Gaussian, misses: Floats) -> float:
    size, factor, whitened = len(misses), gaussian.factor, gaussian.whitened
    for a in range(size):
        whitened[a] = misses[a]
        for b in range(a + 1):
            factor[a, b] = gaussian.covariance[a, b]
    cholesky(factor, size)
    solve_lower(factor, size, whitened)
    total = 0.0
    for a in range(size):
        total -= np.log(factor[a, a]) + 0.5 * whitened[a] ** 2
    return total
