"""Metropolis steps that swap a coefficient's prior variance for a rival drawn from the same prior.

Under a sparse prior, a tiny variance and its tiny coefficient hold each other down for hundreds of
Gibbs sweeps, and so do two regressors that could stand in for each other. These steps judge a
variance with its coefficient integrated out, and in a block with the other large ones too.
"""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.coefficients.row import Row
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.compiled import inner, kernel
from ordervar.core.numerics.linalg import sweep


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


@kernel
def bordered(gram: Floats, products: Floats) -> Floats:
    """A Gram matrix in full, with the cross products with the target in a last row."""
    size = products.size
    table = np.empty((size + 1, size))
    for m in range(size):
        table[size, m] = products[m]
        for other in range(m + 1):
            table[m, other] = table[other, m] = gram[m, other]
    return table


@kernel
def swap_in_block(rng: Generator, row: Row, block: Ints, cutoffs: Floats, table: Floats) -> None:
    """Offer each member its rival. The block's coefficients must be redrawn afterwards.

    `table` is the block's `bordered` Gram matrix. Members whose variance exceeds their cutoff are
    integrated out by the sweep operator; the others are conditioned on.
    """
    size, a, variance, rival = block.size, row.a, row.variance, row.rival
    swept = np.empty(size, np.bool_)
    for m in range(size):
        swept[m] = variance[block[m]] > cutoffs[m]
        if not swept[m]:
            _release(table, m, -a[block[m]])
    for m in range(size):
        if swept[m]:
            table[m, m] += 1.0 / variance[block[m]]
            sweep(table, m, 1.0)
    for m in range(size):
        k = block[m]
        if rival[k] == variance[k]:
            continue
        if swept[m]:
            information, pull = (
                -1.0 / table[m, m] - 1.0 / variance[k],
                -table[size, m] / table[m, m],
            )
        else:
            information, pull = table[m, m], table[size, m] + table[m, m] * a[k]
        information = max(information, 0.0)
        if not prefers(rng, information, pull, variance[k], rival[k]):
            continue
        if swept[m]:
            sweep(table, m, -1.0)
            table[m, m] = information
        else:
            _release(table, m, a[k])
        variance[k], rival[k] = rival[k], variance[k]
        swept[m] = variance[k] > cutoffs[m]
        if swept[m]:
            table[m, m] += 1.0 / variance[k]
            sweep(table, m, 1.0)
        else:
            a[k] = draw_coefficient(rng, information, pull, variance[k])
            _release(table, m, -a[k])


@inner
def _release(table: Floats, m: int, coefficient: float) -> None:
    """Add member m's part of the fit back to the target."""
    size = table.shape[1]
    for j in range(size):
        table[size, j] += coefficient * table[m, j]
