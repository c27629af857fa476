"""Conditions in turn, and conditions on paths whose recent values are unknown."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ordervar.core import (
    AR,
    ARSV,
    BVARSV,
    BVARSVOPL,
    Forecast,
    InputError,
    Panel,
    Vintage,
    identify_shocks,
)
from ordervar.core.var.gaps import GapDraws
from support.known_var import random_posterior, stacked_moments
from support.known_volatility import volatile_posterior
from support.structural import posterior_of

FIRST = pd.DataFrame({"a": [0.7, 2.0]}, ["2021Q2", "2021Q4"])
SECOND = pd.DataFrame({"c": [1.0]}, ["2021Q3"])
MOMENTS = ["mean", "sd", "q05", "q95"]


@pytest.mark.statistical
@pytest.mark.parametrize("reweight", [True, False])
@pytest.mark.parametrize("posterior", [random_posterior(30), volatile_posterior(8)])
def test_one_scenario_after_another_is_both_together(posterior, reweight):
    forecast = posterior.forecast(paths=500)
    in_turn = forecast.given(FIRST, reweight=reweight).given(SECOND, reweight=reweight)
    together = forecast.given(FIRST.join(SECOND, how="outer"), reweight=reweight)
    ours, theirs = (own.summary()[MOMENTS] for own in (in_turn, together))
    # Rounding can send the two samplers of the volatility apart: each has 8,000 futures.
    is_sampled = reweight and posterior.draws.volatility is not None
    limit = 0.3 * theirs["sd"] if is_sampled else 0.0
    assert (ours - theirs).abs().le(limit + 1e-6, axis=0).all(axis=None)
    assert in_turn.is_given(in_turn.summary()).sum() == 3


@pytest.mark.parametrize("posterior", [random_posterior(3), volatile_posterior(4)])
def test_a_value_cannot_be_given_twice(posterior):
    with pytest.raises(InputError, match="an earlier condition has fixed it"):
        posterior.forecast(paths=100).given(FIRST).given(FIRST + 1)


@pytest.fixture(scope="module")
def ragged():
    """One draw whose last series is unknown at the origin, and the moments from there on."""
    earlier = random_posterior(1, steps=4)
    draws = replace(earlier.draws, shock_sd=earlier.draws.shock_sd[:, [0] * 4])
    mean, covariance = stacked_moments(draws, 0)
    known = np.array([0.3, -0.4])
    gain = covariance[2:, :2] @ np.linalg.inv(covariance[:2, :2])
    mean, covariance = (
        mean[2:] + gain @ (known - mean[:2]),
        covariance[2:, 2:] - gain @ covariance[:2, 2:],
    )
    values = np.vstack([earlier.panel.values, [*known, np.nan]])
    panel = Panel(
        values, pd.period_range(end="2021Q1", periods=len(values), freq="Q"), earlier.panel.series
    )
    gaps = GapDraws(np.array([[0, 2]]), mean[None, :1], covariance[None, :1, :1])
    later = replace(draws.ahead(3), recent=np.nan_to_num(values[None, -2:]), gaps=gaps)
    return posterior_of(later, panel), mean, covariance


@pytest.mark.parametrize("way", ["reweighted", "not reweighted", "by every shock"])
def test_a_condition_moves_the_unknown_last_value_as_the_textbook_says(ragged, way):
    posterior, mean, covariance = ragged
    given, forecast = pd.DataFrame({"c": [3.0]}, ["2021Q2"]), posterior.forecast(paths=50)
    if way == "by every shock":
        scenario = forecast.under_policy(given, identify_shocks(posterior), list("abc"))
    else:
        scenario = forecast.given(given, reweight=way == "reweighted")
    table, gain = scenario.summary(), covariance[3] / covariance[3, 3]
    assert (table["series"][0], table["horizon"][0]) == ("c", 0)
    assert table["mean"].to_numpy() == pytest.approx(mean + gain * (3.0 - mean[3]))
    assert table["sd"].to_numpy() ** 2 == pytest.approx(np.diag(covariance) - gain * covariance[3])


def test_a_policy_shock_moves_the_last_value_only_if_the_data_allow_it(ragged):
    """Ordered last, c's shock leaves the known a and b alone. Ordered first, it would not."""
    posterior, mean, _ = ragged
    given, forecast = pd.DataFrame({"c": [3.0]}, ["2021Q2"]), posterior.forecast(paths=50)
    last, first = (
        forecast.under_policy(given, identify_shocks(posterior, order=list(order)), "c").summary()
        for order in ("abc", "cab")
    )
    assert first["mean"][0] == pytest.approx(mean[0])
    assert last["mean"][0] != pytest.approx(mean[0])


@pytest.mark.statistical
@pytest.mark.parametrize("model", [AR(lags=1), BVARSV(lags=1)], ids=["ar", "bvarsv"])
@pytest.mark.parametrize("is_recorded", [True, False], ids=["recorded", "as release 0.2 stored it"])
def test_a_late_random_walk_shares_a_miss_evenly_among_its_unknown_steps(model, is_recorded):
    steps = np.random.default_rng(0).normal(size=(400, 2))
    data = pd.DataFrame(
        steps.cumsum(axis=0), pd.period_range(end="2020Q4", periods=400, freq="Q"), ["a", "b"]
    )
    data.iloc[-2:, 0] = np.nan
    posterior = model.fit(data, draws=1000, burn=200, horizons=[1])
    if not is_recorded:
        chains = [replace(own, draws=replace(own.draws, gaps=None)) for own in posterior.chains]
        posterior = replace(posterior, chains=chains)
    forecast = posterior.forecast(paths=4000)
    before = forecast.summary().query("series == 'a'")["mean"].to_numpy()
    given = pd.DataFrame({"a": [before[-1] + 3.0]}, ["2021Q1"])
    after = forecast.given(given, reweight=False).summary().query("series == 'a'")["mean"]
    # The root and the volatility are estimated. Were the gaps ignored, the shifts would be 0, 0, 3.
    assert after.to_numpy() - before == pytest.approx([1.0, 2.0, 3.0], abs=0.35)


def read_fred(path, names):
    table = pd.read_csv(path, index_col=0)[names]
    table = table[table.index.str.contains("/", na=False)]
    return table.set_axis(pd.to_datetime(table.index))


@pytest.mark.statistical
def test_a_quarters_gdp_is_spread_over_its_months_as_rejection_sampling_finds(shared):
    monthly = read_fred(shared / "fred-md/2026-02.csv", ["INDPRO", "PAYEMS", "UNRATE"])
    gdp = read_fred(shared / "fred-qd/through-2025Q4.csv", ["GDPC1"])
    transforms = {"INDPRO": "growth", "PAYEMS": "growth", "UNRATE": "diff", "GDPC1": "growth"}
    data = Vintage.of(monthly[:"2019-11"], gdp[:"2019-09"], transforms=transforms)
    posterior = BVARSVOPL().fit(data.panel("1990-01"), draws=500, burn=300)
    forecast = posterior.forecast(4, paths=40_000)
    scenario = forecast.given(pd.DataFrame({"GDPC1": [-0.06]}, ["2019Q4"]), reweight=False)
    paths = forecast.paths[:, [-4, -1], 3]
    kept = paths[np.abs(paths[:, 0] + 0.06) < 0.25, 1]
    # Rejection also reweights the draws, which is worth about 0.1. The fault was worth 4.
    error = 1.25 * kept.std() / np.sqrt(len(kept))
    assert abs(np.median(scenario.paths[:, -1, 3]) - np.median(kept)) < 0.25 + 4 * error


@pytest.mark.statistical
def test_a_pool_with_ar_sv_keeps_the_sign_and_size_of_the_vars_response(shared):
    transforms = dict.fromkeys(["GDPC1", "PCECC96", "PAYEMS", "PCECTPI"], "growth")
    transforms |= dict.fromkeys(["UNRATE", "FEDFUNDS", "GS10"], "level")
    levels = read_fred(shared / "fred-qd/through-2025Q4.csv", list(transforms))[:"2025-09"]
    panel = Vintage.of(levels, transforms=transforms).panel("1960Q2")
    var, alone = (
        model.fit(panel, draws=500, burn=300).forecast(4)
        for model in (BVARSVOPL(), ARSV(outliers=True))
    )
    rise = np.linspace(levels["UNRATE"].iloc[-1], 7.3, 5)[1:]
    given = pd.DataFrame({"UNRATE": rise}, pd.period_range("2025Q4", periods=4, freq="Q"))

    def effect(forecast):
        return np.median(forecast.given(given).paths[:, -3, 0]) - np.median(
            forecast.paths[:, -3, 0]
        )

    own, pooled = effect(var), effect(Forecast.pool([var, alone]))
    assert own < -2
    assert pooled < 0.75 * own
