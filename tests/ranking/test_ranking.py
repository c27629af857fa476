from itertools import combinations, pairwise, permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ordervar.core import AR, BMA, InputError, Settings
from ordervar.core.ranking.finest import credible_ranking, rank_ordering, standardised_effects
from support.bounds import assert_within_error, share_error


def frame(values):
    return pd.DataFrame(values, columns=[f"x{column}" for column in range(values.shape[1])])


def share(values, blocks):
    """Straight from the definition: every item of a block is below every item of the next."""
    holds = np.ones(len(values), bool)
    for lower, upper in pairwise(blocks):
        holds &= values[:, list(lower)].max(axis=1) < values[:, list(upper)].min(axis=1)
    return holds.mean()


def partial_rankings(items):
    if not items:
        yield ()
    for size in range(1, len(items) + 1):
        for first in combinations(items, size):
            for rest in partial_rankings([item for item in items if item not in first]):
                yield (first, *rest)


def papers_chain(values, start):
    blocks = [(item,) for item in start]
    while True:
        yield len(blocks) - 1, share(values, blocks)
        if len(blocks) == 1:
            return
        merged = [
            [*blocks[:bar], blocks[bar] + blocks[bar + 1], *blocks[bar + 2 :]]
            for bar in range(len(blocks) - 1)
        ]
        blocks = max(merged, key=lambda option: share(values, option))


@pytest.mark.parametrize("items", [2, 3, 4, 5])
@pytest.mark.parametrize("tied", [False, True])
def test_matches_brute_force_at_high_and_low_levels(items, tied):
    rng = np.random.default_rng([items, tied])
    for _ in range(12):
        values = rng.normal(size=(200, items)) @ rng.normal(size=(items, items)) / 2
        values += rng.uniform(0, 8) * rng.normal(size=items)
        values = values.round() if tied else values
        scored = [(len(b) - 1, share(values, b)) for b in partial_rankings(list(range(items)))]
        for level in (0.05, 0.3, 0.5, 0.7, 0.9, 0.99):
            ranking = credible_ranking(frame(values), level)
            best = max(score for score in scored if score[1] >= level)
            assert (ranking.bars, ranking.probability, ranking.exact) == (*best, True)
            columns = [[int(name[1:]) for name in block] for block in ranking.blocks]
            assert share(values, columns) == ranking.probability


@pytest.mark.statistical
def test_is_never_coarser_than_the_greedy_chain_and_sometimes_finer():
    rng = np.random.default_rng(1)
    gains = []
    for _ in range(60):
        values = rng.normal(size=(300, 6)) * rng.uniform(0.1, 3, 6) + 3 * rng.normal(size=6)
        orders, counts = np.unique(values.argsort(axis=1), axis=0, return_counts=True)
        chain = list(papers_chain(values, orders[counts.argmax()]))
        for level in (0.55, 0.7, 0.9):
            greedy = next(bars for bars, probability in chain if probability >= level)
            gains.append(credible_ranking(frame(values), level).bars - greedy)
    assert min(gains) == 0
    # One bar fails in 12% of these draws, and two others fail together in 15%.
    orders = [[0, 1, 2, 3, 4, 5], [1, 0, 2, 3, 4, 5], [0, 1, 3, 2, 5, 4]]
    values = np.repeat(np.array(orders, float), [73, 12, 15], axis=0)
    greedy = next(bars for bars, chance in papers_chain(values, range(6)) if chance >= 0.87)
    assert credible_ranking(frame(values), 0.87).bars == 3 > greedy


@pytest.mark.statistical
def test_the_chain_is_the_papers():
    values = np.random.default_rng(2).normal([0, 3, 1, 6, 4], 1, (5000, 5))
    start = max(permutations(range(5)), key=lambda order: share(values, [[i] for i in order]))
    chain = credible_ranking(frame(values)).chain
    assert list(zip(chain.bars, chain.probability, strict=True)) == list(
        papers_chain(values, start)
    )


@pytest.mark.statistical
def test_a_search_cut_short_says_so_and_still_attains_the_level():
    values = np.random.default_rng(3).normal(3.8 * np.arange(100), 1, (20_000, 100))
    ranking = credible_ranking(frame(values))
    greedy = ranking.chain.query("probability >= 0.9").bars.max()
    assert not ranking.exact
    assert ranking.bars >= greedy > 20
    assert ranking.probability >= 0.9


def test_ties_are_never_broken_by_the_columns_order():
    draws = pd.DataFrame({"a": np.zeros(50), "b": np.zeros(50), "c": np.ones(50)})
    assert credible_ranking(draws).notation == "a, b | c"
    assert credible_ranking(draws[["c", "b", "a"]]).notation == "b, a | c"
    alike = credible_ranking(draws[["a", "b"]])
    assert (str(alike), alike.blocks, alike.probability) == ("inconclusive", (("a", "b"),), 1.0)


def test_a_probability_equal_to_the_level_attains_it():
    draws = pd.DataFrame({"a": [0.0] * 55 + [2.0] * 45, "b": 1.0})
    assert credible_ranking(draws, 0.55).notation == "a | b"  # 0.55 * 100 exceeds 55 in floats
    assert credible_ranking(draws, 0.56).notation == "inconclusive"


@pytest.mark.statistical
def test_the_null_values_places_share_out_the_rankings_probability():
    values = np.random.default_rng(4).normal([-1, 5, 5], 1, (40_000, 3))
    ranking = credible_ranking(frame(values), null=0)
    places = ranking.null_places.set_index("place").probability
    assert places.index[0] == "x0 | [0] | x1, x2"
    assert_within_error(places.iloc[0], stats.norm.cdf(1), share_error(stats.norm.cdf(1), 40_000))
    assert places.sum() == pytest.approx(ranking.probability)
    exact_zero = credible_ranking(pd.DataFrame({"a": np.zeros(30), "b": 1.0}), null=0)
    assert exact_zero.null_places.to_numpy().tolist() == [["a, [0] | b", 1.0]]


def test_an_ordering_is_ranked_from_first_to_last():
    ranking = rank_ordering(np.array([[2, 0, 1], [2, 1, 0]] * 20), ["gdp", "cpi", "rate"])
    assert ranking.notation == "rate | gdp, cpi"
    assert ranking.table().to_numpy().tolist() == [["rate", 1], ["gdp", 2], ["cpi", 2]]


@pytest.mark.statistical
def test_effects_are_the_coefficients_of_series_with_unit_variance():
    values = np.random.default_rng(7).normal(size=(400, 2))
    values[1:, 1] += 0.9 * values[:-1, 0]
    quarters = pd.period_range("1920Q1", periods=400, freq="Q")
    data = pd.DataFrame(values * [0.01, 50], quarters, ["a", "b"])
    effects = standardised_effects(BMA(lags=2).fit(data, Settings(draws=200, burn=50)), "b")
    correlation = data["b"].corr(data["a"].shift())
    assert_within_error(effects.mean(), [correlation, 0, 0, 0], 0.75 / np.sqrt(400))


def test_standardised_effects_ignore_units():
    values = np.random.default_rng(5).normal(size=(60, 2)).cumsum(axis=0)
    data = pd.DataFrame(values, pd.period_range("2000Q1", periods=60, freq="Q"), ["a", "b"])
    one, other = (
        standardised_effects(AR(lags=2).fit(panel, Settings(draws=50)), "b")
        for panel in (data, data * [1, 1000])
    )
    assert list(one) == ["a.L1", "b.L1", "a.L2", "b.L2"]
    np.testing.assert_allclose(one, other, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "level", "cause"),
    [
        (lambda d: d, 90, "between 0 and 1"),
        (lambda d: d, float("nan"), "between 0 and 1"),
        (lambda d: d, 0.999, "needs at least 1000"),
        (lambda d: d[:5], 0.9, "Too few draws"),
        (lambda d: d[["x0"]], 0.9, "two columns"),
        (lambda d: d[["x0", "x0"]], 0.9, "'x0' is given twice"),
        (lambda d: d.assign(x1="high"), 0.9, "'x1' holds"),
        (lambda d: d.assign(x1=d.x1.where(d.index != 7)), 0.9, "'x1' is missing in row 7"),
    ],
)
def test_bad_input_names_its_cause(change, level, cause):
    draws = frame(np.random.default_rng(6).normal(size=(100, 3)))
    with pytest.raises(InputError, match=cause):
        credible_ranking(change(draws), level)
