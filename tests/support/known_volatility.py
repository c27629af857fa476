"""Posteriors of chosen draws with stochastic volatility and outliers."""

from dataclasses import replace

import numpy as np

from ordervar.core.var.volatility import VolatilityDraws
from support.known_var import posterior_of, random_posterior


def volatile_posterior(count, *, seed=0, rate=0.05, step_sd=0.6, ceiling=2.0, **sizes):
    rng, plain = np.random.default_rng(seed + 1), random_posterior(count, seed, **sizes)
    shape = plain.draws.intercepts.shape
    volatility = VolatilityDraws(
        mean=0.3 * rng.normal(size=shape),
        persistence=rng.uniform(0.7, 1.0, shape),
        step_sd=np.full(shape, step_sd),
        last=0.5 * rng.normal(size=shape),
        ceiling=np.full(shape, ceiling),
        outlier_rate=np.full(shape, rate),
    )
    draws = replace(plain.draws, volatility=volatility).with_fresh_volatility(rng)
    return posterior_of(draws, plain.panel)


def repeated(posterior, count):
    """The same distribution, as `count` copies of each draw with futures of their own."""
    draws = posterior.draws[np.arange(len(posterior.draws)).repeat(count)]
    return posterior_of(draws.with_fresh_volatility(np.random.default_rng(9)), posterior.panel)
