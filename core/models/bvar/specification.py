"""What every model with stochastic volatility shares: its checks, its sampler and its tables."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ordervar.core.data.checks import describe_gaps
from ordervar.core.data.latent import Latent
from ordervar.core.data.layout import Layout
from ordervar.core.data.panel import Panel, periods_per_year
from ordervar.core.data.persistence import rounding_errors
from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.chain import Chain
from ordervar.core.fitting.model import Model
from ordervar.core.fitting.posterior import Posterior, grid
from ordervar.core.models.bvar.gibbs import Parts, Sampler
from ordervar.core.models.bvar.means import Anchors
from ordervar.core.models.bvar.quarterly import recent_rows
from ordervar.core.models.bvar.recording import record
from ordervar.core.models.bvar.state import Hyperparameters
from ordervar.core.models.bvar.units import Units
from ordervar.core.priors.base import CoefficientPrior, Window
from ordervar.core.settings import Settings, Specification

# A gap this recent is nowcast even where later values are known.
_NOWCAST_YEARS = 3
# Keeps a shock's standard deviation above about 1% of the series' usual one.
_VARIANCE_FLOOR = 1e-4
# An anchor's standard deviation where none is given, as a share of the series' shocks'.
_FIRM = 0.05


class Anchor(Specification):
    """A series settles at `value`, give or take `sd`, in the units of its transform.

    A bare number is a firm anchor.
    """

    value: float
    sd: float | None = Field(None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return {"value": given} if isinstance(given, int | float) else given


class StochasticVolatility(Model):
    """A subclass chooses the sampler's parts, in `_parts`.

    Parameters
    ----------
    anchors
        Where a series settles, in the units of its transform: a number, or `value` and `sd`.
    persistence
        The prior mean of a series' own first lag: 0 suits a growth rate and 1 a level. By
        default it is inferred.
    """

    anchors: dict[str, Anchor] = Field(default_factory=dict)
    persistence: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(default_factory=dict)

    sampler_version: ClassVar[int] = 3
    handles_gaps: ClassVar[bool] = True
    mixes_frequencies: ClassVar[bool] = True
    takes_drivers: ClassVar[bool] = True

    def check(self, panel: Panel) -> list[str]:
        for setting, names in self._named_series().items():
            for name in names:
                if name not in panel.series:
                    error = unknown("series", name, panel.series)
                    raise InputError(f"In the {setting} of {self.name}: {error}")
        for name in self.anchors:
            if self.persistence.get(name) == 1:
                raise InputError(f"'{name}' has persistence 1, so it would never reach its anchor.")
        notices = super().check(panel)
        if gaps := describe_gaps(panel):
            notices.append(f"{self.name} estimates the missing values ({gaps}).")
        return notices

    def memory(self, panel: Panel, settings: Settings) -> int:
        """Adds the draws behind the bands, the gaps' banded precision and any history."""
        missing = np.isnan(panel.values).sum(axis=1)
        band = int(missing.sum() * missing.max()) * (self.lags + 1)
        per_value = 2400 + (32 * min(settings.keep, settings.draws) if settings.history else 0)
        return super().memory(panel, settings) + per_value * panel.values.size + 8 * band

    def tables(self, posterior: Posterior) -> dict[str, pd.DataFrame]:
        panel, averages = posterior.panel, posterior.chains[0].averages
        paths = grid(series=panel.series, period=panel.periods[self.lags :])
        q16, q50, q84 = posterior.average("volatility").astype(np.float64).reshape(3, -1)
        tables = {"volatility": paths.assign(q16=q16, q50=q50, q84=q84)}
        if "trend" in averages:
            q16, q50, q84 = posterior.average("trend").reshape(3, -1)
            trends = grid(series=panel.series, period=panel.periods)
            trends = trends.assign(q16=q16, q50=q50, q84=q84)
            tables["trends"] = trends.dropna().reset_index(drop=True)
        if panel.quarterly:
            q16, q50, q84 = posterior.average("month_bands").reshape(3, -1)
            months = grid(series=list(panel.quarterly), period=panel.periods)
            mean = posterior.average("months").ravel()
            tables["monthly_estimates"] = months.assign(mean=mean, q16=q16, q50=q50, q84=q84)
        if "outlier" in averages:
            chance, size = (posterior.average(name).ravel() for name in ("outlier", "log_outlier"))
            multiplier = np.exp(0.5 * size / np.maximum(chance, 1e-12))
            table = paths.assign(probability=chance, multiplier=multiplier)
            tables["outliers"] = table[chance >= 0.1].reset_index(drop=True)
        if "ability" in averages:
            abilities = posterior.average("ability")
            tables["abilities"] = grid(series=panel.series).assign(mean=abilities)
        return tables

    def _named_series(self) -> dict[str, list[str]]:
        """The series that each setting names."""
        return {
            "anchors": list(self.anchors),
            "persistence": list(self.persistence),
            "exogenous": list(self.exogenous),
        }

    def _sample(self, panel: Panel, settings: Settings, rng: np.random.Generator) -> Chain:
        units = Units(self.drivers(panel))
        sampler = self._sampler(panel, units, rng)
        sampler.warm_up(rng, settings.burn)
        return record(rng, sampler, units, panel, settings)

    def _sampler(self, panel: Panel, units: Units, rng: np.random.Generator) -> Sampler:
        drivers, latent = units.drivers, Latent.of(panel)
        window = Window(
            units.standardise(latent.typical),
            Layout(len(panel.series), self.lags, len(drivers)),
            periods_per_year(panel.periods),
            persistence=np.array([self.persistence.get(name, np.nan) for name in panel.series]),
            anchored=np.array([name in self.anchors for name in panel.series]),
            latent=tuple(map(panel.series.index, panel.quarterly)),
        )
        rounding = rounding_errors((latent.typical - units.centres) / units.scales)
        prior, series = self._prior(), len(panel.series)
        hyper = Hyperparameters(np.maximum(rounding**2, _VARIANCE_FLOOR), np.ones((series, series)))
        omega_scale = (hyper.omega_shape - 1.0) * prior.volatility_step(window)
        parts = Parts(
            prior,
            hyper._replace(omega_scale=omega_scale),
            anchors=self._anchors(panel, units),
            latent=replace(latent, start=units.standardise(latent.start), typical=window.values),
            recent=recent_rows(panel, _NOWCAST_YEARS * window.per_year),
        )
        if len(drivers):
            net = (drivers.net - np.nanmean(drivers.net, axis=0)) / units.scales
            parts = replace(parts, drivers=drivers.standardised[self.lags :], net=net)
        return Sampler(window, self._parts(parts, panel, window))

    def _anchors(self, panel: Panel, units: Units) -> Anchors | None:
        if not self.anchors:
            return None
        values, precisions = np.zeros((2, len(panel.series)))
        for name, anchor in self.anchors.items():
            i = panel.series.index(name)
            months = sum(panel.quarterly.get(name, (1.0,)))  # that one of its values is worth
            centre, scale = months * units.centres[i], months * units.scales[i]
            values[i] = (anchor.value - centre) / scale
            precisions[i] = (_FIRM if anchor.sd is None else anchor.sd / scale) ** -2.0
        return Anchors(values, precisions)

    @abstractmethod
    def _prior(self) -> CoefficientPrior: ...

    def _parts(self, parts: Parts, panel: Panel, window: Window) -> Parts:
        """Change what this model does not share with the VAR in a fixed ordering."""
        return parts
