"""Monthly VARs in which some series are published only as sums of their months."""

from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from ordervar.core.data.panel import Panel
from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.dynamics import VarDraws

__all__ = ["AggregatedDraws", "aggregate", "aggregation_weights"]


@dataclass(frozen=True, eq=False)
class AggregatedDraws(VarDraws):
    """The parameters and `recent` are in months. Paths and responses are of what is published.

    So in a quarter's last month, a quarterly series' path is the quarter's figure, and all that
    rests on paths and responses treats it as any other value.

    aggregation  (D, L, n): each series' weights on its last L months, the oldest first
    """

    aggregation: Floats = field(kw_only=True)

    @classmethod
    def of(cls, draws: VarDraws, panel: Panel) -> Self:
        weights = np.tile(aggregation_weights(panel), (len(draws), 1, 1))
        return cls(**{f.name: getattr(draws, f.name) for f in fields(draws)}, aggregation=weights)

    def paths(self, standard_shocks: Floats) -> Floats:
        months = np.hstack([self.recent[:, -self._span :], super().paths(standard_shocks)])
        return aggregate(months, self.aggregation)[:, 1:]

    def published_recent(self) -> Floats:
        return aggregate(self.recent, self.aggregation)

    def responses(self) -> Floats:
        from_rest = np.pad(super().responses(), ((0, 0), (self._span - 1, 0), (0, 0), (0, 0)))
        return aggregate(from_rest, self.aggregation[..., None])

    @property
    def _span(self) -> int:
        return int(self.aggregation.shape[1])


def aggregation_weights(panel: Panel) -> Floats:
    """(L, n): each series' weights on its last L months, the oldest first."""
    weights = np.zeros((max(map(len, panel.quarterly.values())), len(panel.series)))
    for column, name in enumerate(panel.series):
        own = panel.quarterly.get(name, (1.0,))
        weights[-len(own) :, column] = own
    return weights


def aggregate(months: Floats, weights: Floats) -> Floats:
    """Moving sums along the second axis, from the first month that has L − 1 before it."""
    span = weights.shape[1]
    length = months.shape[1] - span + 1
    terms = (weights[:, lag, None] * months[:, lag : lag + length] for lag in range(span))
    return np.asarray(sum(terms))
