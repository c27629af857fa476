"""The steps for the coefficients, against their Gaussian conditional in closed form."""

import numpy as np
import pytest

from ordervar.core.models.bvar.coefficients.joint import draw_largest
from ordervar.core.models.bvar.coefficients.triangular import BLOCK_THRESHOLD, draw_coefficients
from ordervar.core.models.bvar.state import WeightedShocks
from ordervar.core.priors import Minnesota
from support.geweke import Z_LIMIT, z_scores
from support.samplers import make_sampler

pytestmark = pytest.mark.statistical

ROWS, DRAWS = 90, 3000


def largest_z(rng, state, shocks, step):
    chain = []
    for _ in range(100 + DRAWS):
        step(rng, state, shocks, BLOCK_THRESHOLD)
        chain.append(state.deviations.flatten())

    series = len(state.structure)
    design = np.kron(state.structure, state.regressors.T)
    weighted = design.T * shocks.precisions.ravel()
    covariance = np.linalg.inv(weighted @ design + np.diag(1 / state.prior_variance.ravel()))
    mean = covariance @ weighted @ (state.structure @ state.targets).ravel()
    errors = state.targets - chain[-1].reshape(series, -1) @ state.regressors
    np.testing.assert_allclose(state.residuals, errors, atol=1e-8)
    np.testing.assert_allclose(shocks.values, state.structure @ errors, atol=1e-8)
    exact, chain = rng.multivariate_normal(mean, covariance, DRAWS) - mean, chain[100:] - mean
    return np.abs(z_scores(np.hstack([exact, exact**2]), np.hstack([chain, chain**2]))).max()


@pytest.mark.parametrize(
    ("lags", "dominance"), [(70, (2, 30)), (110, (20, 40))], ids=["some singly", "in parts"]
)
def test_a_row_with_more_large_coefficients_than_a_block_should_hold(lags, dominance):
    rng, rows = np.random.default_rng(0), lags + 20
    state = make_sampler(rng.standard_normal((lags + rows, 1)), lags, Minnesota()).state
    state.prior_variance[:] = state.rival_variance[:] = np.geomspace(*dominance, lags + 1) / rows
    shocks = WeightedShocks(state.residuals.copy(), np.ones((1, rows)))
    assert largest_z(rng, state, shocks, draw_coefficients) < Z_LIMIT


def test_the_joint_step_alone_draws_tightly_tied_equations():
    rng = np.random.default_rng(0)
    state = make_sampler(rng.standard_normal((2 + ROWS, 3)), 2, Minnesota()).state
    state.prior_variance[:] = 0.1
    state.structure[:] = [[1, 0, -0.9], [0.5, 1, -1.2], [0, 0, 1]]
    precisions = np.exp(rng.normal([[5], [2], [0]], 1, (3, ROWS)))
    shocks = WeightedShocks(state.structure @ state.residuals, precisions)
    assert largest_z(rng, state, shocks, draw_largest) < Z_LIMIT
