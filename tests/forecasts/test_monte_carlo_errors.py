"""Stated Monte Carlo errors are the spread over reruns, and a stuck chain does not pass."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal

from ordervar.core import AR, Predictive
from ordervar.core.forecast.mixture import Mixture
from support.bounds import sd_error, z_limit

pytestmark = pytest.mark.statistical

PERIODS = pd.period_range("2000Q1", periods=60, freq="Q")
RERUNS = 300


@pytest.mark.parametrize(
    ("persistence", "chains", "offset"), [(0, 1, 0), (0.995, 1, 0), (0.5, 4, 1)]
)
def test_errors_are_the_spread_over_reruns(persistence, chains, offset):
    """Each series stands for one rerun: noise, a slow drift, and a mode for each chain."""
    rng, shape = np.random.default_rng(0), (chains, 2000, RERUNS)
    steps = np.sqrt(1 - persistence**2) * rng.normal(size=shape)
    steps[:, 0] = rng.normal(size=(chains, RERUNS))
    drift = signal.lfilter([1], [1, -persistence], steps, axis=1)
    modes = offset * rng.normal(size=(chains, 1, RERUNS))
    mean = (0.3 * rng.normal(size=shape) + 0.1 * (drift + modes)).reshape(-1, 1, RERUNS)
    names = tuple(map(str, range(RERUNS)))
    mixture = Mixture(np.array([(1, c) for c in range(RERUNS)]), mean, np.ones(mean.shape))
    predictive = Predictive(PERIODS[-2], names, mixture, chains=chains)
    table = predictive.summary(pd.DataFrame(1.0, PERIODS[-1:], names))
    # Chains in different modes have errors that are a sixth too small, and slow ones up to a tenth.
    allowed = np.log(1.2 if offset else 1.1 if persistence else 1) + z_limit(2) * sd_error(RERUNS)
    for name in ("mean", "log_score"):
        ratio = table[name].std() / np.sqrt((table[f"{name}_mcse"] ** 2).mean())
        assert abs(np.log(ratio)) < allowed


def test_a_score_far_in_the_tail_has_an_error_as_large_as_its_spread():
    rng, names = np.random.default_rng(0), tuple(map(str, range(RERUNS)))
    sd = np.exp(0.2 * rng.normal(size=(2000, 1, RERUNS)))
    mixture = Mixture(np.array([(1, c) for c in range(RERUNS)]), np.zeros(sd.shape), sd)
    table = Predictive(PERIODS[-2], names, mixture).summary(pd.DataFrame(40.0, PERIODS[-1:], names))
    assert table["log_score"].std() > 20
    # The stated error is cautious: over seeds this ratio is 0.56, with an sd of 0.025.
    assert 0.45 < table["log_score"].std() / table["log_score_mcse"].median() < 1.25


@pytest.mark.parametrize("chains", [1, 4])
def test_a_chain_whose_bands_are_a_third_wider_does_not_pass(chains):
    data = pd.Series(np.random.default_rng(0).normal(size=60), PERIODS)
    posterior = AR(lags=1).fit(data, draws=1000, chains=chains)
    assert not posterior.problems()
    first, *others = posterior.chains
    sd = first.mixture.sd.copy()
    sd[0 if others else 500 :] *= 1.3
    stuck = replace(first, mixture=replace(first.mixture, sd=sd))
    assert "stuck" in replace(posterior, chains=[stuck, *others]).problems()["chain_gap_max"]
