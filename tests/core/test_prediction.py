"""Prediction against closed forms, which no test of a sampler can see."""

import tracemalloc
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from statsmodels.tsa.ar_model import AutoReg

from ordervar.core import AR, Predictive, RandomWalk, Settings
from ordervar.core.fitting.chain import Recorder
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.var.dynamics import VarDraws
from support.bounds import assert_standard_normal, assert_within_error, student_quantile_error
from support.simulate import three_series

ORIGIN, HORIZONS = pd.Period("2020Q4"), range(1, 9)


def random_draws(rng, count, lags):
    return VarDraws(
        rng.normal(0, 0.3, (count, 3, 1 + 3 * lags)),
        rng.normal(size=(count, 3, 3)),
        rng.normal(size=(count, lags + 2, 3)),
        rng.lognormal(size=(count, 8, 3)),
    )


def companion_moments(draws, draw):
    """The mean and covariance at each horizon, by the state-space recursion."""
    size = 3 * draws.lags
    transition = np.eye(size, k=-3)
    transition[:3] = draws.coefficients[draw, :, 1:]
    mean, covariance = draws.recent[draw, ::-1].ravel()[:size], np.zeros((size, size))
    for sd in draws.shock_sd[draw]:
        mean, covariance = transition @ mean, transition @ covariance @ transition.T
        mean[:3] += draws.coefficients[draw, :, 0]
        covariance[:3, :3] += draws.impact[draw] @ np.diag(sd**2) @ draws.impact[draw].T
        yield mean[:3], covariance[:3, :3]


@pytest.mark.parametrize("lags", [1, 2, 4, 9])
def test_means_variances_and_log_scores_at_horizons_1_to_8(lags):
    rng = np.random.default_rng(0)
    draws, outcomes = random_draws(rng, 5, lags), rng.normal(size=24)
    moments = [list(companion_moments(draws, draw)) for draw in range(5)]
    means = np.array([np.concatenate([mean for mean, _ in own]) for own in moments])
    variances = np.array([np.concatenate([np.diag(cov) for _, cov in own]) for own in moments])

    predictive = Predictive(ORIGIN, ("a", "b", "c"), Mixture.of(draws, HORIZONS))
    densities = stats.norm.pdf(outcomes, means, np.sqrt(variances))
    assert predictive.mean == pytest.approx(means.mean(axis=0))
    assert predictive.sd**2 == pytest.approx(variances.mean(axis=0) + means.var(axis=0))
    assert predictive.log_density(outcomes) == pytest.approx(np.log(densities.mean(axis=0)))
    assert predictive.cells.iloc[-1].tolist() == [pd.Period("2022Q4"), 8, "c"]
    for horizon in HORIZONS:
        assert draws.joint_moments(horizon)[1][2] == pytest.approx(moments[2][horizon - 1][1])


@pytest.mark.statistical
def test_simulated_paths_have_the_same_moments():
    rng = np.random.default_rng(0)
    one = random_draws(rng, 1, 2)
    last = one[np.zeros(40_000, int)].simulate(rng)[:, -1]
    mean, covariance = list(companion_moments(one, 0))[-1]
    white = np.linalg.solve(np.linalg.cholesky(covariance), (last - mean).T)
    assert_standard_normal(white.T)


def test_rescaling_the_draws_rescales_their_paths():
    rng, scales = np.random.default_rng(0), np.array([1e-3, 1.0, 50.0])
    draws, shocks = random_draws(rng, 4, 2), rng.normal(size=(4, 8, 3))
    assert draws.rescaled(scales).paths(shocks) == pytest.approx(draws.paths(shocks) * scales)


@pytest.mark.statistical
@pytest.mark.parametrize("count", [5, 3000])
def test_quantiles_pit_and_crps_match_quadrature(count):
    rng = np.random.default_rng(0)
    mean, sd = 3 * rng.normal(size=count), rng.lognormal(size=count)
    weight = rng.random(count)
    arrays = (array.reshape(-1, 1, 1) for array in (mean, sd, weight))
    predictive = Predictive(ORIGIN, ("a",), Mixture(np.array([[1, 0]]), *arrays))

    def cdf(x):
        return stats.norm.cdf(x, mean, sd) @ weight / weight.sum()

    crps = integrate.quad(lambda x: cdf(x) ** 2, -np.inf, 1.5)[0]
    crps += integrate.quad(lambda x: (1 - cdf(x)) ** 2, 1.5, np.inf)[0]
    row = predictive.summary(pd.DataFrame({"a": [1.5]}, pd.PeriodIndex([ORIGIN + 1]))).iloc[0]
    # A few components all meet. Many meet eight partners each, in a weighted mean of distances.
    distances = np.hypot(mean - np.roll(mean, 1), np.hypot(sd, np.roll(sd, 1)))
    error = 0.5 * distances.std() * (4 / 3) / np.sqrt(8 * count) if count > 8 else 1e-7
    assert_within_error(row["crps"], crps, error)
    assert row["pit"] == pytest.approx(cdf(1.5))
    for name in ("q05", "q16", "q50", "q84", "q95"):
        assert cdf(row[name]) == pytest.approx(int(name[1:]) / 100, abs=1e-7)


def test_a_far_outcome_has_a_finite_log_score_and_an_unknown_one_has_none():
    mixture = Mixture(np.array([[1, 0], [2, 0]]), np.zeros((40, 1, 2)), np.ones((40, 1, 2)))
    actuals = pd.DataFrame({"a": [100.0]}, pd.PeriodIndex([ORIGIN + 1]))
    summary = Predictive(ORIGIN, ("a",), mixture).summary(actuals)
    assert summary["log_score"][0] == pytest.approx(stats.norm.logpdf(100))
    assert summary.loc[1, ["actual", "log_score", "crps", "pit"]].isna().all()


def test_a_large_mixture_is_scored_in_less_memory_than_it_takes():
    rng, names = np.random.default_rng(0), [f"y{column}" for column in range(20)]
    cells = np.array(list(product(HORIZONS, range(20))))
    mean, sd, weight = rng.lognormal(size=(3, 20_000, 1, len(cells)))
    actuals = pd.DataFrame(rng.normal(size=(8, 20)), pd.period_range(ORIGIN + 1, periods=8), names)
    predictive = Predictive(ORIGIN, tuple(names), Mixture(cells, mean, sd, weight))
    tracemalloc.start()
    summary = predictive.summary(actuals)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * mean.nbytes
    density = np.average(stats.norm.pdf(actuals.to_numpy().ravel(), mean, sd), 0, weight)
    assert summary["log_score"].to_numpy() == pytest.approx(np.log(density[0]))


def test_the_recorder_uses_every_draw_and_keeps_a_thinned_set():
    draws = random_draws(np.random.default_rng(0), 50, 1)
    recorder = Recorder(Settings(draws=50, keep=10, horizons=(8,)))
    for batch in (slice(0, 17), slice(17, 50)):
        recorder.add(draws[batch])
    chain = recorder.finish()
    assert chain.draws.impact == pytest.approx(draws.impact[4::5])
    assert chain.mixture.mean[:, 0] == pytest.approx(draws.means()[:, -1])
    assert chain.averages["coefficient_variance"] == pytest.approx(draws.coefficients.var(axis=0))


def test_explosive_draws_are_told_from_unit_roots():
    coefficients = np.array([[[0, 0.5, 0.4]], [[0, 0.5, 0.5]], [[0, 0.5, 0.6]], [[0, 0, -1.1]]])
    draws = VarDraws(coefficients, *np.ones((3, 4, 1, 1)))
    assert draws.explosive().tolist() == [False, False, True, True]


@pytest.mark.statistical
def test_ar_is_students_t_one_step_ahead():
    frame = three_series(40)[0]
    predictive = AR(lags=2).fit(frame, Settings(draws=40_000, horizons=(1,))).predict()
    for column, level in product(range(3), (0.05, 0.5, 0.84)):
        values = frame.iloc[:, column].to_numpy()
        fit, x = AutoReg(values, 2).fit(), np.array([1, values[-1], values[-2]])
        scale = np.sqrt((fit.sigma2 + x @ fit.cov_params() @ x) * 38 / 35)
        expected = stats.t.ppf(level, 35, x @ fit.params, scale)
        error = scale * student_quantile_error(
            level, 35, x @ fit.cov_params() @ x / fit.sigma2, 40_000
        )
        assert_within_error(predictive.quantile(level)[column], expected, error, comparisons=9)


@pytest.mark.statistical
def test_the_random_walk_spreads_with_time_since_each_last_value():
    frame = three_series(40)[0][["a", "b"]]
    frame.iloc[-2:, 1] = np.nan
    summary = RandomWalk().fit(frame, Settings(draws=40_000, horizons=(1, 4))).predict().summary()
    assert summary["horizon"].tolist() == [-1, 0, 1, 1, 4, 4]
    for row in summary.itertuples():
        known = frame[row.series].dropna()
        scale = np.sqrt((known.diff() ** 2).mean() * (row.target - known.index[-1]).n)
        expected = stats.t.ppf(0.95, len(known) - 1, known.iloc[-1], scale)
        # A forecast starts from its draw's own values of the gaps.
        leverage = frame[row.series].isna().sum() / row.horizon if row.horizon > 0 else 0
        error = scale * student_quantile_error(0.95, len(known) - 1, leverage, 40_000)
        assert_within_error(row.q95, expected, error, comparisons=6)


def test_a_quantile_is_found_where_newtons_method_cycles():
    mean, sd = np.array([-4.0, 4, 2, -4]), np.array([0.4, 1.3, 0.3, 6.6])
    weight = np.array([0.2, 0.1, 0.4, 0.3])
    arrays = (array.reshape(-1, 1, 1) for array in (mean, sd, weight))
    found = Predictive(ORIGIN, ("a",), Mixture(np.array([[1, 0]]), *arrays)).quantile(0.16)
    assert stats.norm.cdf(found, mean, sd) @ weight == pytest.approx(0.16, abs=1e-7)


@pytest.mark.parametrize("count", [3, 100, 500])
def test_crps_is_exact_when_every_draw_is_the_same_calm_and_wild_pair(count):
    sd, weight = np.array([1.0, 12.0]), np.array([0.9, 0.1])
    arrays = (np.tile(array[:, None], (count, 1, 1)) for array in (np.zeros(2), sd, weight))
    predictive = Predictive(ORIGIN, ("a",), Mixture(np.array([[1, 0]]), *arrays))
    crps = 2 * integrate.quad(lambda x: (stats.norm.sf(x, 0, sd) @ weight) ** 2, 0, np.inf)[0]
    assert predictive.crps(np.zeros(1)) == pytest.approx(crps)
