"""What shock analysis needs of a fit: its errors and their covariance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ordervar.core.data.checks import trim_late_starts
from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.data.regressors import lagged
from ordervar.core.errors import InputError
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.var.dynamics import VarDraws, propagate

__all__ = ["ReducedForm", "in_batches", "trace"]

_BATCH_BYTES = 8 * 2**20


@dataclass(frozen=True, eq=False)
class ReducedForm:
    """A fit's kept draws, read at one `volatility`: "last", "typical" or a period."""

    posterior: Posterior
    volatility: str

    @property
    def draws(self) -> VarDraws:
        return self.posterior.draws

    @property
    def series(self) -> tuple[str, ...]:
        return self.posterior.panel.series

    @property
    def has_constant_variance(self) -> bool:
        return self.draws.volatility is None

    @cached_property
    def factor(self) -> Floats:
        """(D, n, n): F with F F′ = Σ. Its columns are the impacts of the model's own shocks."""
        return np.asarray(self.draws.impact * self._shock_sd()[:, None])

    @cached_property
    def periods(self) -> pd.PeriodIndex:
        """The T periods that have errors."""
        if self.draws.past_errors is not None:
            return self.posterior.panel.periods[-self.draws.past_errors.shape[1] :]
        return self._sample.periods[self.draws.lags :]

    def errors(self, chosen: Ints) -> Floats:
        """(chosen, T, n): these draws' one-step errors."""
        if self.draws.past_errors is not None or not self.has_constant_variance:
            return self._recorded(self.draws.past_errors)[chosen]
        values, lags = self._sample.values, self.draws.lags
        regressors = np.hstack([lagged(values, lags), self.posterior.drivers.at(self.periods)])
        return np.asarray(values[lags:] - regressors @ self.draws.coefficients[chosen].mT)

    def past_factors(self, chosen: Ints) -> Floats:
        """(chosen, T, n, n): each period's `factor`. With a constant variance, T is 1."""
        if self.has_constant_variance:
            return self.factor[chosen, None]
        sds = self._recorded(self.draws.past_shock_sd)[chosen]
        return np.asarray(self.draws.impact[chosen, None] * sds[:, :, None])

    @cached_property
    def _sample(self) -> Panel:
        if self.has_constant_variance:
            return trim_late_starts(self.posterior.panel, self.posterior.model.name)
        return self.posterior.panel

    def _shock_sd(self) -> Floats:
        draws = self.draws
        if draws.volatility is None:
            return draws.shock_sd[:, 0]
        if self.volatility == "last":
            return np.asarray(np.exp(0.5 * draws.volatility.last))
        past = self._recorded(draws.past_shock_sd)
        if self.volatility == "typical":
            # Not the process's own mean, which says little where it is close to a random walk.
            return np.asarray(np.median(past, axis=1))
        period = parse_period(self.volatility, like=self.periods)
        if period not in self.periods:
            raise InputError(
                f"The model has volatilities for {self.periods[0]} to {self.periods[-1]}, "
                f"and none for {period}."
            )
        return past[:, period.ordinal - self.periods[0].ordinal]

    def _recorded(self, past: Floats | None) -> Floats:
        if past is None:
            raise InputError(
                f"This needs the past errors and volatilities of {self.posterior.model.name}, "
                "which the fit did not keep. Fit it with Settings(history=True)."
            )
        return past


def trace(slopes: Floats, impact: Floats, steps: int) -> Floats:
    """(N, steps, n, m): the responses to shocks with this impact (N, n, m), from horizon 0."""
    return propagate(slopes, impact[:, None], steps)


def in_batches(count: int, numbers_each: int) -> Iterator[Ints]:
    """The indices below `count`, a few megabytes' worth at a time."""
    size = max(1, _BATCH_BYTES // (8 * numbers_each))
    for start in range(0, count, size):
        yield np.arange(start, min(start + size, count))
