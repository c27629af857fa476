"""The linear pool of several models' forecasts (Hall and Mitchell 2007; Geweke and Amisano 2011).

Each series has its own `weights`, a row per series and a column per member, and they hold at all
horizons. So a path of a series comes from one member, and its figures agree with its densities.
Where a member has no forecast of a missing value, the others share its weight.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ordervar.core.data.quarters import as_published
from ordervar.core.forecast.marginals import Predictive
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.forecasts.paths import Paths
from ordervar.core.forecasts.scenarios import Scenario
from ordervar.core.numerics.arrays import Floats, Ints

__all__ = ["pool_paths", "pool_predictive", "pool_probabilities", "pool_scenarios"]


def pool_predictive(
    members: Mapping[str, Predictive], weights: pd.DataFrame, series: str
) -> Predictive:
    """One series' pooled density: the exact mixture of every member's components.

    The members stand side by side within the draws, so that a batch of draws holds all of them.
    """
    first = next(iter(members.values()))
    column = first.series.index(series)
    mixtures = {label: member.mixture for label, member in members.items()}
    every = np.unique(np.concatenate([own.cells for own in mixtures.values()]), axis=0)
    cells = every[every[:, 1] == column]
    rows = math.gcd(*(len(own.mean) for own in mixtures.values()))
    parts = [
        _components(own, cells, rows, weights[label][series]) for label, own in mixtures.items()
    ]
    mean, sd, weight = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
    return Predictive(first.origin, first.series, Mixture(cells, mean, sd, weight), first.history)


def pool_paths(members: Mapping[str, Paths], weights: pd.DataFrame) -> Paths:
    """As many paths as each member has, of which each supplies its share."""
    first = next(iter(members.values()))
    count, depth = len(first.future), max(own.recent.shape[1] for own in members.values())
    # Shuffled, since a member's paths are in the order of its draws.
    points = (np.random.default_rng(0).permutation(count) + 0.5) / count
    future = np.empty_like(first.future)
    recent = np.full((count, depth, len(first.panel.series)), np.nan)
    for column, series in enumerate(first.panel.series):
        shares = np.cumsum([weights[label][series] for label in members])
        chosen = np.searchsorted(shares[:-1], points)
        for place, own in enumerate(members.values()):
            mine = chosen == place
            future[mine, :, column] = own.future[mine, :, column]
            recent[mine, depth - own.recent.shape[1] :, column] = own.recent[
                own.source[mine], :, column
            ]
        for drawn in recent[:, :, column].T:
            lacking = np.isnan(drawn)
            if not lacking.all():
                drawn[lacking] = np.resize(drawn[~lacking], lacking.sum())
    return Paths(first.panel, future, recent, np.arange(count))


def pool_probabilities(members: Mapping[str, pd.DataFrame], weights: pd.DataFrame) -> pd.DataFrame:
    """From each member's `event_probabilities`. Here `weights` has a row per event."""
    keys = next(iter(members.values()))[["event", "period"]]
    names = ["probability", "cumulative"]
    chances = np.array([own[names].to_numpy(np.float64) for own in members.values()])
    shares = weights.loc[keys["event"], list(members)].to_numpy().T[:, :, None] * ~np.isnan(chances)
    with np.errstate(invalid="ignore"):  # unknown to every member
        pooled = np.nansum(shares * chances, axis=0) / shares.sum(axis=0)
    return keys.assign(**dict(zip(names, pooled.T, strict=True)))


def pool_scenarios(members: Mapping[str, Scenario], weights: pd.DataFrame) -> pd.DataFrame:
    """As `Scenario.summary`, of the members' conditional forecasts under the same weights."""
    first = next(iter(members.values()))
    table, panel = first.every_cell(), first.posterior.panel
    free = ~table["given"].to_numpy().reshape(first.means.shape[1:])
    if not free.any():
        return as_published(table, panel)
    cells = np.argwhere(free) + np.array([1, 0])
    by_cell = weights.loc[list(panel.series)].iloc[cells[:, 1]]
    mean = np.concatenate([own.means[:, free] for own in members.values()])
    sd = np.concatenate([own.sds[:, free] for own in members.values()])
    weight = np.concatenate([np.outer(own.weights, by_cell[name]) for name, own in members.items()])
    mixture = Mixture(cells, mean[:, None], sd[:, None], weight[:, None])
    described = Predictive(panel.origin, panel.series, mixture).describe()
    table.loc[free.ravel(), described.columns] = described.to_numpy()
    return as_published(table, panel)


def _components(
    mixture: Mixture, cells: Ints, rows: int, share: float
) -> tuple[Floats, Floats, Floats]:
    """A member's means, sds and weights at these cells, folded into so many rows of draws."""
    matches = (mixture.cells[:, None] == cells).all(axis=2)
    # A cell that the member lacks borrows the series' first, and gives it no weight.
    has = matches.any(axis=0)
    places = matches.argmax(axis=0)
    own = mixture.at(np.where(has, places, places[has][0]))
    weight = np.ones(own.mean.shape) if own.weight is None else own.weight.astype(np.float64)
    weight = weight * (has * share * rows / weight.sum(axis=(0, 1)))
    shape = (rows, -1, len(cells))
    return own.mean.reshape(shape), own.sd.reshape(shape), weight.reshape(shape)
