"""Each identification against simulated truth, and against statsmodels' least squares."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.api import VAR

from ordervar.core import AR, InputError, Settings, identify_shocks
from ordervar.core.shocks.rotations import Constraints, search
from support.bounds import FALSE_ALARM, assert_within_error, sd_error, share_error, z_limit
from support.structural import (
    LAGS,
    LOWER,
    SLOPES,
    fit,
    posterior_of,
    random_posterior,
    simulate,
    true_responses,
)

POLICY = {"shock": "policy", "positive": ["c"], "negative": ["a"], "horizons": "0-2"}
MIXED = np.array([[1.0, 0.4, -0.5], [0.5, 0.8, 0.3], [-0.3, 0.4, 0.7]])


def assert_recovers(responses, truth):
    """Every true response (H, n, m) is as near as the posterior sds say, and those are small."""
    draws = responses.draws.astype(float)
    assert draws.std(axis=-1).max() < 0.06
    assert_within_error(draws.mean(axis=-1), truth.T, draws.std(axis=-1) + 1e-9)


@pytest.mark.statistical
def test_a_flat_prior_matches_statsmodels():
    data, _ = simulate(MIXED, 30_000)
    order = ["c", "a", "b"]
    theirs, shocks = VAR(data[order].to_numpy()).fit(LAGS), identify_shocks(fit(data), order=order)
    ours = shocks.responses(12).summary().set_index(["horizon", "series", "shock"])
    cells = pd.MultiIndex.from_product([range(13), order, order])
    errors = theirs.irf(12).stderr(orth=True).ravel()
    medians = ours.loc[cells, "q50"]
    # A response is a product of coefficients, so its median is not quite that of their medians.
    # The gap shrinks with the sample, to a few hundredths of an sd. 1,000 draws add 0.04 sds.
    assert_within_error(medians, theirs.irf(12).orth_irfs.ravel(), 0.06 * errors + 1e-9)
    widths = (ours["q84"] - ours["q16"]).loc[cells] / 2
    assert_within_error(widths, errors, 1.5 * sd_error(1000) * errors + 1e-9)

    shares = shocks.variance_shares(12).set_index(["series", "horizon", "shock"])
    cells = pd.MultiIndex.from_product([order, range(1, 13), order])
    shares = shares.loc[cells]
    error = 0.06 * (shares["q84"] - shares["q16"]) / 2 + 1e-4  # a share near zero is skewed
    assert_within_error(shares["q50"], theirs.fevd(12).decomp.ravel(), error)


@pytest.mark.statistical
def test_a_recursive_order_recovers_the_truth():
    impact = LOWER[[1, 2, 0]]  # c comes first, then a
    shocks = identify_shocks(fit(simulate(impact)[0]), order=["c", "a", "b"])
    assert shocks.names == ("c", "a", "b")
    assert_recovers(shocks.responses(8), true_responses(impact, 8))
    first = shocks.responses(1).summary().query("shock == 'b' and series == 'c'").iloc[0]
    assert (first["q05"], first["q95"], first["probability_positive"]) == (0, 0, 0)


@pytest.mark.statistical
def test_long_run_zeros_recover_the_truth():
    impact = (np.eye(3) - SLOPES[:, :3] - SLOPES[:, 3:]) @ LOWER
    names = ["supply", "demand", "money"]
    shocks = identify_shocks(fit(simulate(impact)[0]), "long-run", names=names)
    assert_recovers(shocks.responses(8), true_responses(impact, 8))
    lasting = shocks.responses(200, cumulate=["a", "b"]).draws[:, :, -1]
    assert np.abs(lasting[[1, 2, 2], [0, 0, 1]]).max() < 1e-8


@pytest.mark.statistical
def test_explosive_draws_have_no_long_run():
    posterior = fit(simulate(LOWER, 200)[0], 100)
    coefficients = posterior.draws.coefficients.copy()
    coefficients[:30, 0, 1] = 1.5
    some = posterior_of(replace(posterior.draws, coefficients=coefficients), posterior.panel)
    shocks = identify_shocks(some, "long-run")
    assert len(shocks) == 70 and "30% of the draws are explosive" in shocks.problems()[0]
    with pytest.raises(InputError, match="must enter as a growth rate"):
        identify_shocks(posterior_of(some.draws[:35], some.panel), "long-run")


@pytest.mark.statistical
def test_squaring_finds_the_explosive_draws():
    draws = random_posterior(500).draws
    draws.coefficients[0, :, 1:] = np.eye(3, 6)  # unit roots, which squaring cannot settle
    assert 0.05 < draws.explosive().mean() < 0.95
    assert (draws.explosive() == (draws.largest_roots() > 1 + 1e-9)).all()


@pytest.mark.statistical
def test_an_instrument_for_part_of_the_sample_recovers_the_truth():
    data, shocks = simulate(MIXED)
    proxy = (7 - shocks["c"] + 0.5 * np.random.default_rng(1).standard_normal(len(data)))[2000:]
    found = identify_shocks(fit(data), "instrument", instrument=proxy, series="c", shock="policy")
    assert_recovers(found.responses(8), true_responses(MIXED[:, 2:], 8))
    assert not found.problems()
    stage = OLS(
        VAR(data.to_numpy()).fit(LAGS).resid[2000 - LAGS :, 2], add_constant(proxy.to_numpy())
    )
    assert found.statistics["first_stage_f"] == pytest.approx(stage.fit().fvalue, rel=0.01)
    robust = stage.fit(cov_type="HC1").fvalue
    assert found.statistics["first_stage_robust_f"] == pytest.approx(robust, rel=0.01)


@pytest.mark.statistical
def test_an_instruments_bands_cover_the_truth():
    inside = []
    for seed in range(150):
        data, shocks = simulate(MIXED, 300, seed)
        proxy = (shocks["c"] + np.random.default_rng([seed, 1]).standard_normal(300))[150:]
        found = identify_shocks(fit(data, 200), "instrument", instrument=proxy, series="c")
        low, high = np.quantile(found.found.impact[:, :2, 0], [0.16, 0.84], axis=0)
        inside.append((low < MIXED[:2, 2]) & (MIXED[:2, 2] < high))
    assert_within_error(np.mean(inside), 0.68, stats.sem(np.mean(inside, axis=1)))


@pytest.mark.statistical
def test_signs_and_zeros_that_pin_the_shocks_recover_the_truth():
    restrictions = [
        {"shock": "first", "positive": ["a"]},
        {"shock": "second", "positive": ["b"], "zero": ["a"]},
        {"shock": "third", "positive": ["c"], "zero": ["a", "b"], "horizons": [0, 1]},
    ]
    shocks = identify_shocks(fit(simulate(LOWER)[0]), "signs", restrictions=restrictions)
    assert_recovers(shocks.responses(8), true_responses(LOWER, 8))


@pytest.mark.statistical
def test_signs_match_plain_rejection_of_parameters_and_rotations():
    """Two draws that meet the signs at different rates must be kept at those rates."""
    posterior = fit(simulate(MIXED, 400)[0], 10)
    draws = posterior.draws[:2]
    draws.impact[:, 2, 0] = [-3.0, -0.2]
    two = posterior_of(draws[np.repeat([0, 1], 3000)], posterior.panel)
    demand = {"shock": "demand", "positive": ["a", "c"], "horizons": [0, 2], "cumulative": True}
    shocks = identify_shocks(two, "signs", restrictions=[POLICY, demand])

    which = np.arange(100_000) % 2
    factors = draws.impact * draws.shock_sd[:, :1]
    paths = np.array([true_responses(factors[d], 2, draws.slopes[d]) for d in (0, 1)])
    paths = paths[which] @ stats.ortho_group(3, seed=0).rvs(len(which))[:, None]
    met = (paths[:, :, 2, 0] > 0).all(axis=1) & (paths[:, :, 0, 0] < 0).all(axis=1)
    met &= (paths.cumsum(axis=1)[:, ::2, ::2, 1] > 0).all(axis=(1, 2))
    assert abs(which[met].mean() - 0.5) > 0.1
    share, both = which[met].mean(), 1 / (1 / met.sum() + 1 / len(shocks))
    assert_within_error((shocks.found.source >= 3000).mean(), share, share_error(share, both))
    assert_within_error(shocks.statistics["accepted_share"] / (4 * met.mean()), 1, both**-0.5)
    for shock, series in np.ndindex(2, 3):
        ours = shocks.responses(2).draws[shock, series, 1]
        assert stats.ks_2samp(ours, paths[met, 1, series, shock]).pvalue > FALSE_ALARM / 6


@pytest.mark.statistical
@pytest.mark.parametrize(("zeros", "within"), [([0], 0.01), ([0, 1], 0.08)])
def test_the_weights_for_zeros_condition_on_them(zeros, within):
    """Against unrestricted rotations whose structural matrix lies within a hair of the zeros."""
    rng, places = np.random.default_rng(0), list(range(len(zeros)))
    factor = np.linalg.cholesky([[1.0, 0.25, 0.3], [0.25, 1.0, 0.9], [0.3, 0.9, 1.0]])
    impacts = factor @ stats.ortho_group(3, seed=rng).rvs(400_000)
    cells = (slice(None), zeros, places)
    impacts = impacts[np.abs(impacts[cells]).max(axis=1) < 2 * within]
    structures, nudges = np.linalg.inv(impacts), 1e-6 * np.eye(9).reshape(9, 3, 3)
    moves = [(np.linalg.inv(structures + nudge) - impacts)[cells] / 1e-6 for nudge in nudges]
    steps = np.matvec(np.linalg.pinv(np.stack(moves, axis=2)), impacts[cells])
    near = np.abs(impacts[np.linalg.norm(steps, axis=1) < within][:, 2, places])

    factors = np.tile(factor, (1000, 1, 1))
    shocks = [Constraints(factors[:, 2:], [zero]) for zero in zeros]
    found = search(rng, factors, shocks, wanted=20_000, tries=10**5)
    error = z_limit(len(zeros)) * near.std(axis=0) * np.sqrt(1 / len(near) + 1 / 20_000)
    weighted = np.average(found.impact[:, 2], axis=0, weights=found.weights)
    assert (np.abs(weighted - near.mean(axis=0)) < error).all()
    assert (np.abs(found.impact[:, 2].mean(axis=0) - near.mean(axis=0)) > 2 * error).any()


@pytest.mark.statistical
def test_a_constant_variance_weighs_all_orderings_equally():
    posterior = fit(simulate(MIXED)[0], 3000)
    shocks = identify_shocks(posterior, "learned")
    impacts = []
    for order in permutations(range(3)):
        place = np.argsort(order)
        impacts.append(
            np.linalg.cholesky((MIXED @ MIXED.T)[np.ix_(order, order)])[np.ix_(place, place)]
        )
    # The data's own error is about that of an sd of 1.2, estimated from their 4,000 rows.
    error = np.hypot(np.std(impacts, axis=0) / np.sqrt(3000), 1.2 / np.sqrt(2 * 4000))
    assert_within_error(shocks.found.impact.mean(axis=0), np.mean(impacts, axis=0), error)
    assert "do not read their responses as causal" in shocks.describe()


@pytest.fixture(scope="module")
def small():
    return fit(simulate(MIXED, 200)[0], 100)


@pytest.mark.statistical
def test_weak_identification_is_said_to_be(small):
    noise = pd.Series(np.random.default_rng(3).standard_normal(200), small.panel.periods, name="z")
    assert "'z' is a weak instrument" in repr(
        identify_shocks(small, "instrument", instrument=noise, series="c")
    )
    twins = [{"shock": name, "positive": ["a"]} for name in ("one", "two")]
    assert (
        "do not tell 'one' from 'two'"
        in identify_shocks(small, "signs", restrictions=twins).problems()[0]
    )
    assert (
        "too few" in identify_shocks(small, "signs", restrictions=[POLICY], tries=1).problems()[0]
    )


def signs(*restrictions, **settings):
    return {
        "identify": "signs",
        "restrictions": [{"shock": "s", **r} for r in restrictions],
        **settings,
    }


def proxy(values, start="1990Q1", freq="Q"):
    values = pd.Series(values, pd.period_range(start, periods=len(values), freq=freq))
    return {"identify": "instrument", "series": "c", "instrument": values}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"identify": "sign"}, "Did you mean 'signs'"),
        ({"order": ["a", "b"]}, "names 'c' 0 times"),
        ({"order": ["a", "b", "d"]}, "Unknown series 'd'"),
        ({"names": ["x", "x", "y"]}, "3 different names"),
        ({"names": ["x", "other", "y"]}, "cannot be called 'other'"),
        ({"volatility": "usual"}, "give 'last', 'typical' or a period"),
        ({"volatility": "1900Q1"}, "outside the data"),
        (signs({"positive": ["a"]}, {"negative": ["a"], "horizons": "0-2"}), "raises and lowers"),
        (signs({"positive": ["a"], "zero": ["a"]}), "both a sign and a zero"),
        (signs({"zero": ["a"]}), "needs a positive or a negative"),
        (signs({"positive": ["a"], "horizons": "5-1"}), "write a span"),
        (signs({"positive": ["a"], "horizons": 1, "zero": ["a", "b"]}), "on impact only"),
        (signs({"positive": ["a"], "horizons": 1}, {"zero": ["a", "b", "c"]}), "it can have 2"),
        (proxy([1.0, 2.0]), "covers 2 of the periods"),
        (proxy([1.0] * 20), "never varies"),
        (proxy(np.arange(40.0), "1990-01", "M"), "Sum it to the data's frequency"),
        ({"identify": "instrument", "series": "c", "instrument": "z"}, "needs values"),
    ],
)
def test_mistakes_are_named(small, settings, message):
    with pytest.raises(InputError, match=message):
        identify_shocks(small, **settings)


@pytest.mark.statistical
def test_a_hopeless_search_ends(small):
    """These signs go against every correlation, so two orthogonal shocks cannot both have them."""
    apart = [{"shock": name, "positive": ["a", "c"], "negative": ["b"]} for name in ("s", "t")]
    with pytest.raises(InputError, match=r"None of 50,000 rotations.*'s' in 0\.0[1-9]"):
        identify_shocks(small, **signs(*apart, tries=50_000))


def test_a_univariate_model_has_no_shocks(small):
    with pytest.raises(InputError, match="ar fits each series alone"):
        identify_shocks(AR().fit(small.panel, Settings(draws=10)))
