"""From statements to moves (Andersson, Palmqvist and Waggoner 2010).

Exact values come first. Each other belief then sends every path's own value to a new one, by a
rising map, and the rest of the path follows as the model says it should. So the uncertainty that a
belief does not speak of stays, and no belief is evidence on the parameters or the volatility.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.operations.assume.assumption import Belief
from ordervar.core.forecast.operations.assume.beliefs import Reader, Statement
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.operations.condition.given import moved
from ordervar.core.forecast.operations.condition.projection import CannotMove, Move
from ordervar.core.forecast.operations.policy import NamedShocks, with_draws_of
from ordervar.core.forecast.quantile_map import LEVELS, QuantileMap
from ordervar.core.numerics.arrays import Floats

__all__ = ["assumed"]

# A map keeps its outermost slopes for this many standard deviations.
_FAR = 1e3
_KNOTS = len(LEVELS) + 2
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

    def under(start: Ensemble, stage: Sequence[Statement], centred: Ensemble) -> Ensemble:
        # Named shocks come last, and make up whatever the other assumptions leave.
        moves = [
            _move(
                start, centred, [own for own in stage if own.belief.by == by], read, shocks.get(by)
            )
            for by in sorted({own.belief.by for own in stage})
        ]
        try:
            return moved(start, moves, seed) if moves else start
        except CannotMove as error:
            raise InputError(f"In {_involved(start, moves)}: {error}") from None

    exact = under(ensemble, [own for own in statements if own.belief.value is not None], ensemble)
    beliefs = [own for own in statements if own.belief.value is None]
    with_centres = [own for own in beliefs if _says_where(own.belief)]
    after = under(exact, with_centres, exact)
    if len(with_centres) < len(beliefs):
        # A belief about a spread alone takes its centre from where the others have put it.
        after = under(exact, beliefs, after)
    return replace(after, before=ensemble)


def _says_where(belief: Belief) -> bool:
    return belief.centre is not None or all(belief.quantiles.keys() & side for side in _SIDES)


def _involved(ensemble: Ensemble, moves: Sequence[Move]) -> str:
    """The moves' assumptions, and the earlier exact ones that may stand in their way."""
    every = (*moves, *(move for move in ensemble.moves if move.retarget is None))
    return ", ".join(dict.fromkeys(f"'{name}'" for move in every for name in move.names))


def _move(
    ensemble: Ensemble,
    centred: Ensemble,
    statements: Sequence[Statement],
    read: Reader,
    shocks: NamedShocks | None,
) -> Move:
    """One move for statements that are all exact, or all not."""
    cells: dict[str, dict[str, float]] = {}
    for own in statements:
        cells.setdefault(own.belief.heading, {})[own.belief.period] = 1.0
    together, rows = read(pd.DataFrame(cells)), ensemble.model_paths.shape[1]
    singly = np.vstack([own.condition.matrix(rows) for own in statements])
    order = [int(np.abs(singly - row).sum(axis=1).argmin()) for row in together.matrix(rows)]
    statements, retarget, stretch = [statements[place] for place in order], None, None
    values = np.concatenate([own.condition.values for own in statements])
    if statements[0].belief.value is None:
        picked, centres = (together.pick(own.paths).T for own in (ensemble, centred))
        knots = [_knots(*own, read) for own in zip(statements, picked, centres, strict=True)]
        retarget = QuantileMap(*np.stack(knots, axis=2))
        values = np.median(retarget(picked.T), axis=0)
        stretch = _width(retarget(picked.T)) / _width(picked.T)
    move = Move.on(ensemble, replace(together, values=values), shocks=shocks)
    return replace(
        move,
        retarget=retarget,
        stretch=stretch,
        names=tuple(own.belief.names[0] for own in statements),
    )


def _width(values: Floats) -> Floats:
    return np.asarray(np.ptp(np.quantile(values, [0.01, 0.99], axis=0), axis=0))


def _knots(statement: Statement, sample: Floats, centred: Floats, read: Reader) -> Floats:
    """(2, knots): values of the paths, and what the belief makes of them, on the linear scale.

    `centred` are the same paths' values after the beliefs that say where the forecast is.
    """
    belief, condition, spread = statement.belief, statement.condition, sample.std()
    if not spread > 1e-9 * np.abs(sample).max():
        raise InputError(
            f"In '{belief.names[0]}': {belief.heading} in {belief.period} is fixed already, by an "
            "earlier condition or by the model. Leave one out."
        )
    centre = centred.mean() if belief.mean is None else condition.values[0]
    if belief.quantiles:
        before, after = _quantile_knots(belief, sample, np.median(centred), read)
    elif belief.sd is None:
        before, after = np.array([sample.mean()]), np.array([centre])
    else:
        before, scores = _normal_knots(sample)
        after = centre + scores * belief.sd / _slope(condition, centre, spread)
    # Beyond the outermost knots the slopes go on, except on a side that the belief leaves alone.
    slopes = _outer_slopes(before, after)
    is_shaped = [not belief.quantiles or bool(belief.quantiles.keys() & side) for side in _SIDES]
    low, high = np.where(is_shaped, slopes, 1.0) * _FAR * spread
    knots = [
        [before[0] - _FAR * spread, *before, before[-1] + _FAR * spread],
        [after[0] - low, *after, after[-1] + high],
    ]
    return np.pad(knots, ((0, 0), (0, _KNOTS - len(knots[0]))), mode="edge")


def _outer_slopes(before: Floats, after: Floats) -> Floats:
    return (np.diff(after) / np.diff(before))[[0, -1]] if len(before) > 1 else np.ones(2)


def _normal_knots(sample: Floats) -> tuple[Floats, Floats]:
    """Knots that make the sample normal, with a mean of 0 and an sd of 1.

    A mere stretch would let a few wild paths decide the sd, and leave the band half as wide.
    """
    before, place = np.unique(np.quantile(sample, LEVELS), return_inverse=True)
    scores = np.bincount(place, special.ndtri(LEVELS)) / np.bincount(place)
    beyond = (
        _outer_slopes(before, scores)
        * np.array([(sample - before[0]).clip(max=0.0), (sample - before[-1]).clip(min=0.0)]).T
    )
    mapped = np.interp(sample, before, scores) + beyond.sum(axis=1)
    return before, (scores - mapped.mean()) / mapped.std()


def _quantile_knots(
    belief: Belief, sample: Floats, median: float, read: Reader
) -> tuple[Floats, Floats]:
    stated = {name: read(belief.frame(own)).values[0] for name, own in belief.quantiles.items()}
    if not all(stated.keys() & side for side in _SIDES):
        stated.setdefault("q50", median)
    names = [name for name in QUANTILES if name in stated]
    before = np.quantile(sample, [QUANTILES[name] for name in names])
    after = np.array([stated[name] for name in names])
    if not (np.diff(after) > 0).all() or not (np.diff(before) > 0).all():
        raise InputError(
            f"In '{belief.names[0]}': a quantile of {belief.heading} in {belief.period} is on the "
            "wrong side of the forecast's median, or the model's own coincide. Give `q50` too."
        )
    return before, after


def _slope(condition: Conditions, at: float, spread: float) -> float:
    """Of the published figure against its linear scale."""
    step = 1e-4 * spread
    low, high = condition.published(np.array([[at - step], [at + step]]))[:, 0]
    return float(high - low) / (2.0 * step)
