"""The values that the data lack near the origin, given a draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ordervar.core.numerics.arrays import Array, Floats, Ints

__all__ = ["GapDraws", "square_root"]

# Known sums leave a covariance singular: a correlation matrix's smaller eigenvalues are rounding.
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class GapDraws:
    """g gaps, jointly Gaussian in each of D draws.

    cells       (g, 2): each gap's horizon, which is 0 or less, and its column
    mean        (D, g)
    covariance  (D, g, g)
    """

    cells: Ints
    mean: Floats
    covariance: Floats

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        mean = np.concatenate([part.mean for part in parts])
        return cls(parts[0].cells, mean, np.concatenate([part.covariance for part in parts]))

    def __getitem__(self, draws: slice | Array) -> Self:
        return replace(self, mean=self.mean[draws], covariance=self.covariance[draws])

    def at(self, places: Ints) -> Self:
        """Some of the gaps."""
        covariance = self.covariance[:, places[:, None], places]
        return type(self)(self.cells[places], self.mean[:, places], covariance)

    def rescaled(self, scales: Floats) -> Self:
        own = scales[self.cells[:, 1]]
        return replace(self, mean=self.mean * own, covariance=self.covariance * np.outer(own, own))

    def shifted(self, shifts: Floats) -> Self:
        return replace(self, mean=self.mean + shifts[:, self.cells[:, 1]])

    def filled(self, recent: Floats, values: Floats) -> Floats:
        """The last rows (D, r, n), with these values (D, g) in the gaps."""
        recent = recent.copy()
        recent[:, self.cells[:, 0] - 1, self.cells[:, 1]] = values
        return recent


def square_root(covariance: Floats) -> Floats:
    """F with F F′ = covariance, for one matrix or a stack, singular or not, in any units."""
    sd = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1).clip(min=0.0))
    divisor = np.where(sd > 0.0, sd, 1.0)
    values, vectors = np.linalg.eigh(covariance / divisor[..., None] / divisor[..., None, :])
    lengths = np.sqrt(np.where(values > _ROUNDING, values, 0.0))
    return np.asarray(sd[..., None] * vectors * lengths[..., None, :])
