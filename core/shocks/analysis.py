"""Identify a fit's shocks, and ask what they do."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ordervar.core.data.panel import periods_per_year
from ordervar.core.data.transforms import Transform
from ordervar.core.errors import InputError, unknown
from ordervar.core.faces.scenarios import PolicyScenario, forecast_of
from ordervar.core.fitting.posterior import Posterior, grid
from ordervar.core.forecast.operations.policy import NamedShocks
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.shocks.contributions import decompose
from ordervar.core.shocks.identification import LAST_HORIZON, OTHER, Identification, Identified
from ordervar.core.shocks.recursive import Learned, Recursive
from ordervar.core.shocks.reduced_form import ReducedForm, in_batches, trace
from ordervar.core.shocks.registry import build_identification
from ordervar.core.shocks.responses import Cumulate, Impact, Responses, bands, read_sizes, to_levels

__all__ = ["Shocks", "identify_shocks"]

_DEFAULT_YEARS = 5
# An effect this small beside the series' own error is a restriction's zero, up to rounding.
_ZERO = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Shocks:
    """A fit's identified shocks, from `identify_shocks`.

    Examples
    --------
    >>> identify_shocks(posterior, "recursive").variance_shares()
    """

    form: ReducedForm
    method: Identification
    found: Identified

    def __repr__(self) -> str:
        head = f"<Shocks: {len(self.names)} by {self.method.identify}, {len(self)} draws>"
        return "\n".join([head, *(f"Warning: {problem}" for problem in self.problems())])

    def __len__(self) -> int:
        return len(self.found.source)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.method.shocks(self.form.series))

    @property
    def statistics(self) -> dict[str, float]:
        """Figures that judge the identification: the share of rotations accepted, the first F."""
        return dict(self.found.statistics)

    def problems(self) -> list[str]:
        """Reasons to distrust the identification, with what to change. Empty if none."""
        return list(self.found.problems)

    def describe(self) -> str:
        """What was assumed, and at which volatility the shocks are measured."""
        assumed = self.method.describe(self.form)
        if self.form.has_constant_variance:
            return assumed
        when = {
            "last": f"that of {self.form.posterior.panel.origin}",
            "typical": "the median over the sample",
        }
        volatility = self.method.volatility
        return f"{assumed} The volatility is {when.get(volatility, f'that of {volatility}')}."

    def responses(
        self, horizon: int | None = None, *, impact: Impact | None = None, cumulate: Cumulate = ()
    ) -> Responses:
        """Impulse responses, in the units of the transformed series.

        Parameters
        ----------
        horizon
            The last period after the shock. Five years by default.
        impact
            Shocks to scale to a stated impact, in place of one standard deviation: `{"rate":
            0.25}` on the shock's own series, or `{"policy": {"rate": 0.25}}` on a named one.
        cumulate
            Series whose responses to sum, from changes to levels. Or each series' transform, such
            as `{"gdp": "growth"}`, for the level's response in percent.

        Examples
        --------
        >>> shocks.responses(20, impact={"rate": 0.25}).plot("rate")
        """
        series, steps = self.form.series, self._horizon(horizon) + 1
        sizes = read_sizes(impact or {}, self.method.shocks(series), series)
        scaled = self._impact()
        for shock, size in sizes.items():
            column = scaled[:, :, self.names.index(shock)]
            own = column[:, series.index(size.series)]
            if not own.all():
                raise InputError(
                    f"The shock '{shock}' need not move '{size.series}' on impact, so it cannot be "
                    "scaled by that. State its impact on another series."
                )
            column *= (size.impact / own)[:, None]
        draws = np.empty((len(self.names), len(series), steps, len(self)), np.float32)
        for batch, paths in self._traced(scaled, steps, cumulate):
            draws[..., batch[0] : batch[-1] + 1] = paths.T
        return Responses(draws, self.names, series, sizes)

    def variance_shares(
        self, horizon: int | None = None, *, cumulate: Cumulate = ()
    ) -> pd.DataFrame:
        """Each shock's share in the variance of the forecast errors, 1 to `horizon` periods ahead.

        Returns
        -------
        A row per shock, series and horizon, with the share's `mean` and quantiles. The means add
        up to one: the shock `other` stands for any that are not identified.
        """
        series, steps = self.form.series, self._horizon(horizon)
        is_complete = len(self.names) == len(series)
        names = self.names if is_complete else (*self.names, OTHER)
        impact = self._impact()
        if not is_complete:
            impact = np.concatenate([impact, self.form.factor[self.found.source]], axis=2)
        draws = np.empty((len(names), len(series), steps, len(self)), np.float32)
        sums = np.zeros(draws.shape[:-1])
        for batch, paths in self._traced(impact, steps, cumulate):
            variances = np.cumsum(paths**2, axis=1)
            total = variances[..., -len(series) :].sum(axis=3, keepdims=True)
            shares = variances[..., : len(names)] / total
            if not is_complete:
                shares[..., -1] = np.maximum(1.0 - shares[..., :-1].sum(axis=3), 0.0)
            draws[..., batch[0] : batch[-1] + 1] = shares.T
            sums += shares.sum(axis=0).T
        table = grid(shock=names, series=series, horizon=range(1, steps + 1))
        return table.assign(mean=sums.ravel() / len(self)).join(bands(draws))

    def contributions(self) -> pd.DataFrame:
        """What each shock has contributed to each series, over the sample and in the forecast.

        Returns
        -------
        A row per period, series and shock, with the posterior mean `contribution`. With the rows
        `other` and `baseline`, they add up to the data, and where `is_forecast` to the mean
        forecast. A model with stochastic volatility needs `Settings(history=True)`.
        """
        return decompose(self.form, self.method, self.found)

    def beside_learned(
        self, horizon: int | None = None, *, cumulate: Cumulate = ()
    ) -> pd.DataFrame:
        """How much the ordering matters: these responses, and those over the learned orderings.

        Returns
        -------
        `responses().summary()`, with the same figures in `learned_` columns for the statistical
        shock to the same series. Both are to one standard deviation.
        """
        if not isinstance(self.method, Recursive):
            raise InputError("Only a recursive order can be set beside the learned orderings.")
        keys = ["shock", "series", "horizon"]
        learned = identify_shocks(self.form.posterior, "learned", volatility=self.method.volatility)
        theirs = learned.responses(horizon, cumulate=cumulate).summary()
        shock_of = {own: shock for shock, own in self.method.shocks(self.form.series).items()}
        theirs["shock"] = theirs["shock"].map(shock_of)
        ours = self.responses(horizon, cumulate=cumulate).summary()
        return ours.join(theirs.set_index(keys).add_prefix("learned_"), on=keys)

    def scenario(
        self,
        given: pd.DataFrame,
        by: str | Sequence[str],
        *,
        horizon: int | None = None,
        levels: pd.DataFrame | None = None,
        transforms: Mapping[str, Transform] | None = None,
    ) -> PolicyScenario:
        """The forecast when the shocks `by`, and no others, deliver the `given` path.

        `given`, `horizon`, `levels` and `transforms` are as for `condition`.

        Returns
        -------
        A scenario as `condition` gives, with the shocks' `sizes()` and their `plausibility`.

        Examples
        --------
        >>> path = pd.DataFrame({"rate": [5.0, 5.25]}, ["2026Q1", "2026Q2"])
        >>> shocks.scenario(path, by="rate").summary()
        """
        forecast = forecast_of(self.form.posterior, horizon, levels, transforms)
        return PolicyScenario.of(self.form.posterior, forecast.under_policy(given, self, by))

    def named(self, by: str | Sequence[str]) -> NamedShocks:
        names = tuple(dict.fromkeys([by] if isinstance(by, str) else by))
        for name in names:
            if name not in self.names:
                raise unknown("shock", name, self.names)
        if not names:
            raise InputError("A policy scenario needs at least one shock to deliver it.")
        impact, caveats = self._impact()[:, :, [*map(self.names.index, names)]], self.problems()
        if isinstance(self.method, Learned):
            caveats.append("These are statistical shocks, so this is not the effect of a policy.")
        return NamedShocks(names, self.form.draws, self.found.source, impact, tuple(caveats))

    def _horizon(self, horizon: int | None) -> int:
        if horizon is None:
            return _DEFAULT_YEARS * periods_per_year(self.form.posterior.panel.periods)
        if not 1 <= horizon <= LAST_HORIZON:
            raise InputError(f"The horizon is {horizon}: give 1 to {LAST_HORIZON} periods.")
        return horizon

    def _impact(self) -> Floats:
        """A copy, with exact zeros: rounding would give them a sign."""
        sds = np.linalg.norm(self.form.factor, axis=2, keepdims=True)[self.found.source]
        return np.where(np.abs(self.found.impact) > _ZERO * sds, self.found.impact, 0.0)

    def _traced(
        self, impact: Floats, steps: int, cumulate: Cumulate
    ) -> Iterator[tuple[Ints, Floats]]:
        slopes, panel = self.form.draws.slopes, self.form.posterior.panel
        for batch in in_batches(len(self), 4 * steps * impact[0].size + slopes[0].size):
            paths = trace(slopes[self.found.source[batch]], impact[batch], steps)
            yield batch, to_levels(paths, cumulate, panel)


def identify_shocks(
    posterior: Posterior, identify: str | Identification = "recursive", **settings: Any
) -> Shocks:
    """Identify structural shocks in each of a VAR's kept draws.

    Parameters
    ----------
    posterior
        The fit. `Settings(keep=...)` sets how many draws the bands rest on.
    identify
        `"recursive"` or `"long-run"`, which take an `order` and the shocks' `names`; `"learned"`;
        `"signs"`, which takes `restrictions`; or `"instrument"`, which takes a pandas Series as
        `instrument`, and the `series` that it is an instrument for.
    **settings
        Those, and `volatility`: `"last"`, `"typical"` or a period such as `"2008Q4"`.

    Returns
    -------
    The shocks, with their `responses`, `variance_shares`, `contributions` and `scenario`.

    Examples
    --------
    >>> policy = {"shock": "policy", "positive": ["rate"], "negative": ["prices"]}
    >>> identify_shocks(posterior, "signs", restrictions=[policy]).responses()
    """
    method = build_identification(identify, settings) if isinstance(identify, str) else identify
    if posterior.model.is_univariate:
        raise InputError(
            f"{posterior.model.name} fits each series alone, so it has no shocks to identify. "
            "Use a VAR, such as bvar."
        )
    method.check(posterior.panel)
    form = ReducedForm(posterior, method.volatility)
    # A stream apart from those of the paths and the scenarios.
    rng = np.random.default_rng([posterior.settings.seed, 4])
    return Shocks(form, method, method.find(form, rng))
