"""The sparse SUR's Gibbs sweep, on scaled and centred data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ordervar.core.arrays import Bools, Floats, Ints
from ordervar.core.compiled import kernel
from ordervar.core.linalg import cholesky, gram, solve_lower, solve_upper
from ordervar.core.sur.graph import GraphPrior, draw_precision, update_graph
from ordervar.core.sur.mixture import (
    LOCATION,
    RATE,
    SHAPE,
    Mixture,
    MixturePrior,
    allocate,
    count_labels,
    update_components,
    update_variances,
)

# A chain starts from a ridge regression with this prior variance, every coefficient sparse.
_FIRST_VARIANCE = 0.01


class System(NamedTuple):
    """Equation i regresses targets[i] on regressors[columns[i, :sizes[i]]]. Rows are variables."""

    targets: Floats
    regressors: Floats
    gram: Floats  # of all the regressors
    columns: Ints
    sizes: Ints
    freedom: float  # the number of periods, less one if the data are centred


class State(NamedTuple):
    slopes: Floats  # shaped like `System.columns`
    residuals: Floats
    precision: Floats  # Σ⁻¹
    graph: Bools
    mixture: Mixture


@kernel
def _update_equations(rng: Generator, system: System, state: State, relabel: bool) -> None:
    """Each equation given the rest: with Ω = Σ⁻¹, its likelihood is that of a regression of

    yᵢ + Σⱼ≠ᵢ (Ωᵢⱼ / Ωᵢᵢ) eⱼ   on Xᵢ, with variance 1 / Ωᵢᵢ.
    """
    targets, regressors, products = system.targets, system.regressors, system.gram
    residuals, mixture = state.residuals, state.mixture
    equations, periods = targets.shape
    width = state.slopes.shape[1]
    precision, linear, working = np.empty((width, width)), np.empty(width), np.empty(periods)
    for i in range(equations):
        size, columns, slopes = system.sizes[i], system.columns[i], state.slopes[i]
        weight = state.precision[i, i]
        for t in range(periods):
            working[t] = weight * targets[i, t]
        for other in range(equations):
            if state.graph[i, other]:
                link = state.precision[i, other]
                for t in range(periods):
                    working[t] += link * residuals[other, t]
        for j in range(size):
            column, total = np.uint64(columns[j]), 0.0
            for t in range(periods):
                total += regressors[column, t] * working[t]
            linear[j] = total
            for k in range(size):
                precision[j, k] = weight * products[column, np.uint64(columns[k])]

        if relabel:
            allocate(rng, mixture, i, precision, linear, slopes)

        for j in range(size):
            location = mixture.atoms[mixture.blocks[i], mixture.labels[i, j], LOCATION]
            precision[j, j] += 1.0 / mixture.variances[i, j]
            slopes[j] = linear[j] + location / mixture.variances[i, j]
        cholesky(precision, size)
        solve_lower(precision, size, slopes)
        for j in range(size):
            slopes[j] += rng.standard_normal()
        solve_upper(precision, size, slopes)

        for t in range(periods):
            residuals[i, t] = targets[i, t]
        for j in range(size):
            column, slope = np.uint64(columns[j]), slopes[j]
            for t in range(periods):
                residuals[i, t] -= slope * regressors[column, t]


@kernel
def _update_errors(rng: Generator, system: System, prior: GraphPrior, state: State) -> None:
    equations = len(state.graph)
    scatter = np.empty((equations, equations))
    gram(state.residuals, equations, scatter)
    for i in range(equations):
        scatter[i, i] += prior.scales[i]
        for j in range(i):
            scatter[j, i] = scatter[i, j]
    update_graph(rng, prior, scatter, system.freedom, state.graph)
    draw_precision(rng, scatter, prior.freedom + system.freedom, state.graph, state.precision)


def sweep(
    rng: Generator,
    system: System,
    mixture_prior: MixturePrior,
    graph_prior: GraphPrior,
    state: State,
) -> None:
    """The components; each equation's labels and coefficients; their variances; the errors."""
    update_components(rng, mixture_prior, state.mixture, state.slopes)
    _update_equations(rng, system, state, True)
    update_variances(rng, state.mixture, state.slopes)
    _update_errors(rng, system, graph_prior, state)
    count_labels(state.mixture)


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive draws; the first axis counts them."""

    slopes: Floats
    included: Bools
    covariances: Floats
    graphs: Bools
    clusters: Ints  # (draws, blocks)
    spike_sd: Floats

    def traces(self) -> dict[str, Floats]:
        """The few numbers per draw whose convergence is checked."""
        return {
            "clusters": self.clusters.astype(np.float64),
            "included": self.included.sum(axis=(1, 2), dtype=np.float64),
            "edges": self.graphs.sum(axis=(1, 2)) / 2,
            "spike_sd": self.spike_sd,
        }


class Sampler:
    """One chain. `blocks` gives each equation's block, numbered from zero."""

    def __init__(
        self,
        rng: Generator,
        system: System,
        blocks: Ints,
        mixture_prior: MixturePrior,
        graph_prior: GraphPrior,
    ) -> None:
        shape, equations, block_count = system.columns.shape, len(blocks), int(blocks.max()) + 1
        # The unbroken stick shrinks by a factor e every `concentration` atoms, on average.
        atoms = np.zeros((block_count, int(60 + 80 * mixture_prior.concentration), 4))
        atoms[:, :, [SHAPE, RATE]] = mixture_prior.cluster.lowest
        atoms[:, 0, SHAPE] = mixture_prior.sparse.lowest
        mixture = Mixture(
            sizes=system.sizes,
            blocks=blocks,
            labels=np.zeros(shape, np.int64),
            variances=np.full(shape, _FIRST_VARIANCE),
            slices=np.zeros(shape),
            atoms=atoms,
            reach=np.zeros(block_count, np.int64),
            clusters=np.zeros(block_count, np.int64),
        )
        graph = np.zeros((equations, equations), np.bool_)
        precision = np.diag(1.0 / graph_prior.scales)
        self.state = State(np.zeros(shape), system.targets.copy(), precision, graph, mixture)
        self._inputs = rng, system, mixture_prior, graph_prior
        _update_equations(rng, system, self.state, False)
        _update_errors(rng, system, graph_prior, self.state)

    def advance(self, sweeps: int) -> None:
        for _ in range(sweeps):
            sweep(*self._inputs, self.state)

    def draw(self, count: int) -> Batch:
        state, mixture, rows = self.state, self.state.mixture, []
        for _ in range(count):
            self.advance(1)
            shape, rate = mixture.atoms[0, 0, [SHAPE, RATE]]
            parts = state.slopes, mixture.labels > 0, state.precision, state.graph, mixture.clusters
            rows.append([*map(np.copy, parts), np.sqrt(2.0 * shape / rate)])
        slopes, included, precisions, *rest = map(np.array, zip(*rows, strict=True))
        return Batch(slopes, included, np.linalg.inv(precisions), *rest)
