"""A forecast's cells, each as a mixture over the draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.var.dynamics import VarDraws

__all__ = ["Mixture", "with_kernels"]


@dataclass(frozen=True, eq=False)
class Mixture:
    """A Gaussian mixture for each cell: `cells[c]` is (horizon, series' column).

    `mean`, `sd` and `weight` are (draws, components per draw, cells). A draw's weights add up to
    one on average. With one component per draw, `weight` is None. A component with an sd of zero
    is a path's value.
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


def with_kernels(mean: Floats, sd: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """Components (C, cells), with a Gaussian kernel in place of each path, which gives a density.

    The bandwidth is Silverman's, and grows in proportion to a path's distance from the median once
    that passes the paths' scale, so that the tails do not end at the last path. The paths are drawn
    in to keep their variance. Paths that all agree have no density: their sd is NaN.
    """
    is_path = sd == 0
    if not is_path.any():
        return mean, sd
    mean, sd = mean.copy(), np.where(is_path & (weight == 0), 1.0, sd)
    for cell in np.flatnonzero((sd == 0).any(axis=0)):
        own = sd[:, cell] == 0
        paths = mean[own, cell]
        low, centre, high = np.quantile(paths, [0.25, 0.5, 0.75])
        if not np.ptp(paths) > 0:
            sd[own, cell] = np.nan
            continue
        scale = min(paths.std(), (high - low) / 1.34) or paths.std()
        widths = 0.9 * len(paths) ** -0.2 * np.maximum(scale, np.abs(paths - centre))
        shrinkage = 1.0 / np.sqrt(1.0 + np.mean(widths**2) / paths.var())
        mean[own, cell], sd[own, cell] = centre + shrinkage * (paths - centre), shrinkage * widths
    return mean, sd
