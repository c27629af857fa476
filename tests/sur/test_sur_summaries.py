"""The prior's settings reach the sampler, and `fit_sur`'s summaries mean what they say."""

import numpy as np
import pandas as pd
import pytest

from ordervar.core import Settings, SURPrior, fit_sur
from support.bounds import assert_within_error, sd_error
from support.simulate import unrelated_noise

pytestmark = pytest.mark.statistical

EQUATIONS = {"p": ["u", "v"], "q": ["v", "w"], "r": ["w", "u"]}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(unrelated_noise(rng, 120, 6), columns=[*"uvwpqr"])
    return frame.assign(p=5 + 3 * frame.p + 2 * frame.u, q=frame.q + 0.25 * frame.w)


def prior_draws(**settings):
    """With no periods there is no likelihood, so the sampler draws from the prior."""
    columns, nothing = [np.arange(4)] * 3, np.zeros((1, 4))
    sampler = SURPrior(**settings).sampler(
        np.random.default_rng(1), "abc", nothing[:, :3], nothing + 1e-6, columns, np.ones(3)
    )
    return sampler.draw(6000, 100), sampler.state


def test_every_setting_of_the_prior_reaches_the_sampler():
    batch, state = prior_draws(
        density=9, concentration=5, location_sd=0.2, edge_probability=0.8, spike_shape_bound=30
    )
    assert batch.included.mean() == pytest.approx(9 / 10, abs=0.03)
    assert batch.locations[batch.included].std() == pytest.approx(0.2, rel=0.1)
    assert batch.graphs.sum(axis=(1, 2)).mean() / 6 == pytest.approx(0.8, abs=0.04)
    # In a Dirichlet process, two draws share an atom with probability 1 / (1 + concentration).
    first, last = batch.locations[:, 0, 0], batch.locations[:, -1, -1]
    assert np.mean((first == last)[first * last != 0]) == pytest.approx(1 / 6, abs=0.04)
    assert 10 < state.allocation.atoms[0, 0, 1] <= 30


def test_the_intercept_is_as_uncertain_as_a_mean(data):
    table = fit_sur(data, EQUATIONS, settings=Settings(draws=2000, burn=100)).summary()
    residuals = data.p - np.polyfit(data.u, data.p, 1)[0] * data.u
    intercept = table.loc["p", "const"]
    sd = residuals.sem() * np.sqrt(119 / 116)  # of Student's t with 118 degrees of freedom
    assert_within_error(np.log(intercept["sd"] / sd), 0, sd_error(2000))
    assert_within_error(intercept["mean"], data.p.mean(), intercept["mean_mcse"])
    width = intercept["q95"] - intercept["q05"]
    assert_within_error(np.log(width / (3.29 * sd)), 0, 1.25 * sd_error(2000))
    assert list(table["sign_probability"]["p"] > 0.99) == [True, True, False]
    assert table["sign_probability"].min() >= 0.5


def test_a_prediction_far_out_carries_the_slopes_uncertainty(data):
    fit = fit_sur(data, {"p": ["u"]}, settings=Settings(draws=1000, burn=100))
    (slope, level), covariance = np.polyfit(data.u, data.p, 1, cov=True)
    variance = (data.p - slope * data.u - level).var() + 50**2 * covariance[0, 0]
    row = fit.predict(pd.DataFrame({"u": [50]})).iloc[0]
    assert row["p", "sd"] == pytest.approx(np.sqrt(variance), rel=0.1)


def test_monte_carlo_errors_are_the_spread_over_seeds(data):
    fits = [
        fit_sur(data, EQUATIONS, settings=Settings(draws=600, burn=100, chains=2, seed=seed))
        for seed in range(30)
    ]
    rows = pd.concat(fit.coefficients for fit in fits).groupby(["equation", "regressor"])
    for name in ("mean", "inclusion"):
        ratios = rows[name].std() / rows[f"{name}_mcse"].mean()
        assert ratios.median() == pytest.approx(1, abs=0.3)


def test_a_short_fit_warns_and_the_default_does_not(data):
    (warning,) = fit_sur(data, EQUATIONS, settings=Settings(draws=30, chains=2)).notices
    assert "another seed would move" in warning
    fit = fit_sur(data, EQUATIONS)
    assert repr(fit) == "<SURFit: 3 equations, 6 slopes, 8,000 draws>"
    panel = fit.plot().axes[0]
    assert list(panel.lines[1].get_xdata()) == list(fit.coefficients["mean"][1:3])
