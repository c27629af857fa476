"""The Gibbs sampler behind every model with stochastic volatility, put together from its parts."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from ordervar.core.data.latent import Latent
from ordervar.core.data.layout import CONSTANT
from ordervar.core.models.bvar.coefficients.dense import Dense, draw_dense
from ordervar.core.models.bvar.coefficients.joint import draw_largest
from ordervar.core.models.bvar.coefficients.triangular import BLOCK_THRESHOLD, draw_coefficients
from ordervar.core.models.bvar.errors.base import Diagonal, ErrorStructure
from ordervar.core.models.bvar.errors.cholesky import Cholesky
from ordervar.core.models.bvar.means import Anchors, Means, draw_means
from ordervar.core.models.bvar.missing import Gaps, draw_gaps
from ordervar.core.models.bvar.regression import Data, load
from ordervar.core.models.bvar.shocks import shock_precisions, shocks_and_squares
from ordervar.core.models.bvar.state import MU, Hyperparameters, State, WeightedShocks
from ordervar.core.models.bvar.volatility.ar1 import AR1
from ordervar.core.models.bvar.volatility.base import Tails, VolatilityProcess
from ordervar.core.numerics.arrays import Bools, Floats, Ints
from ordervar.core.priors.base import CoefficientPrior, ScaledPrior, Window

# The means and the largest coefficients are drawn jointly, so they need not cost every sweep.
_JOINT_EVERY = 3
# Of a driver's coefficient, as a multiple of the series' whole variance: all but flat.
_DRIVER_VARIANCE = 100.0


@dataclass(frozen=True, eq=False)
class Parts:
    """What makes one model differ from another.

    is_free  (n, k): which coefficients may differ from zero; by default all
    drivers  (T, m): the outside regressors, of about unit size
    net      (p + T, n): the series without the drivers' effects, by which the prior scales itself
    latent   the cells to draw, and their constraints; by default the window's gaps, and none
    recent   gaps in this many last rows, of all series or of each, are nowcast
    """

    prior: CoefficientPrior
    hyper: Hyperparameters
    errors: ErrorStructure = field(default_factory=Cholesky)
    volatility: VolatilityProcess = field(default_factory=AR1)
    tails: Tails = field(default_factory=Tails)
    anchors: Anchors | None = None
    is_free: Bools | None = None
    drivers: Floats | None = None
    net: Floats | None = None
    latent: Latent | None = None
    recent: int | Ints = 0


class Sampler:
    def __init__(self, window: Window, parts: Parts) -> None:
        self.parts, self.hyper, self.threshold = parts, parts.hyper, BLOCK_THRESHOLD
        layout = window.layout
        prior = parts.prior.scale(
            window if parts.net is None else replace(window, values=parts.net)
        )
        variances = np.maximum(np.nanvar(window.values, axis=0), 1.0)
        prior.variance[:, layout.driver_columns] = _DRIVER_VARIANCE * variances[:, None]
        latent = parts.latent or Latent.unconstrained(window.values)
        self.data = Data(
            latent.start.copy(), np.zeros(latent.start.shape), prior.differencing, layout
        )
        self.gaps = Gaps.of(latent, layout.lags, parts.recent)
        self.state = _starting_state(self.data, prior, parts)
        self.prior = prior.state
        self.dense = None if prior.dense is None else Dense.of(prior.dense)
        self._ties_equations = not isinstance(parts.errors, Diagonal)
        self.means, self._sweeps = None, 0
        if prior.drift or parts.anchors:
            anchors = parts.anchors or Anchors(*np.zeros((2, layout.series)))
            self.means = Means.of(window, prior.drift, anchors)

    def step(self, rng: Generator) -> None:
        """One sweep over every unknown."""
        state, parts = self.state, self.parts
        parts.errors.update(rng, state, self.hyper)
        values, squares = shocks_and_squares(state, self.hyper)
        parts.tails.update(rng, state, squares)
        parts.volatility.update(rng, state, self.hyper, squares)
        shocks = WeightedShocks(values, shock_precisions(state))
        self._sweeps += 1
        self._draw_coefficients(rng, shocks)
        if self.means is not None and self._sweeps % _JOINT_EVERY == 0:
            draw_means(rng, self.means, self.data, state, shocks.precisions)
        if len(self.gaps.cells):
            draw_gaps(rng, self.gaps, self.data, state, shocks.precisions)

    def warm_up(self, rng: Generator, sweeps: int) -> None:
        for done in range(sweeps):
            self._adapt(done, sweeps)
            self.step(rng)
        self._adapt(sweeps, sweeps)

    def _adapt(self, done: int, sweeps: int) -> None:
        self.parts.errors.adapt(self.state, done, sweeps)
        self.parts.tails.adapt(self.state, done, sweeps)

    def _draw_coefficients(self, rng: Generator, shocks: WeightedShocks) -> None:
        state, lags = self.state, self.data.layout.lag_columns
        self.prior.draw_variances(rng, state.rival_variance[:, lags])
        if self._ties_equations and self._sweeps % _JOINT_EVERY == 0:
            draw_largest(rng, state, shocks, self.threshold)
        draw_coefficients(rng, state, shocks, self.threshold)
        if self.dense is not None:
            impact = np.asarray(np.linalg.inv(state.structure), np.float64)
            draw_dense(rng, self.dense, state, shocks, impact, self.threshold)
        deviations, variance = state.deviations[:, lags], state.prior_variance[:, lags]
        if self.parts.is_free is not None:
            # The prior still counts the excluded coefficients, of which the data say nothing.
            unseen = np.sqrt(variance) * rng.standard_normal(variance.shape)
            deviations = np.where(state.is_free[:, lags], deviations, unseen)
        self.prior.update(rng, deviations, variance)


def _starting_state(data: Data, prior: ScaledPrior, parts: Parts) -> State:
    """Start from each series' own autoregression, with constant volatility."""
    layout = data.layout
    series, rows = layout.series, len(data.values) - layout.lags
    state = State(
        targets=np.empty((series, rows)),
        regressors=np.ones((layout.width, rows)),
        is_free=np.ones(prior.mean.shape, bool) if parts.is_free is None else parts.is_free,
        prior_mean=prior.mean.copy(),
        prior_variance=prior.variance.copy(),
        rival_variance=prior.variance.copy(),
        deviations=np.zeros(prior.mean.shape),
        residuals=np.empty((series, rows)),
        structure=np.eye(series),
        ordering=np.arange(series, dtype=np.int64),
        log_volatility=np.empty((series, rows)),
        process=np.tile([0.0, parts.hyper.phi_mean, 0.3], (series, 1)),
        log_outlier=np.zeros((series, rows)),
        outlier_rate=np.full(series, parts.tails.starting_rate()),
    )
    if parts.drivers is not None:
        state.regressors[layout.driver_columns] = parts.drivers.T
    load(data, state)
    for i, miss in enumerate(state.residuals):
        own = [CONSTANT, *layout.columns_of_series(i), *range(layout.width)[layout.driver_columns]]
        x = state.regressors[own]
        precision = x @ x.T + np.diag(1.0 / prior.variance[i, own])
        state.deviations[i, own] = np.linalg.solve(precision, x @ miss)
    load(data, state)
    # No shock starts far out in the tail, where the mixture's proposals are poor.
    excess = np.log(np.maximum(state.residuals**2 / 9.0, 1.0))
    state.log_volatility[:] = state.process[:, MU, None] + excess
    return state
