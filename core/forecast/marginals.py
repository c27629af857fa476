"""The predictive distribution of each series and horizon, and its scores."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.data.panel import Panel, read_outcomes
from ordervar.core.data.quarters import as_published
from ordervar.core.errors import unknown
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.monte_carlo import standard_errors, tail_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Predictive"]

QUANTILES = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
_BATCHES_PER_CHAIN = 100
_CRPS_PARTNERS = 8
_NEWTON_ROUNDS = 10
# A moment is withheld if both its spread and its error pass these multiples of the standard
# deviation that a normal with the same 90% band has.
_HEAVY_TAILS, _MOMENT_ERROR = 2.0, 0.2
_SLAB_BYTES = 2 * 2**20
_ROOT_TWO_PI = np.sqrt(2.0 * np.pi)


@dataclass(frozen=True, eq=False, repr=False)
class Predictive:
    """A forecast: for each series and horizon, a Gaussian mixture over the draws.

    `summary()`, `to_frame()` and `plot()` show it. The other methods take and give arrays, with a
    value for each row of `cells`.

    Examples
    --------
    >>> posterior.predict(8).to_frame("q95")
    """

    origin: pd.Period
    series: tuple[str, ...]
    mixture: Mixture
    history: Panel | None = None
    chains: int = 1

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The target, horizon and series of each cell. A nowcast's horizon is 0 or less.

        In a mixed panel a quarter stands at its last month here, and `summary` names it.
        """
        horizons, columns = self.mixture.cells.T.astype(np.int64)
        targets = pd.PeriodIndex.from_ordinals(
            self.origin.ordinal + horizons, freq=self.origin.freqstr
        )
        names = [self.series[column] for column in columns]
        return pd.DataFrame({"target": targets, "horizon": horizons, "series": names})

    @cached_property
    def components(self) -> tuple[Floats, Floats, Floats]:
        """Means, standard deviations and weights that add up to one: each (components, cells)."""
        own = self.mixture
        arrays = own.mean, own.sd, np.ones(own.mean.shape) if own.weight is None else own.weight
        mean, sd, weight = (np.asarray(a, np.float64).reshape(-1, len(own.cells)) for a in arrays)
        return mean, sd, weight / weight.sum(axis=0)

    @cached_property
    def mean(self) -> Floats:
        mean, _, weight = self.components
        return np.asarray((weight * mean).sum(axis=0))

    @cached_property
    def sd(self) -> Floats:
        mean, sd, weight = self.components
        return np.asarray(np.sqrt((weight * (sd**2 + (mean - self.mean) ** 2)).sum(axis=0)))

    def cdf(self, values: Floats) -> Floats:
        """At the outcomes, this is the probability integral transform."""
        mean, sd, weight = self.components
        return np.asarray((weight * special.ndtr((values - mean) / sd)).sum(axis=0)).clip(max=1.0)

    def log_density(self, values: Floats) -> Floats:
        """The log of the mean density over draws. At the outcomes, this is the log score."""
        return np.asarray(special.logsumexp(self._log_terms(values), axis=0))

    def quantile(self, probability: float) -> Floats:
        """By Newton's method on the mixture's distribution function, within a bracket."""
        mean, sd, weight = self.components
        own = mean + sd * special.ndtri(probability)
        low, high, guess = own.min(axis=0), own.max(axis=0), np.median(own, axis=0)
        open_ = np.arange(len(guess))
        for done in range(200):
            at, spread, share = guess[open_], sd[:, open_], weight[:, open_]
            z = (at - mean[:, open_]) / spread
            excess = (share * special.ndtr(z)).sum(axis=0) - probability
            density = (share * np.exp(-0.5 * z**2) / spread).sum(axis=0) / _ROOT_TWO_PI
            below = low[open_] = np.where(excess < 0, at, low[open_])
            above = high[open_] = np.where(excess < 0, high[open_], at)
            step = at - excess / np.maximum(density, 1e-300)
            inside = (below <= step) & (step <= above)
            # Newton's method can cycle inside the bracket, so a slow search also bisects.
            inside &= done < _NEWTON_ROUNDS or done % 2 == 1
            guess[open_] = np.where(inside, step, 0.5 * (below + above))
            # Newton's last step squares the error that is left.
            open_ = open_[(np.abs(excess) > 1e-5) | ~inside]
            if not open_.size:
                break
        return np.asarray(guess)

    def crps(self, values: Floats) -> Floats:
        """E|X − y| − ½ E|X − X′|, each term in closed form given the components.

        The second term is a mean over all pairs of components. Each component meets about eight
        partners instead, which adds less noise than the draws already hold. Whole draws meet: a
        shuffle of calm and wild components would leave the same imbalance at every origin.
        """
        shape = self.mixture.mean.shape
        count, parts, _ = shape
        shuffle = np.random.default_rng(0).permutation(count)
        mean, sd, weight = (array.reshape(shape)[shuffle] for array in self.components)
        partners = -(-_CRPS_PARTNERS // parts)
        shifts = range(count) if count <= _CRPS_PARTNERS else range(1, partners + 1)
        spread, total = np.zeros((2, len(self.cells)))
        both = (0, 1)
        for shift in product(shifts, range(parts)):
            other_mean, other_sd, other = (np.roll(a, shift, both) for a in (mean, sd, weight))
            distance = _mean_absolute(mean - other_mean, np.hypot(sd, other_sd))
            spread += (weight * other * distance).sum(axis=both)
            total += (weight * other).sum(axis=both)
        miss = (weight * _mean_absolute(mean - values, sd)).sum(axis=both)
        return np.asarray(miss - 0.5 * spread / total)

    def summary(self, actuals: pd.DataFrame | pd.Series | None = None) -> pd.DataFrame:
        """A row per target and series: moments, quantiles and, given outcomes, the scores.

        Parameters
        ----------
        actuals
            Outcomes of the transformed series, under the same names, indexed by periods or dates.

        Returns
        -------
        DataFrame
            `mean` and `sd` are NaN where a few extreme draws decide them, except that a mean which
            is scored against an outcome stays. `mean_mcse` and `log_score_mcse` are Monte Carlo
            standard errors.

        Examples
        --------
        >>> AR().fit(data[:-4]).predict().summary(data)
        """
        tables = [slab._summary(actual) for slab, actual in self.slabs(self._outcomes(actuals))]
        return as_published(pd.concat(tables, ignore_index=True), self.history)

    def describe(self) -> pd.DataFrame:
        """The `mean`, `sd` and quantiles alone, in the order of `cells`."""
        slabs = self.slabs(np.empty(len(self.cells)))
        return pd.concat([slab._describe() for slab, _ in slabs], ignore_index=True)

    def to_frame(self, statistic: str = "q50") -> pd.DataFrame:
        """A row per target and a column per series: the median, or `mean`, `sd`, `q05` … `q95`."""
        if statistic not in (known := ["mean", "sd", *QUANTILES]):
            raise unknown("statistic", statistic, known)
        table = self.cells.assign(value=self.describe()[statistic])
        wide = table.pivot(index="target", columns="series", values="value")
        return wide[[name for name in self.series if name in wide]].rename_axis(columns=None)

    def plot(self, series: str | Sequence[str] | None = None) -> "Figure":
        """Fan charts of these series, by default of all, after their recent history."""
        return plot_fans(self.cells.join(self.describe()), self.history, series)

    def __repr__(self) -> str:
        targets = self.cells["target"]
        return (
            f"<Predictive: {len(self.series)} series, {targets.min()} to {targets.max()}, "
            f"{len(self.mixture.mean):,} draws>"
        )

    def slabs(self, values: Floats, places: Ints | None = None) -> Iterator[tuple[Self, Floats]]:
        """These cells or all, a few at a time, with their `values`.

        Scoring holds twenty arrays of a mixture's size.
        """
        places = np.arange(len(values)) if places is None else places
        width = max(1, _SLAB_BYTES // self.mixture.mean[..., 0].nbytes)
        for start in range(0, len(places), width):
            some = slice(start, start + width)
            yield replace(self, mixture=self.mixture.at(places[some])), values[some]

    def _summary(self, actual: Floats) -> pd.DataFrame:
        known = ~np.isnan(actual)
        at = np.where(known, actual, self.mean)
        mean, _, weight = self.components
        log_terms = self._log_terms(at)
        log_score = special.logsumexp(log_terms, axis=0)
        error = self._standard_error(np.exp(log_terms - log_score) - weight)
        scores = {
            "log_score": log_score,
            "crps": self.crps(at),
            "pit": self.cdf(at),
            "log_score_mcse": np.maximum(error, tail_errors(log_terms)),
        }
        described = self._describe()
        # Leaving a runaway forecast out of the errors would flatter its model.
        described.loc[known, "mean"] = self.mean[known]
        return self.cells.join(described).assign(
            actual=actual,
            **{name: np.where(known, score, np.nan) for name, score in scores.items()},
            mean_mcse=self._standard_error(weight * (mean - self.mean)),
        )

    def _describe(self) -> pd.DataFrame:
        quantiles = {name: self.quantile(probability) for name, probability in QUANTILES.items()}
        normal_sd = (quantiles["q95"] - quantiles["q05"]) / (2.0 * special.ndtri(0.95))
        mean, sd, weight = self.components
        deviations = mean - self.mean
        # Whether a moment exists is a matter of the tail, so these errors ignore autocorrelation.
        mean_error = np.linalg.norm(weight * deviations, axis=0)
        sd_error = np.linalg.norm(weight * (sd**2 + deviations**2 - self.sd**2), axis=0)
        sd_error /= 2.0 * self.sd
        means_spread = np.sqrt((weight * deviations**2).sum(axis=0))
        heavy, uncertain = _HEAVY_TAILS * normal_sd, _MOMENT_ERROR * normal_sd
        no_mean = (means_spread > heavy) & (mean_error > uncertain)
        no_sd = (self.sd > heavy) & (sd_error > uncertain)
        moments = {
            "mean": np.where(no_mean, np.nan, self.mean),
            "sd": np.where(no_mean | no_sd, np.nan, self.sd),
        }
        return pd.DataFrame(moments | quantiles)

    def _standard_error(self, terms: Floats) -> Floats:
        """Of a sum over the components, allowing for autocorrelation and for chains that disagree.

        Batching first averages away the noise of the simulated futures, which would hide a slow
        drift of the parameters from the autocorrelations.
        """
        batches = min(_BATCHES_PER_CHAIN * self.chains, len(self.mixture.mean))
        if batches < 2:
            return np.full(terms.shape[1], np.nan)
        count, parts, _ = self.mixture.mean.shape
        sums = np.add.reduceat(terms, parts * (np.arange(batches) * count // batches))
        return batches * standard_errors(sums, self.chains)

    def _outcomes(self, actuals: pd.DataFrame | pd.Series | None) -> Floats:
        if actuals is None:
            return np.full(len(self.cells), np.nan)
        table = read_outcomes(actuals, pd.PeriodIndex(self.cells["target"]), self.series)
        return table[np.arange(len(table)), self.mixture.cells[:, 1]]

    def _log_terms(self, values: Floats) -> Floats:
        mean, sd, weight = self.components
        with np.errstate(divide="ignore"):
            heights: Floats = np.log(weight / (sd * _ROOT_TWO_PI))
        return heights - 0.5 * ((values - mean) / sd) ** 2


def plot_fans(
    table: pd.DataFrame, panel: Panel | None, series: str | Sequence[str] | None
) -> "Figure":
    """The fan charts of a table of quantiles."""
    from ordervar.core.plots.forecasts import fan_chart

    if panel is None:
        history = pd.DataFrame(np.nan, table["target"][:1], table["series"].unique())
    else:
        history = panel.frame
    return fan_chart(table, history[choose_series(series, list(history.columns))])


def choose_series(chosen: str | Sequence[str] | None, series: Sequence[str]) -> list[str]:
    """The chosen names, checked, or else all."""
    names = [chosen] if isinstance(chosen, str) else list(chosen or series)
    for name in names:
        if name not in series:
            raise unknown("series", name, series)
    return names


def _mean_absolute(mean: Floats, sd: Floats) -> Floats:
    """E|X| for a normal X. scoringrules has it too, but compiles for seconds on every import."""
    z = mean / sd
    return np.asarray(
        mean * special.erf(z / np.sqrt(2)) + 2 * sd * np.exp(-(z**2) / 2) / _ROOT_TWO_PI
    )
