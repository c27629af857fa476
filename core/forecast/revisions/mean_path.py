"""A forecast's mean path, and the published figures of such paths.

Only means add up. A figure is taken of the mean path, and is not averaged over the paths, since a
few wild ones would decide the mean of a compounded rate. That leaves it close to the median.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Final, Literal, Self

import numpy as np
import pandas as pd

from ordervar.core.data.quarters import as_published, at_last_months
from ordervar.core.forecast.events import Figure, figures_of, is_mixed
from ordervar.core.forecast.figures import as_levels
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.splice import Splice
from ordervar.core.numerics.arrays import Floats

__all__ = ["KEY", "MODELLED", "MeanPath", "figures_of_paths"]

MODELLED: Final = "modelled"
KEY = ["series", "figure", "period"]


@dataclass(frozen=True, eq=False)
class MeanPath:
    """Of a `forecast`, with its `summary` as it was published."""

    forecast: Forecast
    summary: pd.DataFrame

    @classmethod
    def of_paths(cls, forecast: Forecast, withheld: pd.DataFrame | None = None) -> Self:
        """From its paths alone, with no mean for the series and targets in `withheld`."""
        panel, paths = forecast.panel, forecast.paths
        periods = pd.period_range(end=panel.origin + forecast.horizon, periods=paths.shape[1])
        cells = pd.MultiIndex.from_product([periods, panel.series], names=["target", "series"])
        centres = {"mean": paths.mean(axis=0).ravel(), "q50": np.median(paths, axis=0).ravel()}
        rows = as_published(pd.DataFrame(centres, cells).reset_index(), panel)
        if withheld is not None:
            own, lacking = (_cells(table) for table in (rows, withheld))
            rows.loc[own.isin(lacking), "mean"] = np.nan
        return cls(forecast, rows)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The data and then the means, by period and series. A median stands in for no mean."""
        panel, horizon = self.forecast.panel, self.forecast.horizon
        periods = pd.period_range(panel.periods[0], panel.origin + horizon)
        path = panel.frame.reindex(periods).fillna(_centres(self.summary, periods))
        if self.forecast.fits and path.iloc[-horizon:].isna().all(axis=1).any():
            # The horizons that were published leave some out, and figures need them all.
            path = path.fillna(MeanPath.of_paths(self.forecast).frame)
        return path

    @cached_property
    def values(self) -> pd.Series:
        """Every cell and figure that is still open, by series, figure and period."""
        table = figures_of_paths(self.forecast, self.frame.to_numpy()[None], only_open=True)
        return table[0].dropna()


def figures_of_paths(
    forecast: Forecast,
    paths: Floats,
    *,
    series: Collection[str] | None = None,
    only_open: bool = False,
) -> pd.DataFrame:
    """A column for each of some paths (P, T, n), and a row per series, figure and period.

    The cells themselves are the figure `modelled`. The other figures need the forecast's vintage.
    """
    keys: list[tuple[str, str, str]] = []
    panel, vintage = forecast.panel, forecast.vintage
    blocks, known = [], vintage or as_levels(panel)
    for column, name in enumerate(panel.series):
        if series is not None and name not in series:
            continue
        transform, own = known.transforms[name], paths[:, :, column]
        spliced = Splice(panel, forecast.horizon, known.levels[name], transform)
        figures = () if vintage is None else figures_of(transform, mixed=is_mixed(known.transforms))
        levels = spliced.levels(own)
        every: dict[Figure | Literal["modelled"], Floats] = {MODELLED: spliced.modelled(own)}
        for figure in figures:
            every[figure] = spliced.figure(figure, levels)
        for kind, values in every.items():
            chosen = spliced.open_periods(kind, values) if only_open else slice(None)
            keys += [(name, kind, label) for label in spliced.labels(kind)[chosen]]
            blocks.append(values[:, chosen].T)
    return pd.DataFrame(np.vstack(blocks), pd.MultiIndex.from_tuples(keys, names=KEY))


def _cells(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table[["series", "target"]].astype(str))


def _centres(summary: pd.DataFrame, periods: pd.PeriodIndex) -> pd.DataFrame:
    targets = at_last_months(summary["target"]).asfreq(periods.freqstr)
    rows = summary.assign(target=targets, centre=summary["mean"].fillna(summary["q50"]))
    return rows.pivot(index="target", columns="series", values="centre").reindex(periods)
