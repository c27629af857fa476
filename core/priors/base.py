"""What a coefficient prior is: conditionally Gaussian, with its own state and update."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from pydantic import Field

from ordervar.core.data.layout import CONSTANT, Layout
from ordervar.core.data.persistence import has_drift, persistence
from ordervar.core.numerics.arrays import Array, Bools, Floats
from ordervar.core.settings import Specification

# The variance of an intercept that is held at zero.
NO_INTERCEPT = 1e-14
# A random walk would never reach its anchor. Per quarter, so that half a gap closes in 20 months.
_ANCHORED_PERSISTENCE = 0.9
# The prior mean of the variance of a log volatility's steps, added up over a year.
YEARLY_VOLATILITY_STEP = 0.4


class PriorState(ABC):
    """Arrays are (n, n p): each equation's lag coefficients, in standardised units."""

    @abstractmethod
    def draw_variances(self, rng: Generator, out: Floats) -> None:
        """Fill `out` with independent draws from the prior, given its shared parameters.

        In every sweep the sampler offers them as rivals to the current variances.
        """

    @abstractmethod
    def update(self, rng: Generator, deviations: Floats, variance: Floats) -> None:
        """Redraw the shared parameters and `variance`, given the deviations from the prior mean."""

    @abstractmethod
    def traces(self) -> dict[str, float]:
        """The figures whose convergence should be checked."""

    def inclusion(self) -> Array | None:
        """Each coefficient's probability of being in the model now, if the prior selects."""
        return None


@dataclass(frozen=True, eq=False)
class Window:
    """The data that a prior may scale itself by.

    values       (p + T, n), centred and standardised, with NaN for gaps
    persistence  (n,): as the user states it, from 0 to 1; NaN leaves it to the prior
    anchored     (n,): whether the user says where the series settles
    latent       the columns of the series that are seen only by the quarter
    """

    values: Floats
    layout: Layout
    per_year: int
    persistence: Floats
    anchored: Bools
    latent: tuple[int, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.values) - self.layout.lags

    def climbs(self) -> Bools:
        """Which series rise or fall steadily, and so need an intercept and have no mean."""
        is_level = self.persistence_or(persistence(self.values, self.per_year)) > 0.5
        return has_drift(self.values, self.per_year) & is_level & ~self.anchored

    def persistence_or(self, default: Floats | float) -> Floats:
        """Each series' stated persistence, or else the prior's, cut so as to reach an anchor."""
        most = np.where(self.anchored, _ANCHORED_PERSISTENCE ** (4 / self.per_year), np.inf)
        return np.where(np.isnan(self.persistence), np.minimum(default, most), self.persistence)


class CorrelatedScales(NamedTuple):
    """Vectors over the series that are N(0, D Ω D), where dᵢ is half-normal with `scales[i]`."""

    correlation: Floats
    scales: Floats


class DensePart(NamedTuple):
    """Coefficients whose column k is √`column_variance[k]` times a draw of `across`."""

    column_variance: Floats
    across: CorrelatedScales


@dataclass(frozen=True, eq=False)
class ScaledPrior:
    """A prior, fitted out for one window. Coefficients are `mean` + a dense part + deviations.

    mean, variance  (n, k): of the deviations, whose lag columns `state` goes on to redraw
    differencing    (n,): lag l of series j enters as yₜ₋ₗ − differencing[j] yₜ₋ₗ₋₁, for l < p
    drift           the change in the series' means over a decade, if they drift
    """

    mean: Floats
    variance: Floats
    state: PriorState
    differencing: Floats
    dense: DensePart | None = None
    drift: CorrelatedScales | None = None


class CoefficientPrior(Specification):
    """A subclass implements `start`. One that depends on the data overrides `scale` as well."""

    name: str
    # 1 centres each series on a random walk, which suits levels.
    own_lag_mean: float = 0.0
    # In units of the series' residual variance, as in Chan (2021).
    intercept_variance: float = Field(200.0, gt=0)

    always_in_identity = frozenset({"own_lag_mean", "intercept_variance"})

    @abstractmethod
    def start(self, series: int, lags: int, rows: int) -> PriorState:
        """A state from which to begin a chain."""

    def structure_variance(self, window: Window) -> Floats:
        """(n, n), for each pair: of the later series' loading on the earlier one's error."""
        return np.ones((window.layout.series, window.layout.series))

    def volatility_step(self, window: Window) -> float:
        """The prior mean of ω², the variance of a log volatility's step."""
        return 0.05

    def scale(self, window: Window) -> ScaledPrior:
        layout = window.layout
        is_cross, decay = lag_layout(layout.series, layout.lags)
        mean = np.zeros((layout.series, layout.width))
        mean[:, layout.columns_of_lag(1)] = np.diag(window.persistence_or(self.own_lag_mean))
        variance = np.full(mean.shape, self.intercept_variance)
        variance[:, layout.lag_columns] = np.where(is_cross, 1e-3, 0.2) * decay
        if window.anchored.any():  # the means then stand in for the intercepts
            variance[~window.climbs(), CONSTANT] = NO_INTERCEPT
        state = self.start(layout.series, layout.lags, window.rows)
        return ScaledPrior(mean, variance, state, differencing=np.zeros(layout.series))


def lag_layout(series: int, lags: int) -> tuple[Array, Floats]:
    """For each lag coefficient: 0 on own lags and 1 on others', and the decay 1 / lag²."""
    is_cross = np.tile(1 - np.eye(series, dtype=np.int64), lags)
    decay = np.repeat(1.0 / np.arange(1, lags + 1) ** 2, series)
    return is_cross, np.tile(decay, (series, 1))
