"""Rising maps that give each of some quantities another distribution, and keep their ranks."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from ordervar.core.numerics.arrays import Floats

__all__ = ["LEVELS", "QuantileMap"]

# Evenly spaced normal scores, out to where 20,000 paths still have twenty beyond.
LEVELS = special.ndtr(np.linspace(-3.1, 3.1, 41))


@dataclass(frozen=True, eq=False)
class QuantileMap:
    """Takes the quantiles `before` to those `after`, both (levels, *shape).

    It is linear between them. Beyond the outermost it is a shift, which keeps an effect's size.
    """

    before: Floats
    after: Floats

    @classmethod
    def between(cls, before: Floats, after: Floats) -> Self:
        """From one sample (P, *shape) to another."""
        return cls(np.quantile(before, LEVELS, axis=0), np.quantile(after, LEVELS, axis=0))

    def __call__(self, values: Floats) -> Floats:
        """Of values (P, *shape)."""
        mapped = np.empty(values.shape)
        for index in np.ndindex(values.shape[1:]):
            at = (slice(None), *index)
            shifts = self.after[at] - self.before[at]
            mapped[at] = values[at] + np.interp(values[at], self.before[at], shifts)
        return mapped

    def inverse(self) -> Self:
        return type(self)(self.after, self.before)
