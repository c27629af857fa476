"""The benchmarks: each series on its own, with a constant variance and exact posterior draws."""

from abc import abstractmethod
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from ordervar.core.data.checks import describe_gaps
from ordervar.core.data.latent import constraints_of
from ordervar.core.data.layout import CONSTANT, Layout
from ordervar.core.data.panel import Panel
from ordervar.core.data.regressors import complete_rows, own_regression
from ordervar.core.errors import InputError
from ordervar.core.fitting.chain import Chain, Recorder
from ordervar.core.fitting.model import Model
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.settings import Settings
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.gaps import GapDraws

__all__ = ["AR", "RandomWalk"]

_COLLINEAR = 1e-7


class _Univariate(Model):
    """Rows with a gap are left out of a series' regression; a ragged edge is forecast over.

    Where the edge is a hole in the levels, its values are drawn under their known sums.
    """

    handles_gaps: ClassVar[bool] = True
    is_univariate: ClassVar[bool] = True

    @property
    @abstractmethod
    def _order(self) -> int:
        """How many lags the forecasts use."""

    @abstractmethod
    def _draw(
        self, values: Floats, drivers: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draws of one series' intercept and other coefficients, and of its shocks' sd."""

    def check(self, panel: Panel) -> list[str]:
        notices = super().check(panel)
        for name, values, late in zip(panel.series, panel.values.T, _lateness(panel), strict=True):
            end = len(values) - late
            for row in np.flatnonzero(np.isnan(values[end - self._order : end])):
                raise InputError(
                    f"{self.name} forecasts from the last {self._order} values of '{name}', and "
                    f"{panel.periods[end - self._order + row]} is missing. Use fewer lags, or "
                    "bvarsv, bvarsv-pl or bvarsvo-pl."
                )
        if gaps := describe_gaps(panel):
            notices.append(f"{self.name} fits each series on its complete rows only ({gaps}).")
        return notices

    def _sample(self, panel: Panel, settings: Settings, rng: np.random.Generator) -> Chain:
        series, order, lateness = len(panel.series), self._order, _lateness(panel)
        edge, drivers = int(lateness.max()), self.drivers(panel)
        layout, driving = Layout(series, order, len(drivers)), drivers.standardised
        drawn = [self._draw(values, driving, settings.draws, rng) for values in panel.values.T]
        own, sd = (np.stack(part, axis=1) for part in zip(*drawn, strict=True))
        intercepts, slopes, effects = own[:, :, 0], own[:, :, 1 : 1 + order], own[:, :, 1 + order :]
        cells = np.argwhere(np.arange(edge, 0, -1)[:, None] <= lateness)
        edge_sums = _sums_at_the_edge(panel)
        recorder, start = Recorder(settings), 0
        for count in recorder.batches(series, order):
            batch = slice(start, start := start + count)
            coefficients = np.zeros((count, series, layout.width))
            coefficients[:, :, CONSTANT] = intercepts[batch]
            coefficients[:, :, layout.driver_columns] = effects[batch]
            recent = np.tile(panel.values[-order - edge :], (count, 1, 1))
            for column in range(series):
                coefficients[:, column, layout.columns_of_series(column)] = slopes[batch, column]
            nowcasts = np.empty((count, len(cells)))
            for cell, (row, column) in enumerate(cells):
                past = recent[:, row : row + order, column][:, ::-1]
                mean = intercepts[batch, column] + (slopes[batch, column] * past).sum(axis=1)
                mean += effects[batch, column] @ driving[row - edge]
                nowcasts[:, cell] = mean
                recent[:, order + row, column] = rng.normal(mean, sd[batch, column])
            loadings = np.zeros((count, len(cells), len(cells)))
            for column in np.flatnonzero(lateness).tolist():
                late, places = lateness[column], np.flatnonzero(cells[:, 1] == column)
                simulated = _Edge(recent[:, -late:, column], nowcasts[:, places], sd[batch, column])
                sums = edge_sums.get(column, np.empty((0, late + 1)))
                recent[:, -late:, column], nowcasts[:, places], own_loadings = _given_sums(
                    simulated, slopes[batch, column], sums
                )
                loadings[:, places[:, None], places] = own_loadings
            gaps = GapDraws(cells - np.array([edge - 1, 0]), nowcasts, loadings @ loadings.mT)
            draws = VarDraws(
                coefficients,
                np.tile(np.eye(series), (count, 1, 1)),
                recent,
                np.repeat(sd[batch, None], settings.horizons[-1], axis=1),
                layout,
                gaps=gaps if edge else None,
            )
            draws = drivers.in_own_units(draws)
            mixture = Mixture.of(draws, settings.horizons).with_nowcasts(
                gaps.cells, nowcasts, np.linalg.norm(loadings, axis=2)
            )
            recorder.add(draws, mixture)
        return recorder.finish()


class AR(_Univariate):
    """An autoregression with an intercept under Jeffreys' prior: Student's t one step ahead.

    Examples
    --------
    >>> AR(lags=2).fit(data).predict(8)
    """

    name: Literal["ar"] = "ar"

    takes_drivers: ClassVar[bool] = True

    @property
    def _order(self) -> int:
        return self.lags

    def _draw(
        self, values: Floats, drivers: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        target, regressors = own_regression(values, self.lags)
        drivers = drivers[self.lags :][complete_rows(values, self.lags)]
        # A dummy for periods that this series lacks has no effect on it.
        is_used = np.append(np.ones(1 + self.lags, bool), np.ptp(drivers, axis=0) > 0)
        regressors = np.hstack([regressors, drivers]).compress(is_used, axis=1)
        freedom = len(target) - regressors.shape[1]
        if freedom < 5:
            needed = self.lags + regressors.shape[1] + 5
            raise InputError(
                f"Too few rows: ar with {self.lags} lags needs {needed} complete ones."
            )
        basis, triangle = np.linalg.qr(regressors)
        if (np.abs(np.diag(triangle)[1 + self.lags :]) < _COLLINEAR).any():
            raise InputError(
                "The drivers are exactly collinear with a series' lags, or with each other in the "
                "periods that it has, so ar cannot be fitted. Leave one out."
            )
        projection = basis.T @ target
        sd = np.linalg.norm(target - basis @ projection) / np.sqrt(rng.chisquare(freedom, count))
        noise = sd * rng.standard_normal((len(projection), count))
        coefficients = np.zeros((count, len(is_used)))
        coefficients[:, is_used] = np.linalg.solve(triangle, projection[:, None] + noise).T
        return coefficients, sd


class RandomWalk(_Univariate):
    """No change in the transformed series, with an unknown variance. `lags` has no effect.

    Examples
    --------
    >>> RandomWalk().fit(data).predict(8)
    """

    name: Literal["random-walk"] = "random-walk"

    uses_lags: ClassVar[bool] = False

    @property
    def _order(self) -> int:
        return 1

    def _draw(
        self, values: Floats, drivers: Floats, count: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        target, regressors = own_regression(values, 1)
        sd = np.linalg.norm(target - regressors[:, 1]) / np.sqrt(rng.chisquare(len(target), count))
        return np.tile([0.0, 1.0], (count, 1)), sd


class _Edge(NamedTuple):
    """One series' last k values, all missing, each `drawn` (D, k) given those before it."""

    drawn: Floats
    mean: Floats
    sd: Floats


def _sums_at_the_edge(panel: Panel) -> dict[int, Floats]:
    """By column, a row for each known sum of the missing last values: its weights and total."""
    lateness, rows = _lateness(panel), dict[int, list[Floats]]()
    for own in constraints_of(panel):
        if (places := own.rows - len(panel) + lateness[own.column]).min() >= 0:
            weights = np.bincount(places, own.weights, lateness[own.column])
            rows.setdefault(own.column, []).append(np.append(weights, own.total))
    return {column: np.array(own) for column, own in rows.items()}


def _given_sums(edge: _Edge, slopes: Floats, sums: Floats) -> tuple[Floats, Floats, Floats]:
    """From a simulation one period at a time, the draws, means and loadings given the sums."""
    (count, size), weights, totals = edge.drawn.shape, sums[:, :-1], sums[:, -1]
    whitener = np.tile(np.eye(size), (count, 1, 1))
    for lag, slope in enumerate(slopes.T, 1):
        whitener -= slope[:, None, None] * np.eye(size, k=-lag)
    responses = np.linalg.inv(whitener)
    mean = edge.drawn - np.matvec(responses, edge.drawn - edge.mean)
    loadings = responses * edge.sd[:, None, None]
    gain = loadings @ np.linalg.pinv(weights @ loadings)
    return (
        edge.drawn + np.matvec(gain, totals - edge.drawn @ weights.T),
        mean + np.matvec(gain, totals - mean @ weights.T),
        loadings - gain @ weights @ loadings,
    )


def _lateness(panel: Panel) -> Ints:
    """How many of the last periods each series lacks."""
    return np.asarray((~np.isnan(panel.values[::-1])).argmax(axis=0))
