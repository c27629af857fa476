"""A fitted model: its chains, and the forecasts and tables that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import with_quarter_ends
from ordervar.core.data.revisions import Vintage
from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting import diagnostics
from ordervar.core.fitting.archive import Archive
from ordervar.core.fitting.chain import Chain
from ordervar.core.fitting.horizons import mixture_at, reach, read_horizons
from ordervar.core.forecast.ensemble import PATH_COUNT, Ensemble
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.marginals import Predictive, choose_series
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.numerics.arrays import Array, Floats
from ordervar.core.settings import Settings
from ordervar.core.var.drivers import Drivers
from ordervar.core.var.dynamics import VarDraws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Posterior"]


class FittedModel(Protocol):
    """What a posterior needs of its `Model`, which cannot be imported here: it makes posteriors."""

    is_univariate: ClassVar[bool]

    @property
    def name(self) -> str: ...

    def model_dump_json(self) -> str: ...

    def sample(self, panel: Panel, settings: Settings, chain: int) -> Chain: ...

    def drivers(self, panel: Panel) -> Drivers: ...

    def seasonal_warning(self, panel: Panel) -> str | None: ...

    def tables(self, posterior: "Posterior") -> dict[str, pd.DataFrame]: ...


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """What `fit` returns. Read `problems()` first, then `forecast()`, `summary()` or `plot()`.

    Examples
    --------
    >>> posterior = BVARSVPL().fit(data, draws=500)
    >>> posterior.forecast(8).plot()
    """

    model: FittedModel
    panel: Panel
    settings: Settings
    chains: Sequence[Chain]

    def forecast(
        self, horizon: int | None = None, *, vintage: Vintage | None = None, paths: int = PATH_COUNT
    ) -> Forecast:
        """The forecast, to read or to condition and pool. The fit's seed fixes it.

        Parameters
        ----------
        horizon
            How many periods ahead; by default the settings' horizons.
        vintage
            The levels and transforms behind the data. Published figures need them.
        paths
            How many joint paths to simulate. A `PathModel` has one for each draw instead.

        Returns
        -------
        Forecast
            With `summary()`, `figures()`, `events()`, `to_frame()`, `plot()` and `given()`.

        Examples
        --------
        >>> BVARSVPL().fit(data).forecast(horizon=8).summary()
        """
        steps = self._steps(horizon)
        reaching = replace(self, chains=self._reaching(steps))
        return Forecast(
            self.panel,
            steps,
            partial(reaching._ensemble, steps, paths),
            partial(reaching._marginals, horizon),
            vintage,
            self.settings.seed,
            self.model.is_univariate,
            fits=((self, np.ones(len(self.panel.series))),),
        )

    def predict(self, horizons: int | Sequence[int] | None = None) -> Predictive:
        """The forecast's marginal distributions alone.

        Parameters
        ----------
        horizons
            How many periods ahead, or a list of horizons; by default those of the settings.
            Those use every draw. If there are others, the forecast uses the kept draws.

        Returns
        -------
        Predictive
            With `summary()`, `to_frame()` and `plot()`.

        Examples
        --------
        >>> AR().fit(data, draws=500).predict(8).to_frame()
        """
        if horizons is None:
            parts = [chain.mixture for chain in self.chains]
        else:
            rng, wanted = np.random.default_rng([self.settings.seed, 2]), read_horizons(horizons)
            chains = self._reaching(with_quarter_ends(self.panel, wanted)[-1])
            parts = [mixture_at(rng, chain, self.panel, wanted) for chain in chains]
        mixture, panel = Mixture.concatenate(parts), self.panel
        return Predictive(panel.origin, panel.series, mixture, panel, len(self.chains))

    def summary(self) -> pd.DataFrame:
        """Each coefficient's mean, sd, 90% interval and any inclusion probability.

        The rows are labelled by equation and regressor: `summary().loc["GDP"]` is one equation.
        """
        table = self._coefficients().set_index(["equation", "regressor"])
        low, high = np.quantile(self.draws.coefficients, [0.05, 0.95], axis=0)
        table = table.assign(q05=low.ravel(), q95=high.ravel())
        return table[["mean", "sd", "q05", "q95", "inclusion"]].dropna(axis="columns", how="all")

    def residuals(self) -> pd.DataFrame:
        """The mean one-step errors, in the data's units, for the periods after the first lags.

        They are NaN where the series is missing, or a lag that the model does not estimate.
        """
        data = self.panel.frame
        if "residual" not in self.chains[0].averages:
            return data.iloc[self.chains[0].var.lags :] - self._regression()
        errors = self.average("residual")
        data = data.iloc[-len(errors) :]
        residuals = pd.DataFrame(errors, data.index, data.columns)
        for name, weights in self.panel.quarterly.items():  # a quarter has its months' errors
            residuals[name] = (
                residuals[name].rolling(len(weights)).apply(np.array(weights).dot, raw=True)
            )
        return residuals.where(data.notna())

    def fitted_values(self) -> pd.DataFrame:
        """The data less the `residuals`."""
        residuals = self.residuals()
        return self.panel.frame.loc[residuals.index] - residuals

    def plot(
        self,
        series: str | Sequence[str] | None = None,
        *,
        kind: Literal["fit", "volatility"] = "fit",
    ) -> "Figure":
        """A panel for each series.

        Parameters
        ----------
        series
            Which to show; by default all.
        kind
            `fit` shows the data and the fitted values, `volatility` the errors' standard deviation.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> posterior.plot(["GDP", "CPI"], kind="volatility").savefig("volatility.png")
        """
        from ordervar.core.plots.forecasts import fit_chart, volatility_paths

        names = choose_series(series, self.panel.series)
        if kind == "fit":
            return fit_chart(self.panel.frame[names], self.fitted_values())
        if kind != "volatility":
            raise unknown("kind of plot", kind, ["fit", "volatility"])
        table = self.model.tables(self).get("volatility")
        if table is None:
            raise InputError(f"{self.model.name} has constant variances, so no volatility to plot.")
        return volatility_paths(table.set_index("series").loc[names].reset_index())

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to one file of plain arrays, with no pickle. `load_posterior` reads it."""
        Archive(self.model.model_dump_json(), self.panel, self.settings, self.chains).write(path)

    def __repr__(self) -> str:
        panel, count = self.panel, len(self.chains)
        return (
            f"<Posterior of {self.model.name}: {len(panel.series)} series, {panel.periods[0]} to "
            f"{panel.origin}, {count} × {self.settings.draws:,} draws>"
        )

    def draws_ahead(self, horizon: int | None = None) -> VarDraws:
        """The kept draws, reaching so many periods ahead; by default to the last horizon."""
        steps, rng = self._steps(horizon), np.random.default_rng([self.settings.seed, 3])
        return VarDraws.concatenate([reach(rng, chain, steps) for chain in self._reaching(steps)])

    @cached_property
    def draws(self) -> VarDraws:
        """The thinned parameters of all chains."""
        return VarDraws.concatenate([chain.var for chain in self.chains])

    @cached_property
    def drivers(self) -> Drivers:
        """The seasonal terms, dummies and outside regressors that the fit has."""
        return self.model.drivers(self.panel)

    @cached_property
    def orderings(self) -> Array | None:
        """(chains × draws, n): the series' columns from first to last, if the model learns that."""
        parts = [chain.orderings for chain in self.chains if chain.orderings is not None]
        return np.concatenate(parts) if parts else None

    @cached_property
    def diagnostics(self) -> dict[str, float]:
        return diagnostics.diagnose(self.chains, self.panel)

    def problems(self) -> dict[str, str]:
        """What is wrong with the fit and what to change, keyed by diagnostic. Empty if nothing."""
        found = diagnostics.problems(self.diagnostics)
        if warning := self.model.seasonal_warning(self.panel):
            found["seasonality"] = warning
        return found

    def average(self, name: str) -> Floats:
        """One of the chains' `averages`, over all chains."""
        return np.asarray(np.mean([chain.averages[name] for chain in self.chains], axis=0))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables: `coefficients`, `diagnostics`, and those that apply to the model."""
        tables = {} if self.chains[0].draws is None else {"coefficients": self._coefficients()}
        found = sorted(self.diagnostics.items())
        tables["diagnostics"] = pd.DataFrame(found, columns=["name", "value"])
        if self.orderings is not None:
            tables |= {"ordering": self._ordering(self.orderings), "precedence": self._precedence()}
        return tables | self.model.tables(self)

    def to_arviz(self) -> Any:
        """An ArviZ DataTree of the traces, the nearest forecasts and each series' position."""
        from arviz_base import from_dict

        per_chain = []
        for chain in self.chains:
            traces = {**chain.traces, **diagnostics.forecast_traces(chain)}
            if chain.orderings is not None:
                traces["position"] = np.argsort(chain.orderings, axis=1) + 1
            per_chain.append(traces)
        draws = {name: np.stack([traces[name] for traces in per_chain]) for name in per_chain[0]}
        series = list(self.panel.series)
        dims = {name: ["series"] for name, a in draws.items() if a.shape[2:] == (len(series),)}
        return from_dict({"posterior": draws}, coords={"series": series}, dims=dims)

    def _steps(self, horizon: int | None) -> int:
        steps = self.chains[0].steps if horizon is None else read_horizons([horizon])[0]
        return with_quarter_ends(self.panel, [steps])[-1]

    def _marginals(self, horizon: int | None) -> list[Predictive]:
        return [self.predict(horizon)]

    def _ensemble(self, steps: int, count: int) -> Ensemble:
        if simulated := [chain.paths for chain in self.chains if chain.paths is not None]:
            paths = np.concatenate(simulated)
            return Ensemble.of_paths(paths[:, : paths.shape[1] - self.chains[0].steps + steps])
        draws = self.draws_ahead(steps)
        drivers = self.drivers if draws.layout.drivers else None
        return Ensemble.of_draws(draws, self.panel, count, self.settings.seed, drivers)

    def _reaching(self, steps: int) -> Sequence[Chain]:
        """The chains, with their drivers' values or their paths for so many periods ahead."""
        first = self.chains[0]
        if steps <= first.steps or not (first.draws is None or first.draws.layout.drivers):
            return self.chains
        if first.draws is None:
            longer = self.settings.model_copy(update={"horizons": (*self.settings.horizons, steps)})
            return [self.model.sample(self.panel, longer, own) for own in range(len(self.chains))]
        return [replace(own, draws=self.drivers.reaching(own.var, steps)) for own in self.chains]

    def _regression(self) -> Floats:
        """The mean coefficients times the regressors. A gap matters only where it has an effect."""
        layout, values = self.chains[0].var.layout, self.panel.values
        drivers = self.drivers.at(self.panel.periods[layout.lags :])
        lags = [values[layout.lags - lag : -lag] for lag in range(1, layout.lags + 1)]
        regressors = np.hstack([np.ones((len(lags[0]), 1)), *lags, drivers])
        coefficients = self.average("coefficient").T
        unknowable = np.isnan(regressors) @ (coefficients != 0)
        return np.where(unknowable, np.nan, np.nan_to_num(regressors) @ coefficients)

    def _coefficients(self) -> pd.DataFrame:
        means = np.stack([chain.averages["coefficient"] for chain in self.chains])
        variance = self.average("coefficient_variance") + means.var(axis=0)
        included = "inclusion" in self.chains[0].averages
        names = self.chains[0].var.layout.names(self.panel.series, self.drivers.names)
        return grid(equation=self.panel.series, regressor=names).assign(
            mean=means.mean(axis=0).ravel(),
            sd=np.sqrt(variance).ravel(),
            inclusion=self.average("inclusion").ravel() if included else np.nan,
        )

    def _ordering(self, orderings: Array) -> pd.DataFrame:
        count = len(self.panel.series)
        shares = np.array([(orderings == column).mean(axis=0) for column in range(count)])
        table = grid(series=self.panel.series, position=range(1, count + 1))
        return table.assign(probability=shares.ravel())

    def _precedence(self) -> pd.DataFrame:
        shares = [
            diagnostics.precedence(c.orderings) for c in self.chains if c.orderings is not None
        ]
        series = self.panel.series
        table = grid(chain=range(len(shares)), earlier=series, later=series)
        table["probability"] = np.ravel(shares)
        return table.drop(table.index[table["earlier"] == table["later"]]).reset_index(drop=True)


def grid(**columns: Sequence[Any] | pd.Index) -> pd.DataFrame:
    """A row for every combination, the last column varying fastest, as `ravel` does."""
    levels = [pd.Index(values) for values in columns.values()]
    return pd.DataFrame(pd.MultiIndex.from_product(levels, names=list(columns)).to_frame(False))
