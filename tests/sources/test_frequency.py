"""Mixed sources, and aggregation that never passes off part of a period as the whole."""

import numpy as np
import pandas as pd
import pytest

from ordervar.core.errors import InputError
from support.files import load, random_levels


def series_on(days):
    return pd.Series(np.random.default_rng(1).normal(size=len(days)).round(3), days, name="x")


def quarters(write, series, aggregate="mean"):
    path = write(series.rename_axis("date").to_csv())
    return load(path, frequency="quarterly", aggregate=aggregate)


@pytest.mark.parametrize("aggregate", ["mean", "sum", "last"])
@pytest.mark.parametrize("step", ["D", "B", "W-FRI", "MS", "BME"])
def test_whole_periods_agree_with_pandas(write, step, aggregate):
    series = series_on(pd.date_range("2019-01-01", "2021-12-31", freq=step))
    expected = series.groupby(series.index.to_period("Q")).agg(aggregate)
    levels = quarters(write, series, aggregate).levels["x"]
    assert levels.index.equals(expected.index)
    np.testing.assert_allclose(levels, expected, atol=1e-12)


@pytest.mark.parametrize("aggregate", ["mean", "sum", "last"])
@pytest.mark.parametrize("step", ["D", "B", "W-FRI", "MS"])
def test_an_unfinished_last_period_is_left_out_and_named(write, step, aggregate):
    series = series_on(pd.date_range("2019-01-01", "2021-12-31", freq=step)[:-1])
    dataset = quarters(write, series, aggregate)
    assert str(dataset.panel.origin) == "2021Q3"
    assert "Left out as incomplete: 2021Q4." in " ".join(dataset.notices)


@pytest.mark.parametrize("step", ["B", "W-FRI", "MS"])
def test_a_late_start_or_a_hole_spoils_a_mean_but_not_a_last_value(write, step):
    series = series_on(pd.date_range("2019-02-01", "2020-12-31", freq=step))
    series["2020-05"] = np.nan
    means = quarters(write, series).levels["x"]
    assert str(means.index[0]) == "2019Q2"
    assert list(map(str, means.index[means.isna()])) == ["2020Q2"]
    assert quarters(write, series, "last").levels["x"].count() == 8
    series["2020-09"] = np.nan
    assert np.isnan(quarters(write, series, "last").levels["x"]["2020Q3"])


def test_holidays_and_weekends_leave_a_period_whole(write):
    days = pd.bdate_range("2018-01-02", "2018-09-28").drop(pd.Timestamp("2018-07-04"))
    assert quarters(write, series_on(days)).levels["x"].count() == 3


def test_a_sum_over_every_day_needs_every_day(write):
    series = series_on(pd.date_range("2019-01-01", "2019-09-30").drop(pd.Timestamp("2019-05-05")))
    assert quarters(write, series, "sum").levels["x"].isna().tolist() == [False, True, False]


def test_a_quarterly_column_of_a_monthly_file_is_quarterly(write):
    frame = random_levels(24, start="2020-01")
    frame.loc[frame.index.month % 3 != 1, "GDP"] = np.nan
    levels = load(write(frame.to_timestamp().to_csv())).levels
    np.testing.assert_array_equal(levels["GDP"], frame["GDP"].dropna())
    np.testing.assert_allclose(levels["CPI"], frame["CPI"].to_numpy().reshape(8, 3).mean(axis=1))


def test_a_study_mixes_files_and_fred(write, fred):
    quarterly, monthly = random_levels(8), random_levels(24, ["sales"], "2000-01")
    daily = series_on(pd.bdate_range("2000-01-01", "2001-12-31"))
    fred.add("DFF", daily)
    series = {
        "output": {"column": "GDP"},
        "sales": {"file": write(monthly.to_csv(), "sales.csv"), "aggregate": "sum"},
        "rate": {"fred": "DFF", "aggregate": "last"},
    }
    dataset = load(write(quarterly.to_csv()), series, fred_address=fred.api)
    expected = [
        quarterly["GDP"],
        monthly["sales"].to_numpy().reshape(8, 3).sum(axis=1),
        daily.resample("QE").last(),
    ]
    np.testing.assert_allclose(dataset.panel.values, np.column_stack(expected))
    assert [raw.name for raw in dataset.inputs] == ["data.csv", "sales.csv", "FRED DFF"]


def test_quarters_are_not_split_into_months(write):
    with pytest.raises(InputError, match="'GDP' is quarterly, and the study is monthly"):
        load(write(random_levels().to_csv()), frequency="monthly")
