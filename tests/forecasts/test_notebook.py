"""The library as it is used in a notebook."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg

from ordervar.core import (
    AR,
    BVARSVOPL,
    InputError,
    Settings,
    condition,
    load_posterior,
    simulate_paths,
)

QUARTERS = pd.period_range("1995Q1", "2024Q4", freq="Q")
NOISE = np.random.default_rng(0).normal(size=(len(QUARTERS) + 1, 2))
DATA = pd.DataFrame(NOISE[1:] + 0.6 * NOISE[:-1, ::-1] + [2, -1], QUARTERS, ["gdp", "rate"])
RAGGED = DATA.assign(rate=DATA["rate"][:-1])
GIVEN = pd.DataFrame({"rate": [1.0]}, ["2026Q2"])


@pytest.fixture(scope="module")
def posterior():
    return BVARSVOPL(lags=1).fit(RAGGED, draws=500, burn=200, chains=2)


def test_settings_are_given_by_name():
    assert AR().fit(DATA, Settings(seed=3), draws=50).settings == Settings(seed=3, draws=50)
    with pytest.raises(InputError, match="Did you mean 'draws'"):
        AR().fit(DATA, drawz=50)
    with pytest.raises(InputError, match="by name"):
        AR().fit(DATA, 50)


@pytest.mark.statistical
def test_horizons_chosen_afterwards_give_the_forecast_of_those_chosen_before():
    fit = BVARSVOPL(lags=1).fit(DATA, draws=2000, burn=200, horizons=range(1, 9))
    # The same chain, as if it had been asked for one period.
    [chain] = fit.chains
    short = replace(chain, mixture=chain.mixture.at(np.arange(2)), draws=chain.draws.ahead(1))
    before, after = fit.predict().summary(), replace(fit, chains=[short]).predict(8).summary()
    pd.testing.assert_frame_equal(before.iloc[:, :3], after.iloc[:, :3])
    width = before["q95"] - before["q05"]
    for name in ("q05", "q50", "q95"):
        assert ((after[name] - before[name]) / width).abs().max() < 0.05


def test_horizons_that_were_recorded_use_every_draw(posterior):
    whole, some = posterior.predict().to_frame("mean"), posterior.predict([1, 3]).to_frame("mean")
    assert list(some.index.astype(str)) == ["2024Q4", "2025Q1", "2025Q3"]
    pd.testing.assert_frame_equal(some, whole.loc[some.index])


def test_longer_forecasts_keep_the_nowcasts(posterior):
    nowcasts = [posterior.predict(h).summary().iloc[0][:10] for h in (4, 8)]
    pd.testing.assert_series_equal(*nowcasts, rtol=1e-4)


def test_a_constant_variance_reaches_further_exactly():
    short, long = (AR().fit(RAGGED, draws=50, horizons=h) for h in ([1], range(1, 7)))
    np.testing.assert_allclose(short.predict(6).sd, long.predict().sd, rtol=1e-5)
    np.testing.assert_allclose(short.predict(6).mean, long.predict().mean, atol=1e-5)


def test_a_fit_without_its_volatility_process_says_why_it_reaches_no_further(posterior):
    chains = [replace(c, draws=replace(c.draws, volatility=None)) for c in posterior.chains]
    stored = replace(posterior, chains=chains)
    assert simulate_paths(stored, 10).future.shape == (10, 4, 2)
    with pytest.raises(InputError, match="Fit again with horizons up to 8"):
        stored.predict(8)


@pytest.mark.parametrize("horizons", [0, -1, 2.5, [], [1, 0], "8"])
def test_bad_horizons_are_refused(posterior, horizons):
    with pytest.raises(InputError, match="whole numbers"):
        posterior.predict(horizons)


def test_results_are_short_to_print_and_have_a_table_and_a_picture(posterior):
    scenario = condition(posterior, GIVEN, horizon=6)
    paths = simulate_paths(posterior, 100, horizon=6)
    for result in (posterior, posterior.predict(6), scenario, paths):
        assert len(repr(result)) < 150
        assert {"q05", "q95"} <= set(result.summary())
        assert [ax.get_title("left") for ax in result.plot("rate").axes] == ["rate"]
    assert "not a policy experiment" in repr(scenario)
    assert posterior.plot(kind="volatility")._repr_png_().startswith(b"\x89PNG")
    assert paths.to_frame().loc[(7, pd.Period("2026Q2")), "gdp"] == paths.future[7, 5, 0]
    with pytest.raises(InputError, match="Did you mean 'gdp'"):
        posterior.plot("GDP")


def test_residuals_are_those_of_least_squares_under_a_flat_prior():
    fit = AR(lags=2).fit(RAGGED, draws=4000)
    for name, series in RAGGED.items():
        exact = AutoReg(series.dropna(), 2).fit()
        pd.testing.assert_series_equal(
            fit.residuals()[name].dropna(), exact.resid, atol=0.02, check_names=False
        )
        pd.testing.assert_series_equal(
            fit.fitted_values()[name].dropna(), exact.fittedvalues, atol=0.02, check_names=False
        )


def test_a_saved_fit_gives_the_same_results(posterior, tmp_path):
    posterior.save(path := tmp_path / "fit")
    loaded = load_posterior(path)
    assert (loaded.model, loaded.settings) == (posterior.model, posterior.settings)
    assert loaded.panel.checksum == posterior.panel.checksum
    pd.testing.assert_frame_equal(loaded.predict(6).summary(), posterior.predict(6).summary())
    for name, table in posterior.tables().items():
        pd.testing.assert_frame_equal(loaded.tables()[name], table)

    path.write_bytes(path.read_bytes()[:5000])
    for bad, cause in {path: "damaged", tmp_path / "absent": "Cannot read"}.items():
        with pytest.raises(InputError, match=cause):
            load_posterior(bad)
    with pytest.raises(InputError, match="Cannot write"):
        posterior.save(tmp_path / "absent" / "fit")


@pytest.mark.parametrize(
    "index",
    [
        QUARTERS.to_timestamp(),
        QUARTERS.to_timestamp(how="end").tz_localize("Asia/Tokyo"),
        QUARTERS.to_timestamp().date,
        QUARTERS.to_timestamp().strftime("%Y-%m-%d"),
        QUARTERS.to_timestamp().strftime("%Y-%m-%dT00:00:00Z"),
        QUARTERS.astype(str),
    ],
)
def test_a_series_with_any_index_of_dates_fits_and_is_scored(index):
    series = DATA["gdp"].set_axis(index)
    found = AR().fit(series[:-4], draws=20).predict().summary(series)
    expected = AR().fit(DATA[["gdp"]][:-4], draws=20).predict().summary(DATA)
    pd.testing.assert_frame_equal(found, expected)
    assert found["log_score"].notna().all()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (DATA.to_numpy(), "an array"),
        ([1.0, 2.0], "a list"),
        (DATA.reset_index(drop=True), "numbers, not dates"),
        (DATA.set_axis(range(1900, 2020)), "annual"),
        (DATA.set_axis(pd.period_range("1900", periods=120, freq="Y")), "annual"),
        (DATA.set_axis(pd.date_range("1900", periods=120, freq="YE")), "annual"),
        (DATA.set_axis(pd.bdate_range("2020", periods=120)), "daily"),
        (DATA.set_axis(pd.period_range("2020", periods=120, freq="D")), "daily"),
        (DATA.set_axis(pd.date_range("2020", periods=120, freq="W").astype(str)), "weekly"),
        (DATA[:2].set_axis(["2020-01-01", "2020-13-01"]), "2020-13-01"),
    ],
)
def test_other_data_are_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        AR().fit(data)


def test_outcomes_must_match_in_names_and_frequency():
    forecast = AR().fit(DATA[:-4], draws=20).predict()
    assert forecast.summary(DATA[["gdp"]])["log_score"].notna().sum() == 4
    for outcomes, cause in [
        (DATA.rename(columns={"gdp": "GDP"}), "no column 'gdp'"),
        (DATA.set_axis(pd.period_range("2015-01", periods=120, freq="M")), "do not match"),
        (DATA.to_numpy(), "an array"),
    ]:
        with pytest.raises(InputError, match=cause):
            forecast.summary(outcomes)


def test_one_dated_outcome_is_read_at_the_forecasts_frequency():
    monthly = DATA.set_axis(pd.period_range("2015-01", periods=120, freq="M"))
    outcome = pd.DataFrame({"gdp": 1.5}, [datetime.date(2025, 2, 1)])
    scored = AR().fit(monthly, draws=20).predict().summary(outcome).dropna(subset="actual")
    assert list(scored["horizon"]) == [2]
