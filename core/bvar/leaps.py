"""The long-range ordering move: take one series out, and draw its new place from a whole range.

Each further place costs two equations: the series' own, and that of the one it passes. On passing
a close relative, its `partner`, the two also trade coordinates, since they trade roles.
"""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.arrays import Floats
from ordervar.core.bvar.carry import Coordinates, carry, coordinates, current_value
from ordervar.core.bvar.plackett_luce import OrderingPrior, log_probability
from ordervar.core.bvar.state import Hyperparameters, State
from ordervar.core.bvar.swaps import copy, trade_outliers, trade_rows
from ordervar.core.compiled import kernel
from ordervar.core.elementary import exponentiate
from ordervar.core.linalg import gram
from ordervar.core.variates import categorical

_WIDEST = 24
_AROUND_PARTNER = 2


@kernel
def leap(
    rng: Generator,
    state: State,
    hyper: Hyperparameters,
    prior: OrderingPrior,
    reference: Floats,
    lifts: int,
    exchanges: int,
    tally: Floats,
) -> None:
    """Some lifts of any series over a wide range, then some exchanges among close relatives.

    No choice made here depends on anything that the move changes. `tally` counts the moves made
    and tried: a row for lifts and one for exchanges.
    """
    series = len(reference)
    held, kinship = coordinates(reference), _kinship(state.residuals, reference)
    for move in range(lifts + exchanges):
        is_lift = move < lifts
        if is_lift:
            mover = int(rng.random() * series)
            partner = categorical(rng, kinship[mover])
        else:
            mover, partner = divmod(categorical(rng, kinship.ravel()), series)
        origin = anchor = 0
        for place in range(series):
            origin = place if state.ordering[place] == mover else origin
            anchor = place if state.ordering[place] == partner else anchor
        if is_lift:
            first = 0 if series <= _WIDEST else origin - int(rng.random() * _WIDEST)
            last = first + _WIDEST - 1
        else:
            anchor -= anchor > origin  # the partner's place among the others
            first, last = anchor - _AROUND_PARTNER, anchor + 1 + _AROUND_PARTNER
        trades = rng.random() ** (1 if is_lift else 2) < kinship[mover, partner]
        if first <= origin <= last:
            first, last, partner = max(first, 0), min(last, series - 1), partner if trades else -1
            row = 0 if is_lift else 1
            tally[row, 0] += _reinsert(rng, state, hyper, prior, held, origin, first, last, partner)
            tally[row, 1] += 1


@kernel
def _kinship(u: Floats, reference: Floats) -> Floats:
    """Squared correlations of the residuals, each scaled by its reference volatility."""
    series, rows = u.shape
    scaled, kinship = np.empty((series, rows)), np.empty((series, series))
    for i in range(series):
        for t in range(rows):
            scaled[i, t] = -0.5 * reference[i, t]
        exponentiate(scaled[i])
        for t in range(rows):
            scaled[i, t] *= u[i, t]
    gram(scaled, series, kinship)
    for i in range(series):
        for j in range(i):
            kinship[i, j] = kinship[j, i] = kinship[i, j] ** 2 / (kinship[i, i] * kinship[j, j])
    for i in range(series):
        kinship[i, i] = 0.0
    return kinship


@kernel
def _reinsert(
    rng: Generator,
    state: State,
    hyper: Hyperparameters,
    prior: OrderingPrior,
    held: Coordinates,
    origin: int,
    first: int,
    last: int,
    partner: int,
) -> bool:
    """Redraw the place of the series at `origin` within first…last. Returns whether it moved."""
    ordering, mover = state.ordering, state.ordering[origin]
    series, rows = state.residuals.shape
    # [0, place] is for the mover on reaching that place, and [1, place] for the series that it ousts.
    processes, paths = np.empty((2, series, 3)), np.empty((2, series, rows))
    values, log_weights = np.empty((2, series)), np.full(series, -math.inf)
    log_weights[origin] = log_probability(prior, ordering)
    log_weights[origin] += current_value(state, hyper, held, origin)
    for step in (-1, 1):
        trial, giver, others = ordering.copy(), mover, 0.0
        for place in range(origin + step, (last if step > 0 else first) + step, step):
            ousted = ordering[place]
            trial[place - step], trial[place] = ousted, mover
            log_prior = log_probability(prior, trial)
            if log_prior == -math.inf:
                break
            others -= current_value(state, hyper, held, place)
            giver = partner if ousted == partner else giver
            for side in range(2):
                source = (mover if ousted == partner else ousted) if side else giver
                process, path, at = processes[side, place], paths[side, place], place - side * step
                values[side, place] = carry(state, hyper, held, trial, at, source, process, path)
            others += values[1, place]
            log_weights[place] = log_prior + others + values[0, place]

    target = _choose(rng, log_weights, origin)
    if target == origin:
        return False
    step = 1 if target > origin else -1
    for place in range(origin + step, target + step, step):
        ousted = ordering[place]
        ordering[place - step], ordering[place] = ousted, mover
        for side in range(2):
            own = ousted if side else mover
            copy(processes[side, place], state.process[own])
            copy(paths[side, place], state.log_volatility[own])
            held.values[own] = values[side, place]
        if ousted == partner:
            trade_outliers(state, mover, partner)
            trade_rows(held.whitened, mover, partner)
            trade_rows(held.offsets, mover, partner)
    return True


@kernel
def _choose(rng: Generator, log_weights: Floats, current: int) -> int:
    """Liu's (1996) Metropolised Gibbs step, which leaves the current place more often than Gibbs."""
    top, weights, rest = -math.inf, np.empty(log_weights.size), 0.0
    for place in range(weights.size):
        top = max(top, log_weights[place])
    for place in range(weights.size):
        weights[place] = 0.0 if place == current else math.exp(log_weights[place] - top)
        rest += weights[place]
    if rest == 0.0:
        return current
    target = categorical(rng, weights)
    rest_there = rest - weights[target] + math.exp(log_weights[current] - top)
    return target if rng.random() * rest_there < rest else current
