"""Assumptions and judgement on one Gaussian VAR, against its closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats

from ordervar.core import AR, BVAR, Assumption, Forecast, InputError, Vintage, identify_shocks
from support.known_var import stacked_moments
from support.known_volatility import repeated, volatile_posterior
from support.structural import posterior_of, random_posterior

COUNT = 40_000
POSTERIOR = random_posterior(1)
MEAN, COVARIANCE = stacked_moments(POSTERIOR.draws, 0)
SD = np.sqrt(np.diag(COVARIANCE))
A2, B3 = 3, 7  # a in 2021Q2 and b in 2021Q3, among the stacked cells


@pytest.fixture(scope="module")
def forecast():
    levels = Vintage.of(POSTERIOR.panel.frame, transforms=dict.fromkeys("abc", "level"))
    return POSTERIOR.forecast(vintage=levels, paths=COUNT)


def on_a(**beliefs):
    return Assumption(**{"name": "on a", "series": "a", "period": "2021Q2"} | beliefs)


def cells(forecast):
    return forecast.paths.reshape(len(forecast.paths), -1)


def gain(rows, covariance=COVARIANCE):
    return covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T)


def test_means_shift_every_path_by_the_regression_and_keep_the_uncertainty(forecast):
    year = Assumption(name="year", series="b", figure="annual-average", period=2021, mean=2.0)
    after = forecast.assume(on_a(mean=1.5), year)
    rows = np.vstack([np.eye(12)[A2], np.tile([0, 0.25, 0], 4)])
    shift = gain(rows) @ ([1.5, 2.0] - rows @ cells(forecast).mean(axis=0))
    np.testing.assert_allclose(cells(after), cells(forecast) + shift, atol=1e-7)
    assert after.summary()["mean"][A2] == pytest.approx(1.5)


def test_assuming_the_forecasts_own_mean_changes_nothing(forecast):
    own = forecast.to_frame().groupby("period").mean()[["a", "c"]]
    np.testing.assert_allclose(
        forecast.assume(Assumption(name="own", path=own)).paths, forecast.paths, atol=1e-9
    )
    published = forecast.summary()
    after = forecast.assume(on_a(mean=published["mean"][A2])).summary()
    # The published figures are exact, and these are from paths: a 95% quantile's error is 2.1/√P.
    assert np.abs((after["q95"] - published["q95"]) / SD).max() < 5 * 2.4 / np.sqrt(COUNT)


def test_an_exact_value_is_the_conditional_distribution(forecast):
    table, own = forecast.assume(on_a(value=1.5)).summary(), gain(np.eye(12)[[A2]])[:, 0]
    assert table["mean"].to_numpy() == pytest.approx(MEAN + own * (1.5 - MEAN[A2]))
    assert table["sd"].to_numpy() ** 2 == pytest.approx(SD**2 - own * COVARIANCE[A2], abs=1e-9)


def test_a_mean_beside_an_exact_value_moves_what_that_leaves(forecast):
    exact = forecast.assume(on_a(value=1.5))
    both = forecast.assume(
        Assumption(name="b", series="b", period="2021Q3", mean=-1), on_a(value=1.5)
    )
    left = COVARIANCE - gain(np.eye(12)[[A2]]) @ COVARIANCE[[A2]]
    shift = gain(np.eye(12)[[B3]], left)[:, 0] * (-1 - cells(exact)[:, B3].mean())
    np.testing.assert_allclose(cells(both), cells(exact) + shift, atol=1e-7)


@pytest.mark.parametrize("apart", [False, True], ids=["together", "from two assumptions"])
def test_a_wider_band_widens_the_others_by_what_they_share(forecast, apart):
    wide = 2 * SD[A2]
    beliefs = [on_a(mean=1.0), on_a(name="risk", sd=wide)] if apart else [on_a(mean=1.0, sd=wide)]
    after, own = cells(forecast.assume(*beliefs)), gain(np.eye(12)[[A2]])[:, 0]
    assert (after[:, A2].mean(), after[:, A2].std()) == pytest.approx((1.0, wide))
    expected = np.sqrt(SD**2 + own**2 * (wide**2 - SD[A2] ** 2))
    assert after.std(axis=0) == pytest.approx(expected, rel=5 / np.sqrt(COUNT))


def test_quantiles_on_one_side_skew_that_side_alone(forecast):
    low, before = MEAN[A2] - 4 * SD[A2], cells(forecast)
    after = cells(forecast.assume(on_a(q05=low)))
    assert np.quantile(after[:, A2], 0.05) == pytest.approx(low)
    is_high = before[:, A2] > np.median(before[:, A2])
    np.testing.assert_allclose(after[is_high], before[is_high], atol=1e-8)
    moves = np.outer(after[:, A2] - before[:, A2], gain(np.eye(12)[[A2]])[:, 0])
    np.testing.assert_allclose(after - before, moves, atol=1e-7)
    assert stats.skew(after[:, A2]) < -0.5


@pytest.mark.parametrize("spread", [{"sd": SD[B3]}, {"q05": MEAN[B3] - 9 * SD[B3]}])
def test_a_belief_about_a_spread_keeps_the_centre_that_the_others_give(forecast, spread):
    risk = Assumption(name="risk", series="b", period="2021Q3", **spread)
    alone, both = (cells(forecast.assume(on_a(mean=9.0), *own))[:, B3] for own in ([], [risk]))
    assert abs(alone.mean() - MEAN[B3]) > 0.2 * SD[B3]
    centre = np.mean if "sd" in spread else np.median
    # The median lies on the map's kink, between two paths that are about 2.5 sd / P apart.
    assert centre(both) == pytest.approx(centre(alone), abs=200 * SD[B3] / COUNT)


def test_an_sd_gives_a_normal_band_however_wild_the_models_tails():
    forecast = volatile_posterior(4, rate=0.1, series=1, lags=1).forecast()
    after = forecast.assume(on_a(mean=2.0, sd=1.0)).paths[:, 1, 0]
    assert stats.kurtosis(forecast.paths[:, 1, 0]) > 5
    assert np.quantile(after, [0.05, 0.95]) == pytest.approx([2 - 1.645, 2 + 1.645], abs=0.08)


def test_a_later_condition_respects_a_narrowed_band(forecast):
    narrow, rows = forecast.assume(on_a(sd=0.1 * SD[A2])), np.eye(12)[[A2]]
    stretched = np.eye(12) - 0.9 * gain(rows) @ rows
    covariance = stretched @ COVARIANCE @ stretched.T
    later = pd.DataFrame({"b": [cells(narrow)[:, B3].mean() + 3]}, ["2021Q3"])
    shifts = cells(narrow.given(later, reweight=False)).mean(axis=0) - cells(narrow).mean(axis=0)
    # The stretch is read from the paths' outer quantiles, to within about 1%.
    assert shifts == pytest.approx(3 * gain(np.eye(12)[[B3]], covariance)[:, 0], abs=0.03)


def test_through_a_named_shock_the_mean_moves_by_its_impulse_response():
    steady = replace(POSTERIOR.draws, shock_sd=POSTERIOR.draws.shock_sd[:, [0] * 4])
    posterior = posterior_of(steady, POSTERIOR.panel)
    forecast, shocks = posterior.forecast(paths=100), identify_shocks(posterior)
    higher = Assumption(
        name="up", series="b", period="2021Q1", mean=cells(forecast)[:, 1].mean() + 1, by="b"
    )
    responses = shocks.responses(3, impact={"b": 1.0}).summary().query("shock == 'b'")
    expected = responses.sort_values(["horizon", "series"])["q50"].to_numpy()
    shifts = cells(forecast.assume(higher, shocks=shocks)) - cells(forecast)
    np.testing.assert_allclose(shifts, np.tile(expected, (100, 1)), atol=1e-5)
    with pytest.raises(InputError, match="give the `shocks`"):
        forecast.assume(higher)


def test_a_figure_in_logs_takes_its_belief_in_published_units():
    steps = np.random.default_rng(0).normal(0.005, 0.01, 80)
    levels = pd.DataFrame(
        {"gdp": np.exp(steps.cumsum())}, pd.period_range(end="2020Q4", periods=80, freq="Q")
    )
    data = Vintage.of(levels, transforms={"gdp": "growth"})
    alone = AR(lags=1).fit(data.panel(), draws=200).forecast(vintage=data, paths=4000)
    year = {"name": "year", "series": "gdp", "figure": "annual-growth", "period": 2021}
    for forecast in (alone, Forecast.pool([alone, alone.assume(Assumption(**year, mean=6))])):
        after = forecast.assume(Assumption(**year, mean=1.8, sd=0.3))
        path = np.exp(after.paths[:, :, 0].cumsum(axis=1) / 400) * levels["gdp"].iloc[-1]
        growth = 100 * (path.mean(axis=1) / levels["gdp"][-4:].mean() - 1)
        assert (growth.mean(), growth.std()) == pytest.approx((1.8, 0.3), abs=1e-3)
        skewed = forecast.assume(Assumption(**year, q05=-3, q50=1.5, q95=2.5)).figures()
        row = skewed.query("figure == 'annual-growth'")[["q05", "q50", "q95"]]
        assert row.to_numpy()[0] == pytest.approx([-3, 1.5, 2.5], abs=1e-3)


def test_a_regressors_path_gives_the_forecast_of_a_fit_that_knew_it():
    rng, periods = np.random.default_rng(0), pd.period_range(end="2021Q4", periods=84, freq="Q")
    oil = pd.DataFrame({"oil": rng.normal(size=84)}, periods)
    data = pd.DataFrame(rng.normal(size=(80, 2)) + oil[:80].to_numpy(), periods[:80], ["a", "b"])
    dearer = oil.assign(oil=oil["oil"] + 2.0 * (periods == "2021Q2"))
    first, second = (
        BVAR(lags=1, regressor_lags=1).fit(data, regressors=own, draws=50).forecast(paths=200)
        for own in (oil, dearer)
    )
    path = Assumption(name="oil", path=dearer.loc["2021Q2":"2021Q2"])
    np.testing.assert_allclose(first.assume(path).paths, second.paths, atol=1e-6)
    assert np.abs(first.paths - second.paths).max() > 1
    narrow = first.assume(on_a(sd=0.1)).assume(path)
    redrawn = narrow.given(pd.DataFrame({"b": [0.0]}, ["2021Q4"]))
    assert redrawn.paths[:, 1, 0].mean() == pytest.approx(narrow.paths[:, 1, 0].mean(), abs=0.3)
    with pytest.raises(InputError, match="no distribution of the regressor"):
        first.assume(Assumption(name="oil", series="oil", period="2021Q2", sd=1))


def test_a_smooth_path_narrows_the_bands_as_evidence_and_says_so_but_not_as_an_assumption():
    posterior = repeated(volatile_posterior(1, lags=1, steps=8, step_sd=0.9, ceiling=9.0), 200)
    forecast, periods = (
        posterior.forecast(paths=8000),
        pd.period_range("2021Q1", periods=7, freq="Q"),
    )
    smooth = pd.DataFrame({"a": posterior.draws.means()[0, :7, 0]}, periods)
    evidence, assumed = forecast.given(smooth), forecast.assume(Assumption(name="m", path=smooth))
    free, narrow, kept = (
        np.ptp(np.quantile(own.paths[:, -1, 0], [0.05, 0.95]))
        for own in (forecast, evidence, assumed)
    )
    assert narrow < 0.7 * free
    assert kept == pytest.approx(free, rel=0.02)
    assert "smoother than a usually is" in evidence.problems()[-1]
    assert not assumed.problems()


def test_what_the_data_have_overtaken_lapses_with_a_notice(forecast):
    path = pd.DataFrame({"a": [9.0, 1.5]}, ["2020Q4", "2021Q2"])
    with pytest.warns(UserWarning, match=r"overtaken “old” for 2020Q4. The rest of it stands"):
        after = forecast.assume(Assumption(name="old", path=path))
    np.testing.assert_allclose(after.paths, forecast.assume(on_a(mean=1.5)).paths)
    with pytest.warns(UserWarning, match="It has lapsed"):
        assert forecast.assume(on_a(period="2020Q4", mean=9.0)) is forecast


@pytest.mark.parametrize(
    "other",
    [
        {"series": "a", "period": "2021Q2", "mean": 2.0},
        {"series": "a", "figure": "level", "period": "2021Q2", "sd": 2.0},
        {"series": "a", "figure": "annual-average", "period": 2021, "value": 0.0},
    ],
)
def test_a_contradiction_names_both(forecast, other):
    year = on_a(period=["2021Q1", "2021Q2", "2021Q3", "2021Q4"], value=1.0)
    aside = Assumption(name="aside", series="c", period="2021Q1", mean=0.0)
    with pytest.raises(InputError, match=r"^'on a' and 'other' contradict each other"):
        forecast.assume(aside, year, Assumption(name="other", **other))


@pytest.mark.parametrize(
    ("beliefs", "error", "message"),
    [
        ({}, ValidationError, "needs one of these"),
        ({"value": 1, "sd": 1}, ValidationError, "only one"),
        ({"q05": 1, "q95": 0}, ValidationError, "do not rise"),
        ({"mean": 1, "exact": True}, ValidationError, "give `value`"),
        ({"mean": 1, "series": "A"}, InputError, "In 'on a': Unknown series 'A'"),
        ({"mean": 1, "period": "2030Q1"}, InputError, "In 'on a': It gives .* Extend the horizons"),
        ({"q05": 100}, InputError, "wrong side of the forecast's median"),
    ],
)
def test_a_mistake_is_named(forecast, beliefs, error, message):
    with pytest.raises(error, match=message):
        forecast.assume(on_a(**beliefs))
