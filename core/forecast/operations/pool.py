"""The linear pool of several forecasts (Hall and Mitchell 2007; Geweke and Amisano 2011).

Each cell's distribution is the mixture of the members'. Where a member has no forecast of a cell,
the others share its weight. Mixing whole paths would dilute the links between series, so the paths
are one member's, with each cell mapped to the same quantile of the pool.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ordervar.core.errors import InputError, unknown
from ordervar.core.forecast.ensemble import Ensemble
from ordervar.core.forecast.gaussian import GaussianForm
from ordervar.core.forecast.marginals import Predictive
from ordervar.core.forecast.mixture import Mixture
from ordervar.core.forecast.quantile_map import LEVELS, QuantileMap
from ordervar.core.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from ordervar.core.forecast.forecast import Forecast

__all__ = ["mixed_marginals", "pool_weights", "pooled_marginals", "pooled_paths"]

_CELL = ["horizon", "series"]
_TIE_BREAK = 1e-7
_COMPONENTS_AT_ONCE = 2**19


def pool_weights(
    members: Mapping[str, "Forecast"],
    weights: pd.DataFrame | Mapping[str, float] | Sequence[float] | None,
) -> pd.DataFrame:
    """A row per series, which adds up to one, and a column per member."""
    spans = {(own.panel.series, own.panel.origin, own.horizon) for own in members.values()}
    if len(spans) != 1:
        raise InputError(
            "A pool needs forecasts of the same series in the same order, from the same origin to "
            "the same horizon."
        )
    series = list(spans.pop()[0])
    if not isinstance(weights, pd.DataFrame | pd.Series | Mapping):
        given = [1.0] * len(members) if weights is None else weights
        if len(given) != len(members):
            raise InputError(f"The pool has {len(members)} members and {len(given)} weights.")
        weights = dict(zip(members, given, strict=True))
    table = pd.DataFrame(weights if isinstance(weights, pd.DataFrame) else dict(weights), series)
    if strangers := [str(label) for label in table if label not in members]:
        raise unknown("member of the pool,", strangers[0], members)
    table = table.reindex(columns=list(members)).astype(float)
    if not ((table >= 0).all(axis=None) and table.sum(axis=1).between(0, np.inf, "neither").all()):
        raise InputError(
            "A pool needs a weight of zero or more for each member and series, and not all zero."
        )
    return table.div(table.sum(axis=1), axis=0)


def pooled_marginals(
    members: Mapping[str, "Forecast"], weights: pd.DataFrame
) -> Iterator[Predictive]:
    """Of the horizons that every member with a weight has, and the gaps that any fills."""
    blocks = {label: list(own.marginals()) for label, own in members.items()}
    cells = [
        block.cells[weights.loc[block.cells["series"], label].to_numpy() > 0]
        for label, own in blocks.items()
        for block in own
    ]
    every = pd.concat(cells, ignore_index=True)
    # Where a member was not asked for a horizon, the others must not take its weight.
    entitled = every["series"].map((weights > 0).sum(axis=1))
    is_whole = every.groupby(_CELL)["series"].transform("size") == entitled
    every = every[is_whole | (every["horizon"] <= 0)].drop_duplicates(_CELL)
    every = every.assign(place=weights.index.get_indexer(pd.Index(every["series"])))
    every = every.sort_values(["horizon", "place"])
    by_cell = weights.loc[every["series"]].set_axis(pd.MultiIndex.from_frame(every[_CELL]))
    return mixed_marginals(blocks, by_cell)


def mixed_marginals(
    members: Mapping[str, Sequence[Predictive]], weights: pd.DataFrame
) -> Iterator[Predictive]:
    """The exact mixtures, a few cells at a time to spare memory.

    `weights` has a column per member, and a row for each (horizon, series) that is wanted. The
    members stand side by side within the draws, so that a batch of draws holds all of them.
    """
    blocks = [(label, block) for label, own in members.items() for block in own]
    first, wanted = blocks[0][1], weights.index
    series = tuple(dict.fromkeys(name for _, block in blocks for name in block.series))
    cells = np.array([(horizon, series.index(name)) for horizon, name in wanted])
    places = [pd.MultiIndex.from_frame(own.cells[_CELL]).get_indexer(wanted) for _, own in blocks]
    rows = math.gcd(*(len(block.mixture.mean) for _, block in blocks))
    width = max(1, _COMPONENTS_AT_ONCE // sum(own.mixture.mean[..., 0].size for _, own in blocks))
    for start in range(0, len(cells), width):
        some = slice(start, start + width)
        parts = [
            _components(block.mixture, own[some], rows, weights[label].to_numpy()[some])
            for (label, block), own in zip(blocks, places, strict=True)
            if (own[some] >= 0).any()
        ]
        mean, sd, weight = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
        yield Predictive(
            first.origin, series, Mixture(cells[some], mean, sd, weight), first.history
        )


def pooled_paths(members: Mapping[str, "Forecast"], weights: pd.DataFrame) -> Ensemble:
    """The leading member's paths, with the pool's margins.

    To lead, a member first needs links between its series, then a Gaussian form, then the most
    gaps filled, and then the most weight.
    """

    def standing(label: str) -> tuple[bool, bool, int, float]:
        own = members[label]
        filled = int((~np.isnan(own.paths[0])).sum())
        is_gaussian = isinstance(own.ensemble.form, GaussianForm)
        return not own.is_univariate, is_gaussian, filled, weights[label].sum()

    leader = members[
        max((label for label in members if weights[label].any()), key=standing)
    ].ensemble
    _require_the_same_conditions([own for label, own in members.items() if weights[label].any()])
    before = np.quantile(leader.model_paths, LEVELS, axis=0)
    after, rows = before.copy(), before.shape[1]
    for row, column in np.ndindex(before.shape[1:]):
        samples = [
            (own.paths[:, row - rows, column], share)
            for own, share in zip(members.values(), weights.to_numpy()[column], strict=True)
            if own.paths.shape[1] >= rows - row and not np.isnan(own.paths[0, row - rows, column])
        ]
        if sum(share for _, share in samples) > 0:
            after[:, row, column] = _pooled_quantiles(samples)
    is_tied = ((np.diff(before, axis=0) == 0) & (np.diff(after, axis=0) > 0)).any(axis=0)
    if not is_tied.any():
        return replace(leader, margins=QuantileMap(before, after))
    # Paths on a mass point of the leader's must have ranks, to spread over the pool's quantiles.
    noise = np.random.default_rng(0).standard_normal(leader.model_paths.shape)
    paths = leader.model_paths + _TIE_BREAK * is_tied * np.ptp(after, axis=0) * noise
    margins = QuantileMap(np.quantile(paths, LEVELS, axis=0), after)
    return replace(leader, model_paths=paths, margins=margins)


def _require_the_same_conditions(members: Sequence["Forecast"]) -> None:
    given = [
        np.where(own.ensemble.is_fixed, own.paths[0], np.nan)[-own.horizon :] for own in members
    ]
    if not all(np.allclose(own, given[0], equal_nan=True) for own in given):
        raise InputError(
            "The members are given different values, so no one of them has the pool's links "
            "between series. Pool first, and then give the values."
        )


def _pooled_quantiles(samples: Sequence[tuple[Floats, float]]) -> Floats:
    values = np.concatenate([own for own, share in samples if share > 0])
    shares = np.concatenate(
        [np.full(len(own), share / len(own)) for own, share in samples if share]
    )
    order = values.argsort()
    below = (shares[order].cumsum() - 0.5 * shares[order]) / shares.sum()
    return np.asarray(np.interp(LEVELS, below, values[order]))


def _components(
    mixture: Mixture, places: Ints, rows: int, shares: Floats
) -> tuple[Floats, Floats, Floats]:
    """A member's means, sds and weights at these places, folded into so many rows of draws."""
    # A cell that the member lacks borrows another, and gives it no weight.
    own = mixture.at(np.where(places >= 0, places, places.max()))
    weight = np.ones(own.mean.shape) if own.weight is None else own.weight.astype(np.float64)
    weight = weight * np.where(places >= 0, shares * rows / weight.sum(axis=(0, 1)), 0.0)
    shape = (rows, -1, len(places))
    return own.mean.reshape(shape), own.sd.reshape(shape), weight.reshape(shape)
