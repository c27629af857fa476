"""The sampled ordering against a sum over all orderings, which shares no code with the moves."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest
from scipy import special, stats

from ordervar.core.models.bvar.ordering.plackett_luce import (
    OrderingPrior,
    exchangeable_abilities,
    random_ordering,
)
from ordervar.core.models.bvar.ordering.steps import Collapsed
from ordervar.core.priors import Minnesota
from support.bounds import FALSE_ALARM, assert_within_error, rare_error
from support.samplers import make_sampler
from support.simulate import volatility_paths

pytestmark = pytest.mark.statistical

ROWS, PRIOR_DRAWS, SWEEPS = 12, 100_000, 12_000
NO_DYNAMICS = Minnesota(own_shrinkage=1e-14, cross_shrinkage=1e-14, intercept_variance=1e-14)


def enumerate_orderings(rng, errors, shapes):
    """Average each equation's Gaussian evidence over volatility paths drawn from their prior.

    Returns the orderings' probabilities, and their standard errors.
    """
    phi = stats.truncnorm.rvs(-39, 1, 0.95, 0.05, PRIOR_DRAWS, random_state=rng)
    omega = np.sqrt(0.1 / rng.gamma(3, size=PRIOR_DRAWS))
    h = volatility_paths(rng, rng.normal(0, np.sqrt(10), PRIOR_DRAWS), phi, omega, ROWS)
    weights = np.exp(-np.maximum(h, -30))

    @cache
    def log_likelihoods(series, earlier):
        y, x = errors[:, series], errors[:, sorted(earlier)]
        precision = np.tensordot(weights, x[:, :, None] * x[:, None], 1) + np.eye(len(earlier))
        pull = weights @ (x * y[:, None])
        explained = (pull * np.linalg.solve(precision, pull[..., None])[..., 0]).sum(axis=1)
        misfit = weights @ y**2 - explained
        return -0.5 * (h.sum(axis=1) + np.linalg.slogdet(precision)[1] + misfit)

    abilities = rng.gamma(shapes, size=(PRIOR_DRAWS, len(shapes)))
    logs, influences = [], []
    for order in permutations(range(len(shapes))):
        ranked = abilities[:, order]
        prior = (ranked / ranked[:, ::-1].cumsum(axis=1)[:, ::-1]).prod(axis=1)
        equations = (log_likelihoods(own, frozenset(order[:k])) for k, own in enumerate(order))
        factors = [np.log(prior), *equations]
        logs.append(special.logsumexp(factors, axis=1).sum())
        influences.append(special.softmax(factors, axis=1).sum(axis=0))
    chances, influences = special.softmax(logs), np.array(influences)
    return chances, chances * np.linalg.norm(influences - chances @ influences, axis=1)


@pytest.mark.parametrize("shapes", [(1, 1, 1), (4, 1, 0.5), (1, 1, 1, 1), (0.7, 3, 1, 2)], ids=str)
def test_ordering_probabilities_match_enumeration(shapes):
    rng, series = np.random.default_rng(0), len(shapes)
    shocks = rng.standard_t(3, (ROWS + 1, series))
    values = shocks.cumsum(axis=1) * np.geomspace(0.5, 3, series)
    expected, own_error = enumerate_orderings(rng, values[1:], shapes)

    prior = OrderingPrior(np.array(shapes, float), np.ones(series), np.full(series, -1))
    sampler = make_sampler(values, 1, NO_DYNAMICS, errors=Collapsed(prior, ROWS))
    sampler.state.prior_variance[:], sampler.state.deviations[:] = 1e-14, 0.0
    sampler.state.residuals[:] = values[1:].T
    sampler.warm_up(rng, 500)
    number = {order: k for k, order in enumerate(permutations(range(series)))}
    visits = np.zeros((SWEEPS, len(number)))
    for sweep in range(SWEEPS):
        sampler.step(rng)
        visits[sweep, number[tuple(sampler.state.ordering)]] = 1

    batches = visits.reshape(40, -1, len(number)).mean(axis=1)
    error = np.sqrt(batches.var(axis=0, ddof=1) / 40 + own_error**2 + rare_error(SWEEPS) ** 2)
    assert_within_error(visits.mean(axis=0), expected, error, freedom=39)
    assert np.abs((expected - 1 / len(number)) / error).max() > 6  # the data have a say


def test_relabelled_abilities_match_rejection_sampling():
    rng, order = np.random.default_rng(0), [2, 0, 1]
    abilities = rng.gamma(rng.gamma(2.0, size=(100_000, 1)), size=(100_000, 3)) + 1e-300
    finish = np.argsort(rng.exponential(size=abilities.shape) / abilities, axis=1)
    kept = abilities[(finish == order).all(axis=1)]
    expected = kept / kept.sum(axis=1, keepdims=True)
    drawn = exchangeable_abilities(rng, np.tile(order, (20_000, 1)))
    for series in range(3):
        assert stats.ks_2samp(drawn[:, series], expected[:, series]).pvalue > FALSE_ALARM / 3


def test_starting_orderings_are_uniform_within_the_blocks():
    rng, blocks = np.random.default_rng(0), np.array([1, -1, 0, 0])
    drawn, counts = np.unique(
        [random_ordering(rng, blocks) for _ in range(4000)], axis=0, return_counts=True
    )
    allowed = [p for p in permutations(range(4)) if p.index(0) > max(p.index(2), p.index(3))]
    assert list(map(tuple, drawn)) == allowed
    assert stats.chisquare(counts).pvalue > FALSE_ALARM
