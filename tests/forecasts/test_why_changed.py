"""The account of a change, on VARs whose parameters are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ordervar.core import (
    BVAR,
    Assumption,
    Forecast,
    InputError,
    Panel,
    PathModel,
    Vintage,
    why_changed,
)
from ordervar.core.forecast.revisions.accounting import error_steps
from ordervar.core.forecast.revisions.data_steps import DataSteps
from ordervar.core.forecast.revisions.mean_path import MeanPath
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.gaps import GapDraws
from support.known_var import posterior_of, random_posterior, stacked_moments

STEPS, NAMES = 6, list("abc")
KNOWN = random_posterior(1, steps=STEPS)
OTHER = random_posterior(1, seed=1, steps=STEPS)
BEFORE = KNOWN.panel.frame
RELEASE = pd.DataFrame([[0.7, -1.1, 0.4]], pd.PeriodIndex(["2021Q1"], freq="Q"), NAMES)
AFTER = pd.concat([BEFORE, RELEASE])


def draws_on(frame, like=KNOWN):
    """The known VAR, with the same shocks in every period, continuing these data."""
    draws = like.draws
    sds = np.repeat(draws.shock_sd[:, :1], STEPS, axis=1)
    return VarDraws(draws.coefficients, draws.impact, frame.to_numpy()[None, -2:], sds)


def forecast_on(frame, like=KNOWN, vintage=None):
    fit = posterior_of(draws_on(frame, like), Panel.from_frame(frame))
    return fit.forecast(vintage=vintage, paths=400)


def means_on(frame, like=KNOWN):
    means = stacked_moments(draws_on(frame, like), 0)[0].reshape(STEPS, -1)
    periods = pd.period_range(frame.index[-1] + 1, periods=STEPS).astype(str)
    return pd.DataFrame(means, periods, NAMES)


def revised(frame, period, series, by):
    frame = frame.copy()
    frame.loc[period, series] += by
    return frame


def impacts(table, figure="modelled"):
    """For each cause, a frame by period and series."""
    rows = table[table["figure"] == figure]
    return {
        cause: own.pivot(index="period", columns="series", values="impact")
        for cause, own in rows.groupby(["part", "source"])
    }


def assert_equal(found, expected):
    expected = expected.dropna()
    assert len(expected) and set(found.index) <= set(expected.index)
    np.testing.assert_allclose(found.reindex_like(expected).fillna(0), expected, atol=1e-8)


def test_each_step_agrees_with_the_stacked_system():
    history = revised(revised(BEFORE, "2020Q4", "a", 0.5), "2020Q3", "c", -0.3)
    now = pd.concat([history, RELEASE])
    found = impacts(why_changed(forecast_on(BEFORE), forecast_on(now, OTHER)))

    only_a = revised(BEFORE, "2020Q4", "a", 0.5)
    assert_equal(found.pop(("revisions", "a")), (means_on(only_a) - means_on(BEFORE))[1:])
    assert_equal(found.pop(("revisions", "c")), (means_on(history) - means_on(only_a))[1:])
    covariance = stacked_moments(draws_on(history), 0)[1]
    gain = covariance[:, :3] @ np.linalg.inv(covariance[:3, :3])
    surprises = RELEASE.to_numpy()[0] - means_on(history).to_numpy()[0]
    for column, name in enumerate(NAMES):
        effect = (gain[:, column] * surprises[column]).reshape(STEPS, -1)
        assert_equal(found.pop(("data", name)), (0 * means_on(history) + effect)[1:])
    assert_equal(found.pop(("estimation", "")), (means_on(now, OTHER) - means_on(now))[:-1])
    assert not found


@pytest.mark.parametrize("name", NAMES)
def test_one_surprise_or_revision_shows_under_its_own_name_alone(name):
    expected = pd.concat([BEFORE, means_on(BEFORE)[:1].set_axis(RELEASE.index)])
    table = why_changed(forecast_on(BEFORE), forecast_on(revised(expected, "2021Q1", name, 1.0)))
    assert list(impacts(table)) == [("data", name)]
    table = why_changed(forecast_on(BEFORE), forecast_on(revised(BEFORE, "2020Q3", name, 1.0)))
    assert list(impacts(table)) == [("revisions", name)]
    assert why_changed(forecast_on(BEFORE), forecast_on(expected)).empty


def ragged(frame):
    """The known VAR's forecast where the last value of `a` is still to come."""
    mean, covariance = stacked_moments(draws_on(frame[:-1]), 0)
    gain = covariance[0, 1:3] @ np.linalg.inv(covariance[1:3, 1:3])
    centre = mean[0] + gain @ (frame.to_numpy()[-1, 1:] - mean[1:3])
    variance = covariance[0, 0] - gain @ covariance[1:3, 0]
    filled, gappy = frame.copy(), frame.copy()
    filled.iloc[-1, 0], gappy.iloc[-1, 0] = centre, np.nan
    gaps = GapDraws(np.array([[0, 0]]), np.array([[centre]]), np.array([[[variance]]]))
    fit = posterior_of(replace(draws_on(filled), gaps=gaps), Panel.from_frame(gappy))
    mixture = fit.chains[0].mixture.with_nowcasts(gaps.cells, gaps.mean, gaps.covariance[0] ** 0.5)
    return replace(fit, chains=[replace(fit.chains[0], mixture=mixture)]).forecast(paths=400)


def test_at_a_ragged_edge_revisions_move_the_gap_and_nothing_is_left_over():
    earlier = ragged(BEFORE)
    table = why_changed(earlier, ragged(revised(BEFORE, "2020Q4", "b", 1.0)))
    assert list(impacts(table)) == [("revisions", "b")]
    assert "2020Q4" in set(table["period"])
    table = why_changed(earlier, ragged(revised(AFTER, "2020Q3", "a", 1.0)))
    assert list(impacts(table)) == [*(("data", name) for name in NAMES), ("revisions", "a")]


def as_growth(frame):
    """The forecast of series whose annualised growth rates these are."""
    levels = 100 * np.exp(frame.cumsum() / 400)
    vintage = Vintage.of(levels, transforms=dict.fromkeys(NAMES, "growth"))
    return forecast_on(frame[1:], vintage=vintage)


def annual_growth(frame):
    path = pd.concat([frame.rename(index=str), means_on(frame)])
    years = np.exp(path.cumsum() / 400).groupby(path.index.str[:4]).mean()
    return 100 * years.pct_change().loc[["2021"]]


def test_a_year_moves_with_the_levels_that_it_rests_on_even_beyond_the_lags():
    history = revised(BEFORE, "2020Q2", "b", 4.0)
    now = pd.concat([history, RELEASE])
    found = impacts(why_changed(as_growth(BEFORE), as_growth(now)), "annual-growth")
    assert list(found["revisions", "b"].columns) == ["b"]
    assert_equal(found.pop(("revisions", "b")), annual_growth(history) - annual_growth(BEFORE))
    assert list(found) == [("data", name) for name in NAMES]
    assert_equal(sum(found.values()), annual_growth(now) - annual_growth(history))


def test_a_pool_weighs_its_members_and_new_weights_are_a_new_model():
    weights = pd.DataFrame({"1": [0.2, 0.5, 1.0], "2": [0.8, 0.5, 0.0]}, NAMES)

    def pool(frame, weights=weights):
        return Forecast.pool([forecast_on(frame), forecast_on(frame, OTHER)], weights)

    def mixed(frame):
        return means_on(frame) * weights["1"] + means_on(frame, OTHER) * weights["2"]

    now = revised(BEFORE, "2020Q4", "c", 1.0)
    [(cause, found)] = impacts(why_changed(pool(BEFORE), pool(now))).items()
    assert cause == ("revisions", "c")
    assert_equal(found, mixed(now) - mixed(BEFORE))
    [(cause, found)] = impacts(why_changed(pool(BEFORE), pool(BEFORE, None))).items()
    assert cause == ("model", "")
    assert_equal(found, (means_on(BEFORE) + means_on(BEFORE, OTHER)) / 2 - mixed(BEFORE))


class Simulated(PathModel):
    def simulate(self, history, horizon, count, rng):
        return draws_on(history)[np.zeros(count, int)].simulate(rng)[:, :horizon]


@pytest.mark.statistical
def test_a_model_that_only_simulates_weighs_news_by_its_paths():
    history = pd.concat([OTHER.panel.frame.set_axis(BEFORE.index - 12), BEFORE])
    earlier, later = (
        Simulated().fit(frame, draws=20_000, chains=1, horizons=[1, 2, 3]).forecast()
        for frame in (history, pd.concat([history, RELEASE]))
    )
    found = impacts(why_changed(earlier, later))
    exact = impacts(why_changed(forecast_on(BEFORE), forecast_on(AFTER)))
    # Five standard errors of a regression on 20,000 paths, of which the wild ones count less.
    covariance = stacked_moments(draws_on(BEFORE), 0)[1]
    surprises = RELEASE.to_numpy()[0] - means_on(BEFORE).to_numpy()[0]
    leverage = np.sqrt(np.diag(np.linalg.inv(covariance[:3, :3]))) * (np.abs(surprises) + 1)
    bound = 5 * leverage.max() * np.sqrt(np.diag(covariance)[3:9].max() / 15_000)
    assert bound < max(own[:2].abs().max(axis=None) for own in exact.values()) / 3
    for cause, own in exact.items():
        np.testing.assert_allclose(found[cause], own[:2], atol=bound)


def test_a_regressors_future_is_an_assumption():
    rng = np.random.default_rng(0)
    periods = pd.period_range("2005Q1", periods=64, freq="Q")
    oil = pd.DataFrame(rng.normal(size=(64, 2)), periods, ["oil", "tax"])
    data = pd.DataFrame(rng.normal(size=(60, 2)), periods[:60], ["a", "b"])
    data["a"] += 2 * oil["oil"]

    def fit(regressors):
        panel = Panel.from_frame(data).with_regressors(regressors)
        return BVAR(lags=1).fit(panel, draws=200, chains=1, horizons=[1, 2, 3, 4])

    earlier = fit(oil)
    table = why_changed(earlier.forecast(), fit(revised(oil, "2020Q2", "oil", 1.0)).forecast())
    [(cause, found)] = impacts(table).items()
    assert cause == ("assumptions", "oil") and found.index[0] == "2020Q2"
    assert found.loc["2020Q2", "a"] == pytest.approx(
        earlier.summary().loc[("a", "oil"), "mean"], 0.02
    )


def test_forecasts_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="the earlier one first"):
        why_changed(forecast_on(AFTER), forecast_on(BEFORE))


# Assumptions and derived series

RATES = Assumption(name="Rates", path={"b": {"2021Q1": 1.0, "2021Q2": 2.0}}, exact=True)
VIEW = Assumption(name="View", series="c", period="2021Q3", mean=-1.0)


def means_under(frame, values):
    """Given `values` by series and period."""
    free, covariance = means_on(frame), stacked_moments(draws_on(frame), 0)[1]
    at = [3 * free.index.get_loc(period) + NAMES.index(name) for name, period in values]
    misses = list(values.values()) - free.to_numpy().ravel()[at]
    move = covariance[:, at] @ np.linalg.solve(covariance[np.ix_(at, at)], misses)
    return free + move.reshape(STEPS, -1)


def test_news_passes_through_the_assumptions_that_stay_and_overtakes_the_others():
    history = revised(BEFORE, "2020Q4", "a", 0.5)
    now = pd.concat([history, RELEASE])
    stays = RATES.model_copy(update={"path": {"b": {"2021Q2": 2.0}}})
    table = why_changed(forecast_on(BEFORE).assume(RATES), forecast_on(now).assume(stays))
    found = impacts(table)
    assert list(found) == [*(("data", name) for name in NAMES), ("revisions", "a")]
    before = means_under(BEFORE, {("b", "2021Q1"): 1.0, ("b", "2021Q2"): 2.0})
    total = table.pivot_table("impact", "period", "series", aggfunc="sum")
    assert_equal(total, means_under(now, {("b", "2021Q2"): 2.0}) - before)
    assert table.query("series == 'b' and period == '2021Q2'").empty


@pytest.mark.parametrize("kind", ["added", "changed", "withdrawn"])
def test_one_assumption_shows_under_its_own_name_alone(kind):
    forecast, other = forecast_on(BEFORE), VIEW.model_copy(update={"mean": 3.0})
    before = {"added": [], "changed": [other], "withdrawn": [VIEW]}[kind]
    after = [] if kind == "withdrawn" else [VIEW]
    noted = RATES.model_copy(update={"note": "A note changes nothing."})
    table = why_changed(forecast.assume(RATES, *before), forecast.assume(noted, *after))
    assert list(impacts(table)) == [("assumptions", "View")]


def test_assumptions_that_change_together_are_swapped_in_turn():
    def under(rate, view):
        values = {("b", "2021Q2"): rate, ("c", "2021Q3"): view}
        stated = (
            Assumption(name=name, series=name, period=period, mean=value)
            for (name, period), value in values.items()
        )
        return forecast_on(BEFORE).assume(*stated), means_under(BEFORE, values)

    (first, start), (_, between), (last, end) = under(1.0, 0.0), under(2.0, 0.0), under(2.0, -3.0)
    found = impacts(why_changed(first, last))
    assert_equal(found.pop(("assumptions", "b")), between - start)
    assert_equal(found.pop(("assumptions", "c")), end - between)
    assert not found


def test_an_assumed_year_is_held_against_revisions_and_news():
    year = Assumption(name="Year", series="b", figure="annual-growth", period=2021, value=1.0)
    now = pd.concat([revised(BEFORE, "2020Q2", "b", 4.0), RELEASE])
    table = why_changed(as_growth(BEFORE).assume(year), as_growth(now).assume(year))
    held = table.query("series == 'b' and figure == 'annual-growth' and period == '2021'")
    assert set(held["part"]) <= {"estimation"}
    sizes = table.query("figure == 'modelled'").groupby("part")["impact"].apply(np.linalg.norm)
    # What is left is the curvature of a year's average, which is of the order of 1/400.
    assert sizes["estimation"] < 0.02 * min(sizes["revisions"], sizes["data"])


def test_a_derived_series_has_the_parts_of_its_inputs():
    def spread(frame):
        vintage = Vintage.of(frame, transforms=dict.fromkeys(NAMES, "level"))
        return forecast_on(frame, vintage=vintage).derive({"spread": "a - 2 * b"})

    now = pd.concat([revised(revised(BEFORE, "2020Q2", "a", 1.0), "2020Q4", "b", 1.0), RELEASE])
    table = why_changed(spread(BEFORE), spread(now)).query("part != 'estimation'")
    for figure in ("modelled", "annual-average", "year-on-year-change"):
        for own in impacts(table, figure).values():
            own = own.reindex(columns=[*NAMES, "spread"]).fillna(0.0)
            np.testing.assert_allclose(own["spread"], own["a"] - 2 * own["b"], atol=1e-8)
    assert impacts(table, "year-on-year-change")["revisions", "a"].loc["2021Q2", "spread"] == (
        pytest.approx(-1.0)
    )


def test_an_error_takes_the_news_on_assumed_values_first():
    earlier, later = forecast_on(BEFORE).assume(RATES), forecast_on(AFTER)
    data = DataSteps(MeanPath(earlier, earlier.summary()), later)
    steps = error_steps(data, MeanPath(later, later.summary()).values.index)
    [(cause, found)] = impacts(steps).items()
    assumed, right = ({("b", "2021Q1"): first, ("b", "2021Q2"): 2.0} for first in (1.0, -1.1))
    assert cause == ("assumptions", "Rates")
    assert_equal(found, means_under(BEFORE, right) - means_under(BEFORE, assumed))
