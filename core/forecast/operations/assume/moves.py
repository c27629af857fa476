"""From statements to moves (Andersson, Palmqvist and Waggoner 2010).

Exact values come first. Each other belief then sends every path's own value to a new one, by a
rising map, and the rest of the path follows as the model says it should. So the uncertainty that a
belief does not speak of stays, and no belief is evidence on the parameters or the volatility.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.operations.assume.assumption import Belief
from ordervar.core.forecast.operations.assume.beliefs import Reader, Statement
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.operations.condition.given import moved
from ordervar.core.forecast.operations.condition.projection import CannotMove, Move
from ordervar.core.forecast.operations.policy import NamedShocks, with_draws_of
from ordervar.core.forecast.quantile_map import QuantileMap
from ordervar.core.numerics.arrays import Floats

__all__ = ["assumed"]

# A map keeps its outermost slopes for this many standard deviations.
_FAR = 1e3
_KNOTS = len(QUANTILES) + 2
_SIDES = ({"q05", "q16"}, {"q84", "q95"})


def assumed(
    ensemble: Ensemble,
    statements: Sequence[Statement],
    read: Reader,
    named: Callable[[Sequence[str]], NamedShocks],
    seed: int,
) -> Ensemble:
    """The ensemble under all the statements together."""
    shocks = {own.belief.by: named(own.belief.by) for own in statements if own.belief.by}
    for own in shocks.values():
        ensemble = with_draws_of(ensemble, own, seed)
    before = ensemble
    for is_exact in (True, False):
        stage = [own for own in statements if (own.belief.value is not None) == is_exact]
        # Named shocks come last, and make up whatever the other assumptions leave.
        moves = [
            _move(ensemble, [own for own in stage if own.belief.by == by], read, shocks.get(by))
            for by in sorted({own.belief.by for own in stage})
        ]
        try:
            ensemble = moved(ensemble, moves, seed) if moves else ensemble
        except CannotMove as error:
            raise InputError(f"In {_involved(ensemble, moves)}: {error}") from None
    return replace(ensemble, before=before)


def _involved(ensemble: Ensemble, moves: Sequence[Move]) -> str:
    """The moves' assumptions, and the earlier exact ones that may stand in their way."""
    every = (*moves, *(move for move in ensemble.moves if move.retarget is None))
    return ", ".join(dict.fromkeys(f"'{name}'" for move in every for name in move.names))


def _move(
    ensemble: Ensemble, statements: Sequence[Statement], read: Reader, shocks: NamedShocks | None
) -> Move:
    """One move for statements that are all exact, or all not."""
    cells: dict[str, dict[str, float]] = {}
    for own in statements:
        cells.setdefault(own.belief.heading, {})[own.belief.period] = 1.0
    together, rows = read(pd.DataFrame(cells)), ensemble.model_paths.shape[1]
    singly = np.vstack([own.condition.matrix(rows) for own in statements])
    order = [int(np.abs(singly - row).sum(axis=1).argmin()) for row in together.matrix(rows)]
    statements, retarget = [statements[place] for place in order], None
    values = np.concatenate([own.condition.values for own in statements])
    if statements[0].belief.value is None:
        picked = together.pick(ensemble.paths).T
        knots = [_knots(own, sample, read) for own, sample in zip(statements, picked, strict=True)]
        retarget = QuantileMap(*np.stack(knots, axis=2))
        values = np.median(retarget(picked.T), axis=0)
    move = Move.on(ensemble, replace(together, values=values), shocks=shocks)
    return replace(move, retarget=retarget, names=tuple(own.belief.names[0] for own in statements))


def _knots(statement: Statement, sample: Floats, read: Reader) -> Floats:
    """(2, knots): values of the paths, and what the belief makes of them, on the linear scale."""
    belief, condition, spread = statement.belief, statement.condition, sample.std()
    if not spread > 1e-9 * np.abs(sample).max():
        raise InputError(
            f"In '{belief.names[0]}': {belief.heading} in {belief.period} is fixed already, by an "
            "earlier condition or by the model. Leave one out."
        )
    if belief.quantiles:
        before, after = _quantile_knots(belief, sample, read)
    else:
        centre = sample.mean() if belief.mean is None else condition.values[0]
        scale = 1.0 if belief.sd is None else belief.sd / _slope(condition, centre, spread) / spread
        before, after = (
            sample.mean() + np.array([-spread, spread]),
            centre + scale * np.array([-spread, spread]),
        )
    # Beyond the outermost knots the slopes go on, except on a side that the belief leaves alone.
    slopes = np.diff(after) / np.diff(before) if len(before) > 1 else np.ones(1)
    is_shaped = [not belief.quantiles or bool(belief.quantiles.keys() & side) for side in _SIDES]
    low, high = np.where(is_shaped, slopes[[0, -1]], 1.0) * _FAR * spread
    knots = [
        [before[0] - _FAR * spread, *before, before[-1] + _FAR * spread],
        [after[0] - low, *after, after[-1] + high],
    ]
    return np.pad(knots, ((0, 0), (0, _KNOTS - len(knots[0]))), mode="edge")


def _quantile_knots(belief: Belief, sample: Floats, read: Reader) -> tuple[Floats, Floats]:
    stated = {name: read(belief.frame(own)).values[0] for name, own in belief.quantiles.items()}
    if not all(stated.keys() & side for side in _SIDES):
        stated.setdefault("q50", np.median(sample))
    names = [name for name in QUANTILES if name in stated]
    before = np.quantile(sample, [QUANTILES[name] for name in names])
    after = np.array([stated[name] for name in names])
    if not (np.diff(after) > 0).all() or not (np.diff(before) > 0).all():
        raise InputError(
            f"In '{belief.names[0]}': a quantile of {belief.heading} in {belief.period} is on the "
            "wrong side of the model's median, or the model's own coincide. Give `q50` too."
        )
    return before, after


def _slope(condition: Conditions, at: float, spread: float) -> float:
    """Of the published figure against its linear scale."""
    step = 1e-4 * spread
    low, high = condition.published(np.array([[at - step], [at + step]]))[:, 0]
    return float(high - low) / (2.0 * step)
