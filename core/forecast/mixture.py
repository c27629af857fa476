"""A forecast's cells, each as a mixture over the draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.var.dynamics import VarDraws

__all__ = ["Mixture"]


@dataclass(frozen=True, eq=False)
class Mixture:
    """A Gaussian mixture for each cell: `cells[c]` is (horizon, series' column).

    `mean`, `sd` and `weight` are (draws, components per draw, cells). A draw's weights add up to
    one on average. With one component per draw, `weight` is None.
    """

    cells: Ints
    mean: Floats
    sd: Floats
    weight: Floats | None = None

    @classmethod
    def of(cls, draws: VarDraws, horizons: Sequence[int]) -> Self:
        """One component per draw, for every series at these horizons."""
        responses = draws.responses()
        sds = [np.linalg.norm(draws.loadings(horizon, responses), axis=2) for horizon in horizons]
        mean = draws.means()[:, np.asarray(horizons) - 1].reshape(len(draws), 1, -1)
        cells = np.array([(h, column) for h in horizons for column in range(sds[0].shape[1])])
        return cls(cells, mean, np.hstack(sds)[:, None])

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """The draws of all parts, which share their cells."""
        weights = [part.weight for part in parts if part.weight is not None]
        return cls(
            parts[0].cells,
            np.concatenate([part.mean for part in parts]),
            np.concatenate([part.sd for part in parts]),
            np.concatenate(weights) if weights else None,
        )

    def at(self, places: Ints) -> Self:
        """Some of the cells."""
        arrays = (a.take(places, 2) for a in (self.mean, self.sd, self.weight) if a is not None)
        return type(self)(self.cells[places], *arrays)

    def of_draws(self, draws: slice | Ints) -> Self:
        """Some of the draws."""
        arrays = (a[draws] for a in (self.mean, self.sd, self.weight) if a is not None)
        return type(self)(self.cells, *arrays)

    def with_nowcasts(self, cells: Ints, mean: Floats, sd: Floats) -> Self:
        """Put further cells first, each with one Gaussian per draw: (draws, cells)."""
        shape = (*self.mean.shape[:2], len(cells))

        def joined(first: Floats | float, rest: Floats) -> Floats:
            return np.concatenate([np.broadcast_to(first, shape), rest], axis=2)

        return type(self)(
            np.concatenate([cells, self.cells]),
            joined(mean[:, None], self.mean),
            joined(sd[:, None], self.sd),
            None if self.weight is None else joined(1.0 / shape[1], self.weight),
        )
