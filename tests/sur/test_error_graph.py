from collections import Counter
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

from ordervar.core.models.sur.graph import GraphPrior, draw_precision, update_graph
from support.bounds import assert_within_error, rare_error

pytestmark = pytest.mark.statistical

PAIRS = list(combinations(range(4), 2))


def log_constant(freedom, scale, nodes):
    """Of the inverse Wishart on these nodes, in the hyper-inverse Wishart's parameters."""
    if not nodes:
        return 0.0
    half = (freedom + len(nodes) - 1) / 2
    corner = scale[np.ix_(list(nodes), list(nodes))]
    return half * np.linalg.slogdet(corner / 2)[1] - special.multigammaln(half, len(nodes))


def cliques_and_separators(graph):
    cliques = nx.Graph()
    cliques.add_nodes_from(map(frozenset, nx.find_cliques(graph)))
    cliques.add_weighted_edges_from((a, b, len(a & b)) for a, b in combinations(cliques, 2))
    return list(cliques), [a & b for a, b in nx.maximum_spanning_tree(cliques).edges]


def enumerate_graphs(prior, scatter, rows):
    def marginal(nodes):
        before = log_constant(prior.freedom, np.diag(prior.scales), nodes)
        return before - log_constant(prior.freedom + rows, scatter, nodes)

    scores = {}
    for present in product([False, True], repeat=len(PAIRS)):
        graph = nx.empty_graph(4)
        graph.add_edges_from(pair for pair, on in zip(PAIRS, present, strict=True) if on)
        if nx.is_chordal(graph):
            cliques, separators = cliques_and_separators(graph)
            fit = sum(map(marginal, cliques)) - sum(map(marginal, separators))
            scores[present] = fit + sum(present) * prior.edge_log_odds
    return dict(zip(scores, special.softmax(list(scores.values())), strict=True))


def test_four_nodes_match_enumeration():
    rng, rows = np.random.default_rng(0), 15
    # The truth is a four-cycle, which is not decomposable, so the constraint bites.
    cycle = np.eye(4) + 0.4 * nx.to_numpy_array(nx.cycle_graph(4))
    errors = rng.multivariate_normal(np.zeros(4), np.linalg.inv(cycle), rows)
    prior = GraphPrior(3.0, np.array([1.0, 0.5, 2.0, 1.5]), -0.3)
    scatter = np.diag(prior.scales) + errors.T @ errors
    exact = enumerate_graphs(prior, scatter, rows)

    graph, batches, sweeps = np.zeros((4, 4), bool), [Counter() for _ in range(100)], 30_000
    for sweep in range(sweeps):
        update_graph(rng, prior, scatter, float(rows), graph)
        batches[100 * sweep // sweeps][tuple(graph[pair] for pair in PAIRS)] += 1
    assert len(exact) == 61
    assert all(visits.keys() <= exact.keys() for visits in batches)
    shares = np.array([[visits[key] / visits.total() for key in exact] for visits in batches])
    errors = np.hypot(stats.sem(shares), rare_error(sweeps))
    assert_within_error(shares.mean(axis=0), list(exact.values()), errors, freedom=99)


def test_a_larger_graph_stays_decomposable():
    rng, graph = np.random.default_rng(1), np.zeros((9, 9), bool)
    for _ in range(300):
        update_graph(rng, GraphPrior(3.0, np.ones(9), 0.0), np.eye(9), 0.0, graph)
        assert nx.is_chordal(nx.from_numpy_array(graph))
    assert graph.any()


def test_covariances_have_the_inverse_wisharts_mean_on_cliques_and_zeros_off_them():
    rng, freedom = np.random.default_rng(2), 12.0
    root = rng.normal(size=(5, 8))
    scatter = root @ root.T
    edges = nx.empty_graph(5)
    edges.add_edges_from([(0, 4), (4, 2), (2, 3), (3, 4), (1, 3)])
    graph = nx.to_numpy_array(edges).astype(bool)
    precisions = np.empty((20_000, 5, 5))
    for precision in precisions:
        draw_precision(rng, scatter, freedom, graph, precision)
    free = graph | np.eye(5, dtype=bool)
    assert not precisions[:, ~free].any()
    covariances = np.linalg.inv(precisions)[:, free]
    errors = covariances.std(axis=0) / np.sqrt(len(covariances))
    assert_within_error(covariances.mean(axis=0), scatter[free] / (freedom - 2), errors)
