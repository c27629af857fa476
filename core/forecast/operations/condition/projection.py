"""Moving paths until they meet conditions, jointly over the gaps and all horizons.

A component is y = m + L z, and k conditions read A z = r − m꜀ (Waggoner and Zha 1999). If only the
directions W of z may move, with W = I for an ordinary scenario, and (A W)′ = Q R:

    y | conditions       =  y + L W Q R′⁻¹ (r − y꜀), for an unconditional path y
    log p(r | component) =  −Σ log |Rᵢᵢ| − ½ |R′⁻¹ (r − m꜀)|² − ½ k log 2π, for W = I

A later move works on what the earlier ones have left of z, so their conditions go on holding.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble
from ordervar.core.forecast.gaussian import Form, Gaussians
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.quantile_map import QuantileMap
from ordervar.core.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from ordervar.core.forecast.operations.policy import NamedShocks

__all__ = ["Move", "Projection", "moved_components", "moved_paths"]

# Shocks that move a condition by less than this share of what all shocks once did, do not move it.
_NO_EFFECT = 1e-7
_MOST_CORRECTIONS = 60
# Misses, relative to those of the paths before any correction.
_MET, _NEARLY_MET = 1e-11, 1e-5


@dataclass(frozen=True, eq=False)
class Move:
    """The conditions as `stated`, and as they read for the model's own paths under `margins`.

    Without named `shocks`, all shocks move. Evidence also reweights the components.
    """

    stated: Conditions
    conditions: Conditions
    margins: QuantileMap | None
    is_evidence: bool = False
    shocks: "NamedShocks | None" = None

    @classmethod
    def on(
        cls,
        ensemble: Ensemble,
        stated: Conditions,
        *,
        is_evidence: bool = False,
        shocks: "NamedShocks | None" = None,
    ) -> "Move":
        """In a pool, each value becomes the same quantile of the model's own forecast."""
        conditions, margins = stated, ensemble.margins
        if margins is not None:
            own = QuantileMap.between(
                stated.pick(ensemble.paths), stated.pick(ensemble.model_paths)
            )
            values, cells = own(stated.values[None])[0], np.zeros((1, *ensemble.paths.shape[1:]))
            stated.impose(cells)
            values[: len(stated.steps)] = stated.cells_of(margins.inverse()(cells))[0]
            conditions = replace(stated, values=values)
        return cls(stated, conditions, margins, is_evidence, shocks)


class Projection:
    """For c components: A (`loadings`), Q (`basis`), R′⁻¹ (`whitener`) and W Q R′⁻¹ (`shocks`)."""

    def __init__(
        self, gaussians: Gaussians, matrix: Floats, directions: Floats | None = None
    ) -> None:
        self.loadings = gaussians.loadings(matrix)
        movable = self.loadings if directions is None else self.loadings @ directions
        self.basis, triangle = np.linalg.qr(movable.mT)
        reach = np.abs(np.diagonal(triangle, axis1=1, axis2=2))
        usual = np.linalg.norm(gaussians.unmoved().loadings(matrix), axis=2)
        if reach.shape != usual.shape or not (reach > _NO_EFFECT * usual).all():
            raise InputError(_FIXED if directions is None else _OUT_OF_REACH)
        self.whitener = np.linalg.inv(triangle).mT
        self.log_constant = -np.log(reach * np.sqrt(2.0 * np.pi)).sum(axis=1)
        shocks = self.basis @ self.whitener
        self.shocks = shocks if directions is None else directions @ shocks

    @classmethod
    def of(cls, move: Move, form: Form, components: Ints, gaussians: Gaussians) -> "Projection":
        directions = None if move.shocks is None else move.shocks.directions(form, components)
        return cls(gaussians, move.conditions.matrix(gaussians.means.shape[1]), directions)

    def log_density(self, misses: Floats) -> Floats:
        """(c, S): of S sets of misses (c, S, k)."""
        whitened = misses @ self.whitener.mT
        return np.asarray(self.log_constant[:, None] - 0.5 * np.vecdot(whitened, whitened))


_FIXED = (
    "One of the scenario's values cannot move: an earlier condition has fixed it, it follows from "
    "the others, or the model is certain of it. Leave it out."
)
_OUT_OF_REACH = (
    "These shocks cannot deliver the path. Each shock can meet one value a period, and only of a "
    "series that it has had time to move. Name more shocks, or give fewer values."
)


def moved_paths(paths: Floats, component: Ints, form: Form, moves: Sequence[Move]) -> Floats:
    """These paths of the form's components, after all the moves."""
    moved = np.empty(paths.shape)
    for batch in form.batches(len(paths), _count(moves)):
        components, place = np.unique(component[batch], return_inverse=True)
        gain = _solve(form, components, moves)[1]
        moved[batch] = _meet_moves(paths[batch], gain[place], moves)
    return moved


def moved_components(
    form: Form, moves: Sequence[Move], components: Ints | None = None
) -> Iterator[tuple[Ints, Gaussians]]:
    """These components or all, after the moves, a batch at a time."""
    components = np.arange(len(form.weights)) if components is None else components
    for batch in form.batches(len(components), _count(moves)):
        gaussians, gain = _solve(form, components[batch], moves)
        if moves:
            gaussians = replace(gaussians, means=_meet_moves(gaussians.means, gain, moves))
        yield components[batch], gaussians


def _count(moves: Sequence[Move]) -> int:
    return sum(len(move.conditions) for move in moves)


def _solve(form: Form, components: Ints, moves: Sequence[Move]) -> tuple[Gaussians, Floats]:
    """The components' spread after the moves, and the cells' move for each miss (c, T n, k)."""
    gaussians = form.gaussians(components)
    gains = [np.empty((len(components), gaussians.unit.shape[1], 0))]
    for move in moves:
        projection = Projection.of(move, form, components, gaussians)
        gains.append(gaussians.effect(projection.shocks))
        gaussians = gaussians.without(projection.shocks, projection.loadings)
    return gaussians, np.concatenate(gains, axis=2)


def _meet_moves(paths: Floats, gain: Floats, moves: Sequence[Move]) -> Floats:
    paths, margins = _meet(paths, gain, [move.conditions for move in moves]), moves[-1].margins
    pooled = [move.stated for move in moves if move.margins is margins]
    if margins is None or not any(own.figures for own in pooled):
        return paths
    # A pool's figure rests on several margins, so a little is left to do in the pool's own terms.
    return margins.inverse()(_meet(margins(paths), gain[..., -sum(map(len, pooled)) :], pooled))


def _meet(paths: Floats, gain: Floats, conditions: Sequence[Conditions]) -> Floats:
    """Move paths along `gain` until no miss is left. Unless all is linear, by Broyden's method."""

    def misses_of(candidates: Floats) -> Floats:
        return np.hstack([own.values - own.pick(candidates) for own in conditions])

    def after(steps: Floats) -> Floats:
        return np.asarray(paths + np.matvec(gain, steps).reshape(paths.shape))

    matrix = np.vstack([own.matrix(paths.shape[1]) for own in conditions])
    inverse, misses = np.linalg.inv(matrix @ gain), misses_of(paths)
    if not any(own.figures for own in conditions):
        return after(np.matvec(inverse, misses))
    stated = np.concatenate([own.values for own in conditions])
    size = np.abs(misses).max(axis=0) + 1e-3 * np.abs(stated) + np.finfo(float).tiny
    gain, inverse, misses = gain * size, inverse * size / size[:, None], misses / size
    damping = np.ones((len(paths), 1))
    for _ in range(_MOST_CORRECTIONS):
        if (is_met := np.abs(misses).max(axis=1) <= _MET).all():
            break
        steps = damping * np.matvec(inverse, misses)
        tried = after(steps)
        left = misses_of(tried) / size
        implied = np.matvec(inverse, misses - left)
        overlap = np.vecdot(steps, implied)
        learns = ~is_met & (overlap > 1e-3 * np.vecdot(steps, steps))
        update = (steps - implied)[:, :, None] * np.vecmat(steps, inverse)[:, None]
        inverse[learns] += update[learns] / overlap[learns, None, None]
        is_better = np.vecdot(left, left) < np.vecdot(misses, misses)
        paths = np.where(is_better[:, None, None], tried, paths)
        misses = np.where(is_better[:, None], left, misses)
        damping = np.where(is_better[:, None], 1.0, 0.5 * damping)
    if not (np.abs(misses) <= _NEARLY_MET).all():
        raise InputError("The scenario's figures are too far from the forecast to be met.")
    return paths
