"""The kept draws and their future volatilities, given conditions on the future.

A smooth path says that volatility will be low, and a slump that some shocks are outliers. Futures
simulated blindly seldom agree, so a few would take all the weight. Sequential Monte Carlo (Del
Moral, Doucet and Jasra 2006) brings them there instead: the conditions' density enters with a power
that rises from 0 to 1, and at each stage the futures are reweighted, resampled and moved. The
weights also estimate the density of the conditions, which for outcomes is their joint score.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import optimize, special

from ordervar.core.errors import FitError
from ordervar.core.forecasts.conditions import Conditions
from ordervar.core.forecasts.paths import batches, resample
from ordervar.core.forecasts.projection import Projection
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.var.dynamics import VarDraws

if TYPE_CHECKING:
    from ordervar.core.forecasts.volatility_moves import Particles, Target

__all__ = ["Futures", "futures_from_the_prior", "futures_given"]

# Blocks of draws are tempered apart, so that the spread between them shows the sampler's error.
_FEWEST_BLOCKS = 4
# A stage keeps this share of the effective sample size (Zhou, Johansen and Aston 2016).
_STAGE_EFFICIENCY = 0.8
_RESAMPLE_BELOW = 0.5
_MOST_STAGES = 200


class Futures(NamedTuple):
    """P futures of the shocks' standard deviations (P, H, n), each continuing the draw `source`.

    The weights add up to the predictive density of the conditions.
    """

    source: Ints
    shock_sd: Floats
    log_weights: Floats


def futures_given(rng: Generator, draws: VarDraws, conditions: Conditions, copies: int) -> Futures:
    """About `copies` futures a draw. A draw with no volatility process keeps its own, exactly."""
    parts, fewest = [], 1 if draws.volatility is None else _FEWEST_BLOCKS
    for block in batches(draws, len(draws), len(conditions), fewest=fewest):
        own = draws[block]
        if own.volatility is None:
            part = _weigh(own, conditions)
        else:
            part = _temper(rng, own, conditions, copies)
        share = np.log(len(own) / len(draws))
        parts.append(Futures(part.source + block.start, part.shock_sd, part.log_weights + share))
    return Futures(*map(np.concatenate, zip(*parts, strict=True)))


def futures_from_the_prior(rng: Generator, draws: VarDraws, copies: int) -> Futures:
    """So many equally weighted futures a draw, which take no notice of any conditions."""
    shock_sd = np.stack([draws.with_fresh_volatility(rng).shock_sd for _ in range(copies)], axis=1)
    source = np.arange(len(draws)).repeat(copies)
    return Futures(source, shock_sd.reshape(len(source), draws.steps, -1), np.zeros(len(source)))


def _weigh(draws: VarDraws, conditions: Conditions) -> Futures:
    log_density = Projection(draws, conditions).log_density(conditions.values[None])[:, 0]
    return Futures(np.arange(len(draws)), draws.shock_sd, log_density - np.log(len(draws)))


def _temper(rng: Generator, draws: VarDraws, conditions: Conditions, copies: int) -> Futures:
    from ordervar.core.forecasts.volatility_moves import Particles, move  # numba is slow to import

    target, log_constant = _whitened_target(draws, conditions)
    particles = _first_particles(rng, draws, copies)
    move(rng, target, particles, 0.0, sweeps=0)
    if not np.isfinite(particles.log_density).all():
        raise FitError("the conditions are too far from the forecast to have a density")
    count = len(particles.source)
    log_weights, power = np.full(count, -np.log(count)), 0.0
    for stages_left in range(_MOST_STAGES, 0, -1):
        log_density = particles.log_density + log_constant[particles.source]
        higher = _next_power(log_weights, log_density, power)
        # Conditions absurdly far out must still end: at worst the powers rise geometrically.
        higher = max(higher, (power or higher) ** (1.0 - 1.0 / stages_left))
        log_weights, power = log_weights + (higher - power) * log_density, higher
        weights = special.softmax(log_weights)
        if 1.0 / (weights @ weights) < _RESAMPLE_BELOW * count:
            chosen = resample(rng, weights, count)
            particles = Particles._make(array[chosen] for array in particles)
            log_weights = np.full(count, special.logsumexp(log_weights) - np.log(count))
        move(rng, target, particles, power, sweeps=1)
        if power == 1.0:
            break
    return Futures(particles.source, np.sqrt(particles.variances).mT, log_weights)


def _whitened_target(draws: VarDraws, conditions: Conditions) -> tuple["Target", Floats]:
    """The conditions, made uncorrelated at today's volatility, and their density's constant."""
    from ordervar.core.forecasts.volatility_moves import Target

    volatility = draws.volatility
    assert volatility is not None
    sd = np.exp(0.5 * np.minimum(volatility.last, volatility.ceiling))[:, None]
    today = replace(draws, shock_sd=np.broadcast_to(sd, draws.shock_sd.shape))
    projection = Projection(today, conditions)
    loadings = projection.basis.reshape(*draws.shock_sd.shape, -1) / sd[..., None]
    arrays = {
        "loadings": loadings.swapaxes(1, 2),
        "misses": np.matvec(projection.whitener, conditions.values - projection.expected),
        **vars(volatility),
    }
    target = Target(**{name: np.array(arrays[name], order="C") for name in Target._fields})
    return target, projection.log_constant


def _first_particles(rng: Generator, draws: VarDraws, copies: int) -> "Particles":
    from ordervar.core.forecasts.volatility_moves import Particles

    assert draws.volatility is not None
    source = np.arange(len(draws)).repeat(copies)
    multipliers = draws.volatility[source].simulate_multipliers(rng, draws.steps).mT.copy()
    return Particles(
        source=source,
        innovations=rng.standard_normal(multipliers.shape),
        multipliers=multipliers,
        variances=np.empty(multipliers.shape),
        log_density=np.empty(len(source)),
    )


def _next_power(log_weights: Floats, log_density: Floats, power: float) -> float:
    """The highest power, up to one, that keeps the stage efficient."""
    weights, shortfall = special.softmax(log_weights), log_density - log_density.max()

    def excess(log_step: float) -> float:
        factors = np.exp(np.exp(log_step) * shortfall)
        return float((weights @ factors) ** 2 - _STAGE_EFFICIENCY * (weights @ factors**2))

    longest = np.log1p(-power)
    if excess(longest) > 0.0:
        return 1.0
    shortest = min(longest, -np.log(-100.0 * shortfall.min()))
    return min(1.0, power + float(np.exp(optimize.brentq(excess, shortest, longest, xtol=0.02))))
