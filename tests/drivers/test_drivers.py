"""Seasonal terms, dummies, outside regressors and the exogenous block, from Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from ordervar.core import InputError, build_model, condition, load_posterior, simulate_paths
from ordervar.core.data.seasonality import is_seasonal
from support.bounds import FALSE_ALARM, assert_within_error, sd_error

CASES = Path(__file__).parent / "cases"
PERIODS = pd.period_range("1980Q1", periods=168, freq="Q")
SEASON = np.array([-9.0, 2.0, 3.0, 4.0])
DRIVEN = {"seasonal": True, "dummies": {"strike": ["1990Q2", "2020Q2"]}, "lags": 2}
QUICK = {"draws": 200, "burn": 100}
# Of the estimated mean of each of the 8 quarters ahead. A season's mean rests on 40 years. The
# strike in the second quarter has an effect that one observation measured, and it then halves.
STRIKE_ERRORS = np.outer([0, *0.5 ** np.arange(7)], [1.05, 1.05])
FORECAST_ERRORS = np.hypot(2.5 / np.sqrt(40), STRIKE_ERRORS)


def economy(noise=1.0):
    """160 quarters, the regressor for 168, and the expected values of the last 8."""
    rng = np.random.default_rng(0)
    oil = pd.DataFrame({"oil": 50 + 5 * rng.standard_normal(len(PERIODS))}, PERIODS)
    strike = PERIODS.astype(str).isin(DRIVEN["dummies"]["strike"])
    values = np.full((len(PERIODS), 2), [200.0, 0.0])
    for t in range(1, len(PERIODS)):
        shocks = noise * rng.standard_normal(2) * (t < 160)
        driven = [2 * oil["oil"].iloc[t] + SEASON[t % 4] - 40 * strike[t], -SEASON[t % 4]]
        values[t] = 0.5 * values[t - 1] + driven + shocks
    frame = pd.DataFrame(values, PERIODS, ["a", "b"])
    return frame[:160], oil, frame[160:]


def model(name, **settings):
    return build_model({"name": name, **settings})


def wide(table, column="mean"):
    return table.pivot(index="horizon", columns="series", values=column).to_numpy()


@pytest.mark.statistical
@pytest.mark.parametrize(
    "name", ["ar", "bvar", "bma", "ar-sv", "bvarsv-pl", "bvarsvo-pl", "bvarsv-oi"]
)
def test_effects_and_forecasts_are_the_true_ones(name):
    data, oil, expected = economy()
    posterior = model(name, **DRIVEN).fit(data, regressors=oil, **QUICK)
    table = posterior.summary().loc["a"]
    truth = {"oil": 2.0, "strike": -40.0, "a.L1": 0.5, "season.Q2": 11.0, "season.Q4": 13.0}
    assert_within_error(table["mean"][list(truth)], list(truth.values()), table["sd"][list(truth)])
    assert table.loc["oil", "sd"] < 0.03
    # Ten regressors take their share of the 158 rows.
    assert_within_error(np.log(posterior.residuals().std()), np.log(148 / 158) / 2, sd_error(148))
    assert "seasonality" not in posterior.problems()
    for horizon in (None, 8):
        means = wide(posterior.predict(horizon).summary(), "q50")
        assert_within_error(means, expected[: len(means)], FORECAST_ERRORS[: len(means)])
    paths = simulate_paths(posterior, horizon=8).future
    assert_within_error(np.median(paths, axis=0), expected, FORECAST_ERRORS)


@pytest.mark.statistical
@pytest.mark.parametrize("settings", [{"name": "ar"}, {"name": "bvar", "prior": "flat"}])
def test_flat_priors_give_least_squares(settings):
    data, oil, _ = economy()
    fit = model(**settings, **DRIVEN, regressor_lags=1).fit(data, regressors=oil, draws=4000)
    table, periods = fit.summary().loc["a"], data.index
    columns = {f"{n}.L{lag}": data[n].shift(lag) for n in data for lag in (1, 2)}
    columns |= {f"season.Q{q}": (periods.quarter == q) - 0.25 for q in (2, 3, 4)}
    columns |= {"strike": 1.0 * (periods == "1990Q2"), "const": 1.0}
    columns |= {"oil": oil["oil"][:160], "oil.L1": oil["oil"][:160].shift()}
    table = table[table["sd"] > 0]
    ols = sm.OLS(data["a"][2:], pd.DataFrame(columns)[table.index][2:]).fit()
    sd = ols.bse * np.sqrt(ols.df_resid / (ols.df_resid - 2))
    assert_within_error(table["mean"], ols.params, sd / np.sqrt(4000))
    assert_within_error(np.log(table["sd"] / sd), 0, sd_error(4000))


@pytest.mark.statistical
@pytest.mark.parametrize("name", ["ar", "bvar", "bvarsv-pl"])
def test_a_regressors_units_and_zero_change_no_forecast(name):
    data, oil, _ = economy()
    one, other = (
        model(name, **DRIVEN).fit(data, regressors=own, draws=20, burn=10).predict().summary()
        for own in (oil, 1e4 * oil + 3e7)
    )
    assert np.allclose(one[["mean", "sd"]], other[["mean", "sd"]], rtol=1e-5, atol=1e-4)


@pytest.mark.statistical
def test_drivers_that_dwarf_the_shocks_are_not_shrunk():
    data, oil, expected = economy(noise=0.001)
    posterior = model("bvarsv-pl", **DRIVEN).fit(data[8:], regressors=oil, **QUICK)
    forecast = posterior.predict().summary()
    assert np.abs(wide(forecast) - expected.to_numpy()[:4]).max() < 0.01
    assert forecast["sd"].max() < 0.01


@pytest.mark.statistical
@pytest.mark.parametrize("name", ["ar", "bvarsv-pl"])
def test_a_nowcast_has_its_season_and_regressor(name):
    data, oil, _ = economy()
    ragged = data.copy()
    ragged.iloc[-3:, 0] = np.nan
    table = model(name, **DRIVEN).fit(ragged, regressors=oil, **QUICK).predict().summary()
    nowcasts = table[table["horizon"] <= 0]
    assert_within_error(
        nowcasts["mean"], data["a"][-3:], np.sqrt(1.1 * np.cumsum([1, 1 / 4, 1 / 16]))
    )


@pytest.mark.statistical
def test_a_saved_fit_keeps_its_regressors_and_takes_scenarios(tmp_path):
    data, oil, expected = economy()
    posterior = model("bvar", **DRIVEN).fit(data, regressors=oil, **QUICK)
    posterior.save(tmp_path / "fit.npz")
    loaded = load_posterior(tmp_path / "fit.npz")
    assert loaded.panel.checksum == posterior.panel.checksum
    pd.testing.assert_frame_equal(loaded.predict(8).summary(), posterior.predict(8).summary())
    scenario = condition(loaded, expected[["b"]][:2], horizon=8)
    assert_within_error(wide(scenario.summary()), expected, FORECAST_ERRORS)


@pytest.mark.statistical
def test_a_dummy_for_a_jump_leaves_a_random_walk_without_drift():
    steps = np.random.default_rng(1).standard_normal(80)
    steps[40] += 200
    data = pd.Series(steps.cumsum(), PERIODS[:80], name="level")
    posterior = model("bvarsv", dummies=[str(PERIODS[40])]).fit(data, **QUICK)
    last = posterior.predict().summary().iloc[-1]
    # Taken for a drift, the jump would add 2.5 a quarter, or 10 by now, and widen the band as much.
    assert abs(last["mean"] - data.iloc[-1]) < 5
    assert last["sd"] < 5


def test_a_dummy_whose_periods_are_still_to_come_is_left_out_with_a_notice():
    data = economy()[0]
    late = model("ar", dummies={"later": {"start": 2021}})
    posterior = late.fit(data, draws=20)
    assert "'later'" in late.check(posterior.panel)[0]
    assert posterior.drivers.names == []


@pytest.mark.statistical
@pytest.mark.parametrize("name", ["bvarsv", "bvarsv-pl", "bvarsvo-pl"])
def test_nothing_outside_an_exogenous_block_moves_it(name):
    rng = np.random.default_rng(2)
    values = rng.standard_normal((100, 4))
    values[1:, :2] += values[:-1, 2:] + values[1:, 2:]  # the data say that it is moved
    data = pd.DataFrame(values, PERIODS[:100], ["w1", "w2", "h1", "h2"])
    if name != "bvarsv":
        data = data[["h1", "w1", "h2", "w2"]]
    posterior = model(name, exogenous=["w1", "w2"], lags=2).fit(data, **QUICK)
    world = data.columns.str.startswith("w")
    responses = posterior.draws.responses()
    assert np.abs(responses[:, :, world][..., ~world]).max() < 1e-9
    assert np.abs(responses[:, :, ~world][..., world]).mean() > 0.01
    if name != "bvarsv":
        assert world[posterior.orderings[:, :2]].all()
        assert len(np.unique(posterior.orderings, axis=0)) == 4


@pytest.mark.parametrize(
    ("settings", "change", "message"),
    [
        ({"name": "ar"}, lambda x: x[:160], "'oil' has no value for 2020Q1.*up to 2020Q4"),
        ({"name": "bvarsv"}, lambda x: x[:162], "2020Q3.*keep the horizons to 2"),
        ({"name": "bvar"}, lambda x: x[10:], "no value for 6 periods, 1981Q1 to 1982Q2"),
        ({"name": "ar"}, lambda x: x * 0 + 1, "'oil' is constant"),
        ({"name": "ar"}, lambda x: x.assign(gas=2 * x["oil"]), "'oil', 'gas' are exactly collin"),
        ({"name": "ar"}, lambda x: x.rename(columns={"oil": "a"}), "'a' names two things"),
        ({"name": "ar"}, lambda x: x.assign(oil=economy()[0]["a"]), "follows its drivers exactly"),
        ({"name": "ar", "regressors": ["oyl"]}, lambda x: x, "Did you mean 'oil'"),
        ({"name": "ar", "regressors": ["oil"]}, lambda x: None, "none are given"),
        ({"name": "random-walk"}, lambda x: x, "cannot take outside regressors"),
        ({"name": "sparse-sur", "seasonal": True}, lambda x: None, "cannot take `seasonal`"),
        ({"name": "bvar", "exogenous": ["a"]}, lambda x: None, "cannot take an `exogenous`"),
        ({"name": "bvarsv", "exogenous": ["b"]}, lambda x: None, "must come first"),
        ({"name": "bvarsv-pl", "exogenous": ["c"]}, lambda x: None, "Unknown series 'c'"),
        (
            {"name": "bvarsv-pl", "exogenous": ["b"], "blocks": [["a"], ["b"]]},
            lambda x: None,
            "put the exogenous series first",
        ),
    ],
)
def test_refusals_name_their_cause(settings, change, message):
    data, oil, _ = economy()
    with pytest.raises(InputError, match=message):
        build_model(settings).fit(data, regressors=change(oil), **QUICK)


def test_predicting_past_the_regressors_future_is_refused():
    data, oil, _ = economy()
    with pytest.raises(InputError, match="'oil' has no value for 2022Q1"):
        model("ar").fit(data, regressors=oil, draws=20).predict(9)


@pytest.mark.statistical
def test_unadjusted_months_are_noticed_and_then_forecast():
    sales = pd.read_csv(CASES / "fit_seasonal_monthly.csv", index_col=0)
    assert "'sales'" in model("bvarsv-pl").fit(sales, **QUICK).problems()["seasonality"]
    posterior = model("bvarsv-pl", seasonal=True).fit(sales, **QUICK)
    table = posterior.predict(27).summary().set_index("horizon")
    assert str(table.loc[3, "target"]) == "2020-01"
    assert np.allclose(table.loc[[3, 15, 27], "mean"], -25, atol=2)
    assert "seasonality" not in posterior.problems()


@pytest.mark.statistical
@pytest.mark.parametrize("frequency", ["Q", "M"])
def test_the_seasonality_test_is_quiet_without_seasons_and_finds_them_despite_outliers(frequency):
    rng, periods = np.random.default_rng(3), pd.period_range("2000", periods=120, freq=frequency)
    shocks, none = rng.standard_t(5, (120, 200)), np.empty((120, 0))
    plain = np.hstack([shocks[:, :100], shocks[:, 100:].cumsum(axis=0)])
    plain[100] -= 20
    assert is_seasonal(plain, periods, none).sum() <= stats.binom.isf(FALSE_ALARM, 200, 0.001)
    wave = 3 * np.cos(2 * np.pi * periods.month.to_numpy() / 12)
    assert is_seasonal(plain + wave[:, None], periods, none).mean() > 0.9
