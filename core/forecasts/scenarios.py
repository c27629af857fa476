"""Forecasts given future values of some series.

A scenario is news about the shocks, and also about the parameters and the future volatility.
`tempering` samples the last two given the conditions, and `projection` conditions the shocks
exactly. Every shock may move: this is a forecast given an outcome, not a policy's effect.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.data.quarters import as_published
from ordervar.core.data.transforms import Transform
from ordervar.core.errors import FitError, InputError
from ordervar.core.fitting.posterior import Posterior
from ordervar.core.forecast.marginals import QUANTILES, Predictive, plot_fans
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.forecasts.conditions import Conditions
from ordervar.core.forecasts.paths import PATH_COUNT, Paths, batches, future_cells, resample
from ordervar.core.forecasts.plausibility import plausibility
from ordervar.core.forecasts.projection import Projection
from ordervar.core.forecasts.tempering import Futures, futures_from_the_prior, futures_given
from ordervar.core.numerics.arrays import Bools, Floats, Ints
from ordervar.core.var.dynamics import VarDraws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["NOT_A_POLICY_EXPERIMENT", "Conditions", "Scenario", "condition"]

NOT_A_POLICY_EXPERIMENT = (
    "This is not a policy experiment. It shows what to expect if these values come about for the "
    "usual reasons, such as a rate that rises because the economy is strong, and not the effect of "
    "deciding on them."
)

_FUTURES = 8000
_BATCHES = 20
# With fewer effective draws, the Monte Carlo error itself is unknown.
_FEWEST_DRAWS = 10
_LARGEST_ERROR = 0.075
_IMPLAUSIBLE = 0.01
# A cell is fixed by the conditions if its spread is below this share of its shocks'.
_FIXED = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A forecast given conditions, as `condition` makes it.

    It is a Gaussian mixture: `weights` (P,), `means` and `sds` (P, H, n). Each component is a kept
    draw with one of the `futures` of its volatility; without those, it is the draw as it stands.
    """

    posterior: Posterior
    conditions: Conditions
    weights: Floats
    means: Floats
    sds: Floats
    futures: Futures | None = None

    @property
    def effective_draws(self) -> float:
        """How many equally weighted parameter draws the result is worth (Kish's formula)."""
        shares = np.bincount(self._futures.source, self.weights)
        return float(1.0 / (shares @ shares))

    @cached_property
    def plausibility(self) -> float:
        """The chance, under the baseline, of values of these cells less likely than the given ones.

        It is near 1 at the baseline's centre, and uniform if the scenario is itself drawn from the
        baseline. For a single Gaussian it is the χ² tail probability of the Mahalanobis distance.
        """
        return plausibility(self.posterior, self.conditions, self._draws.steps)

    @cached_property
    def monte_carlo_error(self) -> float:
        """The largest standard error of a quantile, as a share of its 90% band's width."""
        if not self._is_free.any():
            return 0.0
        batch = self._futures.source * _BATCHES // len(self._draws)
        weights = self.weights * (batch == np.arange(_BATCHES)[:, None])
        # The jackknife's scaling, which matters where one batch holds much of the weight.
        weights /= np.maximum(1.0 - weights.sum(axis=1, keepdims=True), 1e-6)
        means, sds, errors = self.means[:, self._is_free], self.sds[:, self._is_free], []
        for name, probability in QUANTILES.items():
            z = (self._described[name].to_numpy() - means) / sds
            density = self.weights @ (np.exp(-0.5 * z**2) / sds) / np.sqrt(2.0 * np.pi)
            error = np.linalg.norm(weights @ (special.ndtr(z) - probability), axis=0)
            errors.append(error / np.maximum(density, 1e-300))
        width = (self._described["q95"] - self._described["q05"]).to_numpy()
        return float((np.array(errors) / width).max())

    def problems(self) -> list[str]:
        """Reasons to distrust the result, with what to change. Empty if none."""
        found = []
        if self.plausibility < _IMPLAUSIBLE:
            found.append(
                f"The model gives outcomes as unusual as this less than {_IMPLAUSIBLE:.0%}. Check "
                "the units: a column holds the transformed series, unless it is named as "
                "SERIES:level or SERIES:year-on-year is."
            )
        if self.effective_draws < _FEWEST_DRAWS or self.monte_carlo_error > _LARGEST_ERROR:
            found.append(
                f"The result rests on {self.effective_draws:.0f} effective draws of "
                f"{len(self._draws)}, too few to publish: another seed would move its bands. "
                "Keep more draws, give fewer conditions, or make them assumptions with "
                "--no-reweight."
            )
        return found

    def summary(self) -> pd.DataFrame:
        """A row per horizon and series: whether it was `given`, its moments and its quantiles.

        A cell counts as given where the conditions leave it no freedom.
        """
        return as_published(self.every_cell(), self.posterior.panel)

    def every_cell(self) -> pd.DataFrame:
        """The summary with a row for each cell of `means`, also inside a quarter."""
        free, typical = self._is_free.ravel(), np.median(self.means, axis=0).ravel()
        table = future_cells(self.posterior.panel, self._draws.steps).assign(given=~free)
        for name in ("mean", "sd", *QUANTILES):
            table[name] = 0.0 if name == "sd" else typical
        if free.any():
            table.loc[free, self._described.columns] = self._described.to_numpy()
        return table

    def plot(self, series: str | Sequence[str] | None = None) -> "Figure":
        """Fan charts of these series, by default of all, with the baseline drawn over them."""
        keys = ["target", "series"]
        baseline = self.posterior.predict(self._draws.steps).summary().set_index(keys)
        table = self.summary().join(baseline[list(QUANTILES)].add_prefix("baseline_"), on=keys)
        return plot_fans(table, self.posterior.panel, series)

    def paths(self, count: int = PATH_COUNT) -> Paths:
        """So many joint paths that meet the conditions. The fit's seed fixes them."""
        draws, futures = self._draws, self._futures
        rng = np.random.default_rng(self.posterior.settings.seed)
        chosen = resample(rng, self.weights, count)
        future = np.empty((count, *self.means.shape[1:]))
        for batch in batches(draws, count, len(self.conditions)):
            distinct, place = np.unique(chosen[batch], return_inverse=True)
            own = replace(draws[futures.source[distinct]], shock_sd=futures.shock_sd[distinct])
            gain = self._gain(own, distinct)[place]
            future[batch] = self.conditions.meet(own[place].simulate(rng), gain, own.recent[place])
        return Paths(self.posterior.panel, future, draws.recent, futures.source[chosen])

    def __repr__(self) -> str:
        panel = self.posterior.panel
        return (
            f"<Scenario of {self.posterior.model.name}: {len(self.conditions)} conditions, "
            f"{panel.origin + 1} to {panel.origin + self._draws.steps}, "
            f"{self.effective_draws:,.0f} effective draws; not a policy experiment>"
        )

    def _gain(self, draws: VarDraws, components: Ints) -> Floats:
        """How the paths of these components, whose draws are given, move to meet the conditions."""
        return Projection(draws, self.conditions).gain_and_sd()[0]

    @cached_property
    def _is_free(self) -> Bools:
        """(H, n): whether the conditions leave the cell any freedom."""
        spread = (self.sds + np.abs(self.means - np.median(self.means, axis=0))).mean(axis=0)
        one_step_sd = np.median(np.linalg.norm(self._draws.ahead(1).loadings(1), axis=2), axis=0)
        is_free: Bools = spread > _FIXED * one_step_sd
        is_free[self.conditions.steps, self.conditions.columns] = False
        return is_free

    @cached_property
    def _described(self) -> pd.DataFrame:
        """The moments and quantiles of the free cells."""
        panel, free = self.posterior.panel, self._is_free
        mean, sd = self.means[:, None, free], self.sds[:, None, free]
        weight = np.broadcast_to(self.weights[:, None, None], mean.shape)
        mixture = Mixture(np.argwhere(free) + np.array([1, 0]), mean, sd, weight)
        return Predictive(panel.origin, panel.series, mixture).describe()

    @cached_property
    def _draws(self) -> VarDraws:
        return self.posterior.draws_ahead(self.means.shape[1])

    @cached_property
    def _futures(self) -> Futures:
        if self.futures is None:
            return Futures(np.arange(len(self._draws)), self._draws.shock_sd, np.log(self.weights))
        return self.futures


def condition(
    posterior: Posterior,
    given: pd.DataFrame,
    *,
    reweight: bool = True,
    horizon: int | None = None,
    levels: pd.DataFrame | None = None,
    transforms: Mapping[str, Transform] | None = None,
) -> Scenario:
    """The forecast given future values of some series. It is not the effect of a policy.

    Parameters
    ----------
    posterior
        A fitted model.
    given
        A row per period, such as `2026Q1`. A column named after a series holds its transformed
        values. One named `SERIES:figure` holds a published figure: `level`, `year-on-year`,
        `annual-average` and so on. A year's figure goes in any row of that year, or in a row
        such as `2026`. NaN leaves a cell free.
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
    draws = posterior.draws_ahead(horizon)
    conditions = Conditions.from_frame(given, posterior.panel, draws.steps, levels, transforms)
    # A stream of its own, apart from that of the paths.
    rng = np.random.default_rng([posterior.settings.seed, 1])
    copies = 1 if draws.volatility is None else -(-_FUTURES // len(draws))
    if reweight:
        futures = _given_conditions(rng, draws, conditions, copies)
    else:
        futures = futures_from_the_prior(rng, draws, copies)
    means, sds = np.empty((2, *futures.shock_sd.shape))
    for batch in batches(draws, len(means), len(conditions)):
        own = replace(draws[futures.source[batch]], shock_sd=futures.shock_sd[batch])
        gain, sds[batch] = Projection(own, conditions).gain_and_sd()
        means[batch] = conditions.meet(own.means(), gain, own.recent)
    weights = special.softmax(futures.log_weights)
    return Scenario(posterior, conditions, weights, means, sds, futures)


def _given_conditions(
    rng: np.random.Generator, draws: VarDraws, conditions: Conditions, copies: int
) -> Futures:
    too_far = InputError("The scenario's values are too far from the forecast to compute with.")
    try:
        futures = futures_given(rng, draws, conditions, copies)
    except FitError as error:
        raise too_far from error
    if not np.isfinite(futures.log_weights.max()):
        raise too_far
    return futures
