"""An earlier forecast's mean path, moved by the revisions and then by the new data."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.data.revisions import Vintage, comparable
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.operations.assume.regressors import is_on_regressor
from ordervar.core.forecast.revisions.mean_path import MeanPath, figures_of_paths
from ordervar.core.forecast.revisions.responses import DATA, REVISIONS, Cause, NewData, Response
from ordervar.core.numerics.arrays import Floats

if TYPE_CHECKING:
    from ordervar.core.fitting.posterior import Posterior

__all__ = ["DataSteps", "Steps"]

# Each cause's move of the last rows of a mean path, (rows, n), in the order in which they act.
Steps = dict[Cause, Floats]


@dataclass(frozen=True, eq=False)
class DataSteps:
    """From the `earlier` forecast to the data of the `later` one, with no assumption held.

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
        series = self._model.panel.series
        can_stand_in = all(
            fit.panel.series == series == tuple(self._modelled) and fit.chains[0].draws is not None
            for fit, _ in self.later.fits
        )
        return self._model.fits or (self.later.fits if can_stand_in else ())

    @cached_property
    def steps(self) -> Steps:
        data, steps = self._data, dict.fromkeys(self._bases, np.zeros(self._start.shape))
        gain = np.zeros((len(data.released), *self._start.shape))
        for fit, shares in self.fits:
            key = fit, data.horizon, data.panel.checksum, data.later.checksum
            if key not in self.responses:
                self.responses[key] = data.response(fit)
            gain += shares * self.responses[key].gain
            for cause, shift in self.responses[key].shifts.items():
                steps[cause] = steps.get(cause, 0.0) + shares * shift
        surprises = data.surprises(sum(steps.values(), self._start))
        for datum, own, surprise in zip(data.released, gain, surprises, strict=True):
            cause = Cause(DATA, data.panel.series[datum.column])
            steps[cause] = steps.get(cause, 0.0) + own * surprise
        return steps

    def impacts(self, steps: Steps, series: Collection[str] | None = None) -> pd.DataFrame:
        """Of the steps in turn on the cells and figures of these series or all: a column each."""
        moves = np.cumsum([np.zeros(self._start.shape), *steps.values()], axis=0)
        values = _figures(self._revised, self._start + moves, series)
        impacts = np.diff(values)
        for place, cause in enumerate(steps):
            if cause in self._bases:
                impacts[:, place] += self._bases[cause].reindex(values.index, fill_value=0.0)
        return pd.DataFrame(np.nan_to_num(impacts), values.index)

    def on_calendar(self, move: Floats, forecast: Forecast) -> Floats:
        """A move of the cells of either forecast's own paths, as a step."""
        series = forecast.underived.panel.series
        cells, end = move.reshape(-1, len(series)), forecast.panel.origin + forecast.horizon
        frame = pd.DataFrame(cells, pd.period_range(end=end, periods=len(cells)), list(series))
        frame = frame.reindex(self._data.calendar, columns=list(self._model.panel.series))
        return frame.fillna(0.0).to_numpy()

    @cached_property
    def _model(self) -> Forecast:
        return self.earlier.forecast.underived

    @cached_property
    def _modelled(self) -> list[str]:
        both = set(self._model.panel.series) & set(self.later.underived.panel.series)
        return [name for name in self.compared if name in both]

    @cached_property
    def _data(self) -> NewData:
        before, now = self._model.panel, self.later.panel
        periods = pd.period_range(before.periods[0], now.origin)
        frame = before.frame.reindex(periods)
        frame[self._modelled] = now.frame[self._modelled].reindex(periods)
        sums = [own for own in now.sums if own.series in self._modelled and own.first >= periods[0]]
        later = Panel(
            frame.to_numpy(), periods, before.series, now.regressors, tuple(sums), before.quarterly
        )
        return NewData(self._as_assumed(before), self._model.horizon, self._as_assumed(later))

    def _as_assumed(self, panel: Panel) -> Panel:
        """With the regressors' future as the earlier forecast's assumptions have it."""
        if panel.regressors is None:
            return panel
        future = panel.regressors.frame.copy()
        for belief in (belief for own in self._model.assumptions for belief in own.beliefs()):
            if is_on_regressor(belief, panel) and parse_period(belief.period) > panel.origin:
                future.loc[future.index == belief.period, belief.heading] = belief.centre
        return panel.with_regressors(future)

    @cached_property
    def _start(self) -> Floats:
        model, derivation = self._model, self.earlier.forecast.derivation
        start = self.earlier.frame.loc[self._data.calendar, list(model.panel.series)]
        replaced = [name for name in start if derivation and name in derivation.definitions]
        if replaced and model.fits:  # what was published is a total, and not the model's own view
            start[replaced] = MeanPath.of_paths(model).frame[replaced]
        return start.to_numpy()

    @cached_property
    def _revised(self) -> Forecast:
        return self._with_history_of(self._modelled)

    def _with_history_of(self, names: Sequence[str]) -> Forecast:
        """The earlier forecast, on these series' history as that stands now."""
        model, derivation = self._model, self.earlier.forecast.derivation
        revised = self._data.revised.to_numpy() * np.isin(model.panel.series, names)
        panel, vintage = replace(model.panel, values=model.panel.values + revised), model.vintage
        if vintage is not None and self.later.vintage is not None:
            levels = vintage.levels.copy()
            now = self.later.vintage.levels.reindex_like(levels).where(levels.notna())
            levels[list(names)] = now[list(names)]
            vintage = Vintage(levels, vintage.transforms)
        forecast = replace(model, panel=panel, vintage=vintage, baseline=None)
        return forecast.derive(derivation.formulas) if derivation else forecast

    @cached_property
    def _bases(self) -> dict[Cause, pd.Series]:
        """What each series' revisions do to the figures that rest on its levels."""
        start, derivation = self._start[None], self.earlier.forecast.derivation
        before, now = (_figures(own, start)[0] for own in (self.earlier.forecast, self._revised))
        derived = list(derivation.definitions) if derivation else []
        series, change = before.index.get_level_values("series"), now - before
        bases = {
            name: change.where((series == name) & ~series.isin(derived), 0.0)
            for name in self._modelled
        }
        if derivation is not None:
            read = {own for name in derived for own in (name, *derivation.inputs(name))}
            inputs, last = [name for name in self._modelled if name in read], before
            for count, name in enumerate(inputs, 1):
                values = _figures(self._with_history_of(inputs[:count]), start, derived)[0]
                bases[name] += (values - last).reindex(before.index).fillna(0.0)
                last = values
        return {Cause(REVISIONS, name): own.fillna(0.0) for name, own in bases.items()}


def _figures(
    forecast: Forecast, paths: Floats, series: Collection[str] | None = None
) -> pd.DataFrame:
    """From paths of the model's own series."""
    if forecast.derivation is not None:
        paths = forecast.derivation.extend(paths)
    return figures_of_paths(forecast, paths, series=series)
