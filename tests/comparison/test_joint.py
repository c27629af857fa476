from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from ordervar.core.comparison.joint import joint_log_scores
from ordervar.core.data.panel import Panel
from ordervar.core.settings import Settings
from ordervar.core.var.dynamics import VarDraws
from support.bounds import assert_within_error, sd_error, z_limit

PERIODS = pd.period_range("2000Q1", periods=4, freq="Q")
DATA = pd.DataFrame([[1.0, -1, 2], [0.5, 0, 1], [1, 1, 0], [-1, 2, 1]], PERIODS, list("abc"))
LAG = np.array([[0.5, 0.2, 0.0], [-0.1, 0.3, 0.1], [0.2, 0.0, 0.6]])
IMPACT = np.array([[1.0, 0, 0], [0.7, 1, 0], [-0.4, 0.3, 1]])


def fit(intercepts, horizons=(1, 3)):
    """A VAR(1) whose draws differ in their intercepts only."""
    count = len(intercepts)
    draws = VarDraws(
        np.concatenate([intercepts[:, :, None], np.tile(LAG, (count, 1, 1))], axis=2),
        np.tile(IMPACT, (count, 1, 1)),
        np.tile(DATA.to_numpy()[:1], (count, 1, 1)),
        np.ones((count, horizons[-1], 3)),
    )
    panel = Panel.from_frame(DATA[:1])
    return SimpleNamespace(panel=panel, draws=draws, settings=Settings(horizons=horizons))


@pytest.mark.parametrize("series", ["abc", "ca"])
def test_it_is_the_log_of_the_mean_multivariate_density(series):
    intercepts = np.random.default_rng(0).standard_normal((5, 3))
    scores = joint_log_scores(fit(intercepts), DATA, list(series)).set_index("horizon")
    keep = ["abc".index(name) for name in series]
    means, covariance = DATA.to_numpy()[:1], np.zeros((3, 3))
    for horizon in (1, 2, 3):
        means, covariance = intercepts + means @ LAG.T, LAG @ covariance @ LAG.T + IMPACT @ IMPACT.T
        errors = (DATA.to_numpy()[horizon] - means)[:, keep]
        logs = stats.multivariate_normal(cov=covariance[np.ix_(keep, keep)]).logpdf(errors)
        if horizon != 2:
            assert scores.at[horizon, "log_score"] == pytest.approx(special.logsumexp(logs, b=0.2))


def test_a_target_with_a_missing_outcome_has_no_joint_score():
    actuals = DATA.copy()
    actuals.loc["2000Q2", "b"] = np.nan
    assert list(joint_log_scores(fit(np.zeros((2, 3))), actuals)["horizon"]) == [3]


@pytest.mark.statistical
def test_far_in_a_tail_no_fit_states_an_error_far_below_the_spread_over_seeds():
    rng = np.random.default_rng(0)
    fits = (fit(30.0 + rng.standard_normal((200, 3)), (1,)) for _ in range(200))
    scores = pd.concat(joint_log_scores(own, DATA) for own in fits)
    ratios = scores["log_score"].std() / scores["log_score_mcse"]
    assert scores["effective_draws"].median() < 1.1
    assert 0.5 < ratios.median() < 1.4
    assert ratios.max() < 3.0


@pytest.mark.statistical
def test_the_stated_error_and_bias_are_those_seen_over_seeds():
    rng, spread = np.random.default_rng(1), 1.5
    error = DATA.to_numpy()[1] - LAG @ DATA.to_numpy()[0]
    exact = stats.multivariate_normal(cov=IMPACT @ IMPACT.T + spread**2 * np.eye(3)).logpdf(error)
    fits = (fit(spread * rng.standard_normal((12, 3)), (1,)) for _ in range(800))
    scores = pd.concat(joint_log_scores(own, DATA) for own in fits)
    sd = scores["log_score"].std()
    # From twelve draws the stated error is about 8% off, and the scores' sd has heavy tails.
    stated = np.sqrt((scores["log_score_mcse"] ** 2).mean())
    assert abs(np.log(stated / sd)) < 0.08 + z_limit() * 1.5 * sd_error(len(scores))
    seen, noise = scores["log_score"].mean() - exact, sd / np.sqrt(len(scores))
    assert scores["log_score_bias"].mean() < -z_limit() * noise  # so that zero would not pass
    assert_within_error(scores["log_score_bias"].mean(), seen, noise)
