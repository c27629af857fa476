"""Links, their placebo, and the clusters' locations and members."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import signal

from ordervar.core import Panel, Settings, SparseSUR, fit_sur
from ordervar.core.models.sur.networks import Network, out_of_step
from ordervar.core.models.sur.tables import cluster_summaries
from support.bounds import assert_within_error
from support.simulate import unrelated_noise

SHORT = Settings(draws=600, burn=200, horizons=[1])


def quarterly(values):
    periods = pd.period_range("1920Q1", periods=len(values), freq="Q")
    return pd.DataFrame(values, periods, [*"abcdefgh"][: values.shape[1]])


@pytest.fixture(scope="module")
def posterior():
    """`a` leads b, c and d by 2, and e, f and g by −2: further apart than a cluster is wide."""
    values = unrelated_noise(np.random.default_rng(0), 400, 8, lags=2)
    values[1:, 1:7] += values[:-1, :1] * np.repeat([2, -2], 3)
    return SparseSUR(lags=1).fit(quarterly(values), SHORT)


def test_network_statistics_agree_with_networkx():
    positive = np.random.default_rng(2).random((7, 14))
    means = np.arange(98.0).reshape(7, 14)
    tables = Network(positive, 0.85).tables(positive, means, [*"abcdefg"], ["all"] * 7)
    for row in tables["networks"].itertuples():
        own = slice(7 * (row.lag - 1), 7 * row.lag)
        wrong = np.minimum(positive, 1 - positive)[:, own].T
        graph = nx.DiGraph(wrong <= 0.15)
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        lengths = [d for _, far in nx.shortest_path_length(graph) for d in far.values() if d]
        degree = np.mean([count for _, count in graph.degree])
        expected = graph.number_of_edges(), degree, nx.density(graph), np.mean(lengths)
        assert (row.links, row.degree, row.density, row.path_length) == pytest.approx(expected)
        assert row.wrong_sign_share == pytest.approx(np.mean([wrong[e] for e in graph.edges]))
        degrees, links = (
            tables[name].query(f"lag == {row.lag}") for name in ("network_degrees", "network_links")
        )
        assert list(degrees.in_degree) == [count for _, count in graph.in_degree]
        assert list(degrees.out_degree) == [count for _, count in graph.out_degree]
        assert list(links["mean"]) == [means[:, own].T[edge] for edge in graph.edges]


@pytest.mark.statistical
def test_a_prior_that_expects_no_zeros_finds_no_complete_network_in_white_noise():
    noise = quarterly(np.random.default_rng(1).normal(size=(200, 6)))
    tables = SparseSUR(lags=2, density=100).fit(noise, SHORT).tables()
    # Under a flat prior, one sign in ten would reach 0.95.
    assert tables["networks"]["links"].sum() <= 0.2 * 60


@pytest.mark.statistical
def test_the_link_level_changes_the_links_and_not_the_fit(posterior):
    loose = SparseSUR(lags=1, link_level=0.51, placebo=False)
    arguments = posterior.panel, SHORT, 0
    assert loose.fingerprint(*arguments) == posterior.model.fingerprint(*arguments)
    few, many = (model.tables(posterior)["network_links"] for model in (posterior.model, loose))
    assert len(many) > len(few) >= 6
    assert few["sign_probability"].min() >= 0.95 > many["sign_probability"].min() >= 0.51
    assert not loose.final_tables(posterior)


@pytest.mark.statistical
def test_a_fit_that_recorded_no_signs_gets_its_links_from_the_kept_draws(posterior):
    (chain,) = posterior.chains
    averages = {name: own for name, own in chain.averages.items() if name != "positive"}
    released = replace(posterior, chains=[replace(chain, averages=averages, latent={})])
    links = released.tables()["network_links"]
    assert set(links.query("source == 'a'")["target"]) >= set("bcdefg")
    assert len(links) < 12


@pytest.mark.statistical
def test_the_placebo_loses_the_real_links(posterior):
    table = posterior.model.final_tables(posterior)["network_placebo"].set_index("level")
    assert table.at[0.95, "links"] == len(posterior.tables()["network_links"])
    assert table.at[0.95, "placebo_links"] < 6 <= table.at[0.95, "links"]
    assert table.at[0.75, "placebo_links"] > table.at[0.95, "placebo_links"]


@pytest.mark.statistical
@pytest.mark.parametrize("lags", [1, 150], ids=["rotated", "shuffled"])
def test_series_out_of_step_keep_their_persistence_and_lose_their_relation(lags):
    rng = np.random.default_rng(3)
    shocks = rng.normal(size=(600, 1)) + 0.1 * rng.normal(size=(600, 3))
    panel = Panel.from_frame(quarterly(1000 + signal.lfilter([1], [1, -1], shocks + 0.3, axis=0)))
    changes = out_of_step(panel, lags, rng).frame.diff().iloc[lags:]
    assert np.abs(changes.corr().to_numpy()[np.triu_indices(3, 1)]).max() < 0.35
    # Fitting 150 lags adds a tenth. Rotating the levels would give 7, and shuffling them 70.
    assert changes.std().between(1 / 1.5, 1.5).all()


@pytest.mark.statistical
def test_clusters_have_their_locations_and_members(posterior):
    tables = posterior.tables()
    places, members = tables["cluster_locations"], tables["cluster_members"]
    assert members.groupby("cluster")["equation"].sum().tolist() == ["efg", "bcd"]
    assert set(members["regressor"]) == {"a.L1"}
    assert list(places["members"]) == [3, 3]
    sds = (places["q95"] - places["q05"]) / 3.29
    assert sds.max() < 0.5
    assert_within_error(places["location"], [-2 / 5**0.5, 2 / 5**0.5], sds)
    assert (places["q05"] < places["location"]).all()
    assert (places["location"] < places["q95"]).all()


def test_clusters_are_read_off_the_draws_block_by_block():
    low, high = np.linspace(-2, -1, 101), np.linspace(0.5, 0.7, 101)
    often, seldom = np.arange(101) % 4 > 0, np.arange(101) % 4 == 0
    locations = np.column_stack([high, low, high * often, low * seldom, high + 1])
    coefficients = pd.DataFrame(
        {"block": [*"AAAAB"], "equation": "y", "regressor": [*"vwxyz"], "mean": 0.0}
    ).assign(inclusion=(locations != 0).mean(axis=0))
    places, members = cluster_summaries(coefficients, locations).values()
    assert list(members["block"] + members["regressor"]) == ["Aw", "Av", "Ax", "Bz"]
    assert list(members["cluster"]) == [1, 2, 2, 1]
    expected = [[1, -1.5, -1.95, -1.05], [2, 0.6, 0.51, 0.69], [1, 1.6, 1.51, 1.69]]
    np.testing.assert_allclose(places[["members", "location", "q05", "q95"]], expected)


@pytest.mark.statistical
def test_a_general_systems_clusters_name_its_regressors():
    rng = np.random.default_rng(4)
    data = pd.DataFrame(rng.normal(size=(300, 5)), columns=[*"uvwxz"])
    data["p"] = 10 * (data["u"] - data["w"] + rng.normal(size=300))
    data["q"] = data["v"] - data["x"] + rng.normal(size=300)
    fit = fit_sur(data, {"p": [*"zwu"], "q": [*"xzv"]}, settings=SHORT)
    assert fit.cluster_members.groupby("cluster")["regressor"].sum().tolist() == ["wx", "uv"]
