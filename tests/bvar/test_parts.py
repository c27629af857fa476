"""A new part needs no change to the sampler."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ordervar.core import BVARSV, Settings
from ordervar.core.models.bvar.volatility.base import VolatilityProcess
from ordervar.core.priors.base import CoefficientPrior, PriorState
from support.bounds import assert_within_error, student_quantile_error
from support.simulate import as_frame

pytestmark = pytest.mark.statistical


class Constant(VolatilityProcess):
    """One variance for each shock, under Jeffreys' prior."""

    def update(self, rng, state, hyper, squares):
        series, rows = squares.shape
        level = np.log(squares.sum(axis=1) / rng.chisquare(rows, series))
        state.log_volatility[:] = level[:, None]
        state.process[:] = np.outer(level, [1, 0, 0])


class Flat(CoefficientPrior):
    name: str = "flat"

    def start(self, series, lags, rows):
        return FlatState()


class FlatState(PriorState):
    def draw_variances(self, rng, out):
        out[:] = 1e6

    def update(self, rng, deviations, variance):
        variance[:] = 1e6

    def traces(self):
        return {}


class LeastSquares(BVARSV):
    def _parts(self, parts, panel, window):
        return super()._parts(replace(parts, volatility=Constant()), panel, window)


def test_a_flat_prior_and_a_constant_variance_give_students_t():
    values = np.random.default_rng(0).normal(3, 2, (25, 1))
    model = LeastSquares(lags=1, prior=Flat())
    predictive = model.fit(as_frame(values), Settings(draws=4000, burn=50, horizons=(1,))).predict()

    x, ahead = np.column_stack([np.ones(24), values[:-1]]), np.array([1, values[-1, 0]])
    slopes, [squares], *_ = np.linalg.lstsq(x, values[1:, 0])
    leverage, levels = ahead @ np.linalg.solve(x.T @ x, ahead), np.array([0.05, 0.5, 0.95])
    scale = np.sqrt(squares / 22 * (1 + leverage))
    # Successive variances have a correlation of 2 / 24, so a sixth of the draws add nothing.
    assert_within_error(
        [predictive.quantile(level)[0] for level in levels],
        stats.t.ppf(levels, 22, ahead @ slopes, scale),
        scale * student_quantile_error(levels, 22, leverage, 4000 * 5 / 6),
    )
