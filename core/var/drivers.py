"""Regressors that a model does not forecast: seasonal terms, dummies and outside series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ordervar.core.data.checks import SPARE_ROWS
from ordervar.core.data.layout import CONSTANT
from ordervar.core.data.panel import Panel, periods_per_year
from ordervar.core.data.persistence import rounding_errors
from ordervar.core.data.regressors import SCALE_LAGS, lagged, robust_scales
from ordervar.core.data.seasonality import (
    is_seasonal,
    season_names,
    seasonal_profile,
    seasonal_terms,
    seasons,
)
from ordervar.core.data.spans import Span
from ordervar.core.errors import InputError
from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.dynamics import VarDraws

__all__ = ["Drivers"]

# What others explain to within this share is an exact combination of them.
_COLLINEAR = 1e-8
# A slower root could pass for a trend.
_FADING_ROOT = 0.9


@dataclass(frozen=True, eq=False)
class Drivers:
    """The last columns of a `Layout`, for a fit of `panel` whose first `lags` rows are given.

    They are the seasonal terms, the dummies, and then the panel's regressors with their lags.
    A model fits on `standardised`, and `in_own_units` turns its draws into those that it reports.
    """

    panel: Panel
    lags: int
    seasonal: bool = False
    dummies: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    regressor_lags: int = 0

    def estimable(self) -> Self:
        """Without the dummies that never switch in the sample, as before their periods come."""
        periods = self.panel.periods[self.lags :]
        dummies = {n: spans for n, spans in self.dummies.items() if np.ptp(_dummy(spans, periods))}
        return replace(self, dummies=dummies)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def names(self) -> list[str]:
        return [*self._seasonal_names, *self.dummies, *self._regressor_names]

    def at(self, periods: pd.PeriodIndex) -> Floats:
        """(periods, m), in the drivers' own units, with NaN where a regressor has no value."""
        columns = [seasonal_terms(periods) if self.seasonal else np.empty((len(periods), 0))]
        columns += [_dummy(spans, periods) for spans in self.dummies.values()]
        if self.panel.regressors is not None:
            frame = self.panel.regressors.frame
            lags = range(self.regressor_lags + 1)
            columns += [frame.reindex(periods - lag).to_numpy() for lag in lags]
        return np.column_stack(columns)

    def ahead(self, steps: int) -> Floats:
        """(steps, m): the values after the origin, all of which must be known."""
        periods = pd.period_range(self.panel.origin + 1, periods=steps)
        values = self.at(periods)
        if np.isnan(values).any():
            step, column = np.argwhere(np.isnan(values))[0]
            shorter = f", or keep the horizons to {step}" if step else ""
            raise InputError(
                f"The regressor '{self.names[column]}' has no value for {periods[step]}, and the "
                f"model does not forecast it. Give its future up to {periods[-1]}{shorter}."
            )
        return values

    @cached_property
    def standardised(self) -> Floats:
        """(rows, m) over the whole panel. What the first `lags` rows lack is zero."""
        return np.nan_to_num((self._past - self._centres) / self._scales)

    def in_own_units(self, draws: VarDraws) -> VarDraws:
        """From draws whose drivers are `standardised`. The result knows the drivers' future."""
        if not len(self):
            return draws
        coefficients, columns = draws.coefficients.copy(), draws.layout.driver_columns
        coefficients[:, :, columns] /= self._scales
        coefficients[:, :, CONSTANT] -= coefficients[:, :, columns] @ self._centres
        return self.reaching(replace(draws, coefficients=coefficients), draws.steps)

    def reaching(self, draws: VarDraws, steps: int) -> VarDraws:
        """The draws, with the drivers' values for so many periods ahead."""
        future = np.broadcast_to(self.ahead(steps), (len(draws), steps, len(self)))
        return replace(draws, future_drivers=future)

    @cached_property
    def pattern(self) -> Floats:
        """(rows, n): a first estimate of the series' seasonal swings; zero without such terms."""
        if not self.seasonal:
            return np.zeros(self.panel.values.shape)
        return self._profile[seasons(self.panel.periods)]

    def with_pattern(self, draws: VarDraws) -> VarDraws:
        """From draws in their own units for the series less `pattern`, those for the series.

        The pattern's lags are seasonal too, so the seasonal terms take them up exactly.
        """
        if not self.seasonal:
            return draws
        earlier = [np.roll(self._profile, lag, axis=0) for lag in range(1, draws.lags + 1)]
        by_season = self._profile.T - draws.slopes @ np.hstack(earlier).T
        coefficients = draws.coefficients.copy()
        of_drivers = coefficients[:, :, draws.layout.driver_columns]
        of_drivers[:, :, : len(self._seasonal_names)] += by_season[:, :, 1:] - by_season[:, :, :1]
        recent = draws.recent + self.pattern[-draws.recent.shape[1] :]
        return replace(draws, coefficients=coefficients, recent=recent)

    @cached_property
    def net(self) -> Floats:
        """(rows, n): the series as they would roughly be with no drivers. Priors scale by these."""
        adjusted = self.panel.values - self.pattern
        if len(self) == len(self._seasonal_names):
            return adjusted
        effects = [_effect(series, self.standardised) for series in adjusted.T]
        return adjusted - np.column_stack(effects)

    @cached_property
    def shock_scales(self) -> Floats:
        """`robust_scales` of the `net` series, in which steps no longer show."""
        rounding = rounding_errors(self.panel.values)
        return np.asarray(np.maximum(robust_scales(self.net), rounding))

    def seasonal_series(self) -> list[str]:
        """The series with a seasonal pattern that these drivers leave unexplained."""
        found = is_seasonal(self.panel.values, self.panel.periods, self.standardised)
        return [name for name, own in zip(self.panel.series, found, strict=True) if own]

    def check(self) -> None:
        """Raise `InputError` unless the sample tells every driver's effect from the others'."""
        if not len(self):
            return
        panel = self.panel
        span = f"from {panel.periods[self.lags]} to {panel.origin}"
        names = pd.Index(["const", *panel.series, *self.names])
        if names.has_duplicates:
            raise InputError(
                f"'{names[names.duplicated()][0]}' names two things. Series, regressors and "
                "dummies each need a name of their own."
            )
        self._check_past()
        self._check_rows()
        self._check_independent(span)
        is_exact = robust_scales(self.net) <= _COLLINEAR * np.nanstd(panel.values, axis=0)
        if is_exact.any():
            raise InputError(
                f"Series '{panel.series[is_exact.argmax()]}' follows its drivers exactly {span}, "
                "so it has no shocks to model. Leave it out."
            )

    def _check_past(self) -> None:
        if self.panel.regressors is None:
            return
        needed = self.panel.periods[self.lags - self.regressor_lags :]
        for name, values in self.panel.regressors.frame.reindex(needed).items():
            if len(gaps := needed[values.isna()]):
                when = (
                    gaps[0] if len(gaps) == 1 else f"{len(gaps)} periods, {gaps[0]} to {gaps[-1]}"
                )
                raise InputError(
                    f"The regressor '{name}' has no value for {when}. It needs one for every "
                    f"period from {needed[0]} to {needed[-1]}: fill it in, shorten the sample, "
                    "or make it a series."
                )

    def _check_rows(self) -> None:
        panel, own_lags = self.panel, max(self.lags, SCALE_LAGS)
        needed = SCALE_LAGS + SPARE_ROWS + len(self)
        season = seasons(panel.periods)[own_lags:]
        for name, values in zip(panel.series, panel.values.T, strict=True):
            complete = ~np.isnan(lagged(values[:, None], own_lags + 1, ahead=True)).any(axis=1)
            if complete.sum() < needed:
                raise InputError(
                    f"Too few rows: series '{name}' has {np.isfinite(values).sum()} observations "
                    f"up to {panel.origin}, and with {len(self)} seasonal terms, dummies and "
                    f"regressors it needs {needed + own_lags} in a row."
                )
            if self.seasonal and len(set(season[complete])) < periods_per_year(panel.periods):
                raise InputError(f"Seasonal terms need a whole year of '{name}' without a gap.")

    def _check_independent(self, span: str) -> None:
        past = self._past[self.lags :]
        is_constant = np.ptp(past, axis=0) <= 1e-13 * np.abs(past).max(axis=0)
        if is_constant.any():
            raise InputError(
                f"The regressor '{self.names[is_constant.argmax()]}' is constant {span}, so its "
                "effect cannot be estimated. Leave it out, or give it as one of the `dummies`."
            )
        columns = (past - past.mean(axis=0)) / (self._scales * np.sqrt(len(past)))
        triangle = np.asarray(np.linalg.qr(columns, mode="r"))
        if (dependent := np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR)).size:
            last = dependent[0]
            weights = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
            involved = [*np.flatnonzero(np.abs(weights) > 1e-6), last]
            names = ", ".join(f"'{self.names[column]}'" for column in involved)
            raise InputError(f"The drivers {names} are exactly collinear {span}. Leave one out.")

    @property
    def _seasonal_names(self) -> list[str]:
        names = season_names(periods_per_year(self.panel.periods))[1:] if self.seasonal else []
        return [f"season.{name}" for name in names]

    @property
    def _regressor_names(self) -> list[str]:
        names = () if self.panel.regressors is None else self.panel.regressors.series
        lags = range(1, self.regressor_lags + 1)
        return [*names, *(f"{name}.L{lag}" for lag in lags for name in names)]

    @cached_property
    def _profile(self) -> Floats:
        return seasonal_profile(self.panel.values, self.panel.periods)

    @cached_property
    def _past(self) -> Floats:
        return self.at(self.panel.periods)

    @cached_property
    def _centres(self) -> Floats:
        """Where the drivers stand when the series are at their means.

        A dummy stands where it ends up. Were it at its average, a prior without an intercept
        would turn one period's jump into a drift in all the others.
        """
        lasting = [any(span.end is None for span in spans) for spans in self.dummies.values()]
        fixed = [*np.zeros(len(self._seasonal_names)), *lasting]
        return np.append(fixed, self._past[self.lags :, len(fixed) :].mean(axis=0))

    @cached_property
    def _scales(self) -> Floats:
        return np.asarray(self._past[self.lags :].std(axis=0))


def _dummy(spans: Sequence[Span], periods: pd.PeriodIndex) -> Floats:
    return np.asarray(np.any([span.contains(periods) for span in spans], axis=0), np.float64)


def _effect(series: Floats, drivers: Floats) -> Floats:
    """What the drivers add to a series over time, in its own autoregression."""
    spread = np.nanstd(series) or 1.0
    values = (series - np.nanmean(series)) / spread
    target = values[SCALE_LAGS:]
    regressors = np.hstack([lagged(values[:, None], SCALE_LAGS), drivers[SCALE_LAGS:]])
    rows = ~np.isnan(regressors).any(axis=1) & ~np.isnan(target)
    fitted = np.linalg.lstsq(regressors[rows], target[rows], rcond=1e-10)[0]
    _, slopes, impacts = np.split(fitted, [1, 1 + SCALE_LAGS])
    # An explosive estimate would swamp the series.
    slopes /= max(np.abs(np.roots([1.0, *-slopes])).max(), 1.0) ** np.arange(1, SCALE_LAGS + 1)
    effect = np.append(np.zeros(SCALE_LAGS), drivers @ impacts)
    for row in range(SCALE_LAGS, len(effect)):
        effect[row] += effect[row - SCALE_LAGS : row] @ slopes[::-1]
    effect = effect[SCALE_LAGS:]
    return np.asarray(spread * (effect + _inherited(values - effect, slopes)))


def _inherited(series: Floats, slopes: Floats) -> Floats:
    """What fades from the start of an autoregression: the effect of drivers before the sample."""
    roots = np.roots([1.0, *-slopes])
    powers = roots[np.abs(roots) < _FADING_ROOT] ** np.arange(len(series))[:, None]
    fading = np.hstack([powers.real, powers.imag])
    changes, rows = np.diff(series), ~np.isnan(np.diff(series))
    regressors = np.column_stack([np.ones(len(changes)), np.diff(fading, axis=0)])
    return np.asarray(fading @ np.linalg.lstsq(regressors[rows], changes[rows], rcond=1e-6)[0][1:])
