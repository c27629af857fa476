"""Joint paths of all series, through the gaps in the recent data and on into the future."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import as_published
from ordervar.core.errors import InputError
from ordervar.core.fitting.posterior import Posterior, grid
from ordervar.core.forecast.marginals import QUANTILES, plot_fans
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.var.aggregation import aggregate
from ordervar.core.var.dynamics import VarDraws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Paths", "simulate_paths"]

# A probability's simulation error is then at most 0.35 percentage points, given the draws.
PATH_COUNT = 20_000
_BATCH_BYTES = 16 * 2**20


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """P equally likely paths of the transformed series.

    future  (P, H, n)
    recent  (D, r, n): each draw's last rows up to the origin, with its values for the gaps
    source  (P,): the draw that each path continues

    A quarterly series in a mixed panel has its months in `recent`. In `future` it has the figure
    for the three months up to each, which in a quarter's last month is the quarter's.
    """

    panel: Panel
    future: Floats
    recent: Floats
    source: Ints

    @property
    def end(self) -> pd.Period:
        return self.panel.origin + int(self.future.shape[1])

    def of(self, series: str, periods: pd.PeriodIndex) -> Floats:
        """(P, periods): data where there are any, else the paths' values, else NaN."""
        column = self.panel.series.index(series)
        observed = self.panel.frame[series].reindex(periods).to_numpy()
        recent = self.recent[:, :, column]
        if series in self.panel.quarterly:
            recent = aggregate(recent, np.array([self.panel.quarterly[series]]))
        drawn = np.hstack([recent[self.source], self.future[:, :, column]])
        place = pd.period_range(end=self.end, periods=drawn.shape[1]).get_indexer(periods)
        return np.where(np.isnan(observed) & (place >= 0), drawn[:, place], observed)

    def summary(self) -> pd.DataFrame:
        """A row per horizon and series, with the paths' quantiles."""
        quantiles = np.quantile(self.future, list(QUANTILES.values()), axis=0)
        named = {name: own.ravel() for name, own in zip(QUANTILES, quantiles, strict=True)}
        table = future_cells(self.panel, self.future.shape[1]).assign(**named)
        return as_published(table, self.panel)

    def to_frame(self) -> pd.DataFrame:
        """Every path: a row per path and future period, and a column per series."""
        count, steps, series = self.future.shape
        periods = pd.period_range(end=self.end, periods=steps)
        index = pd.MultiIndex.from_frame(grid(path=range(count), period=periods))
        frame = pd.DataFrame(self.future.reshape(-1, series), index, list(self.panel.series))
        frame.loc[np.tile(periods.month % 3 != 0, count), list(self.panel.quarterly)] = np.nan
        return frame

    def plot(self, series: str | Sequence[str] | None = None) -> "Figure":
        """Fan charts of these series, by default of all."""
        return plot_fans(self.summary(), self.panel, series)

    def __repr__(self) -> str:
        span = f"{self.panel.origin + 1} to {self.end}"
        return f"<Paths: {len(self.future):,} of {len(self.panel.series)} series, {span}>"


def simulate_paths(
    posterior: Posterior, count: int = PATH_COUNT, *, horizon: int | None = None
) -> Paths:
    """Joint paths from the predictive distribution. The fit's seed fixes them.

    Each path continues a kept draw with its own volatilities, outliers and shocks.

    Parameters
    ----------
    posterior
        A fitted model.
    count
        How many paths.
    horizon
        How many periods ahead; by default the fit's last horizon.

    Returns
    -------
    Paths
        With `summary()`, `plot()` and `to_frame()`. `figures` and `event_probabilities` take them.

    Examples
    --------
    >>> simulate_paths(AR().fit(data), horizon=8).summary()
    """
    draws, rng = posterior.draws_ahead(horizon), np.random.default_rng(posterior.settings.seed)
    source = resample(rng, np.full(len(draws), 1.0 / len(draws)), count)
    future = np.empty((count, *draws.shock_sd.shape[1:]))
    for batch in batches(draws, count):
        future[batch] = draws[source[batch]].with_fresh_volatility(rng).simulate(rng)
    return Paths(posterior.panel, future, draws.recent, source)


def future_cells(panel: Panel, steps: int) -> pd.DataFrame:
    """The target, horizon and series of each cell of a path, in the order of `ravel`."""
    table = grid(horizon=range(1, steps + 1), series=panel.series)
    targets = pd.period_range(panel.origin + 1, periods=steps)
    table.insert(0, "target", targets.repeat(len(panel.series)))
    return table


def resample(rng: np.random.Generator, weights: Floats, count: int) -> Ints:
    """Systematic resampling, in order: no index is chosen more than once off its share."""
    if count < 1:
        raise InputError(f"Cannot simulate {count} paths: ask for one or more.")
    points = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(weights)[:-1], points, side="right")


def batches(draws: VarDraws, count: int, conditions: int = 0, *, fewest: int = 1) -> list[slice]:
    """Even slices of `count` draws like these, each a few megabytes with its projection."""
    series = draws.layout.series
    each = 8 * series * (series * (draws.lags + draws.steps) + draws.steps * conditions)
    number = min(count, max(fewest, -(-count * each // _BATCH_BYTES)))
    return [slice(*ends) for ends in pairwise(count * part // number for part in range(number + 1))]
