"""`condition` and the scenarios of releases 0.1 and 0.2."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from ordervar.core.data.quarters import as_published
from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import Transform
from ordervar.core.faces.paths import Paths
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.forecast.ensemble import PATH_COUNT
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.gaussian import Futures, GaussianForm
from ordervar.core.forecast.marginals import Predictive
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.forecast.operations.condition.checks import Checks
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.operations.condition.given import moments, resimulated
from ordervar.core.forecast.operations.condition.given_values import GivenValues
from ordervar.core.forecast.operations.policy import PolicyChecks
from ordervar.core.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["PolicyScenario", "Scenario", "condition", "forecast_of"]


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A conditioned `forecast` as a Gaussian mixture: `weights` (C,), `means` and `sds` (C, H, n).

    Each component is a kept draw with one of the `futures` of its volatility, or else a path.
    """

    posterior: Posterior
    conditions: Conditions
    weights: Floats
    means: Floats
    sds: Floats
    futures: Futures | None = None
    _made_from: Forecast | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, posterior: Posterior, forecast: Forecast) -> Self:
        ensemble, futures = forecast.ensemble, None
        if isinstance(form := ensemble.form, GaussianForm):
            weights, futures, (means, sds) = form.weights, form.futures, moments(ensemble)
        else:
            means, sds = ensemble.paths, np.zeros(ensemble.paths.shape)
            weights = np.full(len(means), 1.0 / len(means))
        ahead = means[:, -forecast.horizon :], sds[:, -forecast.horizon :]
        stated = ensemble.moves[-1].stated
        return cls(posterior, stated, weights, *ahead, futures, _made_from=forecast)

    @cached_property
    def forecast(self) -> Forecast:
        if self._made_from is not None:
            return self._made_from
        baseline = self.posterior.forecast(self.means.shape[1])
        return baseline.meeting(self.conditions, reweight=bool(np.ptp(self.weights)))

    @property
    def effective_draws(self) -> float:
        return self._checks.effective_draws

    @property
    def plausibility(self) -> float:
        return self._checks.plausibility

    @property
    def monte_carlo_error(self) -> float:
        return self._checks.monte_carlo_error

    def problems(self) -> list[str]:
        return self._checks.problems()

    def summary(self) -> pd.DataFrame:
        """A row per horizon and series: whether it was `given`, its moments and its quantiles."""
        return as_published(self.every_cell(), self.posterior.panel)

    def every_cell(self) -> pd.DataFrame:
        """The summary with a row for each cell of `means`, also inside a quarter."""
        panel, shape = self.posterior.panel, (len(self.means), 1, -1)
        cells = np.argwhere(np.ones(self.means.shape[1:])) + np.array([1, 0])
        mean, sd = self.means.reshape(shape), self.sds.reshape(shape)
        weight = np.broadcast_to(self.weights[:, None, None], mean.shape)
        own = Predictive(panel.origin, panel.series, Mixture(cells, mean, sd, weight))
        return own.cells.assign(given=self.forecast.is_given(own.cells)).join(own.describe())

    def plot(self, series: str | Sequence[str] | None = None) -> "Figure":
        return self.forecast.plot(series)

    def paths(self, count: int = PATH_COUNT) -> Paths:
        ensemble = self.forecast.ensemble
        if count != len(ensemble.paths) and isinstance(ensemble.form, GaussianForm):
            ensemble = resimulated(ensemble, count, self.forecast.seed)
        return Paths.of_array(self.posterior.panel, ensemble.paths[:count], self.forecast.horizon)

    def __repr__(self) -> str:
        origin = self.posterior.panel.origin
        return (
            f"<Scenario of {self.posterior.model.name}: {len(self.conditions)} conditions, "
            f"{origin + 1} to {origin + self.forecast.horizon}, "
            f"{self.effective_draws:,.0f} effective draws; not a policy experiment>"
        )

    @property
    def _checks(self) -> Checks:
        assert self.forecast.checks is not None
        return self.forecast.checks


class PolicyScenario(Scenario):
    """One in which the shocks `by` deliver the conditions, as `Shocks.scenario` makes it."""

    @property
    def by(self) -> tuple[str, ...]:
        return self._policy.shocks.names

    @property
    def caveats(self) -> tuple[str, ...]:
        return self._policy.shocks.caveats

    @property
    def impact(self) -> Floats:
        """(C, n, m): the shocks' impacts in each component."""
        assert self.futures is not None
        return self._policy.shocks.impact[self.futures.source]

    @property
    def needed(self) -> Floats:
        return self._policy.needed[0]

    @property
    def surprise(self) -> Floats:
        return self._policy.needed[1]

    def sizes(self) -> pd.DataFrame:
        """A row per shock and period: quantiles of the shock needed, in standard deviations."""
        return self._policy.size_table(self.posterior.panel.origin)

    def __repr__(self) -> str:
        return (
            f"<PolicyScenario of {self.posterior.model.name}: {len(self.conditions)} conditions, "
            f"delivered by {', '.join(self.by)}; plausibility {self.plausibility:.2f}>"
        )

    @property
    def _policy(self) -> PolicyChecks:
        assert isinstance(self._checks, PolicyChecks)
        return self._checks


def condition(
    posterior: Posterior,
    given: GivenValues,
    *,
    reweight: bool = True,
    horizon: int | None = None,
    levels: pd.DataFrame | None = None,
    transforms: Mapping[str, Transform] | None = None,
) -> Scenario:
    """The forecast given future values of some series. `Forecast.given` does the same, and chains.

    Parameters
    ----------
    posterior
        A fitted model.
    given
        A row per period, such as `2026Q1`. A column named after a series holds its transformed
        values. One named `SERIES:figure` holds a published figure: `level`, `year-on-year`,
        `annual-average` and so on. A year's figure goes in any row of that year, or in a row
        such as `2026`. NaN leaves a cell free. A Series or a dict is read as by `Forecast.given`.
    reweight
        Whether the scenario is also evidence on the parameters and the future volatility.
    horizon
        How many periods ahead; by default the fit's last horizon.
    levels, transforms
        The series before their transforms, and those transforms. Only figures need them.

    Returns
    -------
    Scenario
        With `summary()`, `plot()`, `paths()`, `plausibility` and `problems()`.

    Examples
    --------
    >>> given = pd.DataFrame({"rate": [4.0, 4.25]}, ["2026Q1", "2026Q2"])
    >>> condition(posterior, given, horizon=8).plot()
    """
    forecast = forecast_of(posterior, horizon, levels, transforms)
    return Scenario.of(posterior, forecast.given(given, reweight=reweight))


def forecast_of(
    posterior: Posterior,
    horizon: int | None,
    levels: pd.DataFrame | None,
    transforms: Mapping[str, Transform] | None,
) -> Forecast:
    known = pd.DataFrame() if levels is None else levels
    vintage = None if transforms is None else Vintage(known, transforms)
    return posterior.forecast(horizon, vintage=vintage)
