"""`simulate_paths`, and what read its result in releases 0.1 and 0.2."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import Transform
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.forecast.ensemble import PATH_COUNT
from ordervar.core.forecast.events import Event
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Paths", "event_probabilities", "figures", "simulate_paths"]


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """A `forecast`'s paths: the `future` (P, H, n), after the rows `recent[source]` (P, r, n)."""

    panel: Panel
    future: Floats
    recent: Floats
    source: Ints

    @classmethod
    def of_array(cls, panel: Panel, paths: Floats, horizon: int) -> Self:
        return cls(panel, paths[:, -horizon:], paths[:, :-horizon], np.arange(len(paths)))

    @cached_property
    def forecast(self) -> Forecast:
        paths = np.hstack([self.recent[self.source], self.future])
        return Forecast.of_paths(self.panel, paths, self.future.shape[1])

    @property
    def end(self) -> pd.Period:
        return self.panel.origin + int(self.future.shape[1])

    def of(self, series: str, periods: pd.PeriodIndex) -> Floats:
        """(P, periods): data where there are any, else the paths' values, else NaN."""
        observed = self.panel.frame[series].reindex(periods).to_numpy()
        drawn = self.forecast.paths[:, :, self.panel.series.index(series)]
        place = pd.period_range(end=self.end, periods=drawn.shape[1]).get_indexer(periods)
        return np.where(np.isnan(observed) & (place >= 0), drawn[:, place], observed)

    def summary(self) -> pd.DataFrame:
        """A row per horizon and series, with the paths' quantiles."""
        table = self.forecast.summary().query("horizon > 0").reset_index(drop=True)
        return table[["target", "horizon", "series", *QUANTILES]]

    def to_frame(self) -> pd.DataFrame:
        """Every path: a row per path and future period, and a column per series."""
        return Forecast.of_paths(self.panel, self.future, self.future.shape[1]).to_frame()

    def plot(self, series: str | Sequence[str] | None = None) -> "Figure":
        return self.forecast.plot(series)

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
    forecast = posterior.forecast(horizon, paths=count)
    return Paths.of_array(posterior.panel, forecast.paths[:count], forecast.horizon)


def figures(
    paths: Paths, levels: pd.DataFrame, transforms: Mapping[str, Transform]
) -> pd.DataFrame:
    """Quantiles of each series' published figures, in every period that the data leave open.

    A calendar year appears only if the paths reach its end. A figure is NaN where it needs a level
    that neither data nor paths give.

    Parameters
    ----------
    paths
        From `simulate_paths`, or a scenario's `paths()`.
    levels
        The series before their transforms, indexed by periods.
    transforms
        Each series' transform, from `get_transform`.

    Returns
    -------
    DataFrame
        A row per series, figure and period.

    Examples
    --------
    >>> figures(simulate_paths(posterior, horizon=8), levels, {"GDP": get_transform("growth")})
    """
    return replace(paths.forecast, vintage=Vintage(levels, transforms)).figures()


def event_probabilities(
    paths: Paths, levels: pd.DataFrame, transforms: Mapping[str, Transform], events: Iterable[Event]
) -> pd.DataFrame:
    """For each open period, the chance that an event holds then, and that it has held by then.

    A run of periods may begin in the data: after one negative quarter, the next makes two in a row.

    Parameters
    ----------
    paths
        From `simulate_paths`, or a scenario's `paths()`.
    levels
        The series before their transforms, indexed by periods.
    transforms
        Each series' transform, from `get_transform`.
    events
        The events to count.

    Returns
    -------
    DataFrame
        A row per event and period, with `probability` and `cumulative`.

    Examples
    --------
    >>> event_probabilities(paths, levels, transforms, [Event(name="fall", series="GDP", below=0)])
    """
    return replace(paths.forecast, vintage=Vintage(levels, transforms)).events(events)
