"""What a fit to a mixed panel records: whole quarters, and what explaining the news takes."""

from dataclasses import replace

import numpy as np

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import is_forecast
from ordervar.core.fitting.chain import kept_positions
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.models.bvar.gibbs import Sampler
from ordervar.core.models.bvar.units import Units
from ordervar.core.numerics.arrays import Array, Floats, Ints
from ordervar.core.settings import Settings
from ordervar.core.var.aggregation import AggregatedDraws, aggregation_weights
from ordervar.core.var.gaps import GapDraws

# A fit keeps the shocks of so many months, over which an update traces its news.
_SHOCK_MONTHS = 30
_MOVABLE_ROWS = 24
_BAND_DRAWS, _BANDS = 500, (0.16, 0.5, 0.84)


class Months:
    """Gathers the quarterly series' months, and each kept draw's last shocks."""

    def __init__(self, sampler: Sampler, panel: Panel, settings: Settings) -> None:
        self._sampler, self._count = sampler, 0
        self._columns = [panel.series.index(name) for name in panel.quarterly]
        self._kept = set(
            kept_positions(settings.draws, min(settings.keep, settings.draws)).tolist()
        )
        self._stride = -(-settings.draws // _BAND_DRAWS)
        lead_in = max(sampler.data.layout.lags, len(aggregation_weights(panel)))
        self._rows = min(_SHOCK_MONTHS, len(panel) - lead_in)
        self.rows_needed = self._rows + lead_in  # of each draw's `recent`
        self._total = np.zeros((len(self._columns), len(panel)))
        self._months: list[Floats] = []
        self._shocks: list[tuple[Floats, Floats]] = []

    def add(self) -> None:
        state, months = self._sampler.state, self._sampler.data.values.T[self._columns]
        self._total += months
        if self._count % self._stride == 0:
            self._months.append(months)
        if self._count in self._kept:
            sd = np.exp(0.5 * (state.log_volatility + state.log_outlier)[:, -self._rows :])
            self._shocks.append(
                ((state.structure @ state.residuals[:, -self._rows :] / sd).T, sd.T)
            )
        self._count += 1

    def averages(self, units: Units) -> dict[str, Array]:
        centres, scales = units.centres[self._columns, None], units.scales[self._columns, None]
        return {
            "months": centres + scales * self._total / self._count,
            "month_bands": centres + scales * np.quantile(self._months, _BANDS, axis=0),
        }

    def shocks(self, units: Units) -> dict[str, Array]:
        """(kept, months, n): the shocks over their standard deviations, and those deviations."""
        standard, sd = np.swapaxes(self._shocks, 0, 1)
        return {
            "recent_shocks": standard.astype(np.float32),
            "recent_shock_sd": (sd * units.scales).astype(np.float32),
        }


def recent_rows(panel: Panel, usual: int) -> Ints:
    """How far back each series' gaps are nowcast: for a quarterly one, every open month."""
    rows = np.full(len(panel.series), usual)
    lateness = (~np.isnan(panel.values[::-1])).argmax(axis=0)
    for name, weights in panel.quarterly.items():
        column = panel.series.index(name)
        rows[column] = max(usual, lateness[column]) + len(weights)
    return rows


def movable_gaps(panel: Panel, cells: Ints, lags: int) -> Ints:
    """Which of the nowcast cells a scenario may move, so that a fit keeps their distribution.

    Of a quarterly series they are the months that enter its open quarters or the lags.
    """
    depths = np.full(len(panel.series), _MOVABLE_ROWS)
    for name in panel.quarterly:
        column = panel.series.index(name)
        depths[column] = min(_MOVABLE_ROWS, recent_rows(panel, 0)[column])
    return np.flatnonzero(cells[:, 0] > -np.maximum(depths, lags)[cells[:, 1]])


def published_forecasts(
    ahead: Mixture, draws: AggregatedDraws, gaps: GapDraws, panel: Panel, settings: Settings
) -> Mixture:
    """From the forecasts given each draw's recent months, all that is forecast or nowcast."""
    ahead = ahead.at(np.flatnonzero(is_forecast(panel, ahead.cells, settings.horizons)))
    return _without_recent_draws(ahead, draws).with_nowcasts(*_nowcasts(panel, gaps))


def _without_recent_draws(ahead: Mixture, draws: AggregatedDraws) -> Mixture:
    """The forecasts with the recent gaps integrated out, in place of set to their draws.

    Most of a nowcast's uncertainty is about months that have passed. Given their draws, the
    mixture's components would be narrow and its tails noisy.
    """
    steps, columns = ahead.cells[:, 0] - 1, ahead.cells[:, 1]
    means, loadings = (own[:, None, steps, columns] for own in draws.with_free_gaps())
    sd = np.sqrt(ahead.sd**2 + np.vecdot(loadings, loadings))
    return replace(ahead, mean=np.broadcast_to(means, sd.shape), sd=sd)


def _nowcasts(panel: Panel, gaps: GapDraws) -> tuple[Ints, Floats, Floats]:
    """The cells, means and sds of the monthly gaps and of the quarters that are not published."""
    weights = aggregation_weights(panel)
    place = {cell: at for at, cell in enumerate(map(tuple, gaps.cells.tolist()))}
    cells, sums = [], []
    for horizon, column in place:
        is_month = panel.series[column] not in panel.quarterly
        is_open = np.isnan(panel.values[horizon - 1, column])
        lags = np.flatnonzero(weights[::-1, column])
        months = [place.get((horizon - lag, column), -1) for lag in lags.tolist()]
        if is_month or (is_open and (panel.origin.month + horizon) % 3 == 0 and -1 not in months):
            cells.append((horizon, column))
            sums.append(np.bincount(months, weights[::-1, column][lags], len(place)))
    matrix = np.reshape(sums, (len(cells), len(place)))
    sd = np.sqrt(np.vecdot(matrix @ gaps.covariance, matrix))
    return np.array(cells, dtype=np.int64).reshape(-1, 2), gaps.mean @ matrix.T, sd
