"""The kept draws and their future volatilities, given conditions on the future.

A smooth path says that volatility will be low, and a slump that some shocks are outliers. Futures
simulated blindly seldom agree, so a few would take all the weight. Sequential Monte Carlo (Del
Moral, Doucet and Jasra 2006) brings them there instead: the conditions' density enters with a power
that rises from 0 to 1, and at each stage the futures are reweighted, resampled and moved. The
weights also estimate the density of the conditions, which for outcomes is their joint score.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from scipy import optimize, special

from ordervar.core.errors import FitError
from ordervar.core.forecast.ensemble import resample
from ordervar.core.forecast.gaussian import Futures, GaussianForm, even_slices
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.operations.condition.projection import Projection
from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.dynamics import VarDraws

if TYPE_CHECKING:
    from ordervar.core.forecast.operations.condition.volatility_moves import Particles, Target

__all__ = ["futures_given"]

# Blocks of draws are tempered apart, so that the spread between them shows the sampler's error.
_FEWEST_BLOCKS = 4
# A stage keeps this share of the effective sample size (Zhou, Johansen and Aston 2016).
_STAGE_EFFICIENCY = 0.8
_RESAMPLE_BELOW = 0.5
_MOST_STAGES = 200


def futures_given(
    rng: Generator, form: GaussianForm, evidence: Sequence[Conditions], copies: int
) -> Futures:
    """About `copies` futures a draw. A draw with no volatility process keeps its own, exactly."""
    draws, parts = form.draws, []
    fewest = 1 if draws.volatility is None else _FEWEST_BLOCKS
    for block in even_slices(len(draws), form.data.size**2, fewest=fewest):
        own = draws[block]
        if own.volatility is None:
            projection, misses = _project(own, form.data, evidence)
            log_weights = projection.log_density(misses[:, None])[:, 0] - np.log(len(own))
            part = Futures.of(own)._replace(log_weights=log_weights)
        else:
            part = _temper(rng, own, *_whitened_target(own, form.data, evidence), copies)
        share = np.log(len(own) / len(draws))
        parts.append(Futures(part.source + block.start, part.shock_sd, part.log_weights + share))
    return Futures(*map(np.concatenate, zip(*parts, strict=True)))


def _project(
    draws: VarDraws, data: Floats, evidence: Sequence[Conditions]
) -> tuple[Projection, Floats]:
    """All the conditions together in each draw as it stands, and their misses (D, k)."""
    gaussians = GaussianForm.of(draws, data).gaussians(np.arange(len(draws)))
    projection = Projection(gaussians, np.vstack([own.matrix(len(data)) for own in evidence]))
    return projection, np.hstack([own.values - own.pick(gaussians.means) for own in evidence])


def _temper(
    rng: Generator, draws: VarDraws, target: "Target", log_constant: Floats, copies: int
) -> Futures:
    # Imported here, since numba is slow to load.
    from ordervar.core.forecast.operations.condition.volatility_moves import Particles, move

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


def _whitened_target(
    draws: VarDraws, data: Floats, evidence: Sequence[Conditions]
) -> tuple["Target", Floats]:
    """The conditions, made uncorrelated at today's volatility, and their density's constant."""
    from ordervar.core.forecast.operations.condition.volatility_moves import Target

    volatility = draws.volatility
    assert volatility is not None
    sd = np.exp(0.5 * np.minimum(volatility.last, volatility.ceiling))[:, None]
    today = replace(draws, shock_sd=np.broadcast_to(sd, draws.shock_sd.shape))
    projection, misses = _project(today, data, evidence)
    of_gaps, of_future = np.split(projection.basis, [-draws.shock_sd[0].size], axis=1)
    loadings = of_future.reshape(*draws.shock_sd.shape, -1) / sd[..., None]
    arrays = {
        "loadings": loadings.swapaxes(1, 2),
        "misses": np.matvec(projection.whitener, misses),
        "of_gaps": of_gaps.mT @ of_gaps,
        **vars(volatility),
    }
    target = Target(**{name: np.array(arrays[name], order="C") for name in Target._fields})
    return target, projection.log_constant


def _first_particles(rng: Generator, draws: VarDraws, copies: int) -> "Particles":
    from ordervar.core.forecast.operations.condition.volatility_moves import Particles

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
