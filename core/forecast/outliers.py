"""Predictive densities that allow for future outliers."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ordervar.core.forecast.mixture import Mixture
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.volatility import LARGEST_MULTIPLIER, VolatilityDraws

__all__ = ["outlier_mixture"]


def outlier_mixture(
    rng: Generator, draws: VarDraws, volatility: VolatilityDraws, horizons: Sequence[int]
) -> Mixture:
    """Two components a draw: no outlier up to the horizon, and at least one.

    Rare multipliers decide the tails, and plain simulation meets them too seldom. So the second
    component forces one shock to be an outlier, mostly one that matters to the series, and carries
    the importance weight. The forced multiplier cycles through its values. `draws` has no outliers.
    """
    rates = volatility.outlier_rate
    calm = Mixture.of(draws, horizons)
    count, series = rates.shape
    responses = draws.responses()
    free = volatility.simulate_multipliers(rng, horizons[-1]).reshape(count, 1, -1)
    forced = 2.0 + (rng.integers(LARGEST_MULTIPLIER - 1) + np.arange(count)) % (
        LARGEST_MULTIPLIER - 1
    )
    sds, calm_weights, weights = [], [], []
    for horizon in horizons:
        parts = draws.loadings(horizon, responses) ** 2  # each shock's part of each variance
        chances = np.tile(rates, horizon)[:, None]
        # Half by relevance and half by chance, which bounds the weights.
        proposal = 0.5 * parts / parts.sum(axis=2, keepdims=True)
        proposal += 0.5 * chances / chances.sum(axis=2, keepdims=True)
        chosen = (proposal.cumsum(axis=2)[..., :-1] < rng.random((count, series, 1))).sum(axis=2)
        is_chosen = np.arange(horizon * series) == chosen[..., None]
        multipliers = np.where(is_chosen, forced[:, None, None], free[..., : horizon * series])
        sds.append(np.sqrt((parts * multipliers**2).sum(axis=2)))
        weights.append(1.0 / ((multipliers > 1) * proposal / chances).sum(axis=2))
        calm_weights.append(np.repeat((1.0 - chances).prod(axis=2), series, axis=1))
    return Mixture(
        calm.cells,
        np.repeat(calm.mean, 2, axis=1),
        np.stack([calm.sd[:, 0], np.hstack(sds)], axis=1),
        np.stack([np.hstack(calm_weights), np.hstack(weights)], axis=1),
    )
