from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from ordervar.core.selection import ssvs
from ordervar.core.selection.ssvs import SSVS
from support.bounds import assert_within_error, rare_error
from support.geweke import Z_LIMIT, z_scores

pytestmark = pytest.mark.statistical


def enumerate_models(data, selector, prior):
    """In the data's own units, through the n × n covariance of y and a grid over σ²."""
    centred = (data - data.mean()).to_numpy()
    rows, count = len(data), data.shape[1] - 1
    contrasts = np.linalg.svd(np.ones((1, rows)))[2][1:]
    x, y = contrasts @ centred[:, :-1], contrasts @ centred[:, -1]
    unscaled, variance = np.linalg.inv(x.T @ x), np.linalg.lstsq(x, y)[1][0] / (rows - 1 - count)
    lengths = np.sqrt(unscaled.diagonal())
    r = unscaled / np.outer(lengths, lengths) if selector.correlation == "design" else np.eye(count)
    slabs = np.full(count, selector.c)
    estimate = np.linalg.lstsq(x, y)[0]
    if selector.widen and selector.correlation == "design":
        f = ((x @ estimate) ** 2).sum() / (count * variance)
        slabs = slabs.clip(min=selector.ratio * np.sqrt(f))
    elif selector.widen:
        slabs = slabs.clip(min=selector.ratio * np.abs(estimate) / (lengths * np.sqrt(variance)))
    grid = variance * np.exp(np.linspace(-4, 12, 500))
    models, evidence, means = np.array(list(product([False, True], repeat=count))), [], []
    for model in models:
        d = np.diag(lengths * np.sqrt(variance) / selector.ratio * np.where(model, slabs, 1))
        spectrum, axes = np.linalg.eigh(x @ d @ r @ d @ x.T)
        variances = spectrum + grid[:, None]
        logs = stats.norm.logpdf(y @ axes, scale=np.sqrt(variances)).sum(axis=1)
        evidence.append(special.logsumexp(logs))
        means.append(d @ r @ d @ x.T @ axes @ (special.softmax(logs) @ (y @ axes / variances)))
    shares = special.softmax(evidence + stats.bernoulli.logpmf(models, prior).sum(axis=1))
    return shares @ models, shares @ means, np.array(evidence) - evidence[0]


def compare(data, selector, prior):
    inclusion, means, factors = enumerate_models(data, selector, prior)
    found = selector.fit(data, data.columns[-1])
    table = found.summary().loc[found.table().predictor]
    print(f"largest inclusion error {np.abs(table.inclusion - inclusion).max():.4f}")
    errors = np.hypot(table.inclusion_mcse, rare_error(len(found.slopes)))
    assert errors.max() < 0.02
    assert_within_error(table.inclusion, inclusion, errors, comparisons=2 * len(table))
    assert_within_error(table["mean"], means, table.mean_mcse, comparisons=2 * len(table))
    assert found.log_bayes_factor(data.columns[:-1]) == pytest.approx(factors[-1], abs=1e-5)
    return found


@pytest.mark.parametrize("correlation", ["identity", "design"])
@pytest.mark.parametrize(("ratio", "c"), [(1, 5), (1, 10), (10, 100), (10, 500)])
def test_matches_enumeration(ratio, c, correlation):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(30, 6)) + rng.normal(size=(30, 1))
    y = x[:, :4] @ [1.3, -1.0, 0.8, -0.4] + rng.normal(size=30)
    data = pd.DataFrame(x * [1, 10, 0.1, 1, 1, 1]).add_prefix("x").assign(y=7 * y)
    selector = SSVS(
        ratio=ratio,
        c=c,
        correlation=correlation,
        inclusion_of={"x3": 0.8},
        always=["x5"],
        draws=4000,
    )
    compare(data, selector, [0.5, 0.5, 0.5, 0.8, 0.5, 1.0])


@pytest.mark.parametrize("correlation", ["identity", "design"])
def test_widened_slabs_match_enumeration(correlation):
    rng = np.random.default_rng(3)
    x = rng.normal(size=(30, 4)) + rng.normal(size=(30, 1))
    data = pd.DataFrame(x).add_prefix("x").assign(y=x @ [20, -8, 0.4, 0] + rng.normal(size=30))
    compare(data, SSVS(correlation=correlation, draws=2500), 0.5)


def test_halds_collinear_cement_matches_enumeration(shared):
    data = pd.read_csv(shared / "classic" / "hald_cement.csv", index_col=0)
    found = compare(data, SSVS(draws=10_000), 0.5)
    assert found.models().predictors[0] == ", ".join(data.columns[:2])


# The joint-distribution test. σ² ~ InverseGamma(a, b) enters as 2a rows and 2b of squares.
SHAPE, SCALE, DRAWS, C = 4.0, 3.0, 20_000, 4.0
DESIGN = np.random.default_rng(1).normal(size=(5, 3)) @ [[1, 0.6, 0], [0, 0.8, 0.5], [0, 0, 1]]
R = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
SPIKES, CHANCES = np.array([0.15, 0.2, 0.1]), np.array([0.3, 0.6, 0.5])


def statistics(slopes, sd, models, y):
    scaled = slopes / (SPIKES * np.where(models, C, 1))
    residuals = (y - slopes @ DESIGN.T) / sd[:, None]
    products = scaled * np.roll(scaled, 1, axis=1)
    fit = (residuals**2).sum(axis=1)
    return np.column_stack(
        [models, scaled**2, products, np.log(sd), fit, residuals @ DESIGN * scaled]
    )


def joint_z(draws, correlation):
    rng = np.random.default_rng(2)
    sd, models = np.sqrt(SCALE / rng.gamma(SHAPE, size=DRAWS)), rng.random((DRAWS, 3)) < CHANCES
    slopes = rng.multivariate_normal(np.zeros(3), R, DRAWS) * SPIKES * np.where(models, C, 1)
    independent = statistics(slopes, sd, models, rng.normal(slopes @ DESIGN.T, sd[:, None]))

    gram = DESIGN.T @ DESIGN
    root, unscaled = np.linalg.cholesky(gram), np.linalg.inv(gram)
    prior = correlation, np.linalg.cholesky(R), SPIKES, C * SPIKES, special.logit(CHANCES)
    fixed = root, unscaled, *prior
    slopes, variance, included, rows = slopes[0], sd[:1] ** 2, models[0].copy(), []
    for _ in range(draws):
        y = rng.normal(DESIGN @ slopes, np.sqrt(variance[0]))
        estimate = unscaled @ (y @ DESIGN)
        squares = ((y - DESIGN @ estimate) ** 2).sum() + 2 * SCALE
        problem = ssvs.Problem(estimate, squares, len(y) + 2 * SHAPE, *fixed)
        (slopes,), (sd,), (model,), _ = ssvs.run(rng, problem, included, variance, 0, 1)
        rows.append((slopes, sd, model, y))
    return np.abs(z_scores(independent, statistics(*map(np.array, zip(*rows, strict=True))))).max()


def test_the_sweep_leaves_the_joint_distribution_alone():
    assert joint_z(DRAWS, R) < Z_LIMIT


def test_the_comparison_detects_a_conditional_that_ignores_the_correlations():
    assert joint_z(DRAWS // 4, np.eye(3)) > Z_LIMIT
