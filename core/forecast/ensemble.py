"""A forecast's joint paths, with what it takes to move them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import open_cells
from ordervar.core.errors import InputError
from ordervar.core.forecast.gaussian import EmpiricalForm, Form, Futures, GaussianForm, even_slices
from ordervar.core.forecast.quantile_map import QuantileMap
from ordervar.core.numerics.arrays import Bools, Floats, Ints
from ordervar.core.var.drivers import Drivers
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.gaps import GapDraws

if TYPE_CHECKING:
    from ordervar.core.forecast.operations.condition.projection import Move

__all__ = ["PATH_COUNT", "Ensemble", "fixed_cells", "known_cells", "resample"]

# A probability's simulation error is then at most 0.35 percentage points, given the draws.
PATH_COUNT = 20_000
# A cell is fixed if its spread is below this share of what it was before any move.
_FIXED = 1e-4


@dataclass(frozen=True, eq=False)
class Ensemble:
    """P equally likely paths (P, T, n), each from one weighted `component` (P,) of the `form`.

    A quarterly series among monthly ones has in each month the figure for the three months up to
    it, which in a quarter's last month is the quarter's. A gap that the model leaves is NaN.

    `model_paths` are the model's own, after the `moves`. In a pool, `margins` maps them to the
    published `paths`. `before` is the ensemble before the last operation.
    """

    model_paths: Floats
    form: Form
    component: Ints
    moves: tuple["Move", ...] = ()
    margins: QuantileMap | None = None
    before: "Ensemble | None" = None

    @classmethod
    def of_paths(cls, paths: Floats) -> Self:
        return cls(paths, EmpiricalForm(paths), np.zeros(len(paths), np.int64))

    @classmethod
    def of_draws(
        cls, draws: VarDraws, panel: Panel, count: int, seed: int, drivers: Drivers | None = None
    ) -> Self:
        """Each path continues a draw with its own volatilities, outliers and shocks."""
        rng, recent = np.random.default_rng(seed), draws.published_recent()
        data = known_cells(panel, recent.shape[1], draws.steps)
        depth, series = len(data) - draws.steps, draws.layout.series
        source = resample(rng, np.full(len(draws), 1.0 / len(draws)), count)
        paths, sds = np.empty((count, *data.shape)), np.empty((count, draws.steps, series))
        recent = recent[:, recent.shape[1] - depth :]
        paths[:, :depth] = np.where(np.isnan(data[:depth]), recent, data[:depth])[source]
        for batch in even_slices(count, series**2 * (draws.lags + draws.steps)):
            own = draws[source[batch]].with_fresh_volatility(rng)
            paths[batch, depth:], sds[batch] = own.simulate(rng), own.shock_sd
        draws = replace(draws, gaps=draws.gaps or _gaps_across_draws(draws, panel))
        form = replace(GaussianForm.of(draws, data), drivers=drivers)
        if draws.volatility is None:
            return cls(paths, form, source)
        futures = Futures(source, sds, np.zeros(count))
        return cls(paths, replace(form, futures=futures), np.arange(count))

    @cached_property
    def paths(self) -> Floats:
        paths = self.model_paths if self.margins is None else self.margins(self.model_paths)
        for move in self.moves:
            if move.margins is self.margins and move.retarget is None:
                # Rounding must not tip a given value over an event's threshold.
                move.stated.impose(paths)
        return paths

    @cached_property
    def is_fixed(self) -> Bools:
        """(T, n): whether the moves have left the cell no freedom."""
        return fixed_cells(self.paths, self.unmoved.paths)

    @property
    def unmoved(self) -> "Ensemble":
        return self if self.before is None else self.before.unmoved


def fixed_cells(paths: Floats, unmoved: Floats) -> Bools:
    """(T, n): where the paths have lost the spread that the `unmoved` ones had."""
    low, high = np.quantile(unmoved, [0.16, 0.84], axis=0)
    return np.asarray((paths.std(axis=0) <= _FIXED * (high - low)) & (high > low))


def known_cells(panel: Panel, most: int, steps: int) -> Floats:
    """(T, n): the data from the first gap within the last `most` rows, then NaN for `steps`."""
    has_gap = np.asarray(open_cells(panel)[len(panel) - most :].any(axis=1))
    depth = len(has_gap) - int(has_gap.argmax()) if has_gap.any() else 0
    return np.pad(panel.values[len(panel) - depth :], ((0, steps), (0, 0)), constant_values=np.nan)


def resample(rng: np.random.Generator, weights: Floats, count: int) -> Ints:
    """Systematic resampling, in order: no index is chosen more than once off its share."""
    if count < 1:
        raise InputError(f"Cannot simulate {count} paths: ask for one or more.")
    points = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(weights)[:-1], points, side="right")


def _gaps_across_draws(draws: VarDraws, panel: Panel) -> GapDraws | None:
    """For a fit that recorded only one value of each gap a draw, as up to release 0.2."""
    rows = draws.recent.shape[1]
    is_latent = np.isnan(panel.values[-rows:]) | np.isin(panel.series, list(panel.quarterly))
    cells = np.argwhere(is_latent & (np.ptp(draws.recent, axis=0) > 0))
    if not len(cells):
        return None
    drawn, size = draws.recent[:, cells[:, 0], cells[:, 1]], len(cells)
    return GapDraws(
        cells - np.array([rows - 1, 0]),
        np.broadcast_to(drawn.mean(axis=0), drawn.shape),
        np.broadcast_to(np.cov(drawn, rowvar=False), (len(draws), size, size)),
    )
