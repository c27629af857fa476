"""The whole sweep against the model's own simulation, which shares no code with it."""

import numpy as np
import pytest
from scipy import special, stats

from ordervar.core.models.sur import sampler
from ordervar.core.models.sur.graph import GraphPrior
from ordervar.core.models.sur.mixture import LOCATION, RATE, SHAPE, WEIGHT, GammaPrior, MixturePrior
from support.geweke import Z_LIMIT, z_scores

pytestmark = pytest.mark.statistical

PERIODS, DRAWS = 4, 25_000
# Three equations with regressors of their own, in two blocks. One has all the regressors.
COLUMNS = np.array([[0, 1, 2], [0, 2, 0], [1, 2, 0]])
SIZES, BLOCKS = np.array([3, 2, 2]), np.array([0, 0, 1])
USED = np.arange(3) < SIZES[:, None]
REGRESSORS = 0.6 * np.random.default_rng(0).normal(size=(3, PERIODS))
MIXTURE = MixturePrior(
    sparse=GammaPrior(nu=4.0, log_p=-9.0, s=0.4, n=3.0, lowest=1.0, highest=3.0),
    cluster=GammaPrior(nu=3.0, log_p=np.log(0.5), s=1 / 3, n=10.0, lowest=1.0, highest=20.0),
    location_variance=0.7,
    concentration=1.5,
    density=2.0,
)
GRAPH = GraphPrior(freedom=6.0, scales=np.array([3.0, 5.0, 8.0]), edge_log_odds=-0.4)
PAIRS = np.triu_indices(3, 1)


def draw_gamma(rng, prior, size):
    grid = np.linspace(prior.lowest, prior.highest, 20_001)
    log_density = special.gammaln(prior.nu * grid) - prior.n * special.gammaln(grid)
    weights = special.softmax(log_density + grid * (prior.log_p - prior.nu * np.log(prior.s)))
    shape = rng.choice(grid, size, p=weights)
    return shape, rng.gamma(prior.nu * shape) / prior.s


def draw_errors(rng):
    """All graphs on three nodes are decomposable: complete an inverse Wishart on the cliques."""
    edges = rng.random((DRAWS, 3)) < special.expit(GRAPH.edge_log_odds)
    full = stats.invwishart(GRAPH.freedom + 2, np.diag(GRAPH.scales)).rvs(DRAWS, rng)
    precision = np.zeros((DRAWS, 3, 3))
    precision[:, range(3), range(3)] = 1 / full[:, range(3), range(3)]
    for edge, pair in zip(edges.T, np.transpose(PAIRS), strict=True):
        corner = np.ix_(edge, pair, pair)
        precision[corner] += np.linalg.inv(full[corner]) - np.eye(2) / full[corner]
    complete = edges.all(axis=1)
    precision[complete] = np.linalg.inv(full[complete])
    return edges, precision


def fitted(slopes):
    return np.einsum("...ij,ijt->...it", slopes * USED, REGRESSORS[COLUMNS])


def draw_residuals(rng, precision):
    noise = rng.normal(size=(*precision.shape[:-1], PERIODS))
    return np.linalg.solve(np.linalg.cholesky(precision).mT, noise)


def statistics(slopes, variances, labels, atoms, edges, precision, residuals):
    own = atoms[np.arange(len(atoms))[:, None, None], BLOCKS[:, None], labels]
    location, shape, rate = (own[..., kind] for kind in (LOCATION, SHAPE, RATE))
    per_coefficient = [
        slopes**2,
        np.log(variances),
        labels > 0,
        labels == 1,
        location * slopes,
        shape,
        np.log(rate),
        variances * rate,
        (slopes - location) ** 2 / variances,
    ]
    return np.column_stack(
        [
            *(values[:, USED] for values in per_coefficient),
            labels[:, 0, 0] == labels[:, 1, 1],
            atoms[:, :, 0, WEIGHT],
            atoms[:, 0, 0, SHAPE],
            np.log(atoms[:, 0, 0, RATE]),
            edges,
            np.log(precision[:, range(3), range(3)]),
            precision[:, *PAIRS] ** 2,
            (residuals * (precision @ residuals)).sum(axis=2),
            (residuals * fitted(slopes)).sum(axis=2),
        ]
    )


@pytest.fixture(scope="module")
def independent():
    rng, room = np.random.default_rng(1), 40
    atoms = np.zeros((DRAWS, 2, room, 4))
    atoms[:, :, 1:, LOCATION] = rng.normal(0, MIXTURE.location_variance**0.5, (DRAWS, 2, room - 1))
    atoms[..., SHAPE], atoms[..., RATE] = draw_gamma(rng, MIXTURE.cluster, atoms.shape[:3])
    atoms[:, :, 0, SHAPE], atoms[:, :, 0, RATE] = draw_gamma(rng, MIXTURE.sparse, (DRAWS, 1))
    sticks = rng.beta(1, MIXTURE.concentration, (DRAWS, 2, room))
    atoms[:, :, 0, WEIGHT] = sticks[:, :, 0] = rng.beta(1, MIXTURE.density, (DRAWS, 2))
    unbroken = np.cumprod(1 - sticks, axis=2)[:, BLOCKS, None, :-1]
    labels = (rng.random((DRAWS, 3, 3, 1)) < unbroken).sum(axis=3)
    own = atoms[np.arange(DRAWS)[:, None, None], BLOCKS[:, None], labels]
    variances = 2 * rng.gamma(own[..., SHAPE]) / own[..., RATE]
    slopes = rng.normal(own[..., LOCATION], np.sqrt(variances))
    edges, precision = draw_errors(rng)
    residuals = draw_residuals(rng, precision)
    return statistics(slopes, variances, labels, atoms, edges, precision, residuals)


def successive(draws, mixture_prior=MIXTURE, graph_prior=GRAPH):
    rng, targets = np.random.default_rng(2), np.zeros((3, PERIODS))
    gram = REGRESSORS @ REGRESSORS.T
    system = sampler.System(targets, REGRESSORS, gram, COLUMNS, SIZES, float(PERIODS))
    chain = sampler.Sampler(rng, system, BLOCKS, mixture_prior, graph_prior)
    state, allocation, rows = chain.state, chain.state.allocation, []
    for _ in range(draws + 500):
        state.residuals[:] = draw_residuals(rng, state.precision)
        targets[:] = fitted(state.slopes) + state.residuals
        chain.draw(1)
        parts = state.slopes, allocation.variances, allocation.labels, allocation.atoms[:, :40]
        rows.append([*map(np.copy, (*parts, state.graph[PAIRS], state.precision, state.residuals))])
    return statistics(*map(np.array, zip(*rows[500:], strict=True)))


def test_the_sweep_leaves_the_joint_distribution_alone(independent):
    assert np.abs(z_scores(independent, successive(DRAWS))).max() < Z_LIMIT


@pytest.mark.parametrize(
    "fault",
    [
        # The paper's update of p, which lacks a factor ½, acts as a prior with a larger p would.
        {"mixture_prior": MIXTURE._replace(cluster=MIXTURE.cluster._replace(log_p=0.0))},
        {"graph_prior": GRAPH._replace(freedom=7.0)},
    ],
    ids=["shape", "freedom"],
)
def test_the_comparison_detects_a_wrong_conditional(independent, fault):
    assert np.abs(z_scores(independent, successive(DRAWS // 6, **fault))).max() > Z_LIMIT
