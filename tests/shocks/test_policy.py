"""Policy scenarios against the stacked system, solved the long way."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import block_diag

from ordervar.core import InputError, condition, get_transform, identify_shocks
from support.bounds import assert_within_error
from support.known_var import stacked_moments
from support.structural import LOWER, fit, posterior_of, random_posterior, simulate, true_responses

PATH = pd.DataFrame({"b": [1.0, np.nan, 2.5]}, ["2021Q1", "2021Q2", "2021Q3"])
GIVEN = [1, 7]


@pytest.mark.statistical
@pytest.mark.parametrize("by", [["b"], ["c", "b"]])
def test_the_named_shocks_meet_the_path_and_the_others_keep_their_distribution(by):
    posterior = random_posterior(1)
    steady = replace(posterior.draws, shock_sd=posterior.draws.shock_sd[:, [0] * 4])
    posterior = posterior_of(steady, posterior.panel)
    shocks = identify_shocks(posterior, order=["c", "b", "a"])
    mean, covariance = stacked_moments(posterior.draws, 0)
    responses = true_responses(shocks.found.impact[0], 3, posterior.draws.slopes[0])
    loadings = sum(np.kron(np.eye(4, k=-age), responses[age]) for age in range(4))
    assert loadings @ loadings.T == pytest.approx(covariance)

    # The paper's solution: the conditions without error, and the other shocks as N(0, I).
    is_named = np.tile([name in by for name in shocks.names], 4)
    rows = np.vstack([loadings[GIVEN], np.eye(12)[~is_named]])
    inverse = np.linalg.pinv(rows)
    centre = inverse[:, :2] @ (PATH["b"].dropna() - mean[GIVEN])
    targets = block_diag(np.zeros((2, 2)), np.eye(len(rows) - 2))
    spread = loadings @ (inverse @ targets @ inverse.T + np.eye(12) - inverse @ rows) @ loadings.T

    scenario = shocks.scenario(PATH, by)
    table, paths = scenario.summary(), scenario.paths().future.reshape(-1, 12)
    sds = np.sqrt(np.diag(spread).clip(min=0))
    assert table["mean"].to_numpy() == pytest.approx(mean + loadings @ centre)
    assert table["sd"].to_numpy() == pytest.approx(sds, abs=1e-6)
    error = np.sqrt((np.outer(sds, sds) ** 2 + spread**2) / len(paths))
    assert_within_error(np.cov(paths.T), spread, error + 1e-9)
    assert (paths[:, GIVEN] == [1.0, 2.5]).all()
    sizes = scenario.sizes().pivot(index="target", columns="shock", values="q50")[by]
    assert sizes.to_numpy().ravel() == pytest.approx(centre[is_named])
    assert scenario.plausibility == pytest.approx(stats.chi2(2).sf(centre @ centre))


def test_with_every_shock_named_it_is_the_plain_scenario():
    posterior = random_posterior(5)
    ours = identify_shocks(posterior).scenario(PATH, ["a", "b", "c"])
    plain = condition(posterior, PATH, reweight=False)
    assert ours.means == pytest.approx(plain.means) and ours.sds == pytest.approx(
        plain.sds, abs=1e-6
    )


@pytest.fixture(scope="module")
def shocks():
    """The rate c rises with a within the period, and its own shock then lowers a."""
    impact = LOWER * [[1, 1, 1], [1, 1, 1], [-2, 1, 1]]
    return identify_shocks(fit(simulate(impact, 4000)[0], 300))


@pytest.mark.statistical
def test_a_tightening_lowers_what_a_high_rate_goes_with(shocks):
    posterior = shocks.form.posterior
    baseline = posterior.draws.means().mean(axis=0)
    path = pd.DataFrame({"c": baseline[:1, 2] + 1.0}, [posterior.panel.origin + 1])
    policy = shocks.scenario(path, "c")
    effects = policy.means[:, :2, 0] - posterior.draws.means()[:, :2, 0]
    assert effects[:, 0] == pytest.approx(0, abs=1e-9)
    assert_within_error(effects[:, 1].mean(), -0.2, effects[:, 1].std())
    assert condition(posterior, path).means.mean(axis=0)[0, 0] > baseline[0, 0] + 0.5
    assert not policy.problems()
    assert "standard deviations" in shocks.scenario(path + 4, "c").problems()[0]


def test_a_path_may_be_a_years_average(shocks):
    panel = shocks.form.posterior.panel
    given = pd.DataFrame({"c:annual-average": [3.0]}, [str(panel.origin.year + 1)])
    transforms = dict.fromkeys(panel.series, get_transform("level"))
    scenario = shocks.scenario(given, "c", horizon=6, levels=panel.frame, transforms=transforms)
    assert scenario.paths(500).future[:, :4, 2].mean(axis=1) == pytest.approx(3.0)


def test_a_path_that_the_shocks_cannot_deliver_is_refused(shocks):
    quarters = pd.period_range(shocks.form.posterior.panel.origin + 1, periods=4)
    for given in (
        pd.DataFrame({"a": [1.0]}, quarters[:1]),
        pd.DataFrame({"b": [1.0], "c": [1.0]}, quarters[:1]),
        pd.DataFrame(1.0, quarters, ["b", "c"]),
    ):
        with pytest.raises(InputError, match="cannot deliver the path"):
            shocks.scenario(given, "c")
    with pytest.raises(InputError, match="Unknown shock 'policy'"):
        shocks.scenario(given, "policy")
