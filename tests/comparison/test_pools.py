import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from ordervar.core.comparison.pools import (
    FirstOutcomes,
    optimal_weights,
    score_pools,
    score_weights,
)
from ordervar.core.data.panel import Panel
from ordervar.core.forecast.marginals import Predictive
from ordervar.core.forecast.mixture import Mixture

PERIODS = pd.period_range("2000Q1", periods=16, freq="Q")
DATA = pd.DataFrame({"y": np.random.default_rng(0).standard_normal(16)}, PERIODS)
MODELS = {"sharp": (0.0, 0.6), "wide": (1.0, 2.0), "off": (-2.0, 1.0)}
HORIZON = 2


def pooled(actuals=DATA, vintage=None, missing=None):
    """Run the pools as a backtest does. `vintage(origin)` is the frame that an origin saw."""
    outcomes, members, first_scores = FirstOutcomes(actuals.index, actuals.columns), {}, []
    for origin in PERIODS[-2::-1]:
        members[origin] = {}
        for model, moments in MODELS.items():
            if (model, str(origin)) != missing:
                mixture = Mixture(
                    np.array([[HORIZON, 0]]), *(np.full((1, 1, 1), m) for m in moments)
                )
                members[origin][model] = own = Predictive(origin, ("y",), mixture)
                first_scores.append(outcomes.score(own).assign(model=model, origin=origin))
        outcomes.see([Panel.from_frame(vintage(origin) if vintage else actuals[:origin])])
    weights = score_weights(pd.concat(first_scores))
    by_origin = weights.groupby("origin")
    forecasts = pd.concat([score_pools(members[at], own, actuals) for at, own in by_origin])
    return forecasts, weights.pivot(index="origin", columns="model", values="weight")[list(MODELS)]


@pytest.fixture(scope="module")
def plain():
    return pooled()


@pytest.mark.parametrize("name", ["equal-pool", "score-pool"])
def test_a_pools_scores_are_those_of_the_mixture(plain, name):
    forecasts, weights = plain
    row = forecasts[forecasts["model"] == name].iloc[11]
    share = weights.loc[row["origin"]].to_numpy() if name == "score-pool" else np.full(3, 1 / 3)
    mixture = stats.Mixture(
        [stats.Normal(mu=m, sigma=s) for m, s in MODELS.values()], weights=share
    )
    y = row["actual"]
    expected = [mixture.mean(), mixture.standard_deviation(), mixture.logpdf(y), mixture.cdf(y)]
    assert list(row[["mean", "sd", "log_score", "pit"]]) == pytest.approx(expected)
    grid = np.linspace(0.0, 20.0, 20_001)
    crps = integrate.trapezoid(mixture.cdf(y - grid) ** 2 + mixture.ccdf(y + grid) ** 2, grid)
    assert row["crps"] == pytest.approx(crps, rel=1e-5)


def test_the_weights_maximise_the_pools_past_score():
    outcomes = np.random.default_rng(1).standard_t(4, 130)
    logs = np.column_stack([stats.norm.logpdf(outcomes, *moments) for moments in MODELS.values()])

    def loss(free):
        weights = np.exp([*free, 0.0]) / np.exp([*free, 0.0]).sum()
        return -np.log(np.exp(logs) @ weights).sum() - np.log(weights).sum()

    best = np.exp([*optimize.minimize(loss, [0.0, 0.0]).x, 0.0])
    none, every = optimal_weights(logs, np.array([[False], [True]]).repeat(130, axis=1))
    assert none == pytest.approx(1 / 3)
    assert every == pytest.approx(best / best.sum(), abs=1e-4)


def test_an_outcome_moves_the_weights_from_its_own_period_on_and_never_before(plain):
    changed = DATA.copy()
    changed.loc["2002Q1"] = -3.0
    moved = (pooled(changed)[1] != plain[1]).any(axis=1)
    assert list(moved) == list(moved.index >= "2002Q1")


def test_the_weights_never_see_a_later_revision(plain):
    def vintage(origin):
        revised = DATA[:origin] + 5.0
        revised.iloc[-1] = DATA.loc[origin]
        return revised

    forecasts, weights = pooled(DATA + 5.0, vintage)
    assert weights.equals(plain[1])
    assert forecasts["actual"].to_numpy() == pytest.approx(
        plain[0]["actual"].to_numpy() + 5.0, nan_ok=True
    )


def test_an_outcome_published_late_counts_late(plain):
    weights = pooled(vintage=lambda origin: DATA[:origin].shift(1).shift(-1))[1]
    assert weights.to_numpy()[1:] == pytest.approx(plain[1].to_numpy()[:-1])


def test_a_pool_has_no_forecast_where_a_member_failed():
    forecasts, _ = pooled(missing=("wide", "2001Q1"))
    assert set(PERIODS[:-1]) - set(forecasts["origin"]) == {pd.Period("2001Q1")}
