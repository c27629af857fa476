"""The Gaussian form of a forecast's paths, which says how everything moves when one thing does.

A path has T rows: the last few of the data, with their gaps, and then the future. Given a draw and
a future of its volatilities, it is y = m + L z, with q standard normal shocks z: first those of
the gaps, and then those of each period ahead. Such a Gaussian is a *component*.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ordervar.core.numerics.arrays import Bools, Floats, Ints
from ordervar.core.var.drivers import Drivers
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.gaps import square_root

__all__ = ["EmpiricalForm", "Form", "Futures", "GaussianForm", "Gaussians", "even_slices"]

_BATCH_BYTES = 16 * 2**20
# A path counts less beyond this quantile of the paths' distances from their centre.
_WILD_PATHS, _REWEIGHINGS = 0.9, 3


class Futures(NamedTuple):
    """C futures of the shocks' standard deviations (C, H, n), each continuing the draw `source`.

    `source` never falls. Given conditions, the weights add up to their predictive density.
    """

    source: Ints
    shock_sd: Floats
    log_weights: Floats

    @classmethod
    def of(cls, draws: VarDraws) -> "Futures":
        """Each draw as it stands."""
        return cls(np.arange(len(draws)), draws.shock_sd, np.zeros(len(draws)))


@dataclass(frozen=True, eq=False)
class Gaussians:
    """A batch of c components, each y = means + L (I − left · right) z.

    means   (c, T, n)
    unit    (d, T n, q): L for shocks of size one, which the components of a draw share
    owner   (c,): each component's draw, in order
    scales  (c, q): the shocks' standard deviations
    left    (c, q, k), and `right` (c, k, q): what k earlier conditions have taken out of z
    """

    means: Floats
    unit: Floats
    owner: Ints
    scales: Floats
    left: Floats
    right: Floats

    @classmethod
    def free(cls, means: Floats, unit: Floats, owner: Ints, scales: Floats) -> Self:
        nothing = np.empty((*scales.shape, 0))
        return cls(means, unit, owner, scales, nothing, nothing.mT)

    def loadings(self, matrix: Floats) -> Floats:
        """(c, k, q): how k sums of the cells, `matrix` (k, T n), respond to the shocks."""
        free = (matrix @ self.unit)[self.owner] * self.scales[:, None]
        return np.asarray(free - free @ self.left @ self.right)

    def effect(self, shocks: Floats) -> Floats:
        """(c, T n, m): how the cells respond to m sets of shocks (c, q, m)."""
        return self._times_loadings(self._remaining(shocks))

    def without(self, shocks: Floats, loadings: Floats) -> Self:
        """After sums with these `loadings` are held fixed, each by its set of `shocks`."""
        left = np.concatenate([self.left, self._remaining(shocks)], axis=2)
        return replace(self, left=left, right=np.concatenate([self.right, loadings], axis=1))

    def unmoved(self) -> Self:
        return self.free(self.means, self.unit, self.owner, self.scales)

    def sds(self) -> Floats:
        """(c, T, n)."""
        by_draw = zip(self.unit, self._by_draw(self.scales), strict=True)
        whole = np.concatenate([scales**2 @ unit.T**2 for unit, scales in by_draw])
        left, right = self._times_loadings(self.left), self._times_loadings(self.right.mT)
        change = np.vecdot(left, left @ (self.right @ self.right.mT) - 2.0 * right)
        return np.asarray(np.sqrt((whole + change).clip(min=0.0)).reshape(self.means.shape))

    def _remaining(self, shocks: Floats) -> Floats:
        return np.asarray(shocks - self.left @ (self.right @ shocks))

    def _times_loadings(self, shocks: Floats) -> Floats:
        by_draw = zip(self.unit, self._by_draw(shocks * self.scales[..., None]), strict=True)
        return np.concatenate([unit @ own for unit, own in by_draw])

    def _by_draw(self, array: Floats) -> list[Floats]:
        return np.split(array, np.flatnonzero(np.diff(self.owner)) + 1)


@dataclass(frozen=True, eq=False)
class GaussianForm:
    """The components of a VAR's forecast: its `draws`, each with some of the `futures`.

    `data` (T, n) has what is known of a path's cells, and `kept` each draw's place in the fit.
    """

    draws: VarDraws
    futures: Futures
    data: Floats
    kept: Ints
    drivers: Drivers | None = None

    @classmethod
    def of(cls, draws: VarDraws, data: Floats) -> Self:
        return cls(draws, Futures.of(draws), data, np.arange(len(draws)))

    @cached_property
    def weights(self) -> Floats:
        weights = np.exp(self.futures.log_weights - self.futures.log_weights.max())
        return np.asarray(weights / weights.sum())

    def has(self, kept: VarDraws) -> bool:
        """Whether its draws are among a fit's `kept` ones."""
        return len(kept) > self.kept.max() and np.array_equal(
            kept.coefficients[self.kept], self.draws.coefficients
        )

    def gaussians(self, components: Ints) -> Gaussians:
        """Of these components, which are in order."""
        distinct, owner = np.unique(self.futures.source[components], return_inverse=True)
        draws, rows = self.draws[distinct], len(self.data)
        means, of_gaps = draws.with_free_gaps(rows - draws.steps)
        series, gaps = draws.layout.series, of_gaps.shape[-1]
        unit = np.zeros((len(draws), rows, series, gaps + draws.steps * series))
        unit[..., :gaps] = of_gaps * self._is_open[..., None]
        responses = draws.responses()
        for step in range(draws.steps):
            shocks = slice(gaps + step * series, gaps + (step + 1) * series)
            unit[:, step - draws.steps :, :, shocks] = responses[:, : draws.steps - step]
        sds = self.futures.shock_sd[components].reshape(len(components), -1)
        return Gaussians.free(
            np.where(self._is_open, means, self.data)[owner],
            unit.reshape(len(draws), rows * series, -1),
            owner,
            np.hstack([np.ones((len(components), gaps)), sds]),
        )

    def batches(self, count: int, conditions: int) -> list[slice]:
        """Of so many paths or components, spread evenly over the draws."""
        cells = self.data.size
        return even_slices(count, cells * (cells * len(self.draws) // count + 4 * conditions + 4))

    @cached_property
    def _is_open(self) -> Bools:
        return np.isnan(self.data)


@dataclass(frozen=True, eq=False)
class EmpiricalForm:
    """For a model that only simulates: one Gaussian, with the covariance of its `paths` (P, T, n).

    Wild paths count less, by their Mahalanobis distance. Whole paths are weighed, and not cells,
    so a sum that holds on every path still holds after a move.
    """

    paths: Floats

    @property
    def weights(self) -> Floats:
        return np.ones(1)

    def gaussians(self, components: Ints) -> Gaussians:
        centre, root = self._centre_and_root
        return Gaussians.free(centre[None], root[None], components, np.ones((1, len(root))))

    def batches(self, count: int, conditions: int) -> list[slice]:
        return even_slices(count, self.paths[0].size * (conditions + 4))

    @cached_property
    def _centre_and_root(self) -> tuple[Floats, Floats]:
        centre = np.median(self.paths, axis=0)
        deviations = np.nan_to_num(self.paths - centre).reshape(len(self.paths), -1)
        sizes = np.abs(deviations).mean(axis=0)
        scaled, weights = deviations / np.where(sizes > 0.0, sizes, 1.0), np.ones(len(deviations))
        for _ in range(_REWEIGHINGS):
            precision = np.linalg.pinv(_covariance(scaled, weights), 1e-10, hermitian=True)
            distances = np.vecdot(scaled @ precision, scaled)
            limit = max(float(np.quantile(distances, _WILD_PATHS)), np.finfo(float).tiny)
            weights = limit / np.maximum(distances, limit)
        return centre, square_root(_covariance(deviations, weights))


Form = GaussianForm | EmpiricalForm


def even_slices(count: int, numbers_each: int, *, fewest: int = 1) -> list[slice]:
    """Of `count` items, so that a slice takes a few megabytes."""
    number = min(count, max(fewest, -(-count * 8 * numbers_each // _BATCH_BYTES)))
    return [slice(*ends) for ends in pairwise(count * part // number for part in range(number + 1))]


def _covariance(values: Floats, weights: Floats) -> Floats:
    return np.atleast_2d(np.cov(values, rowvar=False, aweights=weights))
