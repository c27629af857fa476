"""`bvar` against the textbook's formulas, SciPy's densities and statsmodels' least squares."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

from ordervar.core import BVAR, InputError, Panel, Settings, build_model
from ordervar.core.data.persistence import persistence
from ordervar.core.data.regressors import robust_scales
from support.bounds import assert_within_error, share_error, student_quantile_error
from support.simulate import as_frame, three_series

LAGS, SHORT = 2, Settings(draws=10, horizons=(1,))


@pytest.fixture(scope="module")
def data():
    values = three_series(60, omega=0.0)[0].to_numpy().copy()
    values[:, 2] = 50 + (values[:, 2] - 2).cumsum()  # so steep that it always counts as a level
    return as_frame(values * [1.0, 0.01, 30.0])


def textbook_prior(data, tightness, sum_tightness=np.inf):
    """In the data's units: targets, regressors, B's prior mean and row precision, and Σ's scale."""
    values = data.to_numpy()
    scales, own = robust_scales(values), persistence(values, 4)
    assert own.min() == 0 and own.max() == 1
    regressors = np.hstack([np.ones((len(values) - 2, 1)), values[1:-1], values[:-2]])
    mean = np.vstack([np.zeros(3), np.diag(own), np.zeros((3, 3))])
    precision = np.diag([0.0, *(scales / tightness) ** 2, *(2 * scales / tightness) ** 2])
    sums = np.diag(own * values.std(axis=0) / sum_tightness)
    dummies = np.hstack([np.zeros((3, 1)), sums, sums])
    return values[2:], regressors, mean, precision + dummies.T @ dummies, np.diag(scales**2)


def textbook_posterior(y, x, mean, precision, scale):
    rows = np.linalg.inv(precision + x.T @ x)
    centre = rows @ (precision @ mean + x.T @ y)
    left, moved = y - x @ centre, centre - mean
    return centre, rows, scale + left.T @ left + moved.T @ precision @ moved, len(y) - 1 + 5


def matrix_normal_log_density(values, rows, columns):
    """From Cholesky factors, since SciPy's own takes a tight sum of coefficients for singular."""
    root = np.kron(np.linalg.cholesky(rows), np.linalg.cholesky(columns))
    return stats.multivariate_normal(cov=stats.Covariance.from_cholesky(root)).logpdf(
        values.ravel()
    )


def chosen(model, data):
    statistics = dict(model.fit(data, SHORT).chains[0].statistics)
    del statistics["explosive_share"], statistics["largest_root"]
    return statistics.pop("log_marginal_likelihood"), statistics


@pytest.mark.statistical
@pytest.mark.parametrize("sums", [False, True])
def test_draws_have_the_closed_forms_moments(data, sums):
    model = BVAR(lags=LAGS, sum_of_coefficients=sums)
    prior = textbook_prior(data, **chosen(model, data)[1])
    centre, rows, scale, freedom = textbook_posterior(*prior)
    posterior = model.fit(data, Settings(draws=20_000, keep=20_000, horizons=(1,)))
    covariance = np.kron(scale / (freedom - 4), rows)
    sds, drawn = np.sqrt(np.diag(covariance)), posterior.draws.coefficients.reshape(20_000, -1)
    assert_within_error(drawn.mean(axis=0), centre.T.ravel(), sds / np.sqrt(20_000))
    squares = (drawn - centre.T.ravel()) ** 2
    error = np.sqrt((squares.T @ squares / 20_000 - covariance**2) / 20_000)
    assert_within_error(np.cov(drawn.T), covariance, error)

    ahead = np.concatenate([[1.0], data.iloc[-1], data.iloc[-2]])
    spread = np.sqrt(np.diag(scale) * (1 + ahead @ rows @ ahead) / (freedom - 2))
    student = stats.t(freedom - 2, ahead @ centre, spread)
    error = spread * student_quantile_error(0.05, freedom - 2, ahead @ rows @ ahead, 20_000)
    assert_within_error(posterior.predict().quantile(0.05), student.ppf(0.05), error)


@pytest.mark.statistical
@pytest.mark.parametrize("sums", [False, True])
def test_the_tightness_maximises_the_marginal_likelihood(data, sums):
    def evidence(**tightness):
        """Bayes' rule, at one value of the parameters."""
        y, x, mean, precision, scale = prior = textbook_prior(data, **tightness)
        centre, rows, later_scale, freedom = textbook_posterior(*prior)
        sigma = later_scale / freedom
        units = np.sqrt(np.diag(rows))[:, None]  # keeps SciPy's factorisations well conditioned
        before = np.linalg.inv(precision[1:, 1:]) / (units[1:] * units[1:].T)
        return (
            stats.multivariate_normal(cov=sigma).logpdf(y - x @ centre).sum()
            + stats.invwishart(5, scale).logpdf(sigma)
            + matrix_normal_log_density(((centre - mean) / units)[1:], before, sigma)
            - stats.invwishart(freedom, later_scale).logpdf(sigma)
            - matrix_normal_log_density(0 * centre, rows / (units * units.T), sigma)
            + 3 * np.log(units[0, 0])
        )

    reported, best = chosen(BVAR(lags=LAGS, sum_of_coefficients=sums), data)
    assert reported == pytest.approx(evidence(**best), abs=1e-6)
    assert len(best) == 1 + sums
    for name, value in best.items():
        for other in [*np.geomspace(0.005, 10, 15), 0.98 * value]:
            assert evidence(**best | {name: other}) < reported + 1e-4
    fixed = chosen(BVAR(lags=LAGS, tightness=0.07), data)
    assert fixed == (pytest.approx(evidence(tightness=0.07)), {"tightness": 0.07})


@pytest.mark.statistical
def test_a_flat_prior_gives_least_squares_t_distributions(data):
    fit = VAR(data.to_numpy()).fit(LAGS)
    draws = BVAR(lags=LAGS, prior="flat").fit(data, Settings(draws=20_000, keep=20_000)).draws
    ratios = (draws.coefficients - fit.params.T) / fit.stderr.T
    for level in (0.025, 0.5, 0.975):
        below = (ratios < stats.t(fit.df_resid).ppf(level)).mean(axis=0)
        assert_within_error(below, level, share_error(level, 20_000), comparisons=3 * below.size)


@pytest.mark.statistical
@pytest.mark.parametrize("settings", [{}, {"sum_of_coefficients": True}, {"prior": "flat"}])
def test_units_zero_points_and_order_do_not_matter(data, settings):
    model, sampling = BVAR(lags=LAGS, **settings), Settings(draws=4000, horizons=(1, 4))
    plain = model.fit(data, sampling)
    before = plain.predict()
    scales, shifts = np.array([1e4, 3.0, 1e-3]), np.array([-5e5, 100.0, 7.0])
    after = model.fit(data * scales + shifts, sampling).predict()
    assert after.mean == pytest.approx(before.mean * np.tile(scales, 2) + np.tile(shifts, 2))
    assert after.sd == pytest.approx(before.sd * np.tile(scales, 2), rel=1e-4)

    turned = model.fit(data[["c", "a", "b"]], sampling)
    back = [1, 2, 0, 4, 5, 3]
    error = np.sqrt(2) * before.summary()["mean_mcse"]
    assert_within_error(turned.predict().mean[back], before.mean, error, freedom=50)
    # Half the relative error of a mean of each draw's second moment, in two runs.
    mean, sd, _ = before.components
    moments = (sd**2 + (mean - before.mean) ** 2) / before.sd**2
    error = moments.std(axis=0) / np.sqrt(2 * len(moments))
    assert_within_error(np.log(turned.predict().sd[back] / before.sd), 0, error)
    for name in plain.diagnostics.keys() & {"tightness", "log_marginal_likelihood"}:
        assert turned.diagnostics[name] == pytest.approx(plain.diagnostics[name], rel=1e-4)


@pytest.mark.statistical
def test_persistence_sets_the_own_lags_prior_mean(data):
    model = BVAR(lags=1, tightness=1e-5, persistence={"a": 0.4})
    assert np.diag(model.fit(data, SHORT).draws.slopes[0]) == pytest.approx([0.4, 0, 1], abs=1e-3)


def test_what_least_squares_cannot_fit_is_refused(data):
    flat = BVAR(lags=4, prior="flat")
    with pytest.raises(InputError, match="needs 25 periods, and the data have 22"):
        flat.check(Panel.from_frame(data[:22]))
    with pytest.raises(InputError, match="exactly collinear"):
        flat.check(Panel.from_frame(data.assign(d=data["c"].diff())))
    with pytest.raises(InputError, match="a flat prior has no tightness"):
        build_model({"name": "bvar", "prior": "flat", "tightness": 0.2})
    assert np.isfinite(BVAR(lags=8).fit(data[:22], SHORT).predict().sd).all()
