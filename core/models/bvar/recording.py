"""Run a warmed-up sampler, and turn its states into a `Chain` in the data's units."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ordervar.core.data.layout import CONSTANT
from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import with_quarter_ends
from ordervar.core.fitting.chain import Chain, Recorder
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.forecast.outliers import outlier_mixture
from ordervar.core.models.bvar.gibbs import Sampler
from ordervar.core.models.bvar.quarterly import Months, movable_gaps, published_forecasts
from ordervar.core.models.bvar.regression import plain_coefficients
from ordervar.core.models.bvar.state import MU, OMEGA, PHI
from ordervar.core.models.bvar.units import Units
from ordervar.core.numerics.arrays import Array
from ordervar.core.priors.base import NO_INTERCEPT
from ordervar.core.settings import Settings
from ordervar.core.var.aggregation import AggregatedDraws
from ordervar.core.var.dynamics import VarDraws
from ordervar.core.var.gaps import GapDraws
from ordervar.core.var.volatility import VolatilityDraws

_BAND_DRAWS = 100
_BANDS = (0.16, 0.5, 0.84)
# A shock's future standard deviation is at most twice the largest that it has had.
_HEADROOM = np.log(4.0)


def record(
    rng: Generator, sampler: Sampler, units: Units, panel: Panel, settings: Settings
) -> Chain:
    horizons = with_quarter_ends(panel, settings.horizons)
    layout, gaps, steps = sampler.data.layout, sampler.gaps, horizons[-1]
    # Each nowcast's horizon and column; `recent` reaches back to the earliest.
    cells = gaps.cells[gaps.nowcasts] - np.array([len(sampler.data.values) - 1, 0])
    recent = max(layout.lags, 1 - cells[:, 0].min(initial=0))
    movable = movable_gaps(panel, cells, layout.lags)
    recorder, summary = Recorder(settings), _Summary(sampler, settings.draws)
    months = Months(sampler, panel, settings) if panel.quarterly else None
    recent = recent if months is None else max(recent, months.rows_needed)
    for count in recorder.batches(layout.series, layout.lags):
        snapshots = []
        for _ in range(count):
            sampler.step(rng)
            summary.add()
            if months is not None:
                months.add()
            snapshots.append(_snapshot(sampler, recent, settings.history))
        batch = {name: np.array([own[name] for own in snapshots]) for name in snapshots[0]}
        volatility = VolatilityDraws(
            mean=batch["process"][..., MU],
            persistence=batch["process"][..., PHI],
            step_sd=batch["process"][..., OMEGA],
            last=batch["last"],
            ceiling=batch["highest"] + _HEADROOM,
            outlier_rate=batch["outlier_rate"],
        )
        draws = VarDraws(
            batch["coefficients"],
            np.linalg.inv(batch["structure"]),
            batch["recent"] - batch["mean"][:, None],
            volatility.simulate_sd(rng, steps),
            layout,
            volatility=volatility,
            past_errors=batch.get("past_errors"),
            past_shock_sd=batch.get("past_shock_sd"),
        )
        draws = units.restore(draws.shifted(batch["mean"]))
        if panel.quarterly:
            draws = AggregatedDraws.of(draws, panel)
        if volatility.outlier_rate.any():
            mixture = outlier_mixture(rng, draws, volatility, horizons)
            multipliers = volatility.simulate_multipliers(rng, steps)
            draws = replace(draws, shock_sd=draws.shock_sd * multipliers)
        else:
            mixture = Mixture.of(draws, horizons)
        offsets, scales = units.offsets[cells[:, 0] - 1, cells[:, 1]], units.scales[cells[:, 1]]
        mean, sd = offsets + scales * batch["nowcast_mean"], scales * batch["nowcast_sd"]
        unknown = GapDraws(cells, mean, batch["nowcast_covariance"] * np.outer(scales, scales))
        if len(movable):
            draws = replace(draws, gaps=unknown.at(movable))
        if isinstance(draws, AggregatedDraws):
            recorder.add(draws, published_forecasts(mixture, draws, unknown, panel, settings))
        else:
            recorder.add(draws, mixture.with_nowcasts(cells, mean, sd))

    errors = sampler.parts.errors
    statistics = sampler.parts.volatility.statistics() | errors.statistics()
    orderings = summary.orderings if errors.learns_ordering else None
    averages = summary.averages(units) | errors.averages(rng, summary.orderings)
    if months is None:
        return recorder.finish(averages, summary.traces(), statistics, orderings)
    averages |= months.averages(units)
    return recorder.finish(averages, summary.traces(), statistics, orderings, months.shocks(units))


def _snapshot(sampler: Sampler, recent: int, with_history: bool) -> dict[str, Array]:
    """Copies of what a draw's forecast needs."""
    state, data = sampler.state, sampler.data
    snapshot = {
        "coefficients": plain_coefficients(data, state),
        "structure": state.structure.copy(),
        "process": state.process.copy(),
        "last": state.log_volatility[:, -1].copy(),
        "highest": state.log_volatility.max(axis=1),
        "outlier_rate": state.outlier_rate.copy(),
        "recent": data.values[-recent:].copy(),
        "mean": data.means[-1].copy(),
        "nowcast_mean": sampler.gaps.nowcast_mean.copy(),
        "nowcast_sd": sampler.gaps.nowcast_sd.copy(),
        "nowcast_covariance": sampler.gaps.nowcast_covariance.copy(),
    }
    if with_history:
        snapshot["past_errors"] = state.residuals.T.copy()
        snapshot["past_shock_sd"] = np.exp(0.5 * (state.log_volatility + state.log_outlier)).T
    return snapshot


class _Summary:
    """What is kept of each sweep besides the forecasts."""

    def __init__(self, sampler: Sampler, draws: int) -> None:
        self._sampler, self._count = sampler, 0
        self._stride = -(-draws // _BAND_DRAWS)
        self._sums: defaultdict[str, Array] = defaultdict(lambda: np.zeros(()))
        self._traces: defaultdict[str, list[float]] = defaultdict(list)
        self._volatilities: list[Array] = []
        self._means: list[Array] = []
        self.orderings = np.empty((draws, len(sampler.state.ordering)), np.int16)

    def add(self) -> None:
        sampler = self._sampler
        state, parts = sampler.state, sampler.parts
        self.orderings[self._count] = state.ordering
        traces = sampler.prior.traces()
        if sampler.dense is not None:
            traces["tightness"] = float(sampler.dense.tightness.mean())
        for name, value in traces.items():
            self._traces[name].append(value)
        terms = {"residual": state.residuals.T} | parts.tails.terms(state)
        parts.errors.note_draw(state)
        if (inclusion := sampler.prior.inclusion()) is not None:
            terms["inclusion"] = inclusion
        for name, term in terms.items():
            self._sums[name] = self._sums[name] + term
        if self._count % self._stride == 0:
            # Unlike the shocks', the errors' volatility means the same in every ordering.
            variance = np.linalg.inv(state.structure) ** 2 @ np.exp(state.log_volatility)
            self._volatilities.append(np.sqrt(variance).astype(np.float32))
            self._means.append(sampler.data.means.T.astype(np.float32))
        self._count += 1

    def averages(self, units: Units) -> dict[str, Array]:
        state, layout = self._sampler.state, self._sampler.data.layout
        centres, scales = units.centres[:, None], units.scales[:, None]
        averages = {name: total / self._count for name, total in self._sums.items()}
        averages["residual"] = (averages["residual"] * units.scales).astype(np.float32)
        if "inclusion" in averages:  # all but the lags are always in
            inclusion = np.ones(state.is_free.shape)
            inclusion[:, layout.lag_columns] = averages["inclusion"]
            averages["inclusion"] = inclusion * state.is_free
        volatility = np.quantile(self._volatilities, _BANDS, axis=0) * scales
        averages["volatility"] = volatility.astype(np.float32)
        if self._sampler.means is not None:
            averages["trend"] = centres + scales * np.quantile(self._means, _BANDS, axis=0)
            # A series that climbs steadily has an intercept, and no level to settle at.
            averages["trend"][:, state.prior_variance[:, CONSTANT] > NO_INTERCEPT] = np.nan
        return averages

    def traces(self) -> dict[str, Array]:
        return {name: np.array(values) for name, values in self._traces.items()}
