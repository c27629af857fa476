"""Scenarios stated as published figures."""

import numpy as np
import pandas as pd
import pytest

from ordervar.core import AR, BVARSV, InputError, condition, figures, get_transform, simulate_paths
from support.bounds import assert_within_error, sd_error

PERIODS = pd.period_range("2000Q1", "2025Q2", freq="Q")
NOISE = np.random.default_rng(0).normal(size=(len(PERIODS), 2))
LEVELS = pd.DataFrame(
    {
        "gdp": 100 * np.exp((0.006 + 0.008 * NOISE[:, 0]).cumsum()),
        "rate": 5 + (0.2 * NOISE.sum(axis=1)).cumsum(),
    },
    PERIODS,
)


def fit(gdp="growth", rate="level", model=None, levels=LEVELS):
    transforms = {"gdp": get_transform(gdp), "rate": get_transform(rate)}
    data = pd.DataFrame({name: own.apply(levels[name]) for name, own in transforms.items()})[2:]
    posterior = (model or AR(lags=2)).fit(data, draws=100, burn=100, horizons=[6])
    return posterior, {"levels": levels, "transforms": transforms}


def one(heading, period, value):
    return pd.DataFrame({heading: [value]}, [period])


@pytest.mark.parametrize("transform", ["growth", "log", "log-diff2", "pct-change-diff"])
@pytest.mark.parametrize(
    ("figure", "period", "value"),
    [
        ("level", "2026Q1", 1.03 * LEVELS["gdp"].iloc[-1]),
        ("year-on-year", "2025Q4", 1.0),
        ("annualised-growth", "2026Q2", -1.0),
        ("annual-average", "2025", 1.01 * LEVELS["gdp"].iloc[-1]),
        ("annual-growth", "2026", 0.5),
    ],
)
def test_every_path_meets_the_figure_as_it_is_published(transform, figure, period, value):
    posterior, known = fit(transform)
    paths = condition(posterior, one(f"gdp:{figure}", period, value), **known).paths(200)
    table = figures(paths, **known).set_index(["series", "figure", "period"])
    np.testing.assert_allclose(table.loc["gdp", figure, period], value, rtol=1e-7)


def test_levels_give_the_scenario_that_their_growth_rates_give():
    posterior, known = fit(model=BVARSV(lags=1))
    growth = pd.DataFrame({"gdp": [1.0, -2.0, 0.5]}, ["2025Q3", "2025Q4", "2026Q1"])
    levels = LEVELS["gdp"].iloc[-1] * np.exp(growth.cumsum() / 400)
    stated = condition(posterior, levels.add_suffix(": Level"), reweight=False, **known).summary()
    modelled = condition(posterior, growth, reweight=False).summary()
    pd.testing.assert_frame_equal(stated, modelled, atol=1e-5)
    assert stated["given"].sum() == 3


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("series", "figure", "width"),
    [("gdp", "annual-growth", 0.05), ("rate", "annual-average", 0.02)],
)
def test_an_annual_figure_equals_the_baseline_paths_that_happen_to_meet_it(series, figure, width):
    posterior, known = fit(rate="diff")
    baseline = simulate_paths(posterior, 150_000).future
    own = baseline[:, :, list(LEVELS).index(series)]
    levels = known["transforms"][series].invert(own, LEVELS[series])
    published = levels[:, 2:].mean(axis=1)
    if figure == "annual-growth":
        published = 100 * (4 * published / (LEVELS[series][-2:].sum() + levels[:, :2].sum(1)) - 1)
    value = np.quantile(published, 0.15)
    kept = baseline[np.abs(published - value) < width].reshape(-1, 12)
    table = condition(posterior, one(f"{series}:{figure}", "2026Q4", value), **known).summary()
    assert_within_error(table["mean"], kept.mean(axis=0), table["sd"] / np.sqrt(len(kept)))
    assert_within_error(np.log(table["sd"] / kept.std(axis=0)), 0, sd_error(len(kept)))


@pytest.mark.statistical
def test_a_level_is_met_from_each_draws_own_nowcast():
    late = LEVELS.copy()
    late.loc["2025Q2", "gdp"] = np.nan
    posterior, known = fit(levels=late)
    value = late["gdp"].iloc[-2]
    paths = condition(posterior, one("gdp:level", "2025Q3", value), **known).paths(500)
    growth = paths.of("gdp", pd.period_range("2025Q2", "2025Q3", freq="Q"))
    assert growth[:, 0].std() > 1
    np.testing.assert_allclose(growth.sum(axis=1), 0, atol=1e-7)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (one("gdp:yoy", "2026Q1", 1.0), "Choose from: level"),
        (one("rate:year-on-year", "2026Q1", 1.0), "Did you mean 'year-on-year-change'"),
        (one("gpd:level", "2026Q1", 1.0), "Did you mean 'gdp'"),
        (one("gdp:level", "2026Q1", -1.0), "modelled in logs"),
        (one("gdp:annual-growth", "2027", 1.0), "Extend the horizons to 10"),
        (one("gdp:annual-growth", "2024", 1.0), "belong in the data"),
        (one("gdp", "2026", 1.0), "whole of 2026"),
        (pd.DataFrame({"rate": [1.0], "rate:level": 1.0}, ["2026Q1"]), "twice"),
        (pd.DataFrame({"rate:annual-average": [1.0, 2.0]}, ["2026Q1", "2026Q2"]), "twice"),
        (pd.DataFrame({"gdp": [1.0], "gdp:level": 200.0}, ["2025Q3"]), "too much about 'gdp'"),
        (
            pd.DataFrame({"rate": [1.0, 2], "rate:annual-average": 3.0}, ["2025Q3", "2025Q4"]),
            "too much about 'rate'",
        ),
    ],
)
def test_a_bad_figure_is_refused(given, message):
    posterior, known = fit()
    with pytest.raises(InputError, match=message):
        condition(posterior, given, **known)


def test_a_figure_needs_the_levels():
    with pytest.raises(InputError, match="needs `levels` and `transforms`"):
        condition(fit()[0], one("gdp:level", "2026Q1", 200.0))
