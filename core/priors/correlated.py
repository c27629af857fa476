"""The default prior: correlated across equations, with a sparse part and means that drift.

Independent priors shrink away what related series have in common, since the data pin their
differences and every equation's prior pulls at the rest. Here, around each series' drifting mean,

    A = M + C + S.

M is each series' persistence, on its own first lag. C is dense, and correlated across equations as
the shocks are. S is loose on own lags and a horseshoe on the others, which lets one interest rate
correct towards another. A persistent series enters by its changes, and its level at the last lag.
"""

from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from ordervar.core.data.layout import CONSTANT
from ordervar.core.data.persistence import persistence
from ordervar.core.data.regressors import partial_correlation, residual_correlation
from ordervar.core.numerics.arrays import Floats
from ordervar.core.priors.base import (
    NO_INTERCEPT,
    YEARLY_VOLATILITY_STEP,
    CoefficientPrior,
    CorrelatedScales,
    DensePart,
    PriorState,
    ScaledPrior,
    Window,
    lag_layout,
)
from ordervar.core.priors.horseshoe import draw_local, draw_local_prior

_TOWARDS_IDENTITY = 0.1
_LEAST_DRIFT = 0.01
# A late series must not inherit noise from all before it, yet must follow its close relatives.
_UNRELATED_LOADINGS, _RELATED_LOADINGS = 0.1, 0.2
# Unobserved months would soak up the other series' noise. So these shares of the usual variances
# are left to their own lags, to their effects, and to the loadings. Chosen on US GDP up to 2010.
_LATENT_OWN_LAGS, _LATENT_EFFECTS, _LATENT_LOADINGS = 0.05, 0.01, 0.2


class Correlated(CoefficientPrior):
    """The default prior: correlated across equations, with a sparse part and means that drift.

    Parameters
    ----------
    own_lag_mean
        One persistence for all series, in place of that inferred for each.
    tightness
        The half-normal scale of each equation's dense coefficients at lag 1.
    own_variance
        Of the first own lag, around the series' persistence.
    sparse_variance
        The horseshoe's global variance at lag 1.
    drift
        The half-normal scale of a mean's change over a decade, as a share of the series' standard
        deviation. 0 holds the means constant.
    loading_variance
        Of a series' loading on the error of one that is earlier in the ordering. By default it is
        small for unrelated series, and grows with the correlation of their AR(4) residuals.
    """

    name: Literal["correlated"] = "correlated"
    own_lag_mean: float | None = Field(None, ge=0, le=1)  # type: ignore[assignment]
    tightness: float = Field(0.1, gt=0)
    own_variance: float = Field(0.2, gt=0)
    sparse_variance: float = Field(1e-5, gt=0)
    drift: float = Field(0.3, ge=0)
    loading_variance: float | None = Field(None, gt=0)

    def structure_variance(self, window: Window) -> Floats:
        series = window.layout.series
        if self.loading_variance or window.latent:
            return np.full((series, series), self.loading_variance or _LATENT_LOADINGS / series)
        correlation = _correlation(window)
        closeness = correlation**2 + partial_correlation(correlation) ** 2
        return _UNRELATED_LOADINGS / series + _RELATED_LOADINGS * closeness

    def volatility_step(self, window: Window) -> float:
        return YEARLY_VOLATILITY_STEP / window.per_year

    def start(self, series: int, lags: int, rows: int) -> "SparsePart":
        is_cross, decay = lag_layout(series, lags)
        return SparsePart(np.where(is_cross, self.sparse_variance, self.own_variance) * decay)

    def scale(self, window: Window) -> ScaledPrior:
        layout, values = window.layout, window.values
        rho = self._persistence(window)
        mean = np.zeros((layout.series, layout.width))
        for lag in range(1, layout.lags + 1):  # ρ yₜ₋₁, in terms of the differenced lags
            mean[:, layout.columns_of_lag(lag)] = np.diag(rho**lag)

        # A level swings far more than its shocks, so its coefficients are that much smaller.
        spread = np.maximum(np.nanmean(np.abs(values), axis=0) * np.sqrt(np.pi / 2), 1.0)
        relative = np.ones(layout.width)
        relative[layout.columns_of_lag(layout.lags)] = spread ** (-2.0 * rho) * (1.0 + 3.0 * rho)
        sparse = self.start(layout.series, layout.lags, window.rows)
        sparse.unit *= np.where(sparse.is_own, relative[layout.lag_columns], 1.0)
        decay = np.zeros(layout.width)
        decay[layout.lag_columns] = lag_layout(layout.series, layout.lags)[1][0]
        for column in window.latent:
            sparse.unit[column, sparse.is_own[column]] *= _LATENT_OWN_LAGS
            decay[layout.columns_of_series(column)] *= _LATENT_EFFECTS

        climbs = window.climbs()
        variance = np.full(mean.shape, self.intercept_variance)
        variance[:, layout.lag_columns] = sparse.unit
        if self.drift or window.anchored.any():  # the means then stand in for the intercepts
            variance[~climbs, CONSTANT] = NO_INTERCEPT

        correlation = _correlation(window)
        tightness = CorrelatedScales(correlation, np.full(layout.series, self.tightness))
        drift = np.maximum(np.where(climbs, 0.0, self.drift * spread), _LEAST_DRIFT)
        return ScaledPrior(
            mean,
            variance,
            sparse,
            differencing=rho,
            dense=DensePart(decay * relative, tightness),
            drift=CorrelatedScales(correlation, drift) if self.drift else None,
        )

    def _persistence(self, window: Window) -> Floats:
        inferred = persistence(window.values, window.per_year)
        if self.own_lag_mean is not None:
            inferred[:] = self.own_lag_mean
        return window.persistence_or(inferred)


def _correlation(window: Window) -> Floats:
    """Ω."""
    correlation = (1.0 - _TOWARDS_IDENTITY) * residual_correlation(window.values)
    np.fill_diagonal(correlation, 1.0)
    return correlation


class SparsePart(PriorState):
    """Own lags have the variance `unit`, and others `unit` times a squared half-Cauchy."""

    def __init__(self, unit: Floats) -> None:
        series, count = unit.shape
        self.unit = unit
        self.is_own = np.arange(count) % series == np.arange(series)[:, None]

    def draw_variances(self, rng: Generator, out: Floats) -> None:
        draw_local_prior(rng, self.unit, out)
        np.copyto(out, self.unit, where=self.is_own)

    def update(self, rng: Generator, deviations: Floats, variance: Floats) -> None:
        draw_local(rng, deviations, self.unit, variance)
        np.copyto(variance, self.unit, where=self.is_own)

    def traces(self) -> dict[str, float]:
        return {}
