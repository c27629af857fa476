"""The future of the shocks' volatilities, given a draw."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from ordervar.core.numerics.arrays import Array, Floats

__all__ = ["LARGEST_MULTIPLIER", "VolatilityDraws"]

LARGEST_MULTIPLIER = 20


@dataclass(frozen=True, eq=False)
class VolatilityDraws:
    """Each shock's log variance goes on as hₜ = mean + persistence (hₜ₋₁ − mean) + step_sd ηₜ.

    All are (draws, n). h starts from `last` and never passes `ceiling`, so that every moment of a
    forecast is one that the draws can estimate. With probability `outlier_rate`, a shock's standard
    deviation is multiplied, for one period, by an integer uniform on 2…20.
    """

    mean: Floats
    persistence: Floats
    step_sd: Floats
    last: Floats
    ceiling: Floats
    outlier_rate: Floats

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        groups = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(np.concatenate(group, dtype=np.float64) for group in groups))

    def __getitem__(self, draws: slice | Array) -> Self:
        return type(self)(*(getattr(self, field.name)[draws] for field in fields(self)))

    def rescaled(self, scales: Floats) -> Self:
        shift = 2.0 * np.log(scales)
        return replace(
            self, mean=self.mean + shift, last=self.last + shift, ceiling=self.ceiling + shift
        )

    def simulate_sd(self, rng: Generator, steps: int) -> Floats:
        """exp(h / 2) along one future per draw, without outliers: (draws, steps, n)."""
        path = [self.last]
        for _ in range(steps):
            expected = self.mean + self.persistence * (path[-1] - self.mean)
            drawn = expected + self.step_sd * rng.standard_normal(expected.shape)
            path.append(np.minimum(drawn, self.ceiling))
        return np.asarray(np.exp(0.5 * np.stack(path[1:], axis=1)))

    def simulate_multipliers(self, rng: Generator, steps: int) -> Floats:
        """One future of the outliers' multipliers per draw: (draws, steps, n)."""
        count, series = self.outlier_rate.shape
        is_outlier = rng.random((count, steps, series)) < self.outlier_rate[:, None]
        return np.where(is_outlier, rng.integers(2, LARGEST_MULTIPLIER + 1, is_outlier.shape), 1.0)
