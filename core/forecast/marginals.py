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
from ordervar.core.data.quarters import as_published, is_forecast, open_cells
from ordervar.core.errors import unknown
from ordervar.core.forecast.mixture import Mixture, with_kernels
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.numerics.monte_carlo import standard_errors, tail_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Predictive"]

QUANTILES = {"q05": 0.05, "q16": 0.16, "q50": 0.5, "q84": 0.84, "q95": 0.95}
_BATCHES_PER_CHAIN = 100
_CRPS_PARTNERS = 8
_NEWTON_ROUNDS, _CLOSE, _THINNING = 10, 1e-12, 31
# A moment is withheld if both its spread and its error pass these multiples of the standard
# deviation that a normal with the same 90% band has.
_HEAVY_TAILS, _MOMENT_ERROR = 2.0, 0.2
_SLAB_BYTES = 2 * 2**20
_ROOT_TWO_PI = np.sqrt(2.0 * np.pi)


@dataclass(frozen=True, eq=False, repr=False)
class Predictive:
    """A forecast's marginals: for each series and horizon, a Gaussian mixture over the draws.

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
        return np.asarray(mean[0] + (weight * (mean - mean[0])).sum(axis=0))

    @cached_property
    def sd(self) -> Floats:
        mean, sd, weight = self.components
        return np.asarray(np.sqrt((weight * (sd**2 + (mean - self.mean) ** 2)).sum(axis=0)))

    def cdf(self, values: Floats) -> Floats:
        """At the outcomes, this is the probability integral transform."""
        mean, sd, weight = self.components
        return np.asarray((weight * special.ndtr(_score(values - mean, sd))).sum(axis=0)).clip(
            max=1.0
        )

    def log_density(self, values: Floats) -> Floats:
        """The log of the mean density over draws. At the outcomes, this is the log score."""
        return np.asarray(special.logsumexp(self._log_terms(values), axis=0))

    def quantile(self, probability: float) -> Floats:
        """By Newton's method on the mixture's distribution function, within a bracket."""
        mean, sd, weight = self.components
        own = mean + sd * special.ndtri(probability)
        low, high = own.min(axis=0), own.max(axis=0)
        guess = (
            np.median(own, axis=0) if self._thinned is None else self._thinned.quantile(probability)
        )
        is_sample = ~sd.any(axis=0) & (np.ptp(weight, axis=0) == 0)
        guess = guess.clip(low, high)
        guess[is_sample] = np.quantile(mean[:, is_sample], probability, axis=0)
        open_, close = np.flatnonzero(~is_sample & (low < high)), _CLOSE * (high - low)
        for done in range(200):
            at, (centre, precision, share) = guess[open_], self._by_cell[:, open_]
            z = (at[:, None] - centre) * precision
            excess = np.vecdot(share, special.ndtr(z)) - probability
            density = np.vecdot(share * precision, np.exp(-0.5 * z**2)) / _ROOT_TWO_PI
            below = low[open_] = np.where(excess < 0, at, low[open_])
            above = high[open_] = np.where(excess < 0, high[open_], at)
            step = at - excess / np.maximum(density, 1e-300)
            inside = (below <= step) & (step <= above)
            # Newton's method can cycle inside the bracket, so a slow search also bisects.
            inside &= done < _NEWTON_ROUNDS or done % 2 == 1
            guess[open_] = np.where(inside, step, 0.5 * (below + above))
            # Newton's last step squares the error that is left.
            # On a path's jump the excess never vanishes, and the bracket closes instead.
            open_ = open_[((np.abs(excess) > 1e-5) | ~inside) & (above - below > close[open_])]
            if not open_.size:
                break
        return np.asarray(guess)

    def crps(self, values: Floats) -> Floats:
        """E|X − y| − ½ E|X − X′|, each term in closed form given the components.

        The second term is a mean over all pairs of components. Each component meets about eight
        partners instead, which adds less noise than the draws already hold. Whole draws meet: a
        shuffle of calm and wild components would leave the same imbalance at every origin.
        Among paths, which have no spread of their own, sorting gives all pairs.
        """
        shape = self.mixture.mean.shape
        count, parts, _ = shape
        shuffle = np.random.default_rng(0).permutation(count)
        mean, sd, weight = (array.reshape(shape)[shuffle] for array in self.components)
        spread, total = np.zeros((2, len(self.cells)))
        both = (0, 1)
        for partners in _partners(count, parts):
            other_mean, other_sd, other = (array[partners] for array in (mean, sd, weight))
            distance = _mean_absolute(mean - other_mean, np.hypot(sd, other_sd))
            spread += (weight * other * distance).sum(axis=both)
            total += (weight * other).sum(axis=both)
        miss = (weight * _mean_absolute(mean - values, sd)).sum(axis=both)
        spread /= total
        is_sample = ~sd.any(axis=both)
        values_of, _, weight_of = (array[:, is_sample] for array in self.components)
        spread[is_sample] = _mean_difference(values_of, weight_of)
        return np.asarray(miss - 0.5 * spread)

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
        tables = [slab._summary(actual) for slab, actual in self.slabs(self.outcomes(actuals))]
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

    def scores(self, actual: Floats) -> pd.DataFrame:
        """The outcomes, their scores and the Monte Carlo errors, in the order of `cells`."""
        known = ~np.isnan(actual)
        mean, _, weight = self.components
        scores = dict.fromkeys(["log_score", "crps", "pit", "log_score_mcse"], actual)
        if known.any():
            at = np.where(known, actual, self.mean)
            log_terms = self._log_terms(at)
            log_score = special.logsumexp(log_terms, axis=0)
            error = self._standard_error(np.nan_to_num(np.exp(log_terms - log_score) - weight))
            error = np.where(np.isnan(log_score), np.nan, np.maximum(error, tail_errors(log_terms)))
            scores = dict(zip(scores, (log_score, self.crps(at), self.cdf(at), error), strict=True))
        return pd.DataFrame({"actual": actual}).assign(
            **{name: np.where(known, score, np.nan) for name, score in scores.items()},
            mean_mcse=self._standard_error(weight * (mean - self.mean)),
        )

    @cached_property
    def _by_cell(self) -> Floats:
        """(3, cells, components): means, inverse sds and weights, with each cell's side by side."""
        mean, sd, weight = self.components
        return np.array([mean.T, _score(np.ones(1), sd).T, weight.T], order="C")

    @cached_property
    def _thinned(self) -> "Predictive | None":
        """Of many draws a few, whose quantiles start the search close by."""
        mixture = self.mixture
        if len(mixture.mean) < _THINNING**2 or not self.components[2].all():
            return None
        return replace(self, mixture=mixture.of_draws(slice(None, None, _THINNING)))

    def _summary(self, actual: Floats) -> pd.DataFrame:
        known, described = ~np.isnan(actual), self._describe()
        # Leaving a runaway forecast out of the errors would flatter its model.
        described.loc[known, "mean"] = self.mean[known]
        return self.cells.join(described).join(self.scores(actual))

    def _describe(self) -> pd.DataFrame:
        quantiles = {name: self.quantile(probability) for name, probability in QUANTILES.items()}
        normal_sd = (quantiles["q95"] - quantiles["q05"]) / (2.0 * special.ndtri(0.95))
        mean, sd, weight = self.components
        deviations = mean - self.mean
        # Whether a moment exists is a matter of the tail, so these errors ignore autocorrelation.
        mean_error = np.linalg.norm(weight * deviations, axis=0)
        sd_error = np.linalg.norm(weight * (sd**2 + deviations**2 - self.sd**2), axis=0)
        sd_error = _score(sd_error, 2.0 * self.sd)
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

    def outcomes(self, actuals: pd.DataFrame | pd.Series | None) -> Floats:
        if actuals is None:
            return np.full(len(self.cells), np.nan)
        table = read_outcomes(actuals, pd.PeriodIndex(self.cells["target"]), self.series)
        return table[np.arange(len(table)), self.mixture.cells[:, 1]]

    def _log_terms(self, values: Floats) -> Floats:
        mean, sd, weight = self.components
        mean, sd = with_kernels(mean, sd, weight)
        with np.errstate(divide="ignore"):
            heights: Floats = np.log(weight / (sd * _ROOT_TWO_PI))
        return heights - 0.5 * ((values - mean) / sd) ** 2


def in_open_cells(
    panel: Panel, horizon: int, means: Floats, sds: Floats, weights: Floats | None = None
) -> list[Predictive]:
    """From components (C, 1, T, n), the marginals of all that is forecast and not in the data."""
    depth = means.shape[2] - horizon
    is_open = np.pad(open_cells(panel), ((0, horizon), (0, 0)), constant_values=True)
    places = np.argwhere(is_open[-means.shape[2] :] & ~np.isnan(means[0, 0]))
    cells = places - np.array([depth - 1, 0])
    wanted = is_forecast(panel, cells, range(1, horizon + 1))
    mean, sd = (own[:, :, places[wanted, 0], places[wanted, 1]] for own in (means, sds))
    weight = None if weights is None else np.broadcast_to(weights[:, None, None], mean.shape)
    return [Predictive(panel.origin, panel.series, Mixture(cells[wanted], mean, sd, weight), panel)]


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


def _mean_difference(values: Floats, weights: Floats) -> Floats:
    """E|X − X′| of each column's weighted sample."""
    order = np.argsort(values, axis=0)
    values, weights = (np.take_along_axis(array, order, axis=0) for array in (values, weights))
    below_less_above = 2.0 * weights.cumsum(axis=0) - weights - 1.0
    return np.asarray(2.0 * (weights * below_less_above * (values - values[0])).sum(axis=0))


def _partners(count: int, parts: int) -> Iterator[tuple[Ints, Ints]]:
    """In each round, the draw and the part that each component meets.

    Where a pool has too many parts for each to meet all, its draws take turns at the rest.
    """
    draws, places = np.arange(count)[:, None], np.arange(parts)
    if count * parts <= _CRPS_PARTNERS**2 and count <= _CRPS_PARTNERS:
        shifts = list(product(range(count), range(parts)))
    elif parts <= _CRPS_PARTNERS:
        shifts = list(product(range(1, 1 - (-_CRPS_PARTNERS // parts)), range(parts)))
    else:
        shifts = [(1, turn * parts // _CRPS_PARTNERS) for turn in range(_CRPS_PARTNERS)]
        places = places + draws * max(1, parts // (_CRPS_PARTNERS * count))
    for draw, part in shifts:
        yield (draws - draw) % count, (places - part) % parts


def _score(deviation: Floats, sd: Floats) -> Floats:
    """The deviation in standard deviations. A path has none, so any deviation from it is huge."""
    return np.asarray(deviation / np.maximum(sd, 1e-100))


def _mean_absolute(mean: Floats, sd: Floats) -> Floats:
    """E|X| for a normal X. scoringrules has it too, but compiles for seconds on every import."""
    z = _score(mean, sd)
    return np.asarray(
        mean * special.erf(z / np.sqrt(2)) + 2 * sd * np.exp(-(z**2) / 2) / _ROOT_TWO_PI
    )
