"""Posteriors made of chosen VAR draws, and their joint moments worked out the long way."""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ordervar.core.data.panel import Panel
from ordervar.core.fitting.chain import Chain
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.models.benchmarks import AR
from ordervar.core.settings import Settings
from ordervar.core.var.dynamics import VarDraws


def random_posterior(count, seed=0, series=3, lags=2, steps=4):
    rng = np.random.default_rng(seed)
    periods = pd.period_range(end="2020Q4", periods=12, freq="Q")
    panel = Panel(rng.normal(size=(12, series)), periods, tuple("abcdefgh"[:series]))
    draws = VarDraws(
        0.3 * rng.normal(size=(count, series, 1 + series * lags)),
        np.eye(series) + np.tril(rng.normal(size=(count, series, series)), -1),
        np.tile(panel.values[-lags:], (count, 1, 1)),
        np.exp(0.3 * rng.normal(size=(count, steps, series))),
    )
    return posterior_of(draws, panel)


def posterior_of(draws, panel):
    horizons = tuple(range(1, draws.shock_sd.shape[1] + 1))
    chain = Chain(Mixture.of(draws, horizons), draws, {}, {}, {})
    return Posterior(AR(), panel, Settings(horizons=horizons), [chain])


def stacked_moments(draws, draw):
    """The mean and covariance of (y₁′, …, y_H′)′, from the stacked system G y = c + errors."""
    _, steps, n = draws.shock_sd.shape
    coefficients, impact = draws.coefficients[draw], draws.impact[draw]
    system, constant = np.eye(steps * n), np.tile(coefficients[:, 0], (steps, 1))
    for step in range(steps):
        for lag in range(1, draws.lags + 1):
            block = coefficients[:, 1 + (lag - 1) * n : 1 + lag * n]
            if lag <= step:
                system[step * n : (step + 1) * n, (step - lag) * n : (step - lag + 1) * n] = -block
            else:
                constant[step] += block @ draws.recent[draw, step - lag]
    errors = block_diag(*(impact @ np.diag(sd**2) @ impact.T for sd in draws.shock_sd[draw]))
    inverse = np.linalg.inv(system)
    return inverse @ constant.ravel(), inverse @ errors @ inverse.T
