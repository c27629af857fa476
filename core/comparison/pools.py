"""A backtest's two pools, with weights for each series and horizon."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from scipy import special

from ordervar.core.comparison.labels import EQUAL_POOL, SCORE_POOL
from ordervar.core.data.panel import Panel
from ordervar.core.forecast.marginals import Predictive
from ordervar.core.forecast.operations.pool import mixed_marginals
from ordervar.core.numerics.arrays import Bools, Floats

__all__ = ["FirstOutcomes", "optimal_weights", "score_pools", "score_weights"]

_ITERATIONS = 400
_CELL = ["horizon", "series"]
_DATES = ("origin", "known_from")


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


def score_weights(first_scores: pd.DataFrame) -> pd.DataFrame:
    """The score-weighted pool's `weight` by model, origin, horizon and series.

    `first_scores` has each model's and origin's `FirstOutcomes.score`. A pool holds every model
    that forecasts the series, and has no forecast where one of them has none.
    """
    weights = []
    for _, rows in first_scores[first_scores["horizon"] > 0].groupby(_CELL, sort=False):
        models = rows["model"].nunique()
        rows = rows[rows.groupby("origin")["model"].transform("size") == models]
        if models < 2 or rows.empty:
            continue
        rows = rows.sort_values(["origin", "model"])
        scores = rows["first_log_score"].to_numpy(np.float64).reshape(-1, models)
        origin, since = (rows[name].astype("int64").to_numpy()[::models] for name in _DATES)
        scored = ~np.isnan(scores).any(axis=1)
        best = optimal_weights(scores[scored], since[scored] <= origin[:, None])
        weights.append(rows[["model", "origin", *_CELL]].assign(weight=best.ravel()))
    return pd.concat(weights, ignore_index=True) if weights else pd.DataFrame()


def score_pools(
    members: Mapping[str, Predictive], weights: pd.DataFrame, actuals: pd.DataFrame
) -> pd.DataFrame:
    """Both pools' scored forecasts from one origin, given that origin's `score_weights`."""
    best = weights.pivot(index=_CELL, columns="model", values="weight")
    equal = best.notna().div(best.count(axis=1), axis=0)
    blocks, tables = {label: [members[label]] for label in best.columns}, []
    for name, shares in {EQUAL_POOL: equal, SCORE_POOL: best.fillna(0.0)}.items():
        for block in mixed_marginals(blocks, shares):
            outcomes = block.outcomes(actuals[list(block.series)])
            rows = block.cells.assign(model=name, mean=block.mean, sd=block.sd)
            tables.append(rows.join(block.scores(outcomes)))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(origin=weights["origin"].iloc[0])
