"""A forecast's mean path, and the published figures of such paths.

Only means add up. A figure is taken of the mean path, and is not averaged over the paths, since a
few wild ones would decide the mean of a compounded rate. That leaves it close to the median.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import at_last_months
from ordervar.core.data.revisions import Vintage
from ordervar.core.forecast.events import figures_of, is_mixed
from ordervar.core.forecast.figures import as_levels
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.splice import Splice
from ordervar.core.numerics.arrays import Floats

__all__ = ["KEY", "MODELLED", "MeanPath", "figures_of_paths"]

MODELLED = "modelled"
KEY = ["series", "figure", "period"]


@dataclass(frozen=True, eq=False)
class MeanPath:
    """Of a `forecast`, with its `summary` as it was published."""

    forecast: Forecast
    summary: pd.DataFrame

    @classmethod
    def of(cls, forecast: Forecast) -> "MeanPath":
        return cls(forecast, forecast.summary())

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The data and then the means, by period and series. A median stands in for no mean."""
        panel, horizon = self.forecast.panel, self.forecast.horizon
        periods = pd.period_range(panel.periods[0], panel.origin + horizon)
        path = panel.frame.reindex(periods).fillna(_centres(self.summary, periods))
        if self.forecast.fits and path.iloc[-horizon:].isna().all(axis=1).any():
            # The horizons that were published leave some out, and figures need them all.
            between = sum(
                _centres(fit.predict(horizon).summary(), periods)[list(fit.panel.series)] * shares
                for fit, shares in self.forecast.fits
            )
            path = path.fillna(between)
        return path

    @cached_property
    def values(self) -> pd.Series:
        """Every cell and figure that is still open, by series, figure and period."""
        own = self.forecast
        paths = self.frame.to_numpy()[None]
        table = figures_of_paths(own.panel, own.vintage, own.horizon, paths, only_open=True)
        return table[0].dropna()


def figures_of_paths(
    panel: Panel,
    vintage: Vintage | None,
    horizon: int,
    paths: Floats,
    *,
    series: Collection[str] | None = None,
    only_open: bool = False,
) -> pd.DataFrame:
    """A column for each of some paths (P, T, n), and a row per series, figure and period.

    The cells themselves are the figure `modelled`. The other figures need the `vintage`.
    """
    keys: list[tuple[str, str, str]] = []
    blocks, known = [], vintage or as_levels(panel)
    for column, name in enumerate(panel.series):
        if series is not None and name not in series:
            continue
        transform, own = known.transforms[name], paths[:, :, column]
        spliced = Splice(panel, horizon, known.levels[name], transform)
        figures = () if vintage is None else figures_of(transform, mixed=is_mixed(known.transforms))
        levels = spliced.levels(own)
        for figure in (MODELLED, *figures):
            is_cell = figure == MODELLED
            values = spliced.modelled(own) if is_cell else spliced.figure(figure, levels)
            chosen = spliced.open_periods(figure, values) if only_open else slice(None)
            keys += [(name, figure, label) for label in spliced.labels(figure)[chosen]]
            blocks.append(values[:, chosen].T)
    return pd.DataFrame(np.vstack(blocks), pd.MultiIndex.from_tuples(keys, names=KEY))


def _centres(summary: pd.DataFrame, periods: pd.PeriodIndex) -> pd.DataFrame:
    targets = at_last_months(summary["target"]).asfreq(periods.freqstr)
    rows = summary.assign(target=targets, centre=summary["mean"].fillna(summary["q50"]))
    return rows.pivot(index="target", columns="series", values="centre").reindex(periods)
