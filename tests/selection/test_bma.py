from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from ordervar.core import Settings, build_model
from ordervar.core.data.regressors import robust_scales
from support.bounds import assert_within_error, share_error

pytestmark = pytest.mark.statistical


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    values = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 50)
    for t in range(1, 50):
        values[t] += np.array([[0.7, 0], [0.3, 0.2]]) @ values[t - 1]
    periods = pd.period_range("2000Q1", periods=50, freq="Q")
    return pd.DataFrame(values * [1, 50] + [10, -300], periods, ["a", "b"])


@pytest.fixture(scope="module")
def posterior(data):
    return build_model({"name": "bma", "lags": 2}).fit(data, Settings(draws=20_000, horizons=[1]))


@pytest.mark.parametrize("column", [0, 1])
def test_the_next_periods_density_is_the_average_of_students_t_over_models(data, posterior, column):
    values = data.to_numpy()
    scaled = values / robust_scales(values)
    lags = np.hstack([scaled[1:], scaled[:-1]])
    x, new = lags[:-1] - lags[:-1].mean(axis=0), lags[-1] - lags[:-1].mean(axis=0)
    centre, rows = values[2:, column].mean(), len(x)
    y, outcome = values[2:, column] - centre, values[-1] + [1.5, -60]
    models, scores, densities = np.array(list(product([False, True], repeat=4))), [], []
    for model in models:
        own, at = x[:, model], new[model]
        precision = own.T @ own + np.eye(model.sum()) / 0.5**2
        mean = np.linalg.solve(precision, y @ own)
        squares = y @ y - y @ own @ mean
        prior = stats.bernoulli.logpmf(model, np.where(np.arange(4) % 2 == column, 0.5, 0.1)).sum()
        size = np.linalg.slogdet(0.5**2 * precision)[1]
        scores.append(prior - 0.5 * ((rows - 1) * np.log(squares) + size))
        spread = squares / (rows - 1) * (1 + 1 / rows + at @ np.linalg.solve(precision, at))
        densities.append(stats.t.pdf(outcome[column], rows - 1, centre + at @ mean, spread**0.5))
    weights = special.softmax(scores)
    actuals = pd.DataFrame([outcome], data.index[-1:] + 1, data.columns)
    row = posterior.predict().summary(actuals).iloc[column]
    assert_within_error(
        row["log_score"], np.log(weights @ densities), row["log_score_mcse"], freedom=20
    )
    table = posterior.tables()["coefficients"]
    inclusion = table.inclusion[table.equation == data.columns[column]]
    assert_within_error(inclusion, [1, *(weights @ models)], share_error(0.5, 20_000))


def test_joint_forecasts_keep_the_shocks_correlation(posterior):
    covariance = posterior.draws.joint_moments(1)[1].mean(axis=0)
    correlation = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    assert_within_error(np.arctanh(correlation), np.arctanh(0.7), 1 / np.sqrt(48 - 3))  # Fisher's z
