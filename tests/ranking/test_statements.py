"""Partial orders, positions and groups, and how far one chain's statements can be trusted."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from ordervar.core import InputError, credible_ranking, rank_ordering
from ordervar.core.numerics.monte_carlo import effective_draws, standard_errors
from support.bounds import assert_within_error, share_error, z_limit


def chain(rng, means, rows, persistence=0.0):
    """Each item is N(mean, 1), and an AR(1) over the draws."""
    noise = rng.normal(size=(rows + 500, len(means)))
    values = signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], noise, axis=0)
    return pd.DataFrame(values[500:] + means, columns=[*"abcdefghijklmnopqrst"][: len(means)])


def pairs_hold(draws, pairs):
    return (draws[pairs["lower"]].to_numpy() < draws[pairs["upper"]].to_numpy()).all(axis=1)


def bars_hold(draws, blocks):
    pairs = [(a, b) for low, high in combinations(blocks, 2) for a in low for b in high]
    return pairs_hold(draws, pd.DataFrame(pairs, columns=["lower", "upper"]))


@pytest.mark.statistical
def test_effective_draws_agree_with_arviz_and_the_closed_form():
    from arviz_stats.base import array_stats

    rng = np.random.default_rng(0)
    draws = np.concatenate([chain(rng, np.zeros(12), 2000, 0.9) for _ in range(4)])
    draws[:2000, 0] += 3  # one chain is stuck elsewhere
    found = effective_draws(draws, chains=4)
    expected = array_stats.ess(draws.T.reshape(12, 4, 2000), method="mean")
    np.testing.assert_allclose(found, expected, rtol=0.03)
    assert found[0] < 10
    assert standard_errors(draws, 4)[1:].mean() == pytest.approx(np.sqrt(19 / 8000), rel=0.1)
    assert effective_draws(np.full((100, 1), 0.1)) == [100]


@pytest.mark.statistical
def test_a_partial_order_speaks_where_no_bar_holds():
    draws = chain(np.random.default_rng(1), 0.9 * np.arange(20), 4000)
    ranking = credible_ranking(draws)
    order = ranking.partial_order
    holds = pairs_hold(draws, order.pairs)
    assert ranking.notation == "inconclusive"
    assert order.possible == 190 > len(order.pairs) > 115
    assert (order.probability, order.held_out) == (holds.mean(), holds[2000:].mean())
    assert min(order.probability, order.held_out) >= 0.9
    pairs = set(zip(order.pairs["lower"], order.pairs["upper"], strict=True))
    implied = {(a, d) for a, b in pairs for c, d in pairs if b == c}
    direct = order.pairs.query("direct")
    assert implied <= pairs
    assert set(zip(direct["lower"], direct["upper"], strict=True)) == pairs - implied


@pytest.mark.statistical
def test_with_equal_halves_the_partial_order_is_nearly_the_largest():
    rng, shortfalls = np.random.default_rng(2), []
    for _ in range(15):
        half = chain(rng, 2 * rng.normal(size=4), 300)
        holds = [(half[a] < half[b]).to_numpy() for a, b in permutations(half, 2)]
        holds = [own for own in holds if own.mean() >= 0.8]
        sizes = range(1, len(holds) + 1)
        chosen = (pairs for size in sizes for pairs in combinations(holds, size))
        most = max((len(p) for p in chosen if np.all(p, axis=0).mean() >= 0.8), default=0)
        order = credible_ranking(pd.concat([half, half]), 0.8).partial_order
        shortfalls.append(most - len(order.pairs))
    assert min(shortfalls) == 0
    assert sum(shortfalls) <= 1


@pytest.mark.statistical
def test_positions_match_their_closed_form():
    # Eight items stand still at 1 to 8, so the place of `x` is a rounded normal variable.
    draws = pd.DataFrame(np.tile(np.arange(1.0, 9), (20_000, 1)))
    draws["x"] = np.random.default_rng(3).normal(3.4, 1, len(draws))
    row = credible_ranking(draws).positions.set_index("item").loc["x"]
    exact = np.diff(stats.norm.cdf([1, 5], 3.4))[0]
    assert (row["first"], row["last"]) == (2, 5)
    errors = np.sqrt((1 + 1 / 12) / len(draws)), share_error(exact, len(draws))
    assert_within_error(row[["mean", "probability"]], [3.9, exact], errors)
    assert row["mcse"] == pytest.approx(np.sqrt(exact * (1 - exact) / len(draws)), rel=0.15)


def test_tied_items_are_not_ordered_and_share_their_places():
    ranking = credible_ranking(pd.DataFrame({"c": np.ones(50), "b": 0.0, "a": 0.0}))
    assert ranking.partial_order.clauses == ["a, b | c"]
    places = ranking.positions[["item", "first", "last"]].to_numpy().tolist()
    assert places == [["a", 1, 2], ["b", 1, 2], ["c", 3, 3]]


def test_statements_ignore_shifts_scales_and_the_order_of_columns():
    draws = chain(np.random.default_rng(4), 1.5 * np.arange(8), 600, 0.5)
    one, other = (credible_ranking(d) for d in (draws, 1024 * draws.iloc[:, ::-1] + 4096))
    pd.testing.assert_frame_equal(one.partial_order.pairs, other.partial_order.pairs)
    pd.testing.assert_frame_equal(one.positions, other.positions)


@pytest.mark.statistical
def test_groups_are_ranked_by_their_means_and_a_subset_ignores_the_rest():
    draws = chain(np.random.default_rng(5), [0, 0, 0, 0, 1.5, 1.5, 1.5, 1.5, 4], 10_000)
    draws["wild"] = 50 * np.random.default_rng(6).normal(size=len(draws))
    ranking = credible_ranking(draws)
    groups = ranking.of_groups({"late": [*"efgh"], "early": [*"abcd"]})
    subset = ranking.of_subset(["i", "a"])
    assert [str(own) for own in (ranking, groups, subset)] == [
        "inconclusive",
        "early | late",
        "a | i",
    ]
    exact = stats.norm.cdf([1.5 * 2**0.5, 4 / 2**0.5])
    assert_within_error([groups.probability, subset.probability], exact, share_error(exact, 10_000))


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ({"x": ["a"]}, "at least two"),
        ({"x": ["a"], "y": []}, "'y' needs a list"),
        ({"x": ["a"], "y": "b"}, "'y' needs a list"),
        ({"x": ["a", "b"], "y": ["b"]}, "'b' is listed twice"),
        ({"x": ["a"], "y": ["z"]}, "Unknown name to rank 'z'"),
    ],
)
def test_bad_groups_name_their_cause(groups, cause):
    with pytest.raises(InputError, match=cause):
        credible_ranking(chain(np.random.default_rng(7), [0, 1, 2], 50)).of_groups(groups)


def test_a_bar_that_only_the_choosing_draws_support_is_dropped():
    orderings = np.array([[0, 1, 2]] * 185 + [[0, 2, 1]] * 15)
    assert rank_ordering(orderings, "abc", check=False).notation == "a | b | c"
    checked = rank_ordering(orderings, "abc")
    assert (checked.notation, checked.held_out) == ("a | b, c", 1.0)
    assert checked.partial_order.clauses == ["a | b, c"]
    assert checked.positions["last"].tolist() == [1, 3, 3]


@pytest.mark.statistical
def test_short_chains_statements_hold_in_fresh_draws_within_their_errors():
    rng, means = np.random.default_rng(8), 2.8 * np.arange(12)
    fresh, rows = chain(rng, means, 20_000), []
    for _ in range(60):
        ranking = credible_ranking(chain(rng, means, 1000, 0.9))
        checked, order = ranking.checked, ranking.partial_order
        rows.append(
            {
                "unchecked": bars_hold(fresh, ranking.blocks).mean(),
                "checked": (truth := bars_hold(fresh, checked.blocks).mean()),
                "pairs": pairs_hold(fresh, order.pairs).mean(),
                "miss": checked.probability - truth,
                "mcse": checked.mcse,
            }
        )
    found = pd.DataFrame(rows)
    assert found["unchecked"].mean() < 0.89
    held = found[["checked", "pairs"]]
    assert (held.mean() > 0.9 - z_limit(2) * np.hypot(held.sem(), share_error(0.9, 20_000))).all()
    # The stated error is cautious: over seeds this ratio is 0.6, and its log has an sd of 0.13.
    assert 0.3 < np.sqrt((found["miss"] ** 2).mean() / (found["mcse"] ** 2).mean()) < 1.1


@pytest.mark.statistical
def test_a_slow_chain_is_noticed_even_where_its_ranking_never_failed():
    rng = np.random.default_rng(9)
    slow, quick = (credible_ranking(chain(rng, [0, 9], 1000, own)) for own in (0.995, 0.5))
    assert slow.probability == quick.probability == 1
    assert slow.mcse > 0.05 > 0.01 > quick.mcse
    assert "moves so slowly" in slow.notices[0]
    assert not quick.notices


@pytest.mark.statistical
def test_a_ranking_is_short_to_print_and_draws_its_pairs():
    ranking = credible_ranking(chain(np.random.default_rng(10), [20, 0, 0.1, 10], 200))
    assert repr(ranking).startswith("<Ranking of 4 items at level 0.9: b, c | d | a, probability 1")
    statements = ["b, c | d | a", "b, c | d | a", "5 of 6 pairwise orders"]
    assert list(ranking.summary()["statement"]) == statements
    places, matrix = ranking.plot().axes
    assert [label.get_text() for label in places.get_yticklabels()][2:] == ["d", "a"]
    assert [round(bar.get_width()) for bar in places.patches] == [2, 2, 1, 1]
    assert matrix.collections[0].get_array()[0].tolist() == [None, 0, 1, 1]
