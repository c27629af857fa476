import numpy as np
import pandas as pd
import pytest

from ordervar.core.data.revisions import (
    Vintage,
    data_changes,
    forecast_changes,
    outcomes,
    rebasings,
)
from ordervar.core.data.transforms import TRANSFORMS

STEPS = np.random.default_rng(0).normal(0.01, 0.01, (40, 2))
LEVELS = pd.DataFrame(
    100 * np.exp(STEPS.cumsum(axis=0)), pd.period_range("2011Q1", "2020Q4", freq="Q"), ["gdp", "m2"]
)


def vintage(levels, gdp="growth", m2="log"):
    return Vintage(levels, {"gdp": TRANSFORMS[gdp], "m2": TRANSFORMS[m2]})


def test_changes_are_told_apart():
    levels = LEVELS * (1 + 1e-15)
    levels.loc["2020Q3", "gdp"] *= 1.01
    levels.loc["2015Q1", "m2"] = levels.loc["2020Q4", "m2"] = np.nan
    table = data_changes(vintage(LEVELS[:-1]), vintage(levels))
    assert table[["series", "period", "change"]].to_numpy().tolist() == [
        ["gdp", "2020Q3", "revised"],
        ["gdp", "2020Q4", "new"],
        ["m2", "2015Q1", "withdrawn"],
    ]
    assert table["value"][0] - table["previous_value"][0] == pytest.approx(400 * np.log(1.01))


def test_a_new_base_is_told_from_five_years_of_revisions():
    levels = LEVELS * [1.08, 1.0]
    levels.loc["2016Q1":, "m2"] *= 1.03
    assert rebasings(vintage(LEVELS), vintage(levels)) == {"gdp": pytest.approx(1.08)}


def test_after_a_rebasing_only_growth_rates_are_compared():
    previous, current = vintage(LEVELS[:-4]), vintage(1.08 * LEVELS)
    actuals = outcomes(previous, current)
    assert list(actuals) == ["gdp"]
    np.testing.assert_allclose(actuals["gdp"][1:], 400 * STEPS[1:, 0])

    before = pd.DataFrame({"series": ["gdp", "m2"], "mean": 1.0}).assign(
        model="ar", origin="2019Q4", target="2021Q1", sd=2.0
    )
    changes = forecast_changes(before, before.assign(mean=1.5), previous, current)
    assert changes[["series", "change"]].to_numpy().tolist() == [["gdp", 0.5]]


def test_an_earlier_forecast_is_scored_under_its_own_transform():
    actuals = outcomes(vintage(LEVELS[:-4], gdp="log-diff"), vintage(LEVELS))
    np.testing.assert_allclose(actuals["gdp"][1:], STEPS[1:, 0])
