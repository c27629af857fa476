from itertools import product

import numpy as np
import pytest
from scipy import linalg, special, stats

from ordervar.core import BVARSV, BVARSVOPL, BVARSVPL, Predictive, Settings
from ordervar.core.forecast.outliers import outlier_mixture
from ordervar.core.models.bvar.missing import draw_gaps
from ordervar.core.models.bvar.regression import load
from ordervar.core.models.bvar.shocks import shock_precisions
from ordervar.core.models.bvar.volatility.outliers import Outliers
from ordervar.core.priors import Minnesota
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.volatility import VolatilityDraws
from support.bounds import assert_calibrated, assert_standard_normal
from support.samplers import make_sampler
from support.simulate import STRUCTURE, three_series, var_path

pytestmark = pytest.mark.statistical

SHORT = Settings(draws=600, burn=300, horizons=(1,))


def test_gap_draws_match_exact_gaussian_conditioning():
    rng, lags, rows = np.random.default_rng(0), 2, 7
    values = rng.normal(size=(lags + rows, 3))
    values[[0, 1, 2, 4, 4, 7, 8, 8], [1, 1, 1, 0, 2, 0, 0, 1]] = np.nan
    sampler = make_sampler(values, lags, Minnesota(own_lag_mean=0.5), recent=9)
    state, gaps, data = sampler.state, sampler.gaps, sampler.data
    state.deviations[:] = rng.normal(0, 0.3, state.deviations.shape)
    state.structure[:], state.log_volatility[:] = STRUCTURE, rng.normal(size=(3, rows))
    state.log_outlier[1, 3] = 2.0
    load(data, state)

    def panel(noise):  # linear in the noise, which gives the whole panel's mean and covariance
        first, shocks = np.split(noise.reshape(-1, 3), [lags])
        sd = np.exp(0.5 * (state.log_volatility + state.log_outlier))
        errors = np.linalg.solve(STRUCTURE, sd * shocks.T).T
        first = np.nanmean(values, axis=0) + np.nanstd(values, axis=0) * first
        return var_path(state.prior_mean + state.deviations, errors, first).ravel()

    mean = panel(np.zeros(values.size))
    root = np.column_stack([panel(unit) - mean for unit in np.eye(values.size)])
    gap = np.isnan(values.ravel())
    gain = root[gap] @ linalg.pinv(root[~gap])
    expected = mean[gap] + gain @ (values.ravel() - mean)[~gap]
    covariance = (root[gap] - gain @ root[~gap]) @ root[gap].T

    draws = []
    for _ in range(5000):
        draw_gaps(rng, gaps, data, state, shock_precisions(state))
        draws.append(data.values.ravel()[gap])
    assert gaps.nowcast_mean == pytest.approx(expected)
    assert gaps.nowcast_sd == pytest.approx(np.sqrt(np.diag(covariance)))
    assert (data.values.ravel()[~gap] == values.ravel()[~gap]).all()
    white = linalg.solve(linalg.cholesky(covariance, lower=True), (draws - expected).T)
    assert_standard_normal(white.T)


def test_an_edge_cell_is_nowcast_from_the_other_series():
    frame, _ = three_series(200, omega=0.0)
    ragged = frame.copy()
    ragged.iloc[-1, 0] = ragged.iloc[:30, 1] = ragged.iloc[90, 2] = np.nan
    model = BVARSV(lags=1)
    nowcasts = model.fit(ragged, SHORT).predict().summary(frame).query("horizon <= 0")
    forecast = model.fit(ragged.iloc[:-1], SHORT).predict().summary(frame).iloc[0]
    assert nowcasts[["target", "horizon", "series"]].values.tolist() == [[frame.index[-1], 0, "a"]]
    assert nowcasts["sd"].item() < forecast["sd"]
    assert_calibrated(nowcasts["pit"].item())


def test_outlier_mixture_matches_the_sum_over_all_multipliers():
    count, rates, impact = 20_000, np.array([0.03, 0.1]), np.array([[1.0, 0.0], [0.4, 1.0]])
    draws = VarDraws(
        np.zeros((count, 2, 3)),
        np.tile(impact, (count, 1, 1)),
        np.zeros((count, 1, 2)),
        np.ones((count, 1, 2)),
    )
    volatility = VolatilityDraws(*np.zeros((5, count, 2)), np.tile(rates, (count, 1)))
    mixture = outlier_mixture(np.random.default_rng(0), draws, volatility, [1])
    predictive = Predictive(three_series(3)[0].index[-1], ("a", "b"), mixture)
    multipliers = np.array(list(product(range(1, 21), repeat=2)))
    chances = np.where(multipliers == 1, 1 - rates, rates / 19).prod(axis=1)[:, None]
    sd = np.sqrt(multipliers**2 @ impact.T**2)
    for outcome in (0.5, 6.0, 60.0):
        expected = special.logsumexp(stats.norm.logpdf(outcome, 0, sd), b=chances, axis=0)
        assert predictive.log_density(np.full(2, outcome)) == pytest.approx(expected, abs=0.1)
    assert predictive.sd == pytest.approx(np.sqrt((chances * sd**2).sum(axis=0)), rel=0.02)


def test_a_wild_period_is_discounted_for_every_shock_only_during_the_warm_up():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((101, 3))
    values[51, 0] = 15.0
    sampler = make_sampler(values, 1, Minnesota(), tails=Outliers(2.5, 37.5))
    seen, step = [], sampler.step
    sampler.step = lambda rng: (step(rng), seen.append(np.exp(0.5 * sampler.state.log_outlier)))
    sampler.warm_up(rng, 100)
    early, late = np.array(seen[:60]), np.array(seen[60:])
    np.testing.assert_allclose(early[:, :, 50], 15 / 4, rtol=0.1)
    assert (np.delete(early, 50, axis=2) == 1).all()
    np.testing.assert_allclose(late, late.round())
    assert (late[:, :, 50] > 1).mean(axis=0) == pytest.approx([1, 0, 0], abs=0.15)


def test_without_outliers_the_discount_fades_and_the_volatility_rises_in_its_place():
    rng = np.random.default_rng(0)
    values = rng.standard_normal((101, 3))
    values[51, 0] = 15.0
    sampler = make_sampler(values, 1, Minnesota())
    seen, step = [], sampler.step
    sampler.step = lambda rng: (step(rng), seen.append(sampler.state.log_outlier.max()))
    sampler.warm_up(rng, 100)
    assert np.exp(0.5 * seen[0]) == pytest.approx(15 / 4, rel=0.1)
    assert seen[50] == pytest.approx(seen[0] / 2)
    assert not any(seen[60:])
    volatility = sampler.state.log_volatility[0]
    assert volatility[50] - np.median(volatility) > 1.5


def test_an_outlier_is_found_and_leaves_the_next_bands_narrow():
    frame, _ = three_series(160, omega=0.1)
    frame.iloc[-2:, 1] += [25.0, 0.4 * 25.0]  # one shock to b, and its echo
    with_outliers = BVARSVOPL(lags=1).fit(frame, SHORT)
    likely = with_outliers.tables()["outliers"].query("probability > 0.9")
    assert likely[["series", "period"]].values.tolist() == [["b", frame.index[-2]]]

    def width(posterior):
        predictive = posterior.predict()
        return (predictive.quantile(0.84) - predictive.quantile(0.16))[1]

    assert width(with_outliers) < 0.7 * width(BVARSVPL(lags=1).fit(frame, SHORT))
