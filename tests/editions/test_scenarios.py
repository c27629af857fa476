from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ordervar.core.errors import InputError
from ordervar.core.faces.paths import simulate_paths
from ordervar.core.faces.scenarios import condition
from support.bounds import (
    FALSE_ALARM,
    assert_standard_normal,
    assert_within_error,
    share_error,
    z_limit,
)
from support.known_var import posterior_of, random_posterior, stacked_moments

GIVEN = pd.DataFrame(
    {"c": [np.nan, 1.0, -0.5], "a": [0.7, np.nan, 2.0]}, index=["2021Q2", "2021Q3", "2021Q4"]
)
CELLS, VALUES = [3, 8, 9, 11], np.array([0.7, 1.0, 2.0, -0.5])
FREE = [cell for cell in range(12) if cell not in CELLS]


def textbook(draws, draw):
    """The conditional mean, the conditional covariance and the density of the conditions."""
    mean, covariance = stacked_moments(draws, draw)
    own = covariance[np.ix_(CELLS, CELLS)]
    gain = covariance[:, CELLS] @ np.linalg.inv(own)
    return (
        mean + gain @ (VALUES - mean[CELLS]),
        covariance - gain @ covariance[CELLS],
        stats.multivariate_normal(mean[CELLS], own).pdf(VALUES),
    )


def test_each_draw_and_its_weight_match_textbook_conditioning():
    posterior = random_posterior(30)
    scenario = condition(posterior, GIVEN)
    means, covariances, densities = map(
        np.array, zip(*(textbook(posterior.draws, d) for d in range(30)), strict=True)
    )
    weights, variances = densities / densities.sum(), np.einsum("dii->di", covariances)
    np.testing.assert_allclose(scenario.means.reshape(30, -1), means, atol=1e-10)
    np.testing.assert_allclose(scenario.sds.reshape(30, -1) ** 2, variances, atol=1e-10)
    np.testing.assert_allclose(scenario.weights, weights, rtol=1e-9)
    assert scenario.effective_draws == pytest.approx(densities.sum() ** 2 / (densities**2).sum())

    assumed = condition(posterior, GIVEN, reweight=False).summary()
    np.testing.assert_allclose(assumed["mean"], means.mean(axis=0), atol=1e-10)

    table = scenario.summary()
    np.testing.assert_allclose(table["mean"], weights @ means, atol=1e-10)
    spread = weights @ (variances + means**2) - (weights @ means) ** 2
    np.testing.assert_allclose(table["sd"] ** 2, spread, atol=1e-10)
    below = stats.norm.cdf(table["q16"][FREE], means[:, FREE], np.sqrt(variances[:, FREE]))
    np.testing.assert_allclose(weights @ below, 0.16, atol=1e-6)
    assert list(table.index[table["given"]]) == CELLS
    assert list(table["q05"][CELLS]) == list(VALUES)
    assert (str(table["target"][3]), table["series"][3], table["horizon"][3]) == ("2021Q2", "a", 2)


@pytest.mark.statistical
def test_paths_have_the_conditional_joint_distribution():
    posterior = random_posterior(1)
    mean, covariance, _ = textbook(posterior.draws, 0)
    paths = condition(posterior, GIVEN).paths().future.reshape(-1, 12)
    assert (paths[:, CELLS] == VALUES).all()
    root = np.linalg.cholesky(covariance[np.ix_(FREE, FREE)])
    white = np.linalg.solve(root, (paths - mean)[:, FREE].T)
    assert_standard_normal(white.T)


@pytest.mark.statistical
def test_a_scenario_equals_the_baseline_paths_that_happen_to_meet_it():
    """Rejection knows nothing of weights, so this fails if the draws are not reweighted."""
    posterior = random_posterior(5, seed=1)
    # One draw is far from the condition and from the others, so that its weight matters.
    coefficients = posterior.draws.coefficients / 3
    coefficients[0, :2, 0] = 10.0, -10.0
    posterior = posterior_of(replace(posterior.draws, coefficients=coefficients), posterior.panel)
    baseline = simulate_paths(posterior, 400_000).future
    kept = baseline[np.abs(baseline[:, 2, 1] - 1.0) < 0.02].reshape(-1, 12)
    scenario = condition(posterior, pd.DataFrame({"b": [1.0]}, index=["2021Q3"]))
    error = kept.std(axis=0) * np.sqrt(1 / len(kept) + 1 / 100_000)
    for means in (scenario.summary()["mean"], scenario.paths(100_000).future.mean(axis=0).ravel()):
        assert_within_error(means, kept.mean(axis=0), error, comparisons=24)
    unweighted = scenario.means.mean(axis=0).ravel()
    assert np.abs((unweighted - kept.mean(axis=0)) / error).max() > 2 * z_limit(24)


@pytest.mark.statistical
def test_a_later_condition_moves_an_earlier_quarter():
    posterior = random_posterior(1)
    mean, covariance = stacked_moments(posterior.draws, 0)
    scenario = condition(posterior, pd.DataFrame({"a": [mean[9] + 3]}, index=["2021Q4"]))
    shift = scenario.means[0, 0] - mean[:3]
    np.testing.assert_allclose(shift, 3 * covariance[:3, 9] / covariance[9, 9])
    assert np.abs(shift).max() > 1e-6


@pytest.mark.statistical
def test_plausibility_under_one_gaussian_is_the_chi_squared_tail():
    posterior = random_posterior(1)
    mean, covariance = stacked_moments(posterior.draws, 0)
    miss = VALUES - mean[CELLS]
    exact = stats.chi2.sf(miss @ np.linalg.solve(covariance[np.ix_(CELLS, CELLS)], miss), 4)
    for copies in (1, 50):
        repeated = posterior_of(posterior.draws[np.zeros(copies, int)], posterior.panel)
        found = condition(repeated, GIVEN).plausibility
        assert_within_error(found, exact, share_error(exact, 2000) + 1 / 2000, comparisons=2)


@pytest.mark.statistical
def test_plausibility_is_uniform_over_scenarios_from_the_model():
    """Each comes from one more draw, as the future does, and meets a posterior of its own."""
    found, rng = [], np.random.default_rng(0)
    for seed in range(150):
        population = random_posterior(31, seed, steps=2)
        future = population.draws[:1].simulate(rng)[0]
        posterior = posterior_of(population.draws[1:], population.panel)
        given = pd.DataFrame(future, ["2021Q1", "2021Q2"], list("abc"))
        found.append(condition(posterior, given).plausibility)
    assert stats.kstest(found, "uniform").pvalue > FALSE_ALARM


@pytest.mark.statistical
def test_a_wild_scenario_is_flagged_twice_and_a_mild_one_not_at_all():
    posterior = random_posterior(400)
    wild = condition(posterior, 1000 * GIVEN)
    assert wild.plausibility == 0
    assert len(wild.problems()) == 2
    assert np.isfinite(wild.summary()["q95"]).all()
    assert not condition(posterior, pd.DataFrame({"a": [0.0]}, index=["2021Q1"])).problems()


def test_units_do_not_matter():
    posterior, scales = random_posterior(10), np.array([1e6, 1.0, 1e-4])
    panel = posterior.panel.from_frame(posterior.panel.frame * scales)
    rescaled = posterior_of(posterior.draws.rescaled(scales), panel)
    plain, other = condition(posterior, GIVEN), condition(rescaled, GIVEN * [1e-4, 1e6])
    np.testing.assert_allclose(other.means / scales, plain.means, atol=1e-8)
    np.testing.assert_allclose(other.weights, plain.weights, rtol=1e-8)


@pytest.mark.parametrize(
    ("columns", "periods", "message"),
    [
        ({"A": [1.0]}, ["2021Q1"], "Did you mean 'a'"),
        ({"a": [1.0]}, ["2020Q4"], "starts in 2021Q1"),
        ({"a": [1.0]}, ["2022Q2"], "Extend the horizons to 6"),
        ({"a": [1.0]}, ["2021-03"], "does not match"),
        ({"a": [1.0, 2.0]}, ["2021Q1", "2021Q1"], "twice"),
        ({"a": [np.inf]}, ["2021Q1"], "as inf"),
        ({"a": ["high"]}, ["2021Q1"], "not numbers"),
        ({"a": [np.nan]}, ["2021Q1"], "no value"),
    ],
)
def test_a_bad_scenario_is_refused(columns, periods, message):
    with pytest.raises(InputError, match=message):
        condition(random_posterior(1), pd.DataFrame(columns, index=periods))
