"""The joint draw of the coefficients that the data dominate.

Where series have closely correlated errors, as interest rates do, their equations can only change
together. Drawn one by one they would creep along that ridge, so a block may span equations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ordervar.core.arrays import Floats, Ints
from ordervar.core.bvar.equations import Equations, fill_weighted_residual, fill_weights, raise_fit
from ordervar.core.bvar.rivals import swap_in_block
from ordervar.core.bvar.state import State
from ordervar.core.compiled import kernel
from ordervar.core.linalg import (
    cholesky,
    gram,
    solve_lower,
    solve_upper,
    weighted_gram,
    weighted_products,
)


class Members(NamedTuple):
    """Row j of A has the members columns[j, :sizes[j]], of which the first is its intercept."""

    sizes: Ints
    columns: Ints
    cutoffs: Floats  # the prior variance above which a member is data-dominated


@kernel
def draw_block(
    rng: Generator,
    state: State,
    equations: Equations,
    weights: Floats,
    members: Members,
    group: Ints,
) -> None:
    """Draw the members of these rows of A at once. `weights[j]` holds row j's own weights."""
    x, first = equations.regressors, group[0]
    rows, starts = x.shape[1], np.zeros(group.size + 1, np.int64)
    for g in range(group.size):
        starts[g + 1] = starts[g] + members.sizes[group[g]]
    if group.size == 1 and starts[1] > rows:
        own = members.columns[first, : starts[1]]
        drawn = _draw_in_rows(rng, state, equations, weights[first], first, own)
    else:
        drawn = _draw_jointly(rng, state, equations, weights, members, group, starts)
    change = np.empty(rows)
    for g in range(group.size):
        j = group[g]
        for t in range(rows):
            change[t] = 0.0
        for m in range(members.sizes[j]):
            k, value = members.columns[j, m], drawn[starts[g] + m]
            step, state.deviations[j, k] = value - state.deviations[j, k], value
            for t in range(rows):
                change[t] += step * x[k, t]
        raise_fit(equations, j, change)


@kernel
def _draw_jointly(
    rng: Generator,
    state: State,
    equations: Equations,
    weights: Floats,
    members: Members,
    group: Ints,
    starts: Ints,
) -> Floats:
    """Offer the group's members their rival variances, then draw them from one factor."""
    size = starts[group.size]
    a, variance, rival = np.empty(size), np.empty(size), np.empty(size)
    cutoffs, columns = np.empty(size), np.empty(size, np.int64)
    for g in range(group.size):
        j = group[g]
        for m in range(members.sizes[j]):
            k, at = members.columns[j, m], starts[g] + m
            columns[at], cutoffs[at], a[at] = k, members.cutoffs[j, m], state.deviations[j, k]
            variance[at], rival[at] = state.prior_variance[j, k], state.rival_variance[j, k]

    table = _normal_equations(equations, weights, group, starts, columns, a)
    factor, drawn = np.empty((size, size)), np.empty(size)
    for m in range(size):
        drawn[m] = table[size, m]
        for other in range(m + 1):
            factor[m, other] = table[m, other]
    swap_in_block(rng, table, cutoffs, a, variance, rival, np.empty(size, np.bool_))
    for g in range(group.size):
        for m in range(starts[g], starts[g + 1]):
            state.prior_variance[group[g], columns[m]] = variance[m]
            factor[m, m] += 1.0 / variance[m]
    cholesky(factor, size)
    solve_lower(factor, size, drawn)
    for m in range(size):
        drawn[m] += rng.standard_normal()
    solve_upper(factor, size, drawn)
    return drawn


@kernel
def _normal_equations(
    equations: Equations, weights: Floats, group: Ints, starts: Ints, columns: Ints, a: Floats
) -> Floats:
    """The members' Gram matrix, and in a last row their cross products with what they explain."""
    x, size = equations.regressors, columns.size
    rows = x.shape[1]
    table, own, vector = np.empty((size + 1, size)), np.empty((size, size)), np.empty(rows)
    for g in range(group.size):
        j, start, stop = group[g], starts[g], starts[g + 1]
        weighted_gram(x, columns[start:stop], stop - start, weights[j], own)
        fill_weighted_residual(equations, j, vector)
        for m in range(start, stop):
            k, pull = columns[m], 0.0
            for t in range(rows):
                pull += x[k, t] * vector[t]
            table[size, m] = pull
            for other in range(start, m + 1):
                table[m, other] = own[m - start, other - start]
        for earlier in range(g):
            fill_weights(equations, j, group[earlier], vector)
            bounds = start, stop, starts[earlier], starts[earlier + 1]
            weighted_products(x, columns, vector, bounds, table)
    for m in range(size):
        for other in range(m):
            table[other, m] = table[m, other]
    for m in range(size):
        for other in range(size):
            table[size, other] += table[m, other] * a[m]
    return table


@kernel
def _draw_in_rows(
    rng: Generator, state: State, equations: Equations, w: Floats, row: int, columns: Ints
) -> Floats:
    """Draw from the prior and correct towards the data (Bhattacharya et al. 2016): O(T² k)."""
    x, a, size, rows = equations.regressors, state.deviations[row], columns.size, w.size
    design, miss, drawn = np.empty((rows, size)), np.empty(rows), np.empty(size)
    sd, work = np.empty(size), np.empty((rows, rows))
    for m in range(size):
        sd[m], drawn[m] = math.sqrt(state.prior_variance[row, columns[m]]), rng.standard_normal()
    fill_weighted_residual(equations, row, miss)
    for t in range(rows):
        root = math.sqrt(w[t])
        miss[t] = miss[t] / root - rng.standard_normal()
        for m in range(size):
            regressor = root * x[columns[m], t]
            design[t, m] = regressor * sd[m]
            miss[t] += regressor * a[columns[m]] - design[t, m] * drawn[m]
    gram(design, rows, work)
    for t in range(rows):
        work[t, t] += 1.0
    cholesky(work, rows)
    solve_lower(work, rows, miss)
    solve_upper(work, rows, miss)
    for t in range(rows):
        for m in range(size):
            drawn[m] += design[t, m] * miss[t]
    for m in range(size):
        drawn[m] *= sd[m]
    return drawn
