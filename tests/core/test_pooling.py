"""Pools against mixtures of normals worked out with SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from ordervar.core import Panel, Predictive
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.forecasts.paths import Paths
from ordervar.core.pooling import pool_paths, pool_predictive, pool_probabilities

ORIGIN, SERIES = pd.Period("2020Q4"), ("a", "b")
WEIGHTS = pd.DataFrame({"one": [0.25, 0.9], "two": [0.75, 0.1]}, list(SERIES))


def predictive(draws, cells, components):
    """Every draw and cell has these (mean, sd, weight) components."""
    shape = (draws, len(components), len(cells))
    mean, sd, weight = (np.broadcast_to(own[:, None], shape) for own in np.transpose(components))
    return Predictive(ORIGIN, SERIES, Mixture(np.array(cells), mean, sd, weight))


@pytest.mark.parametrize("series", SERIES)
def test_the_density_is_the_mixture_whatever_the_members_lengths(series):
    ahead = [(1, 0), (1, 1)]
    members = {
        "one": predictive(80, [(0, 0), (0, 1), *ahead], [(0.0, 1.0, 0.9), (0.0, 4.0, 0.1)]),
        "two": predictive(40, ahead, [(3.0, 0.5, 1.0)]),
    }
    actuals = pd.DataFrame(1.5, pd.period_range(ORIGIN, periods=2), list(SERIES))
    rows = pool_predictive(members, WEIGHTS, series).summary(actuals).set_index("horizon")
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


def test_each_member_supplies_its_share_of_whole_paths_and_fills_the_others_holes():
    periods = pd.period_range(end=ORIGIN, periods=6)
    frame = pd.DataFrame(np.arange(12.0).reshape(6, 2), periods, list(SERIES))
    frame.iloc[-2, 0] = np.nan
    panel, source = Panel.from_frame(frame), np.zeros(200, int)
    members = {
        "one": Paths(panel, np.ones((200, 3, 2)), np.full((1, 2, 2), 7.0), source),
        "two": Paths(panel, np.zeros((200, 3, 2)), np.zeros((1, 1, 2)), source),
    }
    pooled = pool_paths(members, WEIGHTS)
    assert list(pooled.future.all(axis=1).mean(axis=0)) == [0.25, 0.9]
    assert list(pooled.future.any(axis=1).mean(axis=0)) == [0.25, 0.9]
    assert (pooled.of("a", periods[-2:]) == [7, 10]).all()


def test_probabilities_are_weighted_over_the_members_that_know_them():
    keys = pd.DataFrame({"event": ["a", "b", "b"], "period": ["1", "1", "2"]})
    members = {
        "one": keys.assign(probability=[0.4, 0.2, np.nan], cumulative=1.0),
        "two": keys.assign(probability=[0.8, np.nan, np.nan], cumulative=0.0),
    }
    pooled = pool_probabilities(members, WEIGHTS)
    np.testing.assert_allclose(pooled["probability"], [0.7, 0.2, np.nan])
    np.testing.assert_allclose(pooled["cumulative"], [0.25, 0.9, 0.9])
