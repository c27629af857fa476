"""Impulse responses and variance shares, draw by draw and as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel, periods_per_year
from ordervar.core.data.transforms import Transform, get_transform
from ordervar.core.errors import InputError, unknown
from ordervar.core.fitting.posterior import grid
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.numerics.arrays import Array, Floats
from ordervar.core.shocks.identification import check_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Cumulate", "Impact", "Responses", "Size", "bands", "read_sizes", "to_levels"]

# For each shock, its impact on its own series, or {series: impact} for another.
Impact = Mapping[str, float | Mapping[str, float]]
# Series to sum over the horizons, or each series' transform, to undo.
Cumulate = Sequence[str] | Mapping[str, Transform | str]


class Size(NamedTuple):
    """A shock is scaled to move `series` by `impact` within the period."""

    series: str
    impact: float


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """`draws[j, i, h]` holds the draws of series i's response to shock j, h periods on.

    `sizes` has the shocks that were scaled to a stated impact. The rest are one standard deviation.

    Examples
    --------
    >>> identify_shocks(posterior, "recursive").responses().plot("rate")
    """

    draws: Array
    shocks: tuple[str, ...]
    series: tuple[str, ...]
    sizes: Mapping[str, Size]

    def __repr__(self) -> str:
        shocks, series, steps, count = self.draws.shape
        return (
            f"<Responses: {shocks} shocks × {series} series, horizons 0–{steps - 1}, {count} draws>"
        )

    def summary(self) -> pd.DataFrame:
        """A row per shock, series and horizon: quantiles, and the probability of being positive."""
        table = grid(shock=self.shocks, series=self.series, horizon=range(self.draws.shape[2]))
        table = table.join(bands(self.draws))
        table["probability_positive"] = (self.draws > 0).mean(axis=-1).ravel()
        return table

    def plot(self, shock: str | None = None) -> "Figure":
        """Medians and bands: every series' response to `shock`, or by default to each shock."""
        from ordervar.core.plots.shocks import response_chart

        if shock is not None and shock not in self.shocks:
            raise unknown("shock", shock, self.shocks)
        table = self.summary()
        return response_chart(table if shock is None else table[table["shock"] == shock])


def bands(draws: Array) -> pd.DataFrame:
    """The quantiles over the last axis, a row for each cell of the others."""
    levels = np.array(list(QUANTILES.values())) * (draws.shape[-1] - 1)
    below, above = np.floor(levels).astype(int), np.ceil(levels).astype(int)
    parts = []
    for block in draws:
        # A vectorised sort is several times as fast as `np.quantile`'s five partitions.
        ordered = np.sort(block.reshape(-1, draws.shape[-1]))
        low, high = ordered[:, below].astype(np.float64), ordered[:, above]
        parts.append(low + (levels - below) * (high - low))
    return pd.DataFrame(np.vstack(parts) + 0.0, columns=list(QUANTILES))


def read_sizes(
    impact: Impact, shocks: Mapping[str, str | None], series: Sequence[str]
) -> dict[str, Size]:
    """The stated impacts, checked. `shocks` gives each shock's own series, if it has one."""
    sizes = {}
    for shock, stated in impact.items():
        if shock not in shocks:
            raise unknown("shock", shock, shocks)
        own = shocks[shock]
        if not isinstance(stated, Mapping) and own is not None:
            stated = {own: stated}
        if not isinstance(stated, Mapping) or len(stated) != 1:
            raise InputError(
                f"Give the impact of '{shock}' on one series, such as {{{series[-1]} = 0.25}}."
            )
        check_series(stated, series)
        sizes[shock] = Size(*next(iter(stated.items())))
        if not sizes[shock].impact or not np.isfinite(sizes[shock].impact):
            raise InputError(f"The impact of '{shock}' must be a number other than zero.")
    return sizes


def to_levels(paths: Floats, cumulate: Cumulate, panel: Panel) -> Floats:
    """Turn responses (N, H, n, m) of transformed series into those of their levels, in place.

    The level of a series in logs or growth rates responds in percent.
    """
    if not isinstance(cumulate, Mapping):
        cumulate = dict.fromkeys([cumulate] if isinstance(cumulate, str) else cumulate, "diff")
    check_series(cumulate, panel.series)
    for name, given in cumulate.items():
        transform = given if isinstance(given, Transform) else get_transform(given)
        path = paths[:, :, panel.series.index(name)]
        for _ in range(transform.periods_lost):
            np.cumsum(path, axis=1, out=path)
        if transform.annualised:
            path /= periods_per_year(panel.periods)
        elif transform.base != "level":
            path *= 100.0
    return paths
