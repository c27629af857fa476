"""Moving paths until they meet conditions, jointly over the gaps and all horizons.

A component is y = m + L z, and k conditions read A z = r − m꜀ (Waggoner and Zha 1999). If only the
directions W of z may move, with W = I for an ordinary scenario, and (A W)′ = Q R:

    y | conditions       =  y + L W Q R′⁻¹ (r − y꜀), for an unconditional path y
    log p(r | component) =  −Σ log |Rᵢᵢ| − ½ |R′⁻¹ (r − m꜀)|² − ½ k log 2π, for W = I

A later move works on what the earlier ones have left of z, so their conditions go on holding.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble, resample
from ordervar.core.forecast.gaussian import Form, Gaussians
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.quantile_map import QuantileMap
from ordervar.core.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from ordervar.core.forecast.operations.policy import NamedShocks

__all__ = ["CannotMove", "Move", "Projection", "mean_gain", "moved_components", "moved_paths"]

# Shocks that move a condition by less than this share of what all shocks once did, do not move it.
_NO_EFFECT = 1e-7
_MOST_CORRECTIONS = 60
_COMPONENTS_OF_A_MEAN = 400
# Misses, relative to those of the paths before any correction.
_MET, _NEARLY_MET = 1e-11, 1e-5


class CannotMove(InputError):
    """No shock that is free to move has an effect on one of the values."""


@dataclass(frozen=True, eq=False)
class Move:
    """The conditions as `stated`, and as they read for the model's own paths under `margins`.

    Without named `shocks`, all shocks move. Evidence also reweights the components. With
    `retarget`, each path goes to that map of its own values, and the conditions' are only typical.
    It multiplies their spreads by about `stretch`.
    The moves of one `stage` are met together. `names` are those of each value's assumption.
    """

    stated: Conditions
    conditions: Conditions
    margins: QuantileMap | None
    is_evidence: bool = False
    shocks: "NamedShocks | None" = None
    retarget: QuantileMap | None = None
    stretch: Floats | None = None
    stage: int = 0
    names: tuple[str, ...] = ()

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
        return cls(stated, conditions, margins, is_evidence, shocks, stage=len(ensemble.moves))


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
            raise CannotMove(_FIXED if directions is None else _OUT_OF_REACH)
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
    "One of the values cannot move: an earlier condition has fixed it, it follows from "
    "the others, or the model is certain of it. Leave it out."
)
_OUT_OF_REACH = (
    "These shocks cannot deliver the path. Each shock can meet one value a period, and only of a "
    "series that it has had time to move. Name more shocks, or give fewer values."
)


def moved_paths(
    paths: Floats, component: Ints, form: Form, moves: Sequence[Move], first_stage: int = 0
) -> Floats:
    """These paths of the form's components, after the moves from `first_stage` on."""
    moved = paths.copy()
    for batch in form.batches(len(paths), _count(moves)):
        components, place = np.unique(component[batch], return_inverse=True)
        for together, gain, _ in _stages(form, components, moves):
            if together[-1].stage >= first_stage:
                moved[batch] = _meet_moves(moved[batch], gain[place], together)
    return moved


def moved_components(
    form: Form, moves: Sequence[Move], components: Ints | None = None
) -> Iterator[tuple[Ints, Gaussians]]:
    """These components or all, after the moves, a batch at a time."""
    components = np.arange(len(form.weights)) if components is None else components
    for batch in form.batches(len(components), _count(moves)):
        gaussians = None if moves else form.gaussians(components[batch])
        for together, gain, spread in _stages(form, components[batch], moves):
            means = _meet_moves((gaussians or spread).means, gain, together)
            gaussians = replace(spread, means=means)
        assert gaussians is not None
        yield components[batch], gaussians


def mean_gain(ensemble: Ensemble, moves: Sequence[Move]) -> Floats:
    """(T n, k): each cell's average move for a unit miss of one value, with the others held."""
    form, rows = ensemble.form, ensemble.model_paths.shape[1]
    chosen = resample(np.random.default_rng(0), form.weights, _COMPONENTS_OF_A_MEAN)
    components, counts = np.unique(chosen, return_counts=True)
    together = [replace(move, stage=0) for move in moves]
    matrix = np.vstack([move.conditions.matrix(rows) for move in moves])
    [(_, gain, _)] = _stages(form, components, together)
    return np.asarray(np.average(gain @ np.linalg.inv(matrix @ gain), axis=0, weights=counts))


def _count(moves: Sequence[Move]) -> int:
    return sum(len(move.conditions) for move in moves)


def _stages(
    form: Form, components: Ints, moves: Sequence[Move]
) -> Iterator[tuple[list[Move], Floats, Gaussians]]:
    """For each stage: its moves after the exact ones so far, the cells' move for each of their
    misses (c, T n, k), and the components' spread afterwards.
    """
    if not moves:
        return
    gaussians, held, held_gains = form.gaussians(components), list[Move](), list[Floats]()
    for _, stage in groupby(moves, lambda move: move.stage):
        within, together, gains = gaussians, [*held], [*held_gains]
        for move in stage:
            projection = Projection.of(move, form, components, within)
            together.append(move)
            gains.append(within.effect(projection.shocks))
            within = within.without(projection.shocks, projection.loadings)
        if together[-1].retarget is None:
            gaussians, held, held_gains = within, together, gains
        for move in together[len(held) :]:
            if move.stretch is not None and not np.allclose(move.stretch, 1.0):
                own = Projection.of(move, form, components, gaussians)
                gaussians = gaussians.without(own.shocks * (1.0 - move.stretch), own.loadings)
        yield together, np.concatenate(gains, axis=2), gaussians


def _meet_moves(paths: Floats, gain: Floats, moves: Sequence[Move]) -> Floats:
    margins = moves[-1].margins
    if margins is None:
        return _meet(paths, gain, [(move.stated, move.retarget) for move in moves])
    if moves[-1].retarget is None:
        paths = _meet(paths, gain, [(move.conditions, None) for move in moves])
    pooled = [(move.stated, move.retarget) for move in moves if move.margins is margins]
    if not any(own.figures or retarget for own, retarget in pooled):
        return paths
    # A belief is about the pool's own distribution, and a figure rests on several of its margins.
    gain = gain[..., -sum(len(own) for own, _ in pooled) :]
    return margins.inverse()(_meet(margins(paths), gain, pooled))


def _meet(
    paths: Floats, gain: Floats, aims: Sequence[tuple[Conditions, QuantileMap | None]]
) -> Floats:
    """Move paths along `gain` until no miss is left. Unless all is linear, by Broyden's method."""
    conditions = [own for own, _ in aims]
    targets = [own.values if to is None else to(own.pick(paths)) for own, to in aims]

    def misses_of(candidates: Floats) -> Floats:
        pairs = zip(conditions, targets, strict=True)
        return np.hstack([target - own.pick(candidates) for own, target in pairs])

    def after(steps: Floats) -> Floats:
        return np.asarray(paths + np.matvec(gain, steps).reshape(paths.shape))

    matrix = np.vstack([own.matrix(paths.shape[1]) for own in conditions])
    inverse, misses = np.linalg.inv(matrix @ gain), misses_of(paths)
    if not any(own.figures for own in conditions):
        return after(np.matvec(inverse, misses))
    stated = np.concatenate([own.values for own in conditions])
    first = np.abs(misses).max(axis=0) + 1e-3 * np.abs(stated) + np.finfo(float).tiny
    # Misses compare by how far they move the paths. By its own first miss, a figure that already
    # holds would forbid any step that bends it a little.
    leverage = np.linalg.norm(gain @ inverse, axis=1).mean(axis=0)
    size = (first * leverage).max() / leverage
    allowed = _NEARLY_MET * first / size
    gain, inverse, misses = gain * size, inverse * size / size[:, None], misses / size
    damping = np.ones((len(paths), 1))
    for _ in range(_MOST_CORRECTIONS):
        if (is_met := (np.abs(misses) <= np.minimum(_MET, allowed)).all(axis=1)).all():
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
    if not (np.abs(misses) <= allowed).all():
        raise InputError("The scenario's figures are too far from the forecast to be met.")
    return paths
