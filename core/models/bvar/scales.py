"""The two steps for the scales d in vectors that are N(0, D Ω D), with each dᵢ half-normal."""

import math

import numpy as np
from numpy.random import Generator

from ordervar.core.numerics.arrays import Floats
from ordervar.core.numerics.compiled import kernel

_ROUNDS, _STRETCH_ROUNDS = 3, 10
# The prior stops at this share of its scale. Below it, the precisions would lose their digits.
SMALLEST_SHARE = 0.02


@kernel
def draw_scales(
    rng: Generator, products: Floats, counts: Floats, prior_scales: Floats, scales: Floats
) -> None:
    """Random-walk Metropolis in log d, given `counts[i]` values for series i.

    `products` is Ω⁻¹ times, element by element, the sum of the vectors' outer products.
    """
    series = scales.size
    for step in range(_ROUNDS * series):
        i, others = step % series, 0.0
        for j in range(series):
            if j != i:
                others += products[i, j] / scales[j]
        old = scales[i]
        change = 1.5 * rng.standard_normal() / math.sqrt(counts[i] + 1.0)
        new = old * math.exp(change)
        ratio = (1.0 - counts[i]) * change - 0.5 * (new**2 - old**2) / prior_scales[i] ** 2
        ratio -= 0.5 * products[i, i] * (1.0 / new**2 - 1.0 / old**2)
        ratio -= others * (1.0 / new - 1.0 / old)
        if new >= SMALLEST_SHARE * prior_scales[i] and ratio > -rng.standard_exponential():
            scales[i] = new


@kernel
def stretch_scales(
    rng: Generator, information: Floats, pull: Floats, prior_scales: Floats, scales: Floats
) -> Floats:
    """Draw d with the vectors over d held fixed. Returns c, each scale's relative change.

    The log likelihood is pull′ c − c′ information c / 2. Where the data say little of the vectors,
    these and their scales hold each other in place, and `draw_scales` alone would crawl.
    """
    series = scales.size
    changes = np.zeros(series)
    for step in range(_STRETCH_ROUNDS * series):
        i = step % series
        shrinkage = (scales[i] / prior_scales[i]) ** 2
        slope = pull[i] - shrinkage * (1.0 + changes[i])
        for j in range(series):
            slope -= information[i, j] * changes[j]
        spread = 1.0 / (information[i, i] + shrinkage)
        change = changes[i] + spread * slope + math.sqrt(spread) * rng.standard_normal()
        # A Metropolis step, from the conditional without its bound.
        if (1.0 + change) * scales[i] >= SMALLEST_SHARE * prior_scales[i]:
            changes[i] = change
    for i in range(series):
        scales[i] *= 1.0 + changes[i]
    return changes
