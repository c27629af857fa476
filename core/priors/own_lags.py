"""The prior of `ar-sv`: each series depends on its own lags alone."""

from dataclasses import replace
from typing import Literal

from numpy.random import Generator

from ordervar.core.data.persistence import persistence
from ordervar.core.numerics.arrays import Floats
from ordervar.core.priors.base import (
    YEARLY_VOLATILITY_STEP,
    CoefficientPrior,
    PriorState,
    ScaledPrior,
    Window,
    lag_layout,
)

_OWN_VARIANCE = 0.2


class OwnLags(CoefficientPrior):
    """Lag l is N(0, 0.2 / l²), but for the first, which is centred on the series' persistence."""

    name: Literal["own-lags"] = "own-lags"

    def start(self, series: int, lags: int, rows: int) -> PriorState:
        return _FixedVariances(_OWN_VARIANCE * lag_layout(series, lags)[1])

    def volatility_step(self, window: Window) -> float:
        return YEARLY_VOLATILITY_STEP / window.per_year

    def scale(self, window: Window) -> ScaledPrior:
        inferred = persistence(window.values, window.per_year)
        return super().scale(replace(window, persistence=window.persistence_or(inferred)))


class _FixedVariances(PriorState):
    def __init__(self, variance: Floats) -> None:
        self._variance = variance

    def draw_variances(self, rng: Generator, out: Floats) -> None:
        out[:] = self._variance

    def update(self, rng: Generator, deviations: Floats, variance: Floats) -> None:
        variance[:] = self._variance

    def traces(self) -> dict[str, float]:
        return {}
