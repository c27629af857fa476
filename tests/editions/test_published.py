import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy import stats

from ordervar.core.data.panel import Panel
from ordervar.core.data.transforms import TRANSFORMS
from ordervar.core.errors import InputError
from ordervar.core.faces.paths import Paths, event_probabilities, figures, simulate_paths
from ordervar.core.forecast.ensemble import PATH_COUNT
from ordervar.core.forecast.events import Event
from ordervar.core.var.dynamics import VarDraws
from support.bounds import assert_within_error, share_error
from support.known_var import posterior_of, stacked_moments


def true_levels(freq, end):
    periods = pd.period_range("2012-01", end, freq=freq)
    steps = np.random.default_rng(0).normal(0.01, 0.01, len(periods))
    return pd.Series(100 * np.exp(steps.cumsum()), periods, name="x")


def foresight(truth, transform, origin, hidden=(), rows=12):
    """One path that is the truth, with the levels as published."""
    levels = truth[:origin].copy()
    levels[list(map(pd.Period, hidden))] = np.nan
    panel = Panel.from_frame(transform.apply(levels).iloc[2:].to_frame())
    values = transform.apply(truth).to_numpy(copy=True)[None, :, None]
    paths = Paths(
        panel, values[:, len(levels) :], values[:, : len(levels)][:, -rows:], np.array([0])
    )
    return paths, levels.to_frame(), {"x": transform}


def medians(table, figure):
    return table[table["figure"] == figure].set_index("period")["q50"]


@pytest.mark.parametrize("name", TRANSFORMS)
@pytest.mark.parametrize(
    ("freq", "origin", "late"), [("Q", "2020Q3", "2020Q3"), ("M", "2020-08", "2020-08")]
)
def test_a_path_that_is_the_truth_gives_the_true_figures(name, freq, origin, late):
    truth, per_year = true_levels(freq, "2022-06"), {"Q": 4, "M": 12}[freq]
    table = figures(*foresight(truth, TRANSFORMS[name], origin, [late]))
    years = truth.groupby(truth.index.year).mean()
    expected = {"level": truth[late:], "annual-average": years.loc[2020:2021]}
    if TRANSFORMS[name].base == "level":
        expected["year-on-year-change"] = truth.diff(per_year)[late:]
    else:
        expected["annualised-growth"] = 100 * ((1 + truth.pct_change()) ** per_year - 1)[late:]
        expected["year-on-year"] = 100 * truth.pct_change(per_year)[late:]
        expected["annual-growth"] = 100 * years.pct_change().loc[2020:2021]
    assert set(table["figure"]) == set(expected)
    for figure, values in expected.items():
        assert list(medians(table, figure).index) == list(values.index.astype(str))
        np.testing.assert_allclose(medians(table, figure), values, rtol=1e-8)


@pytest.mark.parametrize("name", ["level", "growth", "log-diff2"])
@pytest.mark.parametrize("origin", ["2020-11", "2021-01"])
def test_a_month_that_was_never_published_is_filled_from_the_paths(name, origin):
    truth = true_levels("M", "2021-12")
    table = figures(*foresight(truth, TRANSFORMS[name], origin, ["2020-10"]))
    levels = medians(table, "level")
    assert "2020-11" not in levels
    assert table.notna().all(axis=None)
    np.testing.assert_allclose(levels[["2020-10", "2021-12"]], truth[["2020-10", "2021-12"]])
    assert medians(table, "annual-average")["2020"] == pytest.approx(truth["2020"].mean())


def test_a_hole_respects_the_levels_on_both_sides():
    truth = true_levels("M", "2021-12")
    paths, *rest = foresight(truth, TRANSFORMS["growth"], "2020-12", ["2020-10"])
    paths.recent[0, -3:-1] += 50  # both months' growth is too high, by the same amount
    levels = medians(figures(paths, *rest), "level")
    np.testing.assert_allclose(levels[["2020-10", "2021-03"]], truth[["2020-10", "2021-03"]])


def test_what_needs_an_undrawn_level_is_left_empty():
    inputs = foresight(true_levels("M", "2021-12"), TRANSFORMS["growth"], "2020-12", ["2020-03"], 4)
    growth = medians(figures(*inputs), "year-on-year")
    assert list(growth.index[growth.isna()]) == ["2021-03"]
    event = Event(name="up", series="x", figure="year-on-year", above=1e6)
    table = event_probabilities(*inputs, [event]).set_index("period")
    assert list(table.index[table["probability"].isna()]) == ["2021-03"]
    assert table["cumulative"][2:].isna().all()


def assert_shares(found, exact):
    assert_within_error(found, exact, share_error(np.array(exact), PATH_COUNT))


@pytest.fixture(scope="module")
def persistent_growth():
    """AR(1) growth whose last observed quarter is negative."""
    growth = pd.Series(
        np.r_[np.full(19, 2.0), -1.0], pd.period_range(end="2020Q4", periods=20, freq="Q")
    )
    levels = (100 * np.exp(growth.cumsum() / 400)).to_frame("gdp")
    draws = VarDraws(
        np.array([[[0.5, 0.6]]]), np.ones((1, 1, 1)), -np.ones((1, 1, 1)), np.full((1, 4, 1), 2.0)
    )
    paths = simulate_paths(posterior_of(draws, Panel.from_frame(growth.to_frame("gdp"))))
    return (paths, levels, {"gdp": TRANSFORMS["growth"]}), *stacked_moments(draws, 0)


@pytest.mark.statistical
def test_year_on_year_bands_match_the_lognormal(persistent_growth):
    inputs, mean, covariance = persistent_growth
    table = figures(*inputs).set_index(["figure", "period"])
    log_growth = stats.norm(mean.sum() / 400, np.sqrt(covariance.sum()) / 400)
    found = table.loc[("year-on-year", "2021Q4"), ["q05", "q50", "q95"]].to_numpy(float)
    assert_shares(log_growth.cdf(np.log1p(found / 100)), [0.05, 0.5, 0.95])


@pytest.mark.statistical
def test_two_negative_quarters_match_the_normal_orthants(persistent_growth):
    inputs, mean, covariance = persistent_growth

    def all_negative(*steps):
        steps = list(steps)
        law = stats.multivariate_normal(mean[steps], covariance[np.ix_(steps, steps)])
        return law.cdf(np.zeros(len(steps)))

    event = Event(name="recession", series="gdp", below=0, in_a_row=2)
    table = event_probabilities(*inputs, [event])
    assert list(table["period"]) == ["2021Q1", "2021Q2", "2021Q3", "2021Q4"]
    # The data supply the first negative quarter, so one more is enough.
    expected = [all_negative(0), all_negative(0, 1), all_negative(1, 2), all_negative(2, 3)]
    assert_shares(table["probability"], expected)
    by_third = all_negative(0) + all_negative(1, 2) - all_negative(0, 1, 2)
    assert_shares(table["cumulative"][:3], [expected[0]] * 2 + [by_third])


def test_bad_events_are_refused(persistent_growth):
    inputs = persistent_growth[0]
    with pytest.raises(InputError, match="Did you mean 'gdp'"):
        event_probabilities(*inputs, [Event(name="e", series="GDP1", above=0)])
    with pytest.raises(InputError, match="lacks under its transform 'growth'"):
        event = Event(name="e", series="gdp", figure="year-on-year-change", above=0)
        event_probabilities(*inputs, [event])
    for bounds in ({}, {"above": 2, "below": 1}):
        with pytest.raises(ValidationError):
            Event(name="e", series="gdp", **bounds)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e9])
def test_a_value_on_the_bound_is_neither_above_nor_below_it(unit):
    periods = pd.period_range("2016Q1", "2021Q2", freq="Q")
    # 3.9 − 3.8 exceeds 0.1 in floating point, and the path's steps add up to 0 only roughly.
    truth = unit * pd.Series([*np.linspace(2, 3.7, 18), 3.8, 3.9, 4.1, 0.0], periods, name="x")
    inputs = foresight(truth, TRANSFORMS["diff"], "2020Q4")

    def chances(**event):
        table = event_probabilities(*inputs, [Event(name="e", series="x", **event)])
        return list(table["probability"])

    assert chances(above=0.1 * unit, in_a_row=2) == [0, 0]
    assert chances(above=0.099999 * unit, in_a_row=2) == [1, 0]
    assert chances(figure="level", below=0) == [0, 0]
    assert chances(figure="level", above=0) == [1, 0]
    assert chances(figure="level", above=4.1 * unit) == [0, 0]
    assert chances(figure="level", below=4.1 * unit) == [0, 1]
