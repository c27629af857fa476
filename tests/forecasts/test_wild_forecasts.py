"""Figures that the draws cannot support are withheld or flagged, and rounding moves none."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ordervar.core import AR, Panel, Posterior, Predictive, Settings, condition, simulate_paths
from ordervar.core.fitting.chain import Chain
from ordervar.core.forecast.mixture import Mixture
from support.known_var import posterior_of, random_posterior

pytestmark = pytest.mark.statistical

ORIGIN = pd.Period("2020Q4")


def summary(mean, sd, actuals=None):
    mixture = Mixture(np.array([[1, 0]]), mean[:, None, None], sd[:, None, None])
    return Predictive(ORIGIN, ("y",), mixture).summary(actuals).iloc[0]


def test_a_standard_deviation_is_given_only_where_seeds_agree_on_it():
    rng = np.random.default_rng(0)
    for spread, least, most in [(0.5, 40, 40), (1.0, 20, 40), (2.0, 0, 4), (4.0, 0, 0)]:
        rows = [summary(np.zeros(2000), rng.lognormal(0, spread, 2000)) for _ in range(40)]
        table = pd.DataFrame(rows)
        assert table[["mean", "q05", "q95"]].notna().all(axis=None)
        assert least <= table["sd"].count() <= most
        assert table["sd"].dropna().between(*np.exp(spread**2) * np.array([0.6, 1.4])).all()


def test_a_mean_that_runaway_draws_decide_is_withheld_unless_it_is_scored():
    mean, sd = np.random.default_rng(0).normal(0.9, 0.15, 2000) ** 40, np.ones(2000)
    assert summary(mean, sd)[["mean", "sd"]].isna().all()
    scored = summary(mean, sd, pd.DataFrame({"y": [1.0]}, ["2021Q1"]))
    assert scored["mean"] == pytest.approx(mean.mean())


def test_a_band_out_of_proportion_to_the_history_is_a_problem_that_names_its_series():
    posterior = random_posterior(200, lags=1, steps=1)
    calm = replace(posterior.draws, impact=np.tile(np.eye(3), (200, 1, 1)))
    calm = replace(calm, shock_sd=0.5 * calm.shock_sd)
    assert "band_ratio_max" not in posterior_of(calm, posterior.panel).problems()
    wild = replace(calm, shock_sd=calm.shock_sd * [1, 30, 1])
    assert "forecast of b is" in posterior_of(wild, posterior.panel).problems()["band_ratio_max"]


def test_paths_and_scenarios_keep_their_digits_where_a_level_dwarfs_its_shocks():
    plain, shifts = random_posterior(20), np.array([1e7, 0.0, -3e8])
    draws, settings = plain.draws.shifted(shifts), Settings(horizons=(1, 2, 3, 4))
    stored = Chain(Mixture.of(draws, settings.horizons), draws, {}, {}, {}).to_arrays()
    panel = Panel.from_frame(plain.panel.frame + shifts)
    shifted = Posterior(AR(), panel, settings, [Chain.from_arrays(stored)])
    paths = [simulate_paths(own, 100).future for own in (plain, shifted)]
    np.testing.assert_allclose(paths[1] - shifts, paths[0], atol=1e-4)
    given = pd.DataFrame({"a": [1.0]}, ["2021Q3"])
    means = condition(plain, given).means, condition(shifted, given + 1e7).means
    np.testing.assert_allclose(means[1] - shifts, means[0], atol=1e-4)
    assert plain.chains[0].to_arrays()["draws/coefficients"].dtype == np.float32
