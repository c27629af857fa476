"""The ordering move for weakly correlated series: each in turn draws its place, given h.

With h fixed, so is each equation's weighted Gram matrix. After the sweep operator has taken in the
predecessors, it shows at a glance what one more or less is worth. Used again, the operator lets one
go, and flips a sign that no score sees. Its cost is the square of a table's size, so a long
ordering is cut at random into stretches.
"""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.errors.cholesky import NUDGE, fill_precision
from ordervar.core.models.bvar.ordering.plackett_luce import OrderingPrior, log_probability
from ordervar.core.models.bvar.ordering.reinsertion import place_of
from ordervar.core.models.bvar.state import Hyperparameters, State
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel
from ordervar.core.numerics.linalg import cholesky, solve_lower, sweep, weighted_gram
from ordervar.core.numerics.variates import metropolised_gibbs

_STRETCH = 24


@kernel
def slide_each(
    rng: Generator, state: State, hyper: Hyperparameters, prior: OrderingPrior
) -> tuple[int, int]:
    """Returns the counts of series that moved and that tried."""
    series, made = len(state.ordering), 0
    offset = int(rng.random() * _STRETCH) if series > _STRETCH else 0
    for cut in range(-offset, series, _STRETCH):
        start, stop = max(cut, 0), min(cut + _STRETCH, series)
        tables, rows = _tables(state, hyper, start, stop), np.empty(series, np.int64)
        for place in range(start, stop):  # each series keeps its row in the tables as it moves
            rows[state.ordering[place]] = place - start
        # In the series' own order, since turns that followed the places would not be exact.
        for mover in range(series):
            place = place_of(state.ordering, mover)
            if start <= place < stop:
                made += _slide(rng, state.ordering, prior, tables, rows, start, place)
    return made, series


@kernel
def _tables(state: State, hyper: Hyperparameters, start: int, stop: int) -> Floats:
    """For each place's equation, the stretch's Gram matrix swept on all its predecessors."""
    ordering, size = state.ordering, stop - start
    tables = np.empty((size, size, size))
    weights, gram = np.empty(state.residuals.shape[1]), np.empty((stop, stop))
    for row in range(size):
        own, table = ordering[start + row], tables[row]
        fill_precision(state.log_volatility[own], state.log_outlier[own], weights)
        weighted_gram(state.residuals, ordering, stop, weights, gram)
        for k in range(stop):
            gram[k, k] = NUDGE * (gram[k, k] + 1.0 / hyper.structure_variance[own, ordering[k]])
        cholesky(gram, start)
        for i in range(size):
            solve_lower(gram, start, gram[start + i])
            for j in range(i + 1):
                entry = gram[start + i, start + j]
                for k in range(start):
                    entry -= gram[start + i, k] * gram[start + j, k]
                table[i, j] = table[j, i] = entry
        for earlier in range(row):
            sweep(table, earlier, 1.0)
    return tables


@kernel
def _slide(
    rng: Generator,
    ordering: Ints,
    prior: OrderingPrior,
    tables: Floats,
    rows: Ints,
    start: int,
    origin: int,
) -> bool:
    """Draw a place in the stretch for the series at `origin`. Returns whether it moved."""
    mover, stop = rows[ordering[origin]], start + len(tables)
    log_weights = np.empty(len(tables))
    log_weights[origin - start] = log_probability(prior, ordering)
    for step in (-1, 1):
        trial, table, gain = ordering.copy(), tables[mover].copy(), 0.0
        for place in range(origin + step, stop if step > 0 else start - 1, step):
            passed = rows[ordering[place]]
            gain += _worth(table, mover, passed) + _worth(tables[passed], passed, mover)
            sweep(table, passed, 1.0)
            trial[place - step], trial[place] = trial[place], trial[place - step]
            log_weights[place - start] = gain + log_probability(prior, trial)

    target = start + metropolised_gibbs(rng, log_weights, origin - start)
    step = 1 if target > origin else -1
    for place in range(origin + step, target + step, step):
        passed = rows[ordering[place]]
        sweep(tables[mover], passed, 1.0)
        sweep(tables[passed], mover, 1.0)
        ordering[place - step], ordering[place] = ordering[place], ordering[place - step]
    return target != origin


@inner
def _worth(table: Floats, own: int, other: int) -> float:
    """The change in an `equation_score` when `other` joins the predecessors, or leaves them."""
    pivot = table[other, other]
    return float(0.5 * (table[own, other] ** 2 / pivot - math.log(abs(pivot))))
