"""Priors that the data contradict, and Monte Carlo errors against the spread over seeds."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

from ordervar.core import SSVS, EvidenceSearch
from support.bounds import assert_within_error, sd_error
from support.simulate import unrelated_noise

pytestmark = pytest.mark.statistical


@pytest.fixture(scope="module")
def prices():
    data = macrodata.load_pandas().data
    log_cpi = np.log(data["cpi"])
    noise = np.random.default_rng(0).normal(size=len(data))
    table = pd.DataFrame({"cpi": log_cpi, "last": 100 * log_cpi.shift(), "noise": noise}).dropna()
    known = np.column_stack([np.ones(len(table)), table[["cpi", "last"]]])
    table["noise"] -= known @ np.linalg.lstsq(known, table["noise"])[0]  # no effect by chance
    return table


@pytest.mark.parametrize("selector", [SSVS(), SSVS(correlation="design"), EvidenceSearch()])
def test_the_default_finds_log_prices_own_lag(prices, selector):
    found = selector.fit(prices, "cpi")
    (slope, _), covariance = np.polyfit(prices["last"], prices["cpi"], 1, cov=True)
    lag = found.summary().loc["last"]
    assert lag["mean"] == pytest.approx(slope, abs=0.1 * lag["sd"])
    assert lag["sd"] == pytest.approx(np.sqrt(covariance[0, 0]), rel=0.05)
    assert found.inclusion.round().tolist() == [1, 0]
    assert not found.notices


@pytest.mark.parametrize(
    "selector", [SSVS(c=100), SSVS(c=100, correlation="design"), EvidenceSearch(alpha=1)]
)
def test_a_prior_that_the_data_contradict_warns(prices, selector):
    (warning,) = selector.fit(prices, "cpi").notices
    assert "the data contradict" in warning


def test_ordinary_effects_keep_the_slab_of_george_and_mcculloch():
    data = pd.DataFrame(unrelated_noise(np.random.default_rng(1), 60, 3), columns=[*"aby"])
    data["y"] += 0.6 * data["a"]
    default, fixed = (SSVS(draws=100, **own).fit(data, "y") for own in ({}, {"c": 100}))
    assert (default.slopes == fixed.slopes).all()
    assert not fixed.notices
    assert SSVS.model_validate(SSVS().model_dump()).widen


@pytest.mark.parametrize("method", [SSVS, EvidenceSearch])
def test_monte_carlo_errors_are_the_spread_over_seeds(method):
    rng = np.random.default_rng(2)
    data = pd.DataFrame(rng.normal(size=(50, 4)) + 3 * rng.normal(size=(50, 1)), columns=[*"abcd"])
    data["y"] = 100 * (0.3 * data["a"] + 0.3 * data["b"] + 2 * rng.normal(size=50))
    fits = [method(draws=200, burn=50, chains=2, seed=seed).fit(data, "y") for seed in range(100)]
    by_predictor = pd.concat(fit.summary() for fit in fits).groupby("predictor")
    for name in ("inclusion", "mean"):
        ratios = by_predictor[name].std() / by_predictor[f"{name}_mcse"].mean()
        # The predictors' errors go together, so their mean counts as one.
        assert_within_error(np.log(ratios.mean()), 0, sd_error(len(fits)), comparisons=2)
    assert fits[0].inclusion_mcse == fits[0].summary()["inclusion_mcse"].max()


def test_chains_that_settle_on_different_explanations_warn_with_their_full_spread():
    # Either of two sets of four adds up to the target, and no path of good models joins them.
    rng = np.random.default_rng(3)
    total, parts = rng.normal(size=200), rng.normal(size=(200, 2, 4))
    parts += total[:, None, None] / 4 - parts.mean(axis=2, keepdims=True)
    data = pd.DataFrame(parts.reshape(200, 8)).assign(y=total + 0.01 * rng.normal(size=200))
    found = EvidenceSearch(chains=8, draws=200, burn=50).fit(data, "y")
    per_chain = found.chances.reshape(8, -1, 8).mean(axis=1)
    between = per_chain.std(axis=0, ddof=1).max() / np.sqrt(8)
    assert between > 0.1
    assert found.inclusion_mcse == pytest.approx(between, rel=0.2)
    assert "Monte Carlo error" in found.notices[0]


def test_a_selection_is_short_to_print_and_draws_its_inclusion(prices):
    found = SSVS(draws=100).fit(prices[["cpi", "noise", "last"]], "cpi")
    assert repr(found) == "<Selection for cpi by ssvs: 2 candidates, 202 rows; likely: last>"
    assert [bar.get_width() for bar in found.plot().axes[0].patches] == list(found.inclusion[::-1])
    in_units = found.effects.mean() * prices["cpi"].std() / prices[["noise", "last"]].std()
    assert list(in_units) == pytest.approx(list(found.table()["mean"]))
