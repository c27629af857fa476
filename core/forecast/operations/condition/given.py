"""An ensemble given conditions.

A scenario is news about the shocks, and also about the parameters and the future volatility.
`tempering` samples the last two given the conditions, and `projection` conditions the shocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from ordervar.core.data.panel import Panel
from ordervar.core.errors import FitError, InputError
from ordervar.core.forecast.ensemble import Ensemble, resample
from ordervar.core.forecast.gaussian import Futures, GaussianForm
from ordervar.core.forecast.marginals import Predictive, in_open_cells
from ordervar.core.forecast.operations.condition.projection import (
    Move,
    Projection,
    moved_components,
    moved_paths,
)
from ordervar.core.forecast.operations.condition.tempering import futures_given
from ordervar.core.numerics.arrays import Floats

__all__ = ["MovedMarginals", "moments", "moved", "resimulated"]

_FUTURES = 8000
_TOO_FAR = "The scenario's values are too far from the forecast to compute with."


@dataclass(frozen=True, eq=False)
class MovedMarginals:
    """The exact marginals after exact moves, worked out when they are first asked for."""

    panel: Panel
    horizon: int
    ensemble: Ensemble

    def __call__(self) -> list[Predictive]:
        return self._blocks

    @cached_property
    def _blocks(self) -> list[Predictive]:
        means, sds = (own[:, None] for own in moments(self.ensemble))
        return in_open_cells(self.panel, self.horizon, means, sds, self.ensemble.form.weights)


def moved(ensemble: Ensemble, stage: Sequence[Move], seed: int) -> Ensemble:
    """The same paths, moved. Evidence weighs the components anew, and so draws new paths."""
    form, moves = ensemble.form, (*ensemble.moves, *stage)
    if stage[0].is_evidence and isinstance(form, GaussianForm):
        # A stream of its own, apart from that of the paths.
        futures = _given_evidence(np.random.default_rng([seed, 1]), form, moves)
        if not np.isfinite(futures.log_weights.max()):
            raise InputError(_TOO_FAR)
        weighed = replace(ensemble, form=replace(form, futures=futures), moves=moves)
        return replace(resimulated(weighed, len(ensemble.component), seed), before=ensemble)
    paths = moved_paths(ensemble.model_paths, ensemble.component, form, moves, stage[0].stage)
    return replace(ensemble, model_paths=paths, moves=moves, before=ensemble)


def resimulated(ensemble: Ensemble, count: int, seed: int) -> Ensemble:
    """So many new paths from the ensemble's weighted components, after its moves."""
    form, rng = ensemble.form, np.random.default_rng([seed, 5])
    component = resample(rng, form.weights, count)
    paths = np.empty((count, *ensemble.model_paths.shape[1:]))
    for batch in form.batches(count, 0):
        gaussians = form.gaussians(component[batch])
        errors = gaussians.effect(rng.standard_normal((*gaussians.scales.shape, 1)))
        paths[batch] = gaussians.means + errors.reshape(gaussians.means.shape)
    if ensemble.moves:
        paths = moved_paths(paths, component, form, ensemble.moves)
    return replace(ensemble, model_paths=paths, component=component)


def moments(ensemble: Ensemble) -> tuple[Floats, Floats]:
    """Each component's means and standard deviations (C, T, n), before any pool's margins."""
    means, sds = np.empty((2, len(ensemble.form.weights), *ensemble.model_paths.shape[1:]))
    for components, gaussians in moved_components(ensemble.form, ensemble.moves):
        means[components], sds[components] = gaussians.means, gaussians.sds()
    fixed = ensemble.is_fixed
    means[:, fixed], sds[:, fixed] = np.median(ensemble.model_paths[:, fixed], axis=0), 0.0
    return means, sds


def _given_evidence(rng: Generator, form: GaussianForm, moves: tuple[Move, ...]) -> Futures:
    """After nothing but evidence, volatilities are sampled given all of it. Else they are kept."""
    *earlier, move = moves
    if form.draws.volatility is not None and all(own.is_evidence for own in moves):
        evidence, copies = [own.conditions for own in moves], -(-_FUTURES // len(form.draws))
        if earlier:  # refuses a value that is fixed already, which would have no density
            first, gaussians = next(moved_components(form, earlier, np.zeros(1, np.int64)))
            Projection.of(move, form, first, gaussians)
        try:
            return futures_given(rng, form, evidence, copies)
        except FitError as error:
            raise InputError(_TOO_FAR) from error
    log_weights = form.futures.log_weights.copy()
    for components, gaussians in moved_components(form, earlier):
        misses = move.conditions.values - move.conditions.pick(gaussians.means)
        projection = Projection.of(move, form, components, gaussians)
        log_weights[components] += projection.log_density(misses[:, None])[:, 0]
    return form.futures._replace(log_weights=log_weights)
