"""An earlier forecast's mean path, moved by the revisions and then by the new data."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.revisions import Vintage, comparable
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.revisions.mean_path import MeanPath, figures_of_paths
from ordervar.core.forecast.revisions.responses import DATA, REVISIONS, Cause, NewData, Response
from ordervar.core.numerics.arrays import Floats

if TYPE_CHECKING:
    from ordervar.core.fitting.posterior import Posterior

__all__ = ["DataSteps"]


@dataclass(frozen=True, eq=False)
class DataSteps:
    """From the `earlier` forecast to the data of the `later` one.

    `responses` keeps each fit's, which a model shares with its pool and its baseline.
    """

    earlier: MeanPath
    later: Forecast
    responses: dict[object, Response] = field(default_factory=dict)

    @cached_property
    def compared(self) -> list[str]:
        """The series that both have, in the same units."""
        before, now = self.earlier.forecast, self.later
        names = [name for name in before.panel.series if name in now.panel.series]
        if before.vintage is None or now.vintage is None:
            return names
        return [name for name in comparable(before.vintage, now.vintage) if name in names]

    @cached_property
    def fits(self) -> tuple[tuple["Posterior", Floats], ...]:
        """The earlier ones. If they are lost, the later ones stand in where they can."""
        series, later = self.earlier.forecast.panel.series, self.later.fits
        can_stand_in = all(
            fit.panel.series == series == tuple(self.compared) and fit.chains[0].draws is not None
            for fit, _ in later
        )
        return self.earlier.forecast.fits or (later if can_stand_in else ())

    @cached_property
    def steps(self) -> dict[Cause, Floats]:
        """Each cause's move of the last rows of the mean path, (rows, n)."""
        data, steps = self._data, dict.fromkeys(self._bases, np.zeros(self._start.shape))
        gain = np.zeros((len(data.released), *self._start.shape))
        for fit, shares in self.fits:
            if (key := (fit, data.calendar[0], data.calendar[-1])) not in self.responses:
                self.responses[key] = data.response(fit)
            gain += shares * self.responses[key].gain
            for cause, shift in self.responses[key].shifts.items():
                steps[cause] = steps.get(cause, 0.0) + shares * shift
        surprises = data.surprises(sum(steps.values(), self._start))
        for datum, own, surprise in zip(data.released, gain, surprises, strict=True):
            cause = Cause(DATA, data.panel.series[datum.column])
            steps[cause] = steps.get(cause, 0.0) + own * surprise
        return steps

    def impacts(self, steps: dict[Cause, Floats]) -> pd.DataFrame:
        """Of the steps in turn on every cell and figure, with a column for each cause."""
        moves = np.cumsum([np.zeros(self._start.shape), *steps.values()], axis=0)
        values = self._figures(self._revised, self._start + moves)
        impacts = pd.DataFrame(np.diff(values), values.index, list(range(len(steps))))
        for place, cause in enumerate(steps):
            if cause in self._bases:
                impacts[place] += self._bases[cause].reindex(values.index, fill_value=0.0)
        return impacts.fillna(0.0).set_axis(pd.Index(steps, tupleize_cols=False), axis="columns")

    @cached_property
    def _data(self) -> NewData:
        before, now = self.earlier.forecast.panel, self.later.panel
        periods = pd.period_range(before.periods[0], now.origin)
        frame = before.frame.reindex(periods)
        frame[self.compared] = now.frame[self.compared].reindex(periods)
        sums = [own for own in now.sums if own.series in self.compared and own.first >= periods[0]]
        later = Panel(
            frame.to_numpy(), periods, before.series, now.regressors, tuple(sums), before.quarterly
        )
        return NewData(before, self.earlier.forecast.horizon, later)

    @cached_property
    def _start(self) -> Floats:
        return self.earlier.frame.loc[self._data.calendar].to_numpy()

    @cached_property
    def _revised(self) -> Forecast:
        """The earlier forecast, on its history as that stands now."""
        before, now = self.earlier.forecast, self.later
        panel = replace(before.panel, values=before.panel.values + self._data.revised.to_numpy())
        if before.vintage is None or now.vintage is None:
            return replace(before, panel=panel)
        levels = before.vintage.levels.copy()
        levels[self.compared] = now.vintage.levels.reindex_like(levels)[self.compared].where(
            levels.notna()
        )
        return replace(before, panel=panel, vintage=Vintage(levels, before.vintage.transforms))

    @cached_property
    def _bases(self) -> dict[Cause, pd.Series]:
        """What each series' revisions do to the figures that rest on its levels."""
        before, now = (
            self._figures(own, self._start[None])[0]
            for own in (self.earlier.forecast, self._revised)
        )
        change = (now - before).dropna()
        return {
            Cause(REVISIONS, str(name)): own for name, own in change.groupby("series", sort=False)
        }

    @staticmethod
    def _figures(forecast: Forecast, paths: Floats) -> pd.DataFrame:
        return figures_of_paths(forecast.panel, forecast.vintage, forecast.horizon, paths)
