"""Paths, scenarios and joint scores integrate over future volatilities and outliers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from ordervar.core import BVARSVOPL, InputError, Settings, condition, simulate_paths
from ordervar.core.comparison.joint import joint_log_scores
from ordervar.core.forecast.gaussian import GaussianForm
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.operations.condition.tempering import futures_given
from support.bounds import FALSE_ALARM, assert_within_error, sd_error, share_error
from support.known_var import posterior_of
from support.known_volatility import repeated, volatile_posterior

pytestmark = pytest.mark.statistical

AHEAD = pd.period_range("2021Q1", periods=8, freq="Q")


def copies_of_a_stated_draw(**settings):
    """For tests whose difficulty would vary with a random draw's parameters."""
    posterior = volatile_posterior(1, lags=1, **settings)
    zeros = np.zeros((1, 3))
    volatility = replace(
        posterior.draws.volatility, mean=zeros, last=zeros, persistence=zeros + 0.8
    )
    coefficients = np.array([[[0, 0.5, 0.1, 0.1], [0, 0.1, 0.5, 0.1], [0, 0.1, 0.1, 0.5]]])
    impact = np.array([[[1, 0, 0], [0.5, 1, 0], [-0.5, 0.5, 1]]])
    draws = replace(
        posterior.draws, coefficients=coefficients, impact=impact, volatility=volatility
    )
    return repeated(posterior_of(draws, posterior.panel), 200)


def test_paths_of_few_kept_draws_have_the_bands_of_the_forecast():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        rng.standard_t(4, (120, 2)), pd.period_range("1990Q1", periods=120, freq="Q")
    )
    posterior = BVARSVOPL(lags=1).fit(data, Settings(draws=4000, burn=300, keep=200, horizons=[8]))
    forecast, paths = posterior.predict().summary(), simulate_paths(posterior).summary()[-2:]
    widths = [(table["q95"] - table["q05"]).to_numpy() for table in (forecast, paths)]
    # The draws' log sds spread by about 0.25, so 200 of them miss by 0.018. The paths add 0.01.
    assert_within_error(np.log(widths[0] / widths[1]), 0, np.hypot(0.018, 0.01))


def test_paths_of_one_draw_have_its_own_heavy_tails():
    posterior = volatile_posterior(1, ceiling=np.inf, series=1, steps=1)
    draws, own = posterior.draws, posterior.draws.volatility
    errors = simulate_paths(posterior).future.ravel() - draws.means().item()
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    h = (own.mean + own.persistence * (own.last - own.mean) + own.step_sd * nodes).ravel()
    sds = np.outer(np.arange(1, 21), np.exp(h / 2)).ravel()
    shares = np.outer([0.95, *[0.05 / 19] * 19], weights / weights.sum()).ravel()
    assert (
        stats.kstest(errors, lambda x: special.ndtr(x[:, None] / sds) @ shares).pvalue > FALSE_ALARM
    )


@pytest.mark.parametrize("value", [0.0, 9.0])
def test_a_scenario_equals_the_baseline_paths_that_happen_to_meet_it(value):
    """Near the centre the condition says that volatility is low; far out, that it is high."""
    posterior = volatile_posterior(4, series=2, lags=1, steps=3)
    baseline = simulate_paths(posterior, 600_000).future
    kept = baseline[np.abs(baseline[:, 1, 1] - value) < 0.03 + 0.04 * value]
    scenario = condition(posterior, pd.DataFrame({"b": [value]}, ["2021Q2"]))
    table, paths = scenario.summary(), scenario.paths().future
    free = ~table["given"].to_numpy()
    for name, probability in {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q95": 0.95}.items():
        for sample in (kept, paths):
            below = (sample.reshape(len(sample), -1) < table[name].to_numpy()).mean(axis=0)[free]
            error = share_error(probability, 1 / (1 / len(sample) + 1 / 4000))
            assert_within_error(below, probability, error, comparisons=8 * len(below))


def test_a_smooth_path_keeps_its_draws_where_one_future_each_would_not():
    def smooth_path(step_sd, is_stored=False):
        posterior = copies_of_a_stated_draw(steps=8, step_sd=step_sd, ceiling=9.0)
        if is_stored:  # by release 0.1, with only one future a draw
            posterior = posterior_of(replace(posterior.draws, volatility=None), posterior.panel)
        return condition(posterior, pd.DataFrame({"a": posterior.draws.means()[0, :, 0]}, AHEAD))

    scenario = smooth_path(0.6)
    assert scenario.effective_draws > 60 > smooth_path(0.6, is_stored=True).effective_draws
    assert not scenario.problems()
    assert "too few to publish" in smooth_path(2.0, is_stored=True).problems()[0]


def test_a_scenarios_monte_carlo_error_is_the_spread_over_samples_of_draws():
    given = pd.DataFrame({"a": [1.0]}, ["2021Q1"])
    population = volatile_posterior(12_000, series=1, lags=1, steps=2)
    draws, errors, quantiles = replace(population.draws, volatility=None), [], []
    for start in range(0, 12_000, 100):
        scenario = condition(posterior_of(draws[start : start + 100], population.panel), given)
        errors.append(scenario.monte_carlo_error)
        quantiles.append(scenario.summary().loc[1, ["q05", "q95"]].to_numpy(float))
    seen = np.std(quantiles, axis=0).max() / np.diff(quantiles).mean()
    # These quantiles have heavy tails, which make their sd half as uncertain again as a normal's.
    assert_within_error(np.log(np.median(errors) / seen), 0, 1.5 * sd_error(len(errors)))


def test_an_assumption_leaves_the_volatility_as_it_was():
    posterior = volatile_posterior(2, series=1, lags=1, steps=2)
    scenario = condition(posterior, pd.DataFrame({"a": [30.0]}, ["2021Q1"]), reweight=False)
    fresh = repeated(posterior, 4000).draws.shock_sd[:, 1, 0]
    assert stats.ks_2samp(scenario.sds[:, 1, 0], fresh).pvalue > FALSE_ALARM


def test_an_absurd_scenario_ends_with_a_warning_or_a_message():
    posterior = volatile_posterior(4, series=2, lags=1, steps=1)
    assert condition(posterior, pd.DataFrame({"a": [1e6]}, ["2021Q1"])).problems()
    with pytest.raises(InputError, match="too far"), np.errstate(all="ignore"):
        condition(posterior, pd.DataFrame({"a": [1e200]}, ["2021Q1"]))


def shock_density(shock, own, column):
    """By adaptive quadrature over the log variance, with the mass on the ceiling apart."""
    mean = (own.mean + own.persistence * (own.last - own.mean))[0, column]
    sd, ceiling, rate = (a[0, column] for a in (own.step_sd, own.ceiling, own.outlier_rate))
    shares = np.array([1 - rate, *[rate / 19] * 19])

    def given(h):
        sds = np.arange(1, 21) * np.exp(h / 2)
        return shares @ (np.exp(-0.5 * (shock / sds) ** 2) / sds) / np.sqrt(2 * np.pi)

    top = min(ceiling, mean + 30 * sd)
    area = integrate.quad(
        lambda h: given(h) * np.exp(-0.5 * ((h - mean) / sd) ** 2) / sd / np.sqrt(2 * np.pi),
        *(mean - 10 * sd, top),
        points=np.linspace(mean, top, 8)[:-1],
        epsabs=0,
    )[0]
    return area + given(top) * stats.norm.sf(top, mean, sd)


@pytest.mark.parametrize(
    ("rate", "ceiling", "shocks"),
    [
        (0.0, np.inf, [0.0, -1.0, 2.0]),
        (0.0, np.inf, [150.0, -40.0, 0.1]),
        (0.0, 1.0, [12.0, -1.0, 3.0]),
        (0.05, np.inf, [150.0, -40.0, 0.1]),
        (0.05, 1.0, [150.0, -4.0, 0.1]),
    ],
)
def test_the_one_step_joint_score_is_exact_for_a_draw(rate, ceiling, shocks):
    posterior = volatile_posterior(1, rate=rate, ceiling=ceiling, steps=1)
    impact = np.array([[1.0, 0.4, -0.3], [0.5, 2.0, 0.2], [-0.6, 0.1, 0.7]])
    posterior = posterior_of(replace(posterior.draws, impact=impact[None]), posterior.panel)
    draws = posterior.draws
    outcome = pd.DataFrame(draws.means()[0] + impact @ shocks, AHEAD[:1], list("abc"))
    exact = sum(np.log(shock_density(e, draws.volatility, j)) for j, e in enumerate(shocks))
    found = joint_log_scores(posterior, outcome, list("cab"))["log_score"].item()
    assert found == pytest.approx(exact - np.log(np.linalg.det(impact)), abs=1e-3)


@pytest.mark.parametrize(("rate", "shocks"), [(0.05, [60.0, -25.0, 40.0]), (0.0, [9.0, -7.0, 0.1])])
def test_tempering_finds_the_exact_score_far_in_a_tail(rate, shocks):
    posterior = copies_of_a_stated_draw(rate=rate, ceiling=4.0, steps=1)
    draws = posterior.draws
    outcome = draws.means()[0, 0] + draws.impact[0] @ shocks
    exact = sum(np.log(shock_density(e, draws.volatility, j)) for j, e in enumerate(shocks))
    conditions = Conditions(1, 3, np.zeros(3, int), np.arange(3), outcome)
    form = GaussianForm.of(draws, np.full((1, 3), np.nan))
    rng = np.random.default_rng(0)
    runs = [futures_given(rng, form, [conditions], 40).log_weights for _ in range(12)]
    ratios = np.exp(special.logsumexp(runs, axis=1) - exact)  # the density is what is unbiased
    assert stats.sem(ratios) < 0.15
    assert_within_error(ratios.mean(), 1, stats.sem(ratios), freedom=11)


def test_a_longer_horizon_and_a_subset_match_brute_force():
    few = volatile_posterior(2, lags=1, steps=3)
    paths = simulate_paths(few).future[:, 2]
    far = paths[paths[:, 2] > np.quantile(paths[:, 2], 0.98)]
    outcome = pd.DataFrame([np.median(far, axis=0)], AHEAD[2:3], list("abc"))[["c", "a"]]

    def in_turn(count):  # one draw's copies after the other's would look like a stuck chain
        return repeated(posterior_of(few.draws[np.tile([0, 1], count)], few.panel), 1)

    many = in_turn(50_000)
    plain = posterior_of(replace(many.draws, volatility=None), many.panel)
    brute = joint_log_scores(plain, outcome, ["c", "a"]).iloc[0]
    found = joint_log_scores(in_turn(1000), outcome, ["c", "a"]).iloc[0]
    error = np.hypot(found["log_score_mcse"], brute["log_score_mcse"])
    assert error < 0.1
    assert_within_error(found["log_score"], brute["log_score"], error)
