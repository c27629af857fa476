"""A fit to monthly and quarterly series together, and what follows from it."""

import numpy as np
import pandas as pd
import pytest

from ordervar.core import (
    ARSV,
    BVARSV,
    BVARSVOPL,
    Event,
    InputError,
    condition,
    event_probabilities,
    figures,
    load_posterior,
    simulate_paths,
)
from ordervar.core.data.revisions import Vintage
from ordervar.core.forecast.revisions.news import news
from support.bounds import assert_calibrated
from support.mixed import TRANSFORMS, months, published, vintage

DATA = vintage("2019-09")
SHORT = {"draws": 1000, "burn": 300, "horizons": (1, 2, 4)}


@pytest.fixture(scope="module")
def posterior():
    return BVARSVOPL(lags=2).fit(DATA.panel(), **SHORT)


def gdp(table):
    rows = table[table["series"] == "gdp"]
    return rows.set_index(rows["target"].astype(str))


def test_a_quarterly_series_has_quarters_for_targets(posterior, tmp_path):
    table = posterior.predict().summary()
    assert gdp(table)["horizon"].to_dict() == {"2019Q3": 0, "2019Q4": 3, "2020Q1": 6}
    assert list(table.query("series == 'jobs'")["horizon"]) == [1, 2, 4]
    other = posterior.predict([3, 7]).summary()
    assert list(gdp(other).index) == ["2019Q3", "2019Q4", "2020Q1", "2020Q2"]
    assert list(other.query("series == 'jobs'")["horizon"]) == [3, 7]
    posterior.save(tmp_path / "fit.npz")
    saved = load_posterior(tmp_path / "fit.npz")
    pd.testing.assert_frame_equal(
        simulate_paths(saved, 9).summary(), simulate_paths(posterior, 9).summary()
    )
    assert saved.panel.checksum == posterior.panel.checksum


@pytest.mark.statistical
def test_the_months_add_up_and_follow_the_truth(posterior):
    estimates = posterior.tables()["monthly_estimates"].set_index("period")["mean"]
    summed = estimates.rolling(5).apply(lambda own: own @ np.array([1, 2, 3, 2, 1]) / 9)
    given = posterior.panel.frame["gdp"].dropna()
    assert summed[given.index].to_numpy() == pytest.approx(given.to_numpy())
    assert estimates.corr(1200 * np.log(months()["gdp"]).diff()) > 0.8


@pytest.mark.statistical
def test_the_ordering_is_learned_with_quarterly_series_last_unless_blocks_are_given(posterior):
    assert np.unique(posterior.orderings, axis=0).tolist() == [[1, 2, 0], [2, 1, 0]]
    free = BVARSVOPL(lags=2, blocks=[list(TRANSFORMS)]).fit(DATA.panel(), draws=200, burn=50)
    assert (free.orderings[:, -1] != 0).any()
    assert "list it last" in BVARSV().check(DATA.panel())[-1]


@pytest.mark.statistical
def test_the_months_of_other_series_sharpen_the_backcast(posterior):
    alone = gdp(ARSV(lags=2).fit(DATA.panel(), **SHORT).predict().summary()).loc["2019Q3"]
    own = gdp(posterior.predict().summary(vintage("2020-06").panel().frame)).loc["2019Q3"]
    assert own["q84"] - own["q16"] < 0.5 * (alone["q84"] - alone["q16"])
    assert_calibrated(own["pit"])


@pytest.mark.statistical
@pytest.mark.parametrize("origin", ["2019-09", "2019-11"])
def test_densities_paths_figures_and_events_agree(posterior, origin):
    data = vintage(origin)
    if data.origin != DATA.origin:
        posterior = BVARSVOPL(lags=2).fit(data.panel(), **SHORT)
    densities, paths = gdp(posterior.predict().summary()), simulate_paths(posterior)
    table = figures(paths, data.levels, data.transforms).set_index(["series", "figure", "period"])
    growth = 100 * np.log1p(table.sort_index().loc["gdp", "annualised-growth"] / 100)
    bands = ["q16", "q50", "q84"]
    gap = (growth[bands] - densities[bands]).div(densities["q84"] - densities["q16"], axis=0)
    assert gap.abs().max(axis=None, skipna=False) < 0.08
    event = Event(name="low", series="gdp", below=densities.at["2019Q4", "q16"])
    chances = event_probabilities(paths, data.levels, data.transforms, [event]).set_index("period")
    assert chances.at["2019Q4", "probability"] == pytest.approx(0.16, abs=0.04)
    rates = paths.of("rate", pd.period_range("2019-10", "2019-12", freq="M")).mean(axis=1)
    assert table.at[("rate", "quarterly-average", "2019Q4"), "q50"] == pytest.approx(
        np.median(rates)
    )


@pytest.mark.statistical
def test_a_scenario_may_give_quarters(posterior):
    slump = gdp(posterior.predict().summary()).at["2019Q4", "q50"] - 6
    given = pd.DataFrame(
        {"gdp": [slump, None], "rate:quarterly-average": [None, 3.5]}, ["2019Q4", "2020Q1"]
    )
    scenario = condition(posterior, given, levels=DATA.levels, transforms=DATA.transforms)
    paths, quarter = scenario.paths(50), pd.period_range("2020-01", "2020-03", freq="M")
    assert paths.of("rate", quarter).mean(axis=1) == pytest.approx(np.full(50, 3.5))
    table, baseline = scenario.summary(), posterior.predict().summary()
    assert gdp(table)["given"].to_dict() == {"2019Q4": True, "2020Q1": False}
    jobs = [
        own.query("series == 'jobs' and horizon == 1")["q50"].item() for own in (table, baseline)
    ]
    assert jobs[0] < jobs[1] - 0.25
    assert len(scenario.plot().axes) == len(posterior.plot().axes) == 3
    with pytest.raises(InputError, match="quarterly-average"):
        condition(posterior, pd.DataFrame({"rate": [3.0]}, ["2019Q4"]))


@pytest.mark.statistical
def test_the_news_explains_the_change_between_two_fits(posterior):
    monthly, quarterly = published("2019-10")
    monthly.iloc[-1, 0] *= 1.002
    later = BVARSVOPL(lags=2).fit(
        Vintage.of(monthly, quarterly, transforms=TRANSFORMS).panel(), **SHORT
    )
    table = news(later, DATA.panel())
    own = table[table["target"] == pd.Period("2019Q4")].set_index("release")["impact"]
    change = gdp(later.predict().summary())["mean"] - gdp(posterior.predict().summary())["mean"]
    assert own.abs().idxmax() == "jobs"
    assert own.sum() == pytest.approx(change["2019Q4"], rel=0.2)
    assert news(posterior, DATA.panel())["impact"].to_numpy() == pytest.approx(0.0, abs=1e-9)


@pytest.mark.statistical
def test_units_and_zeros_do_not_matter():
    monthly, quarterly = published("2019-09")
    transforms = TRANSFORMS | {"gdp": "log"}

    def medians(quarters):
        panel = Vintage.of(monthly, quarters, transforms=transforms).panel()
        return gdp(ARSV(lags=2).fit(panel, draws=20, burn=5).predict().summary())["q50"].to_numpy()

    assert (medians(7 * quarterly**3) - np.log(7)) / 3 == pytest.approx(medians(quarterly))
