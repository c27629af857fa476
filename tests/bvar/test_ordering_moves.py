"""The ordering moves among so many series that their ranges cover only part of the ordering."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy import special, stats

from ordervar.core.models.bvar.ordering.moves import Tally, move_ordering
from ordervar.core.models.bvar.ordering.plackett_luce import OrderingPrior, random_ordering
from ordervar.core.models.bvar.ordering.plans import KINDS, LIFT, MOVE, Guide
from ordervar.core.models.bvar.ordering.slides import slide_each
from ordervar.core.models.bvar.ordering.steps import Collapsed
from ordervar.core.models.bvar.state import Hyperparameters
from ordervar.core.priors import Minnesota
from support.bounds import FALSE_ALARM
from support.geweke import Z_LIMIT
from support.samplers import make_sampler
from support.simulate import volatility_paths
from support.world import has_a_unit_root

pytestmark = pytest.mark.statistical

SERIES, ROWS, DRAWS = 12, 8, 10_000
FAMILY_OF = np.array([0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 5])
ARE_RELATED = (FAMILY_OF[:, None] == FAMILY_OF) & ~np.eye(SERIES, dtype=bool)
LOADINGS = np.where(ARE_RELATED, 0.3, 0.1)
HYPER = Hyperparameters(np.full(SERIES, 1e-14), LOADINGS, 0.5, 0.7, 0.15, 4.0, 2.0)
NO_BLOCKS = np.full(SERIES, -1)
BLOCKS = np.array([0, 1, -1, 1, 0, -1, -1, 1, -1, -1, 1, -1])


def draw_from_the_model(rng, state, blocks):
    state.ordering[:] = random_ordering(rng, blocks)
    places = np.argsort(state.ordering)
    slopes = rng.normal(0, np.sqrt(HYPER.structure_variance), (SERIES, SERIES))
    state.structure[:] = np.eye(SERIES) + slopes * (places[:, None] > places)
    mu = rng.normal(0, np.sqrt(HYPER.mu_variance), SERIES)
    phi = rng.normal(HYPER.phi_mean, HYPER.phi_sd, 10 * SERIES)
    phi = phi[np.abs(phi) < 1][:SERIES]
    omega = np.sqrt(HYPER.omega_scale / rng.gamma(HYPER.omega_shape, size=SERIES))
    state.process[:] = np.column_stack([mu, phi, omega])
    state.log_volatility[:] = volatility_paths(rng, mu, phi, omega, ROWS)
    state.log_outlier[:] = 3.0 * (rng.random((SERIES, ROWS)) < 0.1)
    sd = np.exp(0.5 * (state.log_volatility + state.log_outlier))
    state.residuals[:] = np.linalg.solve(state.structure, rng.normal(0, sd))


def statistics(state):
    ordering, h = state.ordering, state.log_volatility
    misfit = (state.structure @ state.residuals) ** 2 * np.exp(-h - state.log_outlier)
    spreads = np.log((state.residuals**2).mean(axis=1))
    by_series = [h.mean(axis=1), np.abs(np.diff(h)).mean(axis=1), np.tanh(misfit).mean(axis=1)]
    by_place = np.array([*by_series, spreads, *state.process.T])[:, ordering]
    totals = [by_place[:, :4].sum(axis=1), by_place[:, -4:].sum(axis=1), by_place.sum(axis=1)]
    side_by_side = ARE_RELATED[ordering[:-1], ordering[1:]].sum()
    mu, phi, omega = state.process.T[..., None]
    steps = (h[:, 1:] - mu - phi * (h[:, :-1] - mu)) / omega
    slopes = (state.structure**2 / HYPER.structure_variance).sum()
    deviance = (h + misfit).sum() + slopes + (steps**2).sum() + (mu**2).sum() / HYPER.mu_variance
    return np.concatenate([*totals, np.argsort(ordering), [side_by_side, slopes, deviance]])


def largest_drift(blocks, temperature=1.0):
    """Move independent exact draws. Returns the largest z of a change, and the moves' rates."""
    rng = np.random.default_rng(0)
    step = Collapsed(OrderingPrior(*np.ones((2, SERIES)), blocks), ROWS)
    step.planner.reference[:] = rng.normal(0, 0.3, (SERIES, ROWS))
    step.planner.correlation[:] = np.where(ARE_RELATED, 0.4, 0.05) * (1 - np.eye(SERIES))
    step.planner.temperature = temperature
    state, changes = make_sampler(rng.standard_normal((ROWS + 1, SERIES)), 1, Minnesota()).state, []
    for _ in range(DRAWS):
        draw_from_the_model(rng, state, blocks)
        if has_a_unit_root(state):
            continue
        before = statistics(state)
        for _ in range(3):
            step.update(rng, state, HYPER)
        changes.append(statistics(state) - before)
    changes = np.array(changes)
    moved = changes[:, np.abs(changes).max(axis=0) > 1e-9]
    return np.abs(stats.ttest_1samp(moved, 0).statistic).max(), step.statistics()


@pytest.mark.parametrize("blocks", [NO_BLOCKS, BLOCKS], ids=["free", "in blocks"])
def test_a_dozen_series_keep_their_joint_distribution(blocks):
    drift, rates = largest_drift(blocks)
    assert drift < Z_LIMIT
    assert min(rates.values()) > 0.02


def test_catches_a_wrong_acceptance_ratio_among_a_dozen():
    assert largest_drift(NO_BLOCKS, temperature=2.0)[0] > Z_LIMIT


def test_lifts_over_part_of_a_long_ordering_favour_no_place():
    rng, series = np.random.default_rng(0), 28
    sampler = make_sampler(rng.standard_normal((9, series)), 1, Minnesota())
    state, prior = sampler.state, OrderingPrior(*np.ones((2, series)), np.full(series, -1))
    are_related = np.zeros((series, series), bool)
    are_related[0, :10] = True
    so_hot_that_the_data_have_no_say = 1e12
    guide = Guide(np.zeros((series, 8)), are_related, are_related, so_hot_that_the_data_have_no_say)
    plan, tally = (
        np.array([(LIFT, 0, 1, 24, False)] * 10, MOVE),
        Tally(*np.zeros((2, len(KINDS)), int)),
    )
    places, follows_a_relative = [], []
    paths, processes = state.log_volatility.copy(), state.process.copy()
    for _ in range(2000):
        # With nothing to hold them, volatilities wander until no temperature hides the data.
        state.log_volatility[:], state.process[:] = paths, processes
        move_ordering(rng, state, sampler.hyper, prior, (guide, plan), tally)
        places.append(place := state.ordering.argmin())
        follows_a_relative.append(place > 0 and are_related[0, state.ordering[place - 1]])
    assert stats.chisquare(np.bincount(places, minlength=series)).pvalue > FALSE_ALARM / 2
    assert stats.binomtest(sum(follows_a_relative), 2000, 9 / series).pvalue > FALSE_ALARM / 2


def test_slides_in_stretches_of_a_long_ordering_match_enumeration():
    """Blocks leave four of thirty series free, so that their 24 orders can be listed."""
    rng, series, rows, free = np.random.default_rng(0), 30, 40, np.arange(22, 26)
    state = make_sampler(rng.standard_normal((rows + 1, series)), 1, Minnesota()).state
    state.log_volatility[:] = rng.normal(0, 0.5, (series, rows))
    loadings = rng.uniform(0.0, 0.05, (series, series))
    # One series drives another and is too noisy to gain from it, so their order must matter.
    state.residuals[free[1]] += state.residuals[free[0]]
    state.log_volatility[free[0]] += 3.0
    loadings[free[0], free[1]] = 0.2
    hyper = Hyperparameters(np.zeros(series), loadings + loadings.T)
    blocks = np.arange(series)
    blocks[free] = free[0]
    prior = OrderingPrior(*np.ones((2, series)), blocks)

    def log_likelihood(order):
        ordering, value = [*range(free[0]), *order], 0.0
        for place in free:
            own, earlier = ordering[place], ordering[:place]
            x = state.residuals[earlier]
            covariance = x.T * hyper.structure_variance[own, earlier] @ x
            covariance += np.diag(np.exp(state.log_volatility[own]))
            value += stats.multivariate_normal(cov=covariance).logpdf(state.residuals[own])
        return value

    orders, counts, draws = list(permutations(free)), Counter(), 3000
    for _ in range(draws):
        for _ in range(4):
            slide_each(rng, state, hyper, prior)
        counts[tuple(state.ordering[free])] += 1
    observed = [counts[order] for order in orders]
    expected = draws * special.softmax([log_likelihood(order) for order in orders])
    # The rarest orders are pooled, since χ² needs some ten draws in every cell.
    by_chance = np.argsort(expected)
    cells = np.r_[0, np.count_nonzero(expected < 10) + 1 : len(orders)]
    pooled = (np.add.reduceat(np.array(own)[by_chance], cells) for own in (observed, expected))
    assert stats.chisquare(*pooled).pvalue > FALSE_ALARM
    assert stats.chisquare(observed).pvalue < 1e-6  # the data have a say
