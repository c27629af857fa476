"""Pools against mixtures of normals worked out with SciPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from ordervar.core import Forecast, InputError, Panel, Predictive
from ordervar.core.forecast.mixture import Mixture

COUNT = 40_000
ORIGIN, SERIES = pd.Period("2020Q4"), ("a", "b")
WEIGHTS = pd.DataFrame({"one": [0.25, 0.9], "two": [0.75, 0.1]}, list(SERIES))

PANEL = Panel(np.eye(6, 2), pd.period_range(end=ORIGIN, periods=6), SERIES)


def predictive(draws, cells, components):
    """Every draw and cell has these (mean, sd, weight) components."""
    shape = (draws, len(components), len(cells))
    mean, sd, weight = (np.broadcast_to(own[:, None], shape) for own in np.transpose(components))
    return Forecast.of_marginals(
        Predictive(ORIGIN, SERIES, Mixture(np.array(cells), mean, sd, weight), PANEL)
    )


@pytest.mark.parametrize("series", SERIES)
def test_the_density_is_the_mixture_whatever_the_members_lengths(series):
    ahead = [(1, 0), (1, 1)]
    members = {
        "one": predictive(80, [(0, 0), (0, 1), *ahead], [(0.0, 1.0, 0.9), (0.0, 4.0, 0.1)]),
        "two": predictive(40, ahead, [(3.0, 0.5, 1.0)]),
    }
    actuals = pd.DataFrame(1.5, pd.period_range(ORIGIN, periods=2), list(SERIES))
    table = Forecast.pool(members, WEIGHTS).summary(actuals)
    rows = table[table["series"] == series].set_index("horizon")
    assert list(rows["series"]) == [series, series]

    laws = stats.norm([0, 0, 3], [1, 4, 0.5])
    # Only the first member has a nowcast, so there it has all the weight.
    for horizon, first in {0: 1.0, 1: WEIGHTS["one"][series]}.items():
        row, shares = rows.loc[horizon], np.array([0.9 * first, 0.1 * first, 1 - first])

        def cdf(x, shares=shares):
            return shares @ laws.cdf(x)

        assert row["mean"] == pytest.approx(shares @ laws.mean())
        assert row["sd"] ** 2 == pytest.approx(shares @ laws.moment(2) - row["mean"] ** 2)
        assert [cdf(row[name]) for name in ("q05", "q50", "q84")] == pytest.approx(
            [0.05, 0.5, 0.84]
        )
        assert row["log_score"] == pytest.approx(np.log(shares @ laws.pdf(1.5)))
        below = integrate.quad(lambda x: cdf(x) ** 2, -50, 1.5)[0]
        above = integrate.quad(lambda x: (1 - cdf(x)) ** 2, 1.5, 50)[0]
        assert row["crps"] == pytest.approx(below + above)


def normal_paths(mean, sd, correlation, *, is_univariate=False):
    covariance = sd**2 * np.array([[1.0, correlation], [correlation, 1.0]])
    paths = np.random.default_rng(int(sd)).multivariate_normal([mean, mean], covariance, (COUNT, 1))
    return replace(Forecast.of_paths(PANEL, paths, 1), is_univariate=is_univariate)


@pytest.fixture(scope="module")
def linked_and_not():
    members = {
        "one": normal_paths(2.0, 2.0, 0.0, is_univariate=True),
        "two": normal_paths(0.0, 1.0, 0.8),
    }
    laws = [stats.Normal(mu=2.0, sigma=2.0), stats.Normal()]
    mixtures = [stats.Mixture(laws, weights=WEIGHTS.loc[name].to_numpy()) for name in SERIES]
    return members, Forecast.pool(members, WEIGHTS), mixtures


@pytest.mark.statistical
def test_the_paths_have_the_mixtures_margins_and_the_linked_members_ranks(linked_and_not):
    members, pool, mixtures = linked_and_not
    for column, mixture in enumerate(mixtures):
        # Dvoretzky, Kiefer and Wolfowitz's bound at 1e-6, and as much again for the map's knots.
        gap = stats.kstest(pool.paths[:, 0, column], mixture.cdf).statistic
        assert gap < 2 * np.sqrt(np.log(2e6) / (2 * COUNT))
    assert (pool.paths.argsort(axis=0) == members["two"].paths.argsort(axis=0)).all()


@pytest.mark.statistical
def test_a_pooled_scenario_is_the_gaussian_copulas(linked_and_not):
    _, pool, (first, second) = linked_and_not
    scenario = pool.given(pd.DataFrame({"a": [first.icdf(stats.norm.cdf(1.0))]}, ["2021Q1"]))
    assert (scenario.paths[:, 0, 0] == first.icdf(stats.norm.cdf(1.0))).all()
    scores = stats.norm.ppf(second.cdf(scenario.paths[:, 0, 1]))
    # The value's rank, the correlation and the margin each carry an error near 1.5 / √COUNT.
    assert [scores.mean(), scores.std()] == pytest.approx([0.8, 0.6], abs=12 / np.sqrt(COUNT))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1.0], "2 members and 1 weights"),
        ([0, 0], "not all zero"),
        ([-1, 2], "zero or more"),
        ({"one": 1.0}, "for each member"),
        ({"one": 1.0, "twp": 1.0}, "Did you mean 'two'"),
    ],
)
def test_bad_weights_are_refused(linked_and_not, weights, message):
    with pytest.raises(InputError, match=message):
        Forecast.pool(linked_and_not[0], weights)


def test_a_large_pools_crps_meets_every_pair_of_members_equally_often():
    centres = np.arange(20.0)
    members = [predictive(200, [(1, 0)], [(centre, 1e-9, 1.0)]) for centre in centres]
    outcome = pd.DataFrame({"a": [3.0]}, [ORIGIN + 1])
    exact = np.abs(centres - 3).mean() - 0.5 * np.abs(centres - centres[:, None]).mean()
    assert Forecast.pool(members).summary(outcome)["crps"].item() == pytest.approx(exact)


def test_a_mass_point_of_the_leaders_spreads_over_the_pools_quantiles():
    floored = normal_paths(0.0, 1.0, 0.8)
    floored = Forecast.of_paths(PANEL, floored.paths.clip(min=1.0), 1)
    pool = Forecast.pool([floored, normal_paths(2.0, 2.0, 0.0, is_univariate=True)], np.ones(2))
    exact = 0.5 * stats.norm.cdf(0.5, 2.0, 2.0)
    assert np.mean(pool.paths[:, 0, 0] < 0.5) == pytest.approx(exact, abs=5 * 0.32 / np.sqrt(COUNT))


def test_members_that_are_given_different_values_have_no_joint_paths(linked_and_not):
    own = linked_and_not[0]["two"]
    scenarios = [own.given(pd.DataFrame({"a": [value]}, ["2021Q1"])) for value in (0.0, 1.0)]
    with pytest.raises(InputError, match="Pool first"):
        Forecast.pool(scenarios).to_frame()


def test_a_horizon_that_one_member_lacks_is_left_out():
    both, last = [(1, 0), (2, 0)], [(2, 0)]
    members = [predictive(10, cells, [(0.0, 1.0, 1.0)]) for cells in (both, last)]
    assert list(Forecast.pool(members).summary()["horizon"]) == [2]
