"""Derived series, against closed forms on a known Gaussian VAR and against plain pandas."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ordervar.core import Event, Forecast, InputError, Vintage
from ordervar.core.var.dynamics import VarDraws
from tests.support.known_var import posterior_of, random_posterior, stacked_moments

PATHS = 4000
SPREAD = {"spread": "a - 2 * b"}
TOTAL = {"gdp": "home + exports - imports"}


@pytest.fixture(scope="module")
def known():
    """A forecast of three levels, and the mean and covariance of its twelve cells."""
    posterior = random_posterior(1)
    vintage = Vintage.of(posterior.panel.frame, transforms=dict.fromkeys("abc", "level"))
    moments = stacked_moments(posterior.chains[0].draws, 0)
    return posterior.forecast(vintage=vintage, paths=PATHS), *moments


@pytest.fixture(scope="module")
def accounts():
    """GDP and its components, each growing by 2% a year with independent errors of 4."""
    rng, periods = np.random.default_rng(1), pd.period_range("2015Q1", "2020Q4", freq="Q")
    growth = np.exp(rng.normal(0.005, 0.01, (len(periods), 3)).cumsum(axis=0))
    levels = pd.DataFrame(growth * [100, 30, 40], periods, ["home", "exports", "imports"])
    levels.insert(0, "gdp", levels @ [1, 1, -1] + rng.normal(1, 0.2, len(periods)))
    vintage = Vintage.of(levels, transforms=dict.fromkeys(levels, "growth"))
    panel, coefficients = vintage.panel(), np.pad(np.full((1, 4, 1), 2.0), ((0, 0), (0, 0), (0, 4)))
    draws = VarDraws(
        coefficients, np.eye(4)[None], panel.values[None, -1:], np.full((1, 4, 4), 4.0)
    )
    return posterior_of(draws, panel).forecast(vintage=vintage, paths=PATHS)


def spread_weights(step):
    return np.kron(np.eye(4)[step], [1.0, -2.0, 0.0])


def level_paths(forecast, name):
    """(paths, periods) from the last published level on, for a quarterly series in `growth`."""
    growth = np.pad(forecast.to_frame()[name].unstack().to_numpy(), ((0, 0), (1, 0)))
    return forecast.vintage.levels[name].iloc[-1] * np.exp(growth.cumsum(axis=1) / 400)


def rows_of(table, name):
    return table[table["series"] == name]


@pytest.mark.statistical
def test_a_spread_has_the_closed_forms_moments_chances_and_scores(known):
    forecast, mean, covariance = known
    derived, weights = forecast.derive(SPREAD), np.array([spread_weights(h) for h in range(4)])
    centre, sd = weights @ mean, np.sqrt(np.diag(weights @ covariance @ weights.T))
    actuals = pd.DataFrame(mean.reshape(4, 3) + 0.3, pd.period_range("2021Q1", periods=4, freq="Q"))
    actuals.columns = list("abc")
    summary = derived.summary(actuals)
    rows = rows_of(summary, "spread")
    assert (abs(rows["mean"] - centre) < 5 * sd / np.sqrt(PATHS)).all()
    np.testing.assert_allclose(rows["sd"], sd, rtol=5 / np.sqrt(2 * PATHS))
    np.testing.assert_allclose(rows["actual"], centre - 0.3)
    np.testing.assert_allclose(rows["log_score"], stats.norm.logpdf(0.3, 0, sd), atol=0.15)
    inverted = derived.events([Event(name="inverted", series="spread", below=0)])
    np.testing.assert_allclose(inverted["probability"], stats.norm.cdf(0, centre, sd), atol=0.04)
    others = summary[summary["series"] != "spread"].reset_index(drop=True)
    pd.testing.assert_frame_equal(others, forecast.summary(actuals))


@pytest.mark.parametrize("reweight", [True, False])
def test_a_condition_on_a_spread_is_the_gaussian_conditional(known, reweight):
    forecast, mean, covariance = known
    frame = pd.DataFrame({"spread": [1.5, np.nan], "c": [np.nan, -1]}, ["2021Q2", "2021Q3"])
    scenario = forecast.derive(SPREAD).given(frame, reweight=reweight)
    picks = np.array([spread_weights(1), np.eye(12)[8]])
    gain = covariance @ picks.T @ np.linalg.inv(picks @ covariance @ picks.T)
    summary = scenario.summary()
    modelled = summary[summary["series"] != "spread"]
    np.testing.assert_allclose(
        modelled["mean"], mean + gain @ ([1.5, -1] - picks @ mean), atol=1e-7
    )
    left = np.diag(covariance - gain @ picks @ covariance)
    np.testing.assert_allclose(modelled["sd"] ** 2, left, atol=1e-7)
    np.testing.assert_allclose(scenario.paths[:, 1, 3], 1.5, atol=1e-8)
    assert list(summary[scenario.is_given(summary)]["series"]) == ["spread", "c"]


def test_deriving_commutes_with_conditions_and_pools(known):
    forecast = known[0]
    frame = pd.DataFrame({"a": [1.0]}, ["2021Q2"])
    first, last = forecast.derive(SPREAD).given(frame), forecast.given(frame).derive(SPREAD)
    pd.testing.assert_frame_equal(first.summary(), last.summary())
    assert last.baseline.panel.series == first.baseline.panel.series == (*"abc", "spread")

    other = posterior_of(random_posterior(5, seed=1).chains[0].draws, forecast.panel)
    members = [forecast, other.forecast(4, vintage=forecast.vintage, paths=PATHS)]
    pool = Forecast.pool(members).derive(SPREAD)
    np.testing.assert_array_equal(
        Forecast.pool([m.derive(SPREAD) for m in members]).paths, pool.paths
    )
    paths = pool.given(pd.DataFrame({"spread": [1.0]}, ["2021Q2"])).paths
    np.testing.assert_allclose(paths[..., 3], paths[..., 0] - 2 * paths[..., 1], atol=1e-12)
    np.testing.assert_allclose(paths[:, 1, 3], 1.0, atol=1e-6)
    with pytest.raises(InputError, match="Pool first"):
        Forecast.pool([forecast.derive(SPREAD), members[1]])


def test_functions_and_ratios_agree_with_pandas_on_a_path(accounts):
    derived = accounts.derive(
        {
            "scaled": {"expression": "-share ** 2 + lag(`home`, 5) * 2e-1", "transform": "diff"},
            "share": "100 * (exports - imports) / gdp",
            "real": "year_on_year(home) - annualised_growth(gdp) + log(lag(exports))",
        }
    )
    path, history = derived.to_frame().loc[7], accounts.vintage.levels
    x = pd.concat([history, history.iloc[-1] * np.exp(path[list(history)].cumsum() / 400)])
    share = 100 * (x["exports"] - x["imports"]) / x["gdp"]
    real = 100 * (x["home"].pct_change(4) - (x["gdp"] / x["gdp"].shift()) ** 4 + 1)
    expected = {
        "scaled": (0.2 * x["home"].shift(5) - share**2).diff(),
        "share": share,
        "real": real + np.log(x["exports"].shift()),
    }
    whole = pd.concat([derived.panel.frame, path])
    for name, values in expected.items():
        np.testing.assert_allclose(whole[name], values.iloc[1:], atol=1e-9)


def test_a_sum_in_logs_grows_unless_its_history_is_not_positive(accounts):
    derived = accounts.derive({"trade": "exports + imports", "net": "exports - imports"})
    assert [derived.vintage.transforms[name].name for name in ("trade", "net")] == [
        "growth",
        "level",
    ]
    both = level_paths(derived, "exports") + level_paths(derived, "imports")
    np.testing.assert_allclose(level_paths(derived, "trade"), both)


def test_a_total_keeps_its_history_and_its_last_residual(accounts):
    derived = accounts.derive({"share": "home / gdp"}).derive(TOTAL)
    pd.testing.assert_series_equal(derived.panel.frame["gdp"], accounts.panel.frame["gdp"])
    gdp, home, exports, imports = (level_paths(derived, name) for name in accounts.panel.series)
    residual = accounts.vintage.levels.iloc[-1] @ [1, -1, -1, 1]
    np.testing.assert_allclose(gdp - home - exports + imports, residual)
    np.testing.assert_allclose(derived.paths[..., 4], (home / gdp)[:, 1:])
    means = rows_of(derived.summary(), "gdp")["mean"]
    np.testing.assert_allclose(means, derived.paths[..., 0].mean(axis=0))
    actuals = pd.DataFrame([[40.0, 0, 0, 0]], ["2021Q1"], accounts.panel.series)
    first = derived.summary(actuals).query("horizon == 1").set_index("series")["actual"]
    assert first["gdp"] == 40
    assert first["share"] == pytest.approx(derived.panel.frame["share"].iloc[-1] / np.exp(0.1))
    assert accounts.derive(TOTAL).summary(actuals)["actual"][0] == 40


def test_components_fix_their_total_and_a_total_moves_its_components(accounts):
    derived, last = accounts.derive(TOTAL), accounts.vintage.levels.iloc[-1]
    growth = pd.DataFrame({"home": [-4.0], "exports": [8.0], "imports": [2.0]}, ["2021Q1"])
    summary = (scenario := derived.given(growth)).summary()
    change = (last[1:] * np.expm1(growth.iloc[0] / 400)) @ [1, 1, -1]
    assert summary.loc[0, "mean"] == pytest.approx(400 * np.log1p(change / last["gdp"]))
    assert summary.loc[0, "sd"] == 0
    assert scenario.is_given(summary)[0]

    moved = rows_of(derived.given(pd.DataFrame({"gdp": [-8.0]}, ["2021Q1"])).summary(), "imports")
    shares = last[1:].to_numpy() * [1, 1, -1] / last["gdp"]
    linear = 2 + shares[2] * (-8 - 2 * shares.sum()) / (shares @ shares)
    assert moved["mean"].iloc[0] == pytest.approx(linear, abs=0.05)

    year = derived.given(pd.DataFrame({"gdp:annual-growth": [-1.0]}, ["2021"]))
    averages = level_paths(year, "gdp")[:, 1:].mean(axis=1)
    np.testing.assert_allclose(averages, 0.99 * accounts.vintage.levels["gdp"].iloc[-4:].mean())

    with pytest.raises(InputError, match="'home', 'exports', 'imports', 'gdp': one follows"):
        derived.given(growth.assign(gdp=1.0))
    with pytest.raises(InputError, match="Derive the total first"):
        accounts.given(pd.DataFrame({"gdp": [1.0]}, ["2021Q1"])).derive(TOTAL)


def test_a_total_survives_a_wild_path_but_not_many(accounts):
    def with_soaring_imports(count):
        paths = accounts.paths.copy()
        paths[:count, 1, 3] = 1000
        wild = Forecast.of_paths(accounts.panel, paths, 4)
        return replace(wild, vintage=accounts.vintage).derive(TOTAL)

    derived, usual = with_soaring_imports(1), accounts.derive(TOTAL)
    with pytest.warns(UserWarning, match="on 1 of 4,000 paths"):
        growth = derived.paths[..., 0]
    assert np.isfinite(growth).all()
    assert growth[:, 1].argmin() == 0
    np.testing.assert_allclose(growth[1:], usual.paths[1:, :, 0])
    means = [own.contributions("gdp")["contribution"] for own in (derived, usual)]
    np.testing.assert_allclose(*means, atol=0.01)
    with pytest.raises(InputError, match="below zero in 2021Q2, on 5 of 4,000 paths"):
        with_soaring_imports(5).summary()


def test_contributions_add_up_and_match_the_textbook(accounts):
    derived, levels = accounts.derive(TOTAL), accounts.vintage.levels
    table = derived.contributions("gdp")
    sums = table.groupby(["figure", "period"]).agg({"contribution": "sum", "total": "first"})
    np.testing.assert_allclose(sums["contribution"], sums["total"], atol=1e-10)
    wide = table.pivot(index=["figure", "period"], columns="component", values="contribution")
    years = levels.groupby(levels.index.year).mean()
    expected = -100 * years["imports"].diff()[2020] / years["gdp"][2019]
    assert wide.loc[("annual-growth", "2020"), "imports"] == pytest.approx(expected)
    gdp = level_paths(derived, "gdp")
    growth = 100 * ((gdp[:, 2] / gdp[:, 1]) ** 4 - 1)
    assert sums.loc[("annualised-growth", "2021Q2"), "total"] == pytest.approx(growth.mean())
    residual = wide.loc["annualised-growth", "chain-linking residual"]
    np.testing.assert_allclose(residual["2021Q1":], 0, atol=1e-9)
    assert (residual[:"2020Q4"].abs() > 1e-6).all()
    assert (table["is_forecast"] == (table["period"] >= "2021")).all()
    with pytest.raises(InputError, match="this forecast has: gdp"):
        derived.contributions("home")


def test_a_quarterly_input_makes_a_quarterly_series_of_monthly_averages():
    rng, months = np.random.default_rng(2), pd.period_range("2015-01", "2020-11", freq="M")
    monthly = pd.DataFrame({"rate": rng.normal(3, 1, len(months))}, months)
    quarterly = pd.DataFrame({"debt": rng.normal(50, 1, 22)}, months[:66:3].asfreq("Q"))
    vintage = Vintage.of(monthly, quarterly, transforms={"rate": "level", "debt": "level"})
    panel = vintage.panel()
    paths = rng.normal([3, 50], 1, (500, 3 + 4, 2))
    paths[:, :3, 0] = monthly["rate"].iloc[-3:]
    forecast = replace(Forecast.of_paths(panel, paths, 4), vintage=vintage)
    derived = forecast.derive({"bill": "debt * rate / 100", "twice": "2 * rate"})
    assert list(derived.panel.quarterly) == ["debt", "bill"]
    rates = np.hstack([np.tile(monthly["rate"].iloc[-5:], (500, 1)), paths[:, 3:, 0]])
    bills = paths[:, ::3, 1] * rates.reshape(500, 3, 3).mean(axis=2) / 100
    rows = rows_of(derived.summary(), "bill")
    assert list(rows["target"].astype(str)) == ["2020Q3", "2020Q4", "2021Q1"]
    np.testing.assert_allclose(rows["mean"], bills.mean(axis=0))
    scenario = derived.given(pd.DataFrame({"bill": [1.6]}, ["2020Q4"])).paths
    np.testing.assert_allclose(scenario[:, 3, 1] * scenario[:, 1:4, 0].mean(axis=1), 160)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ({"x": "home +"}, "ends where it needs a series"),
        ({"x": "home ^ 2"}, r"character 6.*A power is \*\*"),
        ({"x": "(home"}, "closing bracket"),
        ({"x": "home.mean()"}, "backticks"),
        ({"x": "print(home)"}, "function 'print'"),
        ({"x": "hom"}, "'x'.*series 'hom'"),
        ({"x": "1 + 2"}, "names no series"),
        ({"x": "lag(home, -1)"}, "from 1 to 48"),
        ({"x": "lag(home, 48)"}, "no history"),
        ({"x": "home" + " + home" * 400}, "limit is 2,000"),
        ({"x": "(" * 500 + "home" + ")" * 500}, "20 deep"),
        ({"x": "home" + "*1" * 900}, "20 deep"),
        ({"x": "home ** 9 ** 9"}, "too large"),
        ({"x": "y", "y": "x + home"}, "defined by itself"),
        ({"x": "home / (gdp - gdp)"}, r"home / \(gdp - gdp\) divides by zero in 2015Q1"),
        ({"x": "log(exports - imports)"}, "log of zero or less in 2015Q1"),
        ({"x": "(-home) ** 0.5"}, "root of a negative"),
        ({"x": {"expression": "home", "transform": "logs"}}, "transform 'logs'"),
        ({"gdp": "home + exports + imports"}, "too far apart"),
        ({"gdp": {"expression": TOTAL["gdp"], "transform": "level"}}, "keeps the transform"),
    ],
)
def test_mistakes_are_named(accounts, series, message):
    with pytest.raises(InputError, match=message):
        accounts.derive(series)


def test_what_is_undefined_on_some_paths_is_named(known):
    forecast = known[0]
    floor = forecast.panel.frame["a"].min() - 0.01
    with pytest.raises(
        InputError, match=r"log of zero or less in 2021Q\d, on [\d,]+ of 4,000 paths"
    ):
        forecast.derive({"x": f"log(a - {floor})"}).summary()
    with pytest.raises(InputError, match="already settled"):
        forecast.derive({"x": "lag(a)"}).given(pd.DataFrame({"x": [1.0]}, ["2021Q1"]))
    with pytest.raises(InputError, match="vintage="):
        replace(forecast, vintage=None).derive(SPREAD)
