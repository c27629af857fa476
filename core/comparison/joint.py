"""The log score of all series together, from a fit's kept draws.

Each draw's future volatilities and outliers are integrated out. One step ahead the shocks can be
recovered from the outcomes and are independent, so that takes one quadrature for each. Further
ahead, or for some of the series, it takes the sequential Monte Carlo that scenarios use.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.data.panel import read_outcomes
from ordervar.core.errors import InputError
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.forecast.ensemble import known_cells
from ordervar.core.forecast.gaussian import GaussianForm
from ordervar.core.forecast.marginals import choose_series
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.operations.condition.tempering import futures_given
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.monte_carlo import tail_errors
from ordervar.core.var.volatility import LARGEST_MULTIPLIER, VolatilityDraws

__all__ = ["joint_log_scores"]

_COLUMNS = ["target", "horizon", "log_score", "log_score_mcse", "log_score_bias", "effective_draws"]
_BATCHES = 20
_FUTURES_PER_DRAW = 2
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(24)
_LOG_ROOT_TWO_PI = 0.5 * np.log(2.0 * np.pi)


def joint_log_scores(
    posterior: Posterior, actuals: pd.DataFrame, series: Sequence[str] | None = None
) -> pd.DataFrame:
    """A row for each horizon at which all of `series` (by default the panel's) have an outcome.

    The score is the log of the mean density over the kept draws. In many dimensions a few draws
    carry that mean (`effective_draws`), which makes its log noisy and too low. A jackknife over
    batches of draws estimates both: `log_score_mcse` and `log_score_bias`.
    """
    panel, horizons = posterior.panel, posterior.settings.horizons
    if panel.quarterly:
        raise InputError("Monthly and quarterly series have no target in common to score jointly.")
    names = choose_series(series, panel.series)
    columns = np.array([panel.series.index(name) for name in names])
    targets = pd.PeriodIndex([panel.origin + horizon for horizon in horizons])
    outcomes = read_outcomes(actuals, targets, names)
    rows = []
    for target, horizon, outcome in zip(targets, horizons, outcomes, strict=True):
        if not np.isnan(outcome).any():
            rng = np.random.default_rng([posterior.settings.seed, horizon, abs(target.ordinal)])
            form = GaussianForm.of(posterior.draws.ahead(horizon), known_cells(panel, 0, horizon))
            logs = _log_densities(rng, form, columns, outcome)
            rows.append((target, horizon, *_log_mean(logs)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _log_densities(
    rng: np.random.Generator, form: GaussianForm, columns: Ints, outcome: Floats
) -> Floats:
    """Each draw's density of the outcome at its last step, or an unbiased estimate of it."""
    draws = form.draws
    if draws.volatility is not None and draws.steps == 1 and len(columns) == draws.layout.series:
        errors = outcome[np.argsort(columns)] - draws.means()[:, 0]
        shocks = np.asarray(np.linalg.solve(draws.impact, errors[:, :, None]))[:, :, 0]
        log_jacobian = np.linalg.slogdet(draws.impact).logabsdet
        return np.asarray(_log_shock_densities(shocks, draws.volatility).sum(axis=1) - log_jacobian)
    last = np.full(len(columns), draws.steps - 1)
    conditions = Conditions(draws.steps, draws.layout.series, last, columns, outcome)
    futures = futures_given(rng, form, [conditions], _FUTURES_PER_DRAW)
    logs = np.full(len(draws), -np.inf)
    np.logaddexp.at(logs, futures.source, futures.log_weights)
    return np.asarray(logs + np.log(len(draws)))


def _log_shock_densities(shocks: Floats, volatility: VolatilityDraws) -> Floats:
    """Of the next period's shocks (D, n), summed over the outliers' multipliers."""
    rate, calm = volatility.outlier_rate, _log_calm_densities(shocks, volatility)
    if not rate.any():
        return calm
    sizes = range(2, LARGEST_MULTIPLIER + 1)
    wild = [_log_calm_densities(shocks / size, volatility) - np.log(size) for size in sizes]
    weights = [1.0 - rate, *[rate / len(sizes)] * len(sizes)]
    return np.asarray(special.logsumexp([calm, *wild], b=weights, axis=0))


def _log_calm_densities(shocks: Floats, volatility: VolatilityDraws) -> Floats:
    """log ∫ N(shock; 0, eʰ) p(h) dh, with h normal below its ceiling and a mass on the ceiling.

    Far in a tail the integrand peaks many standard deviations from h's mean, so the Gauss–Legendre
    nodes are laid around that peak, which Wright's ω gives in closed form.
    """
    mean = volatility.mean + volatility.persistence * (volatility.last - volatility.mean)
    sd, ceiling = np.maximum(volatility.step_sd, 1e-6), volatility.ceiling
    half_square = np.maximum(0.5 * shocks**2, np.finfo(float).tiny)

    def log_likelihood(h: Floats) -> Floats:
        return np.asarray(-0.5 * h - half_square * np.exp(-h) - _LOG_ROOT_TWO_PI)

    start = mean - 0.5 * sd**2
    peak = start + special.wrightomega(np.log(half_square) + 2.0 * np.log(sd) - start)
    peak = np.minimum(peak, ceiling)
    width = 1.0 / np.sqrt(sd**-2 + half_square * np.exp(-peak))
    low, high = peak - 6.0 * width, np.minimum(peak + 7.0 * width, ceiling)
    h = low + 0.5 * (high - low) * (1.0 + _NODES[:, None, None])
    terms = log_likelihood(h) - 0.5 * ((h - mean) / sd) ** 2
    top = terms.max(axis=0)
    area = np.tensordot(_NODE_WEIGHTS, np.exp(terms - top), 1) * 0.5 * (high - low) / sd
    on_ceiling = special.log_ndtr((mean - ceiling) / sd) + log_likelihood(ceiling)
    return np.asarray(np.logaddexp(top + np.log(area) - _LOG_ROOT_TWO_PI, on_ceiling))


def _log_mean(logs: Floats) -> tuple[float, float, float, float]:
    """The log of the mean of exp(logs), its standard error and bias, and the effective count."""
    total = special.logsumexp(logs)
    estimate = total - np.log(len(logs))
    effective = 1.0 / np.exp(2.0 * (logs - total)).sum()
    batches = min(_BATCHES, len(logs))
    if batches < 2:
        return estimate, np.nan, np.nan, effective
    rest = np.arange(len(logs)) * batches // len(logs) != np.arange(batches)[:, None]
    without = special.logsumexp(np.where(rest, logs, -np.inf), axis=1) - np.log(rest.sum(axis=1))
    error = np.maximum(np.sqrt((batches - 1) * without.var()), tail_errors(logs[:, None])[0])
    return estimate, error, (batches - 1) * (without.mean() - estimate), effective
