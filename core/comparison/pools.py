"""Linear pools of the models' densities, one for each series and horizon."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.comparison.labels import EQUAL_POOL, SCORE_POOL
from ordervar.core.data.panel import Panel
from ordervar.core.forecast.marginals import Predictive
from ordervar.core.numerics.arrays import Bools, Floats

__all__ = ["Distances", "FirstOutcomes", "optimal_weights", "pool"]

_POINTS = 256
_ITERATIONS = 400
_KEY = ["origin", "target", "horizon", "series"]
_SCORES = ["mean", "sd", "actual", "log_score", "crps", "pit", "mean_mcse", "log_score_mcse"]


@dataclass
class Distances:
    """∫ (F − G)² between the models' forecasts: all that a pool's CRPS needs beyond theirs."""

    _cells: dict[tuple[pd.Period, str, int], tuple[list[str], Floats]] = field(default_factory=dict)

    def add(
        self, origin: pd.Period, points: Mapping[str, Mapping[tuple[str, int], Floats]]
    ) -> None:
        """Record one origin, given each model's `Distances.points`."""
        for cell in {cell for own in points.values() for cell in own}:
            models = [model for model, own in points.items() if cell in own]
            sample = np.array([points[model][cell] for model in models])
            grid = np.sort(sample, axis=None)
            cdf = np.array([np.searchsorted(own, grid[:-1], "right") for own in sample]) / _POINTS
            cdf -= cdf.mean(axis=0)
            inner = (cdf * np.diff(grid)) @ cdf.T
            squares = np.diag(inner)
            self._cells[origin, *cell] = models, squares[:, None] + squares - 2.0 * inner

    def between(self, models: list[str], origin: pd.Period, series: str, horizon: int) -> Floats:
        recorded, distances = self._cells[origin, series, horizon]
        order = [recorded.index(model) for model in models]
        return distances[np.ix_(order, order)]

    @staticmethod
    def points(predictive: Predictive) -> dict[tuple[str, int], Floats]:
        """A sorted, stratified sample of each forecast, by series and horizon."""
        mean, sd, weight = predictive.components
        strata = (np.arange(_POINTS) + 0.5) / _POINTS
        # Both strata are shuffled, so that neither falls in step with a pattern in the components.
        rng = np.random.default_rng(0)
        normal, shuffle = rng.permutation(special.ndtri(strata)), rng.permutation(len(mean))
        cumulative = np.cumsum(weight[shuffle], axis=0).T
        chosen = shuffle[np.array([np.searchsorted(own, strata) for own in cumulative])]
        cell = np.arange(len(chosen))[:, None]
        sample = np.sort(mean[chosen, cell] + sd[chosen, cell] * normal, axis=1)
        cells = predictive.cells
        return dict(zip(zip(cells["series"], cells["horizon"], strict=True), sample, strict=True))


class FirstOutcomes:
    """Each outcome as the earliest origin to see it saw it: before revisions, and after any delay.

    Go through the origins from last to first, scoring an origin's fits and then showing their
    panels. Every later origin has then been seen when a forecast is scored.
    """

    def __init__(self, periods: pd.Index, series: pd.Index) -> None:
        self._periods, self._series = periods, series
        # A last row that stays empty stands for the targets beyond the data.
        self._values = np.full((len(periods) + 1, len(series)), np.nan)
        self._since = np.zeros(self._values.shape, dtype=np.int64)

    def see(self, panels: Iterable[Panel]) -> None:
        for panel in panels:
            rows = self._periods.get_indexer(panel.periods)
            row, column = np.nonzero(~np.isnan(panel.values) & (rows >= 0)[:, None])
            cells = rows[row], self._series.get_indexer(pd.Index(panel.series))[column]
            self._values[cells], self._since[cells] = (
                panel.values[row, column],
                panel.origin.ordinal,
            )

    def score(self, predictive: Predictive) -> pd.DataFrame:
        """By horizon and series: `first_log_score`, and the origin's ordinal `known_from`."""
        cells = predictive.cells
        at = (
            self._periods.get_indexer(pd.Index(cells["target"])),
            self._series.get_indexer(pd.Index(cells["series"])),
        )
        scores = predictive.log_density(self._values[at])
        return cells[["horizon", "series"]].assign(
            first_log_score=scores, known_from=self._since[at]
        )


def optimal_weights(log_scores: Floats, known: Bools) -> Floats:
    """(origins, models): the weights that would have given the pool its best log score so far.

    `log_scores` is (targets, models) and `known` (origins, targets). These are Geweke and
    Amisano's weights, found by EM, after crediting each model with one target of its own: they
    start equal and never reach zero. One target counts as one, however extreme its scores.
    """
    densities = special.softmax(log_scores, axis=1)
    models = log_scores.shape[1]
    weights = np.full((len(known), models), 1.0 / models)
    total = known.sum(axis=1, keepdims=True) + models
    for _ in range(_ITERATIONS):
        weights = (weights * ((known / (weights @ densities.T)) @ densities) + 1.0) / total
    return weights


def pool(forecasts: pd.DataFrame, distances: Distances) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two pools' scored forecasts, and the score-weighted pool's weights.

    A pool holds every model that forecasts the series, and has no forecast where one of them has
    none. The weights see only the two columns that `FirstOutcomes.score` adds to `forecasts`.
    """
    pools, weights = [], []
    for _, rows in forecasts[forecasts["horizon"] > 0].groupby(["series", "horizon"], sort=False):
        models = list(rows["model"].unique())
        rows = rows[rows.groupby("origin")["model"].transform("size") == len(models)]
        if len(models) < 2 or rows.empty:
            continue
        rows = rows.assign(order=rows["model"].map(models.index)).sort_values(["origin", "order"])
        first = rows.iloc[:: len(models)]
        own = {
            name: rows[name].to_numpy(np.float64).reshape(len(first), -1)
            for name in [*_SCORES, "first_log_score"]
        }
        cells = zip(first["origin"], first["series"], first["horizon"], strict=True)
        apart = np.array([distances.between(models, *cell) for cell in cells])
        scored = ~np.isnan(own["first_log_score"]).any(axis=1)
        origin, since = (
            first[name].astype("int64").to_numpy() for name in ("origin", "known_from")
        )
        best = optimal_weights(own["first_log_score"][scored], since[scored] <= origin[:, None])
        for name, weight in {
            EQUAL_POOL: np.full_like(best, 1 / len(models)),
            SCORE_POOL: best,
        }.items():
            pools.append(first[_KEY].assign(model=name, **_mix(own, weight, apart)))
        weights.append(rows[["model", "origin", "horizon", "series"]].assign(weight=best.ravel()))
    if not pools:
        return pd.DataFrame(), pd.DataFrame()
    return pd.concat(pools, ignore_index=True), pd.concat(weights, ignore_index=True)


def _mix(own: Mapping[str, Floats], weight: Floats, apart: Floats) -> dict[str, Floats]:
    """The mixture's moments and scores. The members' are (origins, models)."""
    mean = np.vecdot(weight, own["mean"])
    terms = np.log(weight) + own["log_score"]
    log_score = special.logsumexp(terms, axis=1)
    shares = np.exp(terms - log_score[:, None])
    return {
        "mean": mean,
        "sd": np.sqrt(np.vecdot(weight, own["sd"] ** 2 + (own["mean"] - mean[:, None]) ** 2)),
        "actual": own["actual"][:, 0],
        "log_score": log_score,
        "crps": np.vecdot(weight, own["crps"] - 0.5 * np.matvec(apart, weight)),
        "pit": np.vecdot(weight, own["pit"]),
        "mean_mcse": np.linalg.norm(weight * own["mean_mcse"], axis=1),
        "log_score_mcse": np.linalg.norm(shares * own["log_score_mcse"], axis=1),
    }
