"""The forecast that every model gives, and that every operation takes and returns."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import as_published
from ordervar.core.data.revisions import Vintage
from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble, fixed_cells
from ordervar.core.forecast.events import Event
from ordervar.core.forecast.figures import event_table, figure_table
from ordervar.core.forecast.gaussian import GaussianForm
from ordervar.core.forecast.marginals import QUANTILES, Predictive, in_open_cells, plot_fans
from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.core.forecast.operations.assume.reading import Reading
from ordervar.core.forecast.operations.condition.checks import Checks
from ordervar.core.forecast.operations.condition.conditions import Conditions
from ordervar.core.forecast.operations.condition.given import MovedMarginals, moved
from ordervar.core.forecast.operations.condition.given_values import GivenValues
from ordervar.core.forecast.operations.condition.projection import Move
from ordervar.core.forecast.operations.derive.contributions import contribution_table
from ordervar.core.forecast.operations.derive.definitions import Formula
from ordervar.core.forecast.operations.derive.derivation import Derivation, refuse_to_replace_given
from ordervar.core.forecast.operations.policy import PolicyChecks, with_draws_of
from ordervar.core.forecast.operations.pool import pool_weights, pooled_marginals, pooled_paths
from ordervar.core.numerics.arrays import Bools, Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ordervar.core.fitting.posterior import Posterior
    from ordervar.core.shocks.analysis import Shocks

__all__ = ["Forecast"]

_CELL = ["horizon", "series"]


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Joint paths of the data's recent gaps and of the future, from `posterior.forecast()`.

    `given`, `assume`, `under_policy` and `pool` return another forecast, so they chain. Tables and
    plots use each cell's exact distribution where there is one, and otherwise the paths.

    Examples
    --------
    >>> forecast = BVARSVPL().fit(data).forecast(8)
    >>> forecast.given(pd.DataFrame({"rate": [4.0]}, ["2026Q1"])).plot()
    """

    panel: Panel
    horizon: int
    # Both wait until they are needed: scores take no paths, and scenarios no marginals.
    simulate: Callable[[], Ensemble]
    exact_marginals: Callable[[], Iterable[Predictive]] | None = None
    vintage: Vintage | None = None
    seed: int = 0
    is_univariate: bool = False
    # The forecast before the last condition.
    baseline: "Forecast | None" = None
    # Its series are in `panel`, `vintage` and `paths`, but not in the ensemble or exact marginals.
    derivation: Derivation | None = None
    # The fits behind it, each with its weight in each series.
    fits: tuple[tuple["Posterior", Floats], ...] = ()
    # Those in force, with any shocks that they act through.
    assumptions: tuple[Assumption, ...] = ()
    shocks: "Shocks | None" = None

    @classmethod
    def of_paths(cls, panel: Panel, paths: Floats, horizon: int) -> Self:
        """From paths (P, T, n) that end `horizon` periods after the panel."""
        return cls(panel, horizon, partial(Ensemble.of_paths, paths))

    @classmethod
    def of_marginals(cls, marginals: Predictive) -> Self:
        """One that can be scored and pooled, and that has no paths."""
        assert marginals.history is not None
        horizon = int(marginals.mixture.cells[:, 0].max())
        return cls(marginals.history, horizon, _no_paths, partial(tuple, [marginals]))

    @classmethod
    def outline(cls, panel: Panel, horizon: int, vintage: Vintage) -> Self:
        """One with no numbers, against which conditions are checked before there is a fit."""
        return cls(panel, horizon, _no_paths, vintage=vintage)

    # Reading

    def summary(self, actuals: pd.DataFrame | pd.Series | None = None) -> pd.DataFrame:
        """A row per target and series: moments, quantiles and, given outcomes, the scores.

        The parameter and the columns are those of `Predictive.summary`. A value that is given has
        no log score.
        """
        if self.derivation is not None and actuals is not None:
            actuals = self.derivation.outcomes(actuals)
        table = pd.concat([block.summary(actuals) for block in self.marginals()], ignore_index=True)
        vars(self).setdefault("_quantiles", table.copy())  # they are most of the work
        if self.derivation is None:
            return table
        places = table["series"].map(self.panel.series.index)
        return table.iloc[np.lexsort((places, table["horizon"]))].reset_index(drop=True)

    def figures(self) -> pd.DataFrame:
        """A row per series, published figure and open period, with quantiles. It needs a vintage.

        A calendar year appears only if the paths reach its end. A figure is NaN where it needs a
        level that neither data nor paths give.
        """
        if self.vintage is None:
            raise InputError("Figures rest on the levels: make the forecast with `vintage=`.")
        exact = None if self.exact_marginals is None else self._quantiles
        return figure_table(self.panel, self.paths, self.horizon, self.vintage, exact)

    def events(self, events: Iterable[Event]) -> pd.DataFrame:
        """For each event and open period, its `probability`, and the `cumulative` one by then.

        A run of periods may begin in the data. An event on a published figure needs a vintage.
        """
        return event_table(self.panel, self.paths, self.horizon, self.vintage, events)

    def contributions(self, name: str) -> pd.DataFrame:
        """Each component's mean contribution to a derived total's growth, in percentage points.

        A row per `figure`, `period` and `component`, from a few years back. A period's rows add up
        to its `total`.
        """
        return contribution_table(self.derivation, name, self.ensemble.paths)

    def to_frame(self) -> pd.DataFrame:
        """The equally likely paths: a row per path and period, and a column per series.

        The periods start after the origin or, where the data have recent gaps, at the first.
        """
        count, rows, series = self.paths.shape
        periods = pd.period_range(end=self.panel.origin + self.horizon, periods=rows)
        index = pd.MultiIndex.from_product([range(count), periods], names=["path", "period"])
        frame = pd.DataFrame(self.paths.reshape(-1, series), index, list(self.panel.series))
        frame.loc[np.tile(periods.month % 3 != 0, count), list(self.panel.quarterly)] = np.nan
        return frame

    def plot(self, series: str | Sequence[str] | None = None) -> "Figure":
        """Fan charts of these series, by default of all. A scenario shows its baseline too."""
        table = self._quantiles
        if self.baseline is not None:
            first = self.baseline
            while first.baseline is not None:
                first = first.baseline
            beside = replace(first, exact_marginals=None)._quantiles.set_index(_CELL)
            table = table.join(beside[list(QUANTILES)].add_prefix("baseline_"), on=_CELL)
        return plot_fans(table, self.panel, series)

    @cached_property
    def checks(self) -> Checks | None:
        """The last condition's `plausibility` and `effective_draws`; None if there is none."""
        if self.baseline is None:
            return None
        last = self.ensemble.moves[-1:]
        is_policy = last and last[0].shocks and not last[0].names
        return (PolicyChecks if is_policy else Checks)(self.ensemble)

    def problems(self) -> list[str]:
        """Reasons to distrust its conditions, with what to change. Empty if none."""
        if self.baseline is None or self.checks is None:
            return []
        own = [*self.checks.problems(), *self.checks.calm(self.panel.series)]
        return list(dict.fromkeys([*self.baseline.problems(), *own]))

    # Operations

    def given(self, frame: GivenValues, *, reweight: bool = True) -> Self:
        """The forecast given future values of some series. It is not the effect of a policy.

        Parameters
        ----------
        frame
            A row per period, such as `2026Q1`. A column named after a series holds its transformed
            values. One named `SERIES:figure` holds a published figure: `level`, `year-on-year`,
            `annual-average` and so on. A year's figure goes in any row of that year, or in a row
            such as `2026`. NaN leaves a cell free. Values that were given earlier go on holding.
            A named Series does too, as does a dict such as `{"rate": {"2026Q1": 4.0}}`. A plain
            list in a dict starts in the period after the data's last.
        reweight
            Whether the values are also evidence on the parameters and the future volatility.

        Examples
        --------
        >>> forecast.given(rates).given(oil).summary()
        """
        return self.meeting(self.conditions(frame), reweight=reweight)

    def assume(self, *assumptions: Assumption, shocks: "Shocks | None" = None) -> Self:
        """The forecast under assumptions and judgement, which all hold together.

        None is evidence on the parameters or the volatility, so a smooth path leaves the bands as
        wide as they were. What the data have overtaken lapses, with a warning.

        Parameters
        ----------
        *assumptions
            Each an `Assumption`.
        shocks
            From `identify_shocks`, if an assumption names shocks under `by`.

        Examples
        --------
        >>> forecast.assume(Assumption(name="Markets", path=rates)).figures()
        """
        reading = self.reading(assumptions)
        for notice in reading.notices():
            warnings.warn(notice, stacklevel=2)
        if not reading.in_force():
            return self
        after = self._after(reading.applied(self.ensemble, shocks or self.shocks, self.seed))
        in_force = (*self.assumptions, *reading.in_force())
        return replace(after, assumptions=in_force, shocks=shocks or self.shocks)

    def under_policy(self, frame: GivenValues, shocks: "Shocks", by: str | Sequence[str]) -> Self:
        """The forecast when the shocks `by`, and no others, deliver the values in `frame`.

        Parameters
        ----------
        frame
            As for `given`.
        shocks
            From `identify_shocks`, on this forecast's fit or, in a pool, on the leading VAR's.
        by
            The names of some of them.

        Examples
        --------
        >>> forecast.under_policy(rates, identify_shocks(posterior), by="rate").figures()
        """
        named = shocks.named(by)
        ensemble = with_draws_of(self.ensemble, named, self.seed)
        move = Move.on(ensemble, self.conditions(frame), shocks=named)
        return self._after(moved(ensemble, [move], self.seed))

    def derive(self, series: Mapping[str, str | Mapping[str, str | int] | Formula]) -> Self:
        """The forecast with further series, worked out on every path. It needs a vintage.

        Parameters
        ----------
        series
            For each name, arithmetic on the published levels of modelled or derived series, or a
            dict with that `expression` and a `transform`. Under the name of a modelled series, it
            replaces that series' forecast, and keeps its history.

        Examples
        --------
        >>> forecast.derive({"spread": "GS10 - TB3MS"}).given(flat_curve).figures()
        """
        model, earlier = self.underived, self.derivation.formulas if self.derivation else {}
        if not series:
            return self
        if model.vintage is None:
            raise InputError(
                "Derived series rest on the levels: make the forecast with `vintage=`."
            )
        if twice := [name for name in series if name in earlier]:
            raise InputError(f"The forecast already has a derived series '{twice[0]}'.")
        formulas = {name: Formula.of(name, own) for name, own in series.items()}
        derivation = Derivation(model.panel, model.vintage, self.horizon, earlier | formulas)
        if self.baseline is not None:
            refuse_to_replace_given(self.ensemble, model.panel.series, formulas)
        return replace(
            self,
            panel=derivation.panel,
            vintage=derivation.vintage,
            simulate=self._shared_ensemble,
            baseline=self.baseline and self.baseline.derive(formulas),
            derivation=derivation,
        )

    @classmethod
    def pool(
        cls,
        members: Mapping[str, "Forecast"] | Sequence["Forecast"],
        weights: pd.DataFrame | Mapping[str, float] | Sequence[float] | None = None,
    ) -> "Forecast":
        """The mixture of several forecasts in each cell, with the leading VAR's links between them.

        Parameters
        ----------
        members
            Forecasts of the same series, from the same origin to the same horizon.
        weights
            One for each member, or a frame with a row per series and a column per member. By
            default they are equal.

        Examples
        --------
        >>> Forecast.pool([var.forecast(8), benchmark.forecast(8)]).given(rates)
        """
        named = (
            members
            if isinstance(members, Mapping)
            else {str(at): own for at, own in enumerate(members, 1)}
        )
        formulas = [own.derivation.formulas if own.derivation else {} for own in named.values()]
        if any(own != formulas[0] for own in formulas):
            raise InputError("The members have different derived series. Pool first, then derive.")
        if any(formulas):
            models = {label: own.underived for label, own in named.items()}
            return cls.pool(models, weights).derive(formulas[0])
        shares = pool_weights(named, weights)
        return replace(
            next(iter(named.values())),
            panel=max(
                (own.panel for own in named.values()), key=lambda own: own.regressors is not None
            ),
            vintage=next((own.vintage for own in named.values() if own.vintage), None),
            simulate=partial(pooled_paths, named, shares),
            exact_marginals=partial(pooled_marginals, named, shares),
            is_univariate=all(own.is_univariate for own in named.values()),
            baseline=None,
            assumptions=(),
            fits=tuple(
                (fit, weight * shares[label].to_numpy())
                for label, own in named.items()
                for fit, weight in own.fits
            ),
        )

    # What the operations and the pipeline build on

    @cached_property
    def ensemble(self) -> Ensemble:
        return self.simulate()

    @cached_property
    def paths(self) -> Floats:
        paths = self.ensemble.paths
        return paths if self.derivation is None else self.derivation.extend(paths)

    @property
    def underived(self) -> Self:
        """With the model's own series alone."""
        if self.derivation is None:
            return self
        return replace(
            self,
            panel=self.derivation.model_panel,
            vintage=self.derivation.model_vintage,
            simulate=self._shared_ensemble,
            baseline=self.baseline and self.baseline.underived,
            derivation=None,
        )

    def marginals(self) -> Iterable[Predictive]:
        if self.exact_marginals is not None and self.derivation is not None:
            return self.derivation.marginals(self.exact_marginals(), self.paths, self._is_fixed)
        if self.exact_marginals is not None:
            return self.exact_marginals()
        paths = self.paths[:, None]
        return in_open_cells(self.panel, self.horizon, paths, np.broadcast_to(0.0, paths.shape))

    def conditions(self, frame: GivenValues) -> Conditions:
        if self.vintage is None:
            return Conditions.from_frame(frame, self.panel, self.horizon)
        levels, transforms = self.vintage.levels, self.vintage.transforms
        return Conditions.from_frame(
            frame, self.panel, self.horizon, levels, transforms, self.derivation
        )

    def meeting(self, conditions: Conditions, *, reweight: bool) -> Self:
        move = Move.on(self.ensemble, conditions, is_evidence=reweight)
        return self._after(moved(self.ensemble, [move], self.seed))

    def reading(self, assumptions: Sequence[Assumption]) -> Reading:
        return Reading.of(assumptions, self.panel, self.conditions)

    def rests_on(self, posterior: "Posterior") -> bool:
        """Whether the links between its series are those of this fit's draws."""
        form, draws = self.ensemble.form, posterior.chains[0].draws
        return draws is not None and isinstance(form, GaussianForm) and form.has(posterior.draws)

    def is_given(self, rows: pd.DataFrame) -> pd.Series:
        columns = pd.Index(self.panel.series).get_indexer(pd.Index(rows["series"]))
        fixed, places = self._is_fixed, rows["horizon"].to_numpy() - self.horizon - 1
        return pd.Series(fixed[places, columns], rows.index)

    def __repr__(self) -> str:
        origin = self.panel.origin
        given = "" if self.baseline is None else ", under conditions"
        span = f"{origin + 1} to {origin + self.horizon}"
        return f"<Forecast: {len(self.panel.series)} series, {span}{given}>"

    @cached_property
    def _quantiles(self) -> pd.DataFrame:
        tables = [block.cells.join(block.describe()) for block in self.marginals()]
        return as_published(pd.concat(tables, ignore_index=True), self.panel)

    @cached_property
    def _is_fixed(self) -> Bools:
        if self.derivation is None:
            return self.ensemble.is_fixed
        if not self.ensemble.moves:
            return np.zeros(self.paths.shape[1:], np.bool_)
        return fixed_cells(self.paths, self.derivation.extend(self.ensemble.unmoved.paths))

    def _shared_ensemble(self) -> Ensemble:
        return self.ensemble

    def _after(self, after: Ensemble) -> Self:
        is_exact = isinstance(after.form, GaussianForm) and after.margins is None
        is_exact &= all(move.retarget is None for move in after.moves)
        marginals = MovedMarginals(self.underived.panel, self.horizon, after) if is_exact else None
        return replace(
            self, simulate=partial(_same, after), exact_marginals=marginals, baseline=self
        )


def _same(ensemble: Ensemble) -> Ensemble:
    return ensemble


def _no_paths() -> Ensemble:
    raise InputError("This forecast has kept each cell's distribution, and no joint paths.")
