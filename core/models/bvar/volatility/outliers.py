"""Outliers after Carriero, Clark, Marcellino and Mertens (2024).

With probability pᵢ, shock i's standard deviation is multiplied by an integer uniform on 2…20.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from ordervar.core.models.bvar.state import State
from ordervar.core.models.bvar.volatility.base import Tails
from ordervar.core.numerics.arrays import Array, Floats
from ordervar.core.numerics.compiled import kernel
from ordervar.core.numerics.vector_math import exponentiate
from ordervar.core.var.volatility import LARGEST_MULTIPLIER

_LOG_MULTIPLIERS = np.log(np.arange(1.0, LARGEST_MULTIPLIER + 1))


@dataclass
class Outliers(Tails):
    """Each pᵢ is Beta(hits, misses)."""

    hits: float
    misses: float

    _fading_share = 0.0  # the outliers take over from the discount, and h stays down

    @classmethod
    def every_four_years(cls, per_year: int) -> Self:
        """The paper's prior, which is worth ten years of data."""
        return cls(2.5, 10.0 * per_year - 2.5)

    def starting_rate(self) -> float:
        return self.hits / self.misses

    def _draw(self, rng: Generator, state: State, squares: Floats) -> None:
        _draw_all(rng, state, squares, self.hits, self.misses)

    def terms(self, state: State) -> dict[str, Array]:
        return {"outlier": state.log_outlier > 0, "log_outlier": state.log_outlier}


@kernel
def _draw_all(rng: Generator, state: State, squares: Floats, hits: float, misses: float) -> None:
    series, rows = squares.shape
    for i in range(series):
        found = _draw_multipliers(
            rng, squares[i], state.log_volatility[i], state.outlier_rate[i], state.log_outlier[i]
        )
        hit = rng.standard_gamma(hits + found)
        state.outlier_rate[i] = hit / (hit + rng.standard_gamma(misses + rows - found))


@kernel
def _draw_multipliers(
    rng: Generator, squares: Floats, path: Floats, rate: float, log_outlier: Floats
) -> int:
    """One series' o given its squared shocks, which it divides by exp(o). Counts the outliers."""
    rows = path.size
    ratios, cumulative = np.empty(rows), np.empty((LARGEST_MULTIPLIER, rows))
    for t in range(rows):
        ratios[t] = -path[t]
    exponentiate(ratios)
    for m in range(LARGEST_MULTIPLIER):
        # Relative to the largest multiplier, so that a huge shock does not underflow them all.
        slope = 0.5 / LARGEST_MULTIPLIER**2 - 0.5 / (m + 1) ** 2
        height = (1.0 - rate if m == 0 else rate / (LARGEST_MULTIPLIER - 1)) / (m + 1)
        own, below = cumulative[m], cumulative[max(m - 1, 0)]
        for t in range(rows):
            own[t] = slope * squares[t] * ratios[t]
        exponentiate(own)
        for t in range(rows):
            own[t] *= height
        for t in range(rows if m else 0):
            own[t] += below[t]
    hits = 0
    for t in range(rows):
        mark, m = rng.random() * cumulative[LARGEST_MULTIPLIER - 1, t], 0
        while cumulative[m, t] < mark:
            m += 1
        log_outlier[t] = 2.0 * _LOG_MULTIPLIERS[m]
        squares[t] /= (m + 1) ** 2
        hits += m > 0
    return hits
