from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from ordervar.core.selection import search
from ordervar.core.selection.evidence import EvidenceSearch
from support.bounds import assert_within_error, rare_error, share_error
from support.geweke import Z_LIMIT, z_scores


def correlated(rng, rows, count):
    x = rng.normal(size=(rows, count)) + 1.2 * rng.normal(size=(rows, 1))
    x[:, 1] = x[:, 0] + 0.1 * rng.normal(size=rows)
    y = 3 + x[:, 0] - 0.6 * x[:, 2] + 0.3 * x[:, 3] + rng.normal(size=rows)
    return pd.DataFrame(x * np.arange(1, count + 1) + 5).add_prefix("x").assign(y=y)


def by_rows(x, y, alpha, freedom):
    """The log evidence as it is defined, through the n × n matrix C."""
    c = np.eye(len(y)) + alpha**2 * x @ x.T
    return -0.5 * (freedom * np.log(y @ np.linalg.solve(c, y) / (y @ y)) + np.linalg.slogdet(c)[1])


def enumerate_models(data, alpha, prior):
    standard = ((data - data.mean()) / data.std()).to_numpy()
    x, y = standard[:, :-1], standard[:, -1]
    models = np.array(list(product([False, True], repeat=x.shape[1])))
    evidence = np.array([by_rows(x[:, model], y, alpha, len(y) - 1) for model in models])
    return models, evidence, stats.bernoulli.logpmf(models, prior).sum(axis=1)


def assert_inclusion_is(found, exact):
    errors = np.hypot(
        found.summary().inclusion_mcse[found.table().predictor], rare_error(len(found.slopes))
    )
    assert errors.max() < 0.01
    assert_within_error(found.inclusion, exact, errors)


@pytest.mark.statistical
def test_matches_enumeration_of_4096_models():
    data, alpha = correlated(np.random.default_rng(0), 40, 12), 0.8
    models, evidence, log_prior = enumerate_models(data, alpha, 0.5)
    exact = special.softmax(evidence + log_prior)
    found = EvidenceSearch(alpha=alpha, draws=5000).fit(data, "y")
    print(f"largest inclusion error {np.abs(found.inclusion - exact @ models).max():.4f}")
    assert_inclusion_is(found, exact @ models)

    best, names = found.models(5), [", ".join(data.columns[:-1][model]) for model in models]
    top = [names.index(name) for name in best.predictors]
    errors = share_error(exact[top], len(found.slopes) / 2)  # a model lasts about two sweeps
    assert_within_error(exact[top], np.sort(exact)[:-6:-1], errors)  # near ties may swap
    np.testing.assert_allclose(best.log_bayes_factor, evidence[top], atol=1e-9)
    assert_within_error(best.probability, exact[top], errors)

    x, y = data.drop(columns="y"), (data.y - data.y.mean()).to_numpy()
    standard, mean = ((x - x.mean()) / x.std()).to_numpy(), np.zeros(12)
    for model, weight in zip(models, exact, strict=True):
        own = standard[:, model]
        mean[model] += weight * np.linalg.solve(
            own.T @ own + np.eye(model.sum()) / alpha**2, y @ own
        )
    table = found.summary().loc[found.table().predictor]
    assert_within_error(table["mean"], mean / x.std().to_numpy(), table.mean_mcse)


@pytest.mark.statistical
def test_a_learned_alpha_and_unequal_priors_match_enumeration():
    data, prior = correlated(np.random.default_rng(1), 25, 5), [0.3, 0.3, 0.8, 0.3, 1.0]
    alphas = 2.0 ** np.linspace(-3, 7, 81)
    weights = stats.invgamma(0.5, scale=0.5).pdf(alphas**2) * alphas**2
    models, _, log_prior = enumerate_models(data, 1.0, prior)
    each = np.array([enumerate_models(data, alpha, prior)[1] for alpha in alphas])
    evidence = special.logsumexp(each, b=weights[:, None] / weights.sum(), axis=0)
    selector = EvidenceSearch(inclusion=0.3, inclusion_of={"x2": 0.8}, always=["x4"], draws=5000)
    found, exact = selector.fit(data, "y"), special.softmax(evidence + log_prior) @ models
    assert_inclusion_is(found, exact)
    assert found.included[:, 4].all()
    assert found.log_bayes_factor(["x0", "x4"]) == pytest.approx(evidence[0b10001])
    odds = found.inclusion[3] / (1 - found.inclusion[3])
    assert found.table().bayes_factor[3] == pytest.approx(odds / (3 / 7))


@pytest.mark.parametrize(("rows", "count"), [(60, 30), (20, 50)])
def test_the_running_evidence_is_still_exact_after_100_000_updates(rows, count):
    rng = np.random.default_rng(2)
    values = stats.zscore(correlated(rng, rows, count).to_numpy())
    x, y = values[:, :-1], values[:, -1]
    problem = search.Problem(x.T @ x, y @ x, y @ y, rows - 1.0, np.zeros(count), *np.ones((2, 1)))
    subset = search.start(problem, np.zeros(count, bool), 1.0)
    for candidate in rng.integers(count, size=100_000).tolist():
        search.toggle(problem, subset, candidate)
    drift = search.log_evidence(problem, subset) - by_rows(x[:, subset.places >= 0], y, 1, rows - 1)
    print(f"drift {drift:.1e}")
    assert abs(drift) < 1e-8


@pytest.mark.statistical
def test_finds_three_of_150_predictors_in_40_rows():
    rng = np.random.default_rng(3)
    data = pd.DataFrame(rng.normal(size=(40, 150)))
    data["y"] = 3 * data[4] - 3 * data[70] + 2 * data[149] + rng.normal(size=40)
    table = EvidenceSearch(inclusion=0.03, draws=300).fit(data, "y").table()
    assert list(table.predictor[table.inclusion > 0.5]) == ["4", "70", "149"]


@pytest.mark.statistical
def test_one_model_predicts_with_students_t():
    data = correlated(np.random.default_rng(4), 12, 4)[["x0", "x2", "y"]]
    found = EvidenceSearch(alpha=1e4, always=["x0", "x2"], draws=5000).fit(data, "y")
    design, new = np.column_stack([np.ones(12), data[["x0", "x2"]]]), np.array([1, 20.0, 4.0])
    estimate, squares = np.linalg.lstsq(design, data.y)[:2]
    # The slopes' prior scales with σ, so only the intercept takes a degree of freedom.
    unscaled, draws = np.linalg.inv(design.T @ design), len(found.slopes)
    scale = np.sqrt(squares[0] / 11 * (1 + new @ unscaled @ new))
    law = stats.t(11, new @ estimate, scale)
    row = found.predict(pd.DataFrame({"x2": [4.0], "x0": [20.0]})).iloc[0]
    levels = np.array([0.05, 0.16, 0.5, 0.84, 0.95])
    # So far out the slopes' spread is all, and the errors are those of a plain sample of t.
    errors = share_error(levels, draws) / law.pdf(law.ppf(levels))
    errors = [*law.std() * np.sqrt([1 / draws, (2 + law.stats("k")) / (4 * draws)]), *errors]
    assert_within_error(row[:7], [law.mean(), law.std(), *law.ppf(levels)], errors)
    assert row.extrapolated == 1
    error = np.sqrt(squares[0] / 9 * unscaled[0, 0] / draws)
    assert_within_error(found.intercept, estimate[0], error)


# The joint-distribution test. σ² ~ InverseGamma(a, b) enters as 2a rows and 2b of squares.
SHAPE, SCALE, DRAWS = 4.0, 3.0, 20_000
DESIGN = correlated(np.random.default_rng(5), 5, 4).to_numpy()[:, :4] / 10 - 0.4
CHANCES, ALPHAS, ALPHA_CHANCES = np.array([0.3, 0.6, 0.5, 1.0]), [0.5, 1, 2], [0.2, 0.5, 0.3]


def statistics(slopes, sd, alpha, y):
    residuals = (y - slopes @ DESIGN.T) / sd[:, None]
    scaled = slopes / (sd * alpha)[:, None]
    size, fit = (slopes != 0).sum(axis=1), (residuals**2).sum(axis=1)
    return np.column_stack(
        [
            slopes[:, :3] != 0,
            scaled**2,
            np.log(sd),
            alpha,
            size * alpha,
            fit,
            residuals @ DESIGN * scaled,
        ]
    )


def joint_z(draws, freedom):
    rng = np.random.default_rng(6)
    sd, alpha = (
        np.sqrt(SCALE / rng.gamma(SHAPE, size=DRAWS)),
        rng.choice(ALPHAS, DRAWS, p=ALPHA_CHANCES),
    )
    slopes = rng.normal(0, (sd * alpha)[:, None], (DRAWS, 4)) * (rng.random((DRAWS, 4)) < CHANCES)
    independent = statistics(slopes, sd, alpha, rng.normal(slopes @ DESIGN.T, sd[:, None]))

    prior = special.logit(CHANCES), np.array(ALPHAS), np.log(ALPHA_CHANCES)
    slopes, sd, alpha, rows = slopes[0], sd[0], alpha[0], []
    for _ in range(draws):
        y = rng.normal(DESIGN @ slopes, sd)
        problem = search.Problem(DESIGN.T @ DESIGN, y @ DESIGN, y @ y + 2 * SCALE, freedom, *prior)
        subset = search.start(problem, slopes != 0, alpha)
        (slopes,), (sd,), _, _ = search.run(rng, problem, subset, 0, 1)
        rows.append((slopes, sd, alpha := subset.alpha[0], y))
    return np.abs(z_scores(independent, statistics(*map(np.array, zip(*rows, strict=True))))).max()


@pytest.mark.statistical
def test_the_sweep_leaves_the_joint_distribution_alone():
    assert joint_z(DRAWS, len(DESIGN) + 2 * SHAPE) < Z_LIMIT


@pytest.mark.statistical
def test_the_comparison_detects_one_degree_of_freedom_too_many():
    assert joint_z(DRAWS // 4, len(DESIGN) + 2 * SHAPE + 1) > Z_LIMIT
