"""Responses, variance shares and contributions, with constant and with changing volatility."""

from dataclasses import replace

import numpy as np
import pytest

from ordervar.core import BMA, BVARSVOPL, BVARSVPL, InputError, Settings, identify_shocks
from support.bounds import assert_within_error
from support.simulate import COEFFICIENTS, STRUCTURE, three_series
from support.structural import LAGS, LOWER, fit, posterior_of, simulate, true_responses

SIGNS = [{"shock": "policy", "positive": ["c"], "negative": ["b"]}]


@pytest.fixture(scope="module")
def constant():
    return fit(simulate(LOWER, 150)[0], 200)


@pytest.fixture(scope="module")
def volatile():
    """Ordered c, a, b, with a hole and a ragged edge."""
    data = three_series(600)[0]
    data.iloc[300, 0] = data.iloc[-1, 1] = np.nan
    return BVARSVPL(lags=1).fit(data, Settings(draws=300, burn=300, keep=300, history=True))


def every_way(posterior):
    data = posterior.panel.frame
    yield identify_shocks(posterior, order=["b", "c", "a"])
    yield identify_shocks(posterior, "learned")
    yield identify_shocks(posterior, "long-run")
    yield identify_shocks(posterior, "signs", restrictions=SIGNS)
    yield identify_shocks(posterior, "instrument", instrument=data["c"].diff()[40:], series="c")


@pytest.mark.statistical
@pytest.mark.parametrize("kind", ["constant", "volatile", "outliers", "late start"])
def test_shares_add_to_one_and_contributions_to_the_data(kind, request):
    data, short = simulate(LOWER, 100)[0], Settings(draws=20, burn=50, history=True)
    if kind == "outliers":
        posterior = BVARSVOPL(lags=2).fit(data, short)
    elif kind == "late start":
        data.iloc[:5, 0] = np.nan
        posterior = BMA(lags=2).fit(data, short)
    else:
        posterior = request.getfixturevalue(kind)
    for shocks in every_way(posterior):
        shares = shocks.variance_shares(6).groupby(["series", "horizon"])["mean"].sum()
        assert shares.to_numpy() == pytest.approx(1.0, abs=1e-9)
        table = shocks.contributions()
        totals = table.groupby(["period", "series"])["contribution"].sum().unstack()
        misses = (totals - posterior.panel.frame).abs()
        assert misses.max().max() < 1e-9 and misses.count().min() > 90
        ahead = posterior.draws.means()[shocks.found.source].mean(axis=0)
        assert totals[-4:].to_numpy() == pytest.approx(ahead, abs=0.05)
        assert table["is_forecast"].sum() == 4 * 3 * table["shock"].nunique()


@pytest.mark.statistical
def test_contributions_are_the_true_shocks_run_through_the_responses():
    data, shocks = simulate(LOWER)
    posterior, truth = fit(data, 50), true_responses(LOWER, 60)
    proxied = identify_shocks(posterior, "instrument", instrument=shocks["b"], series="b")
    for found in (identify_shocks(posterior), proxied):
        table = found.contributions().query("series == 'c' and shock == 'b'")
        wanted = np.convolve(shocks["b"][LAGS:], truth[:, 2, 1])[: len(table)]
        assert np.std(table["contribution"] - wanted) < 0.12 * wanted.std()
        assert np.abs(table["contribution"] - wanted)[-4:].max() < 0.3 * wanted.std()


def test_the_baseline_is_the_path_without_shocks(constant):
    one = posterior_of(constant.draws[:1], constant.panel)
    table = identify_shocks(one, "signs", restrictions=SIGNS).contributions()
    start = replace(one.draws, recent=one.panel.values[None, :LAGS], shock_sd=np.ones((1, 152, 3)))
    baseline = table.loc[table["shock"] == "baseline", "contribution"]
    assert baseline.to_numpy() == pytest.approx(start.means().ravel())


@pytest.mark.statistical
def test_an_explosive_draw_does_not_swamp_the_contributions(constant):
    coefficients = constant.draws.coefficients.copy()
    coefficients[:2, 0, 1] = 1.3
    spoiled = posterior_of(replace(constant.draws, coefficients=coefficients), constant.panel)
    table = identify_shocks(spoiled).contributions()
    assert table.attrs["left_out"] == pytest.approx(0.01)
    sound = identify_shocks(constant).contributions()
    assert table["contribution"].to_numpy() == pytest.approx(sound["contribution"], abs=0.05)


@pytest.mark.statistical
def test_the_learned_ordering_recovers_the_truth(volatile):
    unit = dict.fromkeys("abc", 1.0)
    draws = identify_shocks(volatile, "learned").responses(4, impact=unit).draws
    truth = true_responses(np.linalg.inv(STRUCTURE), 4, COEFFICIENTS[:, 1:])
    assert draws.std(axis=-1).max() < 0.1
    assert_within_error(np.median(draws, axis=-1), truth.T, draws.std(axis=-1) + 1e-3)

    wrong = identify_shocks(volatile).beside_learned(1).query("horizon == 0")
    row = wrong.query("shock == 'c' and series == 'a'").iloc[0]
    assert (row["q50"], row["probability_positive"]) == (0, 0)
    assert row["learned_q16"] > 0 and row["learned_probability_positive"] > 0.95
    right = identify_shocks(volatile, order=["c", "a", "b"], names=["x", "y", "z"]).beside_learned()
    assert right["learned_q50"].to_numpy() == pytest.approx(right["q50"], abs=0.03)


@pytest.mark.statistical
def test_volatility_identifies_shocks_only_up_to_order_and_sign(volatile):
    draws = volatile.draws
    turned = replace(
        draws,
        impact=draws.impact[:, :, [2, 0, 1]] * [1, -1, 1],
        volatility=replace(draws.volatility, last=draws.volatility.last[:, [2, 0, 1]]),
    )
    found = identify_shocks(posterior_of(turned, volatile.panel), "learned").found
    assert found.impact == pytest.approx(identify_shocks(volatile, "learned").found.impact)


@pytest.mark.statistical
def test_a_shock_has_the_size_of_the_named_periods(volatile):
    sds, draws, sizes = three_series(600)[1][0], volatile.draws, []
    for row in (sds.argmin(), sds.argmax()):
        period = str(volatile.panel.periods[row + 1])
        shocks = identify_shocks(volatile, volatility=period)
        own = np.linalg.norm(draws.impact[:, 0] * draws.past_shock_sd[:, row], axis=1)
        assert shocks.found.impact[:, 0, 0] == pytest.approx(own, rel=1e-5)
        sizes.append(np.median(own))
        assert shocks.describe().endswith(f"The volatility is that of {period}.")
    typical = identify_shocks(volatile, volatility="typical").found.impact[:, 0, 0]
    assert sizes[0] < np.median(typical) < sizes[1]
    squares = np.linalg.inv(STRUCTURE) ** 2
    variances = np.median(np.linalg.solve(squares, three_series(600)[1] ** 2), axis=1)
    assert_within_error(np.median(typical), np.sqrt(squares[0] @ variances), typical.std())
    last = identify_shocks(volatile, volatility=str(volatile.panel.origin)).found.impact
    assert identify_shocks(volatile).found.impact == pytest.approx(last, abs=1e-5)


def test_what_needs_the_history_says_so(volatile):
    bare = replace(volatile.draws, past_errors=None, past_shock_sd=None)
    shocks = identify_shocks(posterior_of(bare, volatile.panel))
    assert shocks.responses().summary().equals(identify_shocks(volatile).responses().summary())
    with pytest.raises(InputError, match=r"Settings\(history=True\)"):
        shocks.contributions()


def test_stated_impacts_and_levels(constant):
    shocks = identify_shocks(constant)
    plain = shocks.responses()
    assert repr(plain) == "<Responses: 3 shocks × 3 series, horizons 0–20, 200 draws>"
    assert plain.summary()["q16"].to_numpy() == pytest.approx(
        np.quantile(plain.draws, 0.16, axis=-1).ravel(), abs=1e-6
    )
    scaled = shocks.responses(impact={"c": -0.25, "a": {"b": 2}}).draws
    assert scaled[2] == pytest.approx(plain.draws[2] * -0.25 / plain.draws[2, 2, 0], abs=1e-6)
    assert scaled[0, 1, 0] == pytest.approx(2) and (scaled[1] == plain.draws[1]).all()

    levels = shocks.responses(cumulate={"a": "growth", "b": "log-diff2", "c": "log"}).draws
    sums = plain.draws.cumsum(axis=2, dtype=float)
    assert levels[:, 0] == pytest.approx(sums[:, 0] / 4, abs=1e-5)
    assert levels[:, 1] == pytest.approx(100 * sums[:, 1].cumsum(axis=1), abs=1e-3)
    assert levels[:, 2] == pytest.approx(100 * plain.draws[:, 2], abs=1e-4)
    squares = (sums[:, 0] ** 2).sum(axis=1)
    shares = shocks.variance_shares(21, cumulate=["a"]).query("series == 'a' and horizon == 21")
    assert shares["mean"].to_numpy() == pytest.approx((squares / squares.sum(axis=0)).mean(axis=1))

    for impact, message in [({"c": {"a": 1}}, "need not move 'a'"), ({"d": 1}, "Unknown shock")]:
        with pytest.raises(InputError, match=message):
            shocks.responses(impact=impact)


def test_responses_plot_a_panel_for_each(constant):
    responses = identify_shocks(constant).responses(8)
    assert len(responses.plot().axes) == 9
    median = responses.plot("b").axes[2].lines[1].get_ydata()
    assert median == pytest.approx(np.median(responses.draws[1, 2], axis=-1), abs=1e-6)
