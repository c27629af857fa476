"""A VAR's network at each lag, and the placebo that shows how much of it chance would give.

One series links to another if the sign of its lag in the other's equation has probability `level`
or more. Own lags are not links. Arrays are (n, n p), as `VarDraws.slopes` is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import signal
from scipy.sparse.csgraph import shortest_path

from ordervar.core.data.panel import Panel
from ordervar.core.data.regressors import own_regression
from ordervar.core.fitting.posterior import grid
from ordervar.core.numerics.arrays import Bools, Floats

__all__ = ["Network", "out_of_step"]


@dataclass(frozen=True, eq=False)
class Network:
    """`positive` is each lag coefficient's probability of lying above zero."""

    positive: Floats
    level: float

    @property
    def sign_probability(self) -> Floats:
        """[lag, source, target]: the probability of the likelier sign."""
        return _by_lag(np.maximum(self.positive, 1.0 - self.positive))

    @property
    def linked(self) -> Bools:
        """[lag, source, target]"""
        credible = self.sign_probability >= self.level - 1e-9
        return np.asarray(credible & ~np.eye(len(self.positive), dtype=bool))

    def summary(self) -> pd.DataFrame:
        """A row per lag: the links, and the share of them expected to have the wrong sign."""
        links = self.linked.sum(axis=(1, 2))
        wrong = ((1.0 - self.sign_probability) * self.linked).sum(axis=(1, 2))
        return grid(lag=range(1, len(links) + 1)).assign(
            level=self.level, links=links, wrong_sign_share=wrong / np.where(links, links, np.nan)
        )

    def tables(
        self, inclusion: Floats, means: Floats, series: Sequence[str], blocks: Sequence[str]
    ) -> dict[str, pd.DataFrame]:
        """`networks`, `network_links` and `network_degrees`.

        `degree` is the mean of in-degree plus out-degree, and `path_length` the mean directed
        distance over the pairs that have a path.
        """
        count, linked, summary = len(series), self.linked, self.summary()
        lags = range(1, len(linked) + 1)
        summary = summary.assign(
            degree=2 * summary["links"] / count,
            density=summary["links"] / max(count * (count - 1), 1),
            path_length=[_mean_distance(network) for network in linked],
        )
        pairs = grid(lag=lags, source=series, target=series).assign(
            inclusion=_by_lag(inclusion).ravel(),
            mean=_by_lag(means).ravel(),
            sign=np.where(_by_lag(self.positive) > 0.5, 1, -1).ravel(),
            sign_probability=self.sign_probability.ravel(),
        )
        order = ["lag", "links", "degree", "density", "path_length", "level", "wrong_sign_share"]
        return {
            "networks": summary[order],
            "network_links": pairs[linked.ravel()].reset_index(drop=True),
            "network_degrees": grid(lag=lags, series=series).assign(
                block=list(blocks) * len(lags),
                in_degree=linked.sum(axis=1).ravel(),
                out_degree=linked.sum(axis=2).ravel(),
            ),
        }


def out_of_step(panel: Panel, lags: int, rng: np.random.Generator) -> Panel:
    """A complete panel's series with their own dynamics, and no relation to each other.

    Each series' autoregression is run on its own shocks, rotated in time by a different amount.
    To rotate the series itself would put a jump into one that trends. Where the sample is too
    short to keep all series more than `lags` apart, the shocks are shuffled instead.
    """
    values = panel.values - panel.values.mean(axis=0)
    spacing = (len(values) - lags) // len(panel.series)
    for place, column in enumerate(np.argsort(panel.series)):
        own = values[:, column]
        spread = own.std()
        target, regressors = own_regression(own / spread, lags)
        coefficients = np.linalg.lstsq(regressors, target)[0]
        shocks = target - regressors @ coefficients
        shocks = np.roll(shocks, place * spacing) if spacing > lags else rng.permutation(shocks)
        polynomial = np.insert(-coefficients[1:], 0, 1.0)
        start = signal.lfiltic([1.0], polynomial, own[lags - 1 :: -1])
        own[lags:] = signal.lfilter(
            [1.0], polynomial, spread * (coefficients[0] + shocks), zi=start
        )[0]
    return replace(panel, values=values)


def _by_lag(array: Floats) -> Floats:
    return array.reshape(len(array), -1, len(array)).transpose(1, 2, 0)


def _mean_distance(network: Bools) -> float:
    distances = shortest_path(np.ascontiguousarray(network, np.float64), unweighted=True)
    paths = distances[np.isfinite(distances) & (distances > 0)]
    return float(paths.mean()) if paths.size else np.nan
