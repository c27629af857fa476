"""The VARs simulated from their definitions, for Geweke's test of the sampler."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from ordervar.core.data.latent import Latent
from ordervar.core.models.bvar.errors.base import Diagonal
from ordervar.core.models.bvar.errors.cholesky import Cholesky
from ordervar.core.models.bvar.errors.order_invariant import OrderInvariant
from ordervar.core.models.bvar.means import Anchors
from ordervar.core.models.bvar.ordering.plackett_luce import OrderingPrior
from ordervar.core.models.bvar.ordering.steps import Collapsed
from ordervar.core.models.bvar.scales import SMALLEST_SHARE
from ordervar.core.models.bvar.state import PHI, Hyperparameters
from ordervar.core.models.bvar.volatility.base import Tails
from ordervar.core.models.bvar.volatility.outliers import Outliers
from ordervar.core.priors import Correlated, Horseshoe, Minnesota, NormalGamma, SpikeAndSlab
from ordervar.core.priors.base import CorrelatedScales, DensePart, ScaledPrior
from ordervar.core.priors.normal_gamma import SMALLEST_NU
from support.geweke import z_scores
from support.samplers import make_sampler
from support.simulate import volatility_paths

SERIES, ROWS, SWEEPS = 3, 6, 12_000
CORRELATION = np.array([[1.0, 0.7, -0.3], [0.7, 1.0, 0.1], [-0.3, 0.1, 1.0]])


class StatedCorrelated(Correlated):
    """The correlated prior, with stated values in place of those that it takes from the data."""

    drifts: bool = True

    def scale(self, window):
        layout = window.layout
        sparse = self.start(layout.series, layout.lags, window.rows)
        mean, columns = np.zeros((layout.series, layout.width)), np.zeros(layout.width)
        mean[:, layout.columns_of_lag(1)] = np.diag([0.5, 0.0, 0.2])
        columns[layout.lag_columns] = np.linspace(1.0, 0.3, layout.series * layout.lags)
        dense = DensePart(columns, CorrelatedScales(CORRELATION, np.array([0.3, 0.2, 0.25])))
        drift = CorrelatedScales(CORRELATION, np.array([1.5, 1.0, 0.7])) if self.drifts else None
        variance = np.full(mean.shape, self.intercept_variance)
        return ScaledPrior(mean, variance, sparse, np.array([0.6, 0.0, 0.3]), dense, drift)


# Priors tight enough for the chain to roam over them in a few thousand sweeps.
LOADINGS = np.array([[0.7, 1.0, 0.2], [1.0, 0.7, 0.5], [0.2, 0.5, 0.7]])
HYPER = Hyperparameters(np.full(SERIES, 1e-14), LOADINGS, 0.5, 0.7, 0.15, 4.0, 2.0)
SHRINKAGE = {"own_shrinkage": 0.1, "cross_shrinkage": 0.04, "intercept_variance": 0.3}
SPARSE = {"own_variance": 0.03, "sparse_variance": 1e-5, "intercept_variance": 0.3}
PRIORS = {
    "normal-gamma": NormalGamma(**SHRINKAGE),
    "minnesota": Minnesota(**SHRINKAGE, own_lag_mean=0.3),
    "ssvs": SpikeAndSlab(ratio=5, c=8, inclusion=0.3, intercept_variance=0.3),
    "horseshoe": Horseshoe(own_scale=0.01, cross_scale=0.003, intercept_variance=0.3),
    "correlated": StatedCorrelated(**SPARSE | {"sparse_variance": 1e-3}, drifts=False),
}


def has_a_unit_root(state):
    """Nearly, so that variances like 1e100 occur.

    The ordering moves only permute the roots, so draws without one are still exact for them.
    """
    return state.process[:, PHI].max() > 0.995


@dataclass
class World:
    """Where no step reads the data as a time series, the regressors are held fixed."""

    prior: object = PRIORS["minnesota"]
    errors: str = "learned"
    hyper: Hyperparameters = HYPER
    outliers: Outliers | None = None
    lags: int = 2
    shapes: tuple = (1.0, 1.0, 1.0)
    blocks: tuple = (-1, -1, -1)
    gaps: tuple = ()
    constraints: tuple = ()  # on the gaps; their totals are those of the data as drawn
    anchors: Anchors | None = None
    is_free: np.ndarray | None = None
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def __post_init__(self):
        values = self.rng.normal(1.0, 1.0, (self.lags + ROWS, SERIES))
        whole = values.copy()
        for cell in self.gaps:
            values[cell] = np.nan
        latent = None
        if self.constraints:
            latent, values = Latent(np.isnan(values), self.constraints, whole, whole), whole
        beliefs = OrderingPrior(np.array(self.shapes), np.ones(SERIES), np.array(self.blocks))
        learned = Collapsed(beliefs, ROWS)
        learned.planner.reference[:] = self.rng.normal(0, 0.3, (SERIES, ROWS))
        # Two relatives and a stranger, so that every kind of move has its case.
        learned.planner.correlation[:] = [[0, 0.3, 0.08], [0.3, 0, 0.09], [0.08, 0.09, 0]]
        others = {"fixed": Cholesky(), "diagonal": Diagonal(), "invariant": OrderInvariant()}
        self.step = (others | {"learned": learned})[self.errors]
        self.sampler = make_sampler(
            values,
            self.lags,
            self.prior,
            self.hyper,
            per_year=1,  # so that six rows hold three knots
            errors=self.step,
            tails=self.outliers or Tails(),
            anchors=self.anchors,
            is_free=self.is_free,
            latent=latent,
        )
        self.fixed_mean = self.sampler.state.prior_mean.copy()

    def draw_parameters(self):
        rng, hyper, state = self.rng, self.hyper, self.sampler.state
        state.prior_variance[:, 1:] = self.draw_variances()
        state.deviations[:] = state.is_free * rng.normal(0, np.sqrt(state.prior_variance))
        if self.sampler.dense is not None:
            self.draw_dense()
        if self.sampler.means is not None:
            self.draw_means()
        if self.errors == "learned":
            self.draw_ordering()
        places = np.argsort(state.ordering)
        is_free = {"diagonal": False, "invariant": True}.get(self.errors, places[:, None] > places)
        free = rng.normal(0, np.sqrt(hyper.structure_variance), (SERIES, SERIES))
        state.structure[:] = np.eye(SERIES) + free * is_free
        mu = rng.normal(0, np.sqrt(hyper.mu_variance), SERIES)
        mu = mu if hyper.mu_variance else np.array([0.5, 0.0, -0.4])
        phi = rng.normal(hyper.phi_mean, hyper.phi_sd, 10 * SERIES)
        phi = phi[np.abs(phi) < 1][:SERIES]
        omega = np.sqrt(hyper.omega_scale / rng.gamma(hyper.omega_shape, size=SERIES))
        state.process[:] = np.column_stack([mu, phi, omega])
        state.log_volatility[:] = volatility_paths(rng, mu, phi, omega, ROWS)
        if self.outliers:
            state.outlier_rate[:] = rng.beta(self.outliers.hits, self.outliers.misses, SERIES)
            hit = rng.random((SERIES, ROWS)) < state.outlier_rate[:, None]
            state.log_outlier[:] = hit * 2 * np.log(rng.integers(2, 21, hit.shape))

    def draw_variances(self):
        rng, prior, held = self.rng, self.prior, self.sampler.prior

        def by_lag(own, cross):
            first = np.where(np.eye(SERIES), own, cross)
            return np.hstack([first / lag**2 for lag in range(1, self.lags + 1)])

        shape = (SERIES, SERIES * self.lags)
        if prior.name == "ssvs":
            sd = np.where(rng.random(shape) < prior.inclusion, prior.c, 1.0) / prior.ratio
            return sd**2 / ROWS
        if prior.name == "own-lags":
            return by_lag(0.2, 0.2)
        if prior.name == "correlated":
            sparse = by_lag(0, prior.sparse_variance) * rng.standard_cauchy(shape) ** 2
            return by_lag(prior.own_variance, 0) + sparse
        if prior.name == "horseshoe":
            scales = np.array([prior.own_scale, prior.cross_scale])
            held.tau_squared[:] = (scales * rng.standard_cauchy(2)) ** 2
            return by_lag(*held.tau_squared) * rng.standard_cauchy(shape) ** 2
        held.kappa[:] = rng.exponential([prior.own_shrinkage, prior.cross_shrinkage])
        if prior.name == "minnesota":
            return by_lag(*held.kappa)
        held.nu = SMALLEST_NU + rng.exponential()
        return 2 * by_lag(*held.kappa) * (rng.gamma(held.nu, 2 / held.nu, shape) + 1e-280)

    def half_normal(self, scales):
        drawn = np.abs(self.rng.standard_normal(10 * SERIES))
        return scales * drawn[drawn > SMALLEST_SHARE][:SERIES]

    def draw_dense(self):
        dense, state = self.sampler.dense, self.sampler.state
        dense.tightness[:] = self.half_normal(dense.prior_scales)
        dense.values[:] = 0.0
        for k, free in enumerate(state.is_free.T):  # given that the others are zero
            root = np.linalg.cholesky(np.linalg.inv(np.linalg.inv(CORRELATION)[free][:, free]))
            sd = dense.tightness[free] * np.sqrt(dense.column_variance[k])
            dense.values[free, k] = sd * (root @ self.rng.standard_normal(free.sum()))
        state.prior_mean[:] = self.fixed_mean + dense.values

    def draw_means(self):
        """An anchor is an observation of the last knot, so draw until it is met."""
        rng, means = self.rng, self.sampler.means
        while True:
            means.step_scales[:] = self.half_normal(means.prior_scales)
            steps = rng.standard_normal(means.knots.shape) @ np.linalg.cholesky(CORRELATION).T
            steps *= means.step_scales
            steps[0] = rng.normal(0, means.first_precision**-0.5)
            means.knots[:] = steps.cumsum(axis=0)
            misses = means.anchors.precisions * (means.knots[-1] - means.anchors.values) ** 2
            if rng.random() < np.exp(-0.5 * misses.sum()):
                break
        self.sampler.data.means[:] = means.weights.T @ means.knots

    def draw_ordering(self):
        while True:
            abilities = self.rng.gamma(self.shapes)
            finish = np.argsort(self.rng.exponential(1 / abilities))
            blocks = [self.blocks[series] for series in finish if self.blocks[series] >= 0]
            if blocks == sorted(blocks):
                break
        self.sampler.state.ordering[:] = finish
        if len(set(self.shapes)) > 1:
            self.step.prior.abilities[:] = abilities

    def draw_data(self):
        state, gaps, data = self.sampler.state, self.sampler.gaps, self.sampler.data
        sd = np.exp(0.5 * (state.log_volatility + state.log_outlier))
        state.residuals[:] = np.linalg.solve(state.structure, self.rng.normal(0, sd))
        coefficients = state.prior_mean + state.deviations
        if self.gaps or self.sampler.means is not None:
            first = (gaps.first_mean, np.sqrt(gaps.first_variance), (self.lags, SERIES))
            path = list(self.rng.normal(*first) - data.means[: self.lags])
            for t, error in enumerate(state.residuals.T):
                changes = [path[-k] - data.differencing * path[-k - 1] for k in range(1, self.lags)]
                state.regressors[:, t] = np.concatenate([[1.0], *changes, path[-self.lags]])
                path.append(coefficients @ state.regressors[:, t] + error)
            data.values[:] = path + data.means
        state.targets[:] = coefficients @ state.regressors + state.residuals

    def statistics(self):
        """Parameters, their squares, and how well they fit the data; all with light tails."""
        sampler, state = self.sampler, self.sampler.state
        errors = state.targets - (state.prior_mean + state.deviations) @ state.regressors
        log_variance = state.log_volatility + state.log_outlier
        misfit = (state.structure @ errors) ** 2 * np.exp(-log_variance)
        h, first = state.log_volatility, state.ordering[0]
        traces = [] if self.prior.name == "ssvs" else list(sampler.prior.traces().values())
        values = [
            state.deviations[0, :5],
            state.structure[[0, 1, 2, 0], [1, 2, 0, 0]],
            state.process[[0, first]].ravel(),
            h[0, [0, -1]],
            h[state.ordering].mean(axis=1),
            0.5 * np.diff(np.log((errors[state.ordering] ** 2).mean(axis=1) + 1e-300)),
            [0.2 * (state.structure**2).sum(), np.abs(errors - state.residuals).max() > 1e-4],
            [sampler.data.values[cell] for cell in self.gaps],
            0.1 * np.log([*state.prior_variance[0, 1:3], *traces]),
            np.sqrt(state.prior_variance[0, 1:3]),
            [state.outlier_rate[first], state.log_outlier[first].mean()],
        ]
        if (dense := sampler.dense) is not None:
            products = 10 * (dense.values[0] * dense.values[1]).sum()
            values += [3 * dense.values[:, 1], 3 * dense.tightness, [products]]
        if (means := sampler.means) is not None:
            step = means.knots[-1] - means.knots[0]
            values += [means.knots[0], means.knots[-1], means.step_scales, [step[0] * step[1]]]
        values = np.concatenate(values)
        return np.concatenate(
            [
                np.tanh(values),
                np.tanh(values**2),
                np.tanh(misfit).mean(axis=1),
                np.tanh(np.diff(h[state.ordering]) ** 2).mean(axis=1),
                state.ordering[[0, 0, 2, 2]] == [0, 1, 0, 1],
            ]
        )

    def largest_z(self, restart_every=SWEEPS, sweeps=SWEEPS):
        """Restarts, from exact draws, are for priors whose tails would hold the chain for ever."""
        independent, chain = [], []
        for _ in range(sweeps // 3):
            self.draw_parameters()
            self.draw_data()
            independent.append(self.statistics())
        for sweep in range(1, sweeps + 1):
            self.sampler.step(self.rng)
            chain.append(self.statistics())
            if sweep % restart_every == 0:
                self.draw_parameters()
            self.draw_data()
        independent, chain = np.array(independent), np.array(chain)
        varies = np.ptp(np.vstack([independent, chain]), axis=0) > 0
        batches = max(30, sweeps // restart_every)  # restarts make short batches independent
        return np.abs(z_scores(independent[:, varies], chain[:, varies], batches)).max()

    def largest_paired_z(self, draws=SWEEPS):
        """Sharper for the ordering: move independent exact draws, and look for any drift."""
        state, changes = self.sampler.state, []

        def statistics():
            h, u = state.log_volatility[state.ordering], state.residuals[state.ordering]
            spreads, roughness = np.log((u**2).mean(axis=1)), np.abs(np.diff(h)).mean(axis=1)
            parts = [h.mean(axis=1), spreads, roughness, *state.process[state.ordering].T]
            return np.append(parts, np.sum(parts, axis=1)[[0, 2, 3, 5]])

        for _ in range(draws):
            self.draw_parameters()
            if has_a_unit_root(state):
                continue
            self.draw_data()
            before = statistics()
            for _ in range(3):
                self.step.update(self.rng, state, self.hyper)
            changes.append(statistics() - before)
        return np.abs(stats.ttest_1samp(changes, 0).statistic).max()
