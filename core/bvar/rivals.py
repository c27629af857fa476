"""Metropolis steps that swap a coefficient's prior variance for a rival drawn from the same prior.

Under a sparse prior, a tiny variance and its tiny coefficient hold each other down for hundreds of
Gibbs sweeps, and so do two regressors that could stand in for each other. These steps judge a
variance with its coefficient integrated out, and in a block with the other large ones too.
"""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.arrays import Bools, Floats
from ordervar.core.compiled import inner, kernel
from ordervar.core.linalg import add_outer


@inner
def prefers(rng: Generator, information: float, pull: float, variance: float, rival: float) -> bool:
    """Whether to accept the rival, for a likelihood exp(pull × a − information × a² / 2)."""
    shrink, other = 1.0 / (1.0 + information * variance), 1.0 / (1.0 + information * rival)
    gain = pull * pull * (rival * other - variance * shrink) + math.log(other / shrink)
    return gain > -2.0 * rng.standard_exponential()


@inner
def draw_coefficient(rng: Generator, information: float, pull: float, variance: float) -> float:
    spread = variance / (1.0 + information * variance)
    return spread * pull + math.sqrt(spread) * rng.standard_normal()


@inner
def swap_in_block(
    rng: Generator,
    table: Floats,
    cutoffs: Floats,
    a: Floats,
    variance: Floats,
    rival: Floats,
    swept: Bools,
) -> None:
    """Offer each member its rival. The block's coefficients must be redrawn afterwards.

    `table` holds the block's Gram matrix in full, with its cross products with the target in a last
    row. Members whose variance exceeds their cutoff are integrated out by the sweep operator; the
    others are conditioned on.
    """
    size = a.size
    for m in range(size):
        swept[m] = variance[m] > cutoffs[m]
        if not swept[m]:
            _release(table, m, -a[m])
    for m in range(size):
        if swept[m]:
            table[m, m] += 1.0 / variance[m]
            _sweep(table, m, 1.0)
    for m in range(size):
        if rival[m] == variance[m]:
            continue
        if swept[m]:
            information, pull = (
                -1.0 / table[m, m] - 1.0 / variance[m],
                -table[size, m] / table[m, m],
            )
        else:
            information, pull = table[m, m], table[size, m] + table[m, m] * a[m]
        information = max(information, 0.0)
        if not prefers(rng, information, pull, variance[m], rival[m]):
            continue
        if swept[m]:
            _sweep(table, m, -1.0)
            table[m, m] = information
        else:
            _release(table, m, a[m])
        variance[m], rival[m] = rival[m], variance[m]
        swept[m] = variance[m] > cutoffs[m]
        if swept[m]:
            table[m, m] += 1.0 / variance[m]
            _sweep(table, m, 1.0)
        else:
            a[m] = draw_coefficient(rng, information, pull, variance[m])
            _release(table, m, -a[m])


@inner
def _release(table: Floats, m: int, coefficient: float) -> None:
    """Add member m's part of the fit back to the target."""
    size = table.shape[1]
    for j in range(size):
        table[size, j] += coefficient * table[m, j]


@kernel
def _sweep(table: Floats, m: int, sign: float) -> None:
    """Dempster's symmetric sweep on pivot m; with sign −1, its inverse."""
    size, inverse = table.shape[1], 1.0 / table[m, m]
    pivots = np.empty(size + 1)
    for i in range(size + 1):
        pivots[i] = table[i, m]
    add_outer(-inverse, pivots, table)
    for i in range(size + 1):
        table[i, m] = sign * inverse * pivots[i]
    for j in range(size):
        table[m, j] = sign * inverse * pivots[j]
    table[m, m] = -inverse
