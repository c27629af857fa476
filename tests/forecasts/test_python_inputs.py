"""The forms in which a program may give its data and its scenarios."""

import numpy as np
import pandas as pd
import pytest

from ordervar.core import BVAR, BVARSVPL, Assumption, InputError, Panel, Vintage, condition
from ordervar.core.forecast.operations.condition.conditions import Conditions

FEW = {"draws": 50, "burn": 0, "chains": 1}
RATES = pd.DataFrame({"rate": [1.0, 1.5]}, ["2020Q1", "2020Q2"])


@pytest.fixture(scope="module")
def posterior():
    quarters = pd.period_range("2000Q1", periods=84, freq="Q")
    values = np.random.default_rng(0).normal(size=(84, 3))
    data = pd.DataFrame(values, quarters, ["output", "rate", "oil"])
    return BVAR(lags=1).fit(data[["output", "rate"]][:80], regressors=data[["oil"]], **FEW)


@pytest.fixture(scope="module")
def levels():
    months = pd.period_range("2005-01", periods=180, freq="M")
    steps = np.random.default_rng(0).normal(0.002, 0.004, (180, 2))
    return pd.DataFrame(100 * np.exp(steps.cumsum(0)), months, ["jobs", "gdp"])


@pytest.mark.parametrize(
    "given",
    [
        RATES["rate"],
        {"rate": [1.0, 1.5]},
        RATES.to_dict(),
        dict(RATES),
        {"rate": np.array([1, 1.5])},
    ],
    ids=["a series", "a list", "a dict", "a dict of series", "an array"],
)
def test_a_scenario_in_any_form_is_that_of_the_frame(posterior, given):
    forecast = posterior.forecast(paths=200)
    np.testing.assert_array_equal(forecast.given(given).paths, forecast.given(RATES).paths)
    assert condition(posterior, given).conditions.values.tolist() == [1.0, 1.5]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (RATES["rate"].rename(None), "Series with no name"),
        ([1.0, 1.5], "type list, which names no series"),
        ({"rate": 1.0}, "needs a list of values"),
        ({"rate": ["high"]}, "not numbers"),
    ],
)
def test_a_scenario_that_says_too_little(posterior, given, message):
    with pytest.raises(InputError, match=message):
        posterior.forecast().given(given)


def test_a_list_is_refused_where_it_could_start_in_two_places(posterior):
    ragged = posterior.panel.frame.copy()
    ragged.iloc[-1, 1] = np.nan
    with pytest.raises(InputError, match="not plain where it starts"):
        Conditions.from_frame({"rate": [1.0]}, Panel.from_frame(ragged), 4)


def test_a_scenario_on_a_regressor_points_to_an_assumption_that_works(posterior):
    forecast, oil = posterior.forecast(paths=200), pd.DataFrame({"oil": [9.0]}, ["2020Q1"])
    with pytest.raises(InputError, match=r"'oil' is a regressor.*assume\(Assumption"):
        forecast.given(oil)
    assert (forecast.assume(Assumption(name="Oil", path=oil)).paths != forecast.paths).any()


@pytest.mark.parametrize("month", [0, 1, 2])
def test_a_series_in_every_third_row_is_quarterly(levels, month):
    sparse = levels.assign(gdp=levels["gdp"][month::3])
    gdp = levels["gdp"][month::3].set_axis(pd.period_range("2005Q1", periods=60, freq="Q"))
    transforms = {"jobs": "growth", "gdp": "growth"}
    panel = Vintage.of(sparse, transforms=transforms).panel()
    assert list(panel.quarterly) == ["gdp"]
    assert panel.checksum == Vintage.of(levels["jobs"], gdp, transforms=transforms).panel().checksum
    with pytest.raises(InputError, match=r"'gdp' has a value in every third month.*Vintage\.of"):
        BVARSVPL(lags=3).fit(sparse, **FEW)
