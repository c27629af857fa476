"""How a forecast's mean path responds to other data, with its parameters held.

Given a draw, the cells of the recent past and the future are jointly Gaussian. A revision then acts
through the lags and on the gaps, and a release by a gain times its surprise (Bańbura and Modugno
2014). Both are linear, so they are averaged over the draws.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel
from ordervar.core.forecast.gaussian import even_slices
from ordervar.core.forecast.revisions.calendar import (
    Datum,
    data_in,
    path_loadings,
    weights_on_cells,
)
from ordervar.core.numerics.arrays import Floats
from ordervar.core.var.drivers import Drivers

if TYPE_CHECKING:
    from ordervar.core.fitting.posterior import Posterior

__all__ = [
    "ASSUMPTIONS",
    "DATA",
    "ESTIMATION",
    "MODEL",
    "REVISIONS",
    "SURPRISES",
    "Cause",
    "NewData",
    "Response",
]

DATA, REVISIONS, ASSUMPTIONS = "data", "revisions", "assumptions"
ESTIMATION, MODEL = "estimation", "model"
# What is left of an error after wrong assumptions and revisions.
SURPRISES = "surprises"

_DRAWS = 300
# A quarterly series' months are never seen, so what is known of them reaches further back.
_LEAD_IN, _MOST_LATENESS = 12, 24
# A file that a spreadsheet saved again differs in its last digits, which is no revision.
_SAME = 1e-12
# Keeps the gain finite where one release follows from the others.
_RIDGE = 1e-12


class Cause(NamedTuple):
    part: str
    source: str = ""


class Response(NamedTuple):
    """The cells' `shifts` for all but the releases, and their `gain` (releases, rows, n)."""

    shifts: dict[Cause, Floats]
    gain: Floats


@dataclass(frozen=True, eq=False)
class NewData:
    """What the `later` values add to a `panel`, on a calendar that ends at its `horizon`.

    `later` has the panel's series, and its values where a series cannot be compared.
    """

    panel: Panel
    horizon: int
    later: Panel

    @cached_property
    def calendar(self) -> pd.PeriodIndex:
        """From the first recent gap on. A model's own gaps have responses like the future's."""
        monthly = [name not in self.panel.quarterly for name in self.panel.series]
        is_missing = np.isnan(self.panel.values[::-1][:_MOST_LATENESS])
        depth = max(
            int(is_missing.argmin(axis=0).max()),
            int(np.flatnonzero(is_missing[:, monthly].any(axis=1)).max(initial=-1)) + 1,
        )
        depth = min(depth + (_LEAD_IN if self.panel.quarterly else 0), len(self.panel) - 1)
        return pd.period_range(end=self.panel.origin + self.horizon, periods=depth + self.horizon)

    @cached_property
    def revised(self) -> pd.DataFrame:
        """The change in each value of the panel."""
        return _difference(self.later.frame.reindex(self.panel.periods), self.panel.frame)

    @cached_property
    def released(self) -> dict[Datum, float]:
        before, now = self._data
        return {datum: value for datum, value in now.items() if datum not in before}

    def surprises(self, expected: Floats) -> Floats:
        """Against a mean path (rows, n). A value that the model left open is no surprise."""
        sums = self._sums(list(self.released))
        surprises = list(self.released.values()) - sums @ np.nan_to_num(expected).ravel()
        return np.where(np.abs(sums) @ np.isnan(expected).ravel() > 0, 0.0, surprises)

    def response(self, fit: "Posterior") -> Response:
        """Of a fit to the panel's series."""
        before, now = self._data
        kept = [datum for datum in now if datum in before]
        revisions = np.array([now[datum] - before[datum] for datum in kept])
        revisions[np.abs(revisions) <= _SAME * np.abs([now[datum] for datum in kept])] = 0.0
        causes, names = self._causes, [self.panel.series[datum.column] for datum in kept]
        changes = np.zeros((len(kept), len(causes)))
        for place, cause in enumerate(causes):
            changes[:, place] = revisions * [cause == (REVISIONS, name) for name in names]
        sums, total, count = self._sums([*kept, *self.released]), np.zeros(1), 0
        for shifts, loadings in self._gaussians(fit):
            effects = _given(shifts, loadings, sums, changes)
            total, count = total + effects.sum(axis=0), count + len(effects)
        effects = (total / count).T.reshape(-1, len(self.calendar), len(self.panel.series))
        response = Response(dict(zip(causes, effects, strict=False)), effects[len(causes) :])
        if fit.model.is_univariate and fit.chains[0].draws is None:  # its links are by chance
            for gain, datum in zip(response.gain, self.released, strict=True):
                gain[:, np.arange(gain.shape[1]) != datum.column] = 0.0
        return response

    @cached_property
    def _data(self) -> tuple[dict[Datum, float], dict[Datum, float]]:
        later = self.later.window(min(self.later.origin, self.calendar[-1]))
        return data_in(self.panel, self.calendar), data_in(later, self.calendar)

    @cached_property
    def _causes(self) -> list[Cause]:
        return [*(Cause(REVISIONS, name) for name in self.panel.series), *self._regressor_changes]

    @cached_property
    def _regressor_changes(self) -> dict[Cause, pd.DataFrame]:
        """A regressor's past is revised, its outcomes are data, and its future is assumed."""
        if self.panel.regressors is None or self.later.regressors is None:
            return {}
        before = self.panel.regressors.frame
        change = _difference(self.later.regressors.frame.reindex_like(before), before)
        is_known = [before.index <= self.panel.origin, before.index <= self.later.origin]
        parts = np.select(is_known, [REVISIONS, DATA], ASSUMPTIONS)
        changes = {
            Cause(part, name): change * np.outer(parts == part, before.columns == name)
            for part in (REVISIONS, DATA, ASSUMPTIONS)
            for name in before.columns
        }
        return {cause: own for cause, own in changes.items() if own.any(axis=None)}

    def _sums(self, data: list[Datum]) -> Floats:
        return weights_on_cells(data, self.calendar, len(self.panel.series))

    def _gaussians(self, fit: "Posterior") -> Iterator[tuple[Floats, Floats]]:
        """Batches of the cells' shifts (c, cells, causes), and their loadings (c, cells, q)."""
        rows, series = len(self.calendar), len(self.panel.series)
        if fit.chains[0].draws is None:
            # A model that only simulates has no lags to revise.
            form = fit.forecast(self.horizon).ensemble.form
            root = form.gaussians(np.zeros(1, np.int64)).unit[:, -rows * series :]
            loadings = np.pad(root, ((0, 0), (rows * series - root.shape[1], 0), (0, 0)))
            yield np.zeros((1, rows * series, len(self._causes))), loadings
            return
        chosen = np.unique(np.linspace(0, len(fit.draws) - 1, _DRAWS).astype(int))
        seen = min(self.later.origin.ordinal - self.calendar[0].ordinal + 1, rows)
        lagged = pd.period_range(end=self.calendar[0] - 1, periods=fit.draws.recent.shape[1])
        revised = self.revised.reindex(lagged, fill_value=0.0)
        revised[list(self.panel.quarterly)] = 0.0  # the lags are months
        none = np.zeros((rows, fit.draws.layout.drivers))
        inputs = [(revised.to_numpy() * own, none) for own in np.eye(series)]
        inputs += [
            (np.zeros(revised.shape), self._in_drivers(fit.drivers, change))
            for change in self._regressor_changes.values()
        ]
        for batch in even_slices(len(chosen), rows * (seen + 1) * series**2):
            draws = fit.draws[chosen[batch]].ahead(self.horizon)
            # The first future volatility stands in for that of the last few periods.
            sds = np.pad(draws.shock_sd, ((0, 0), (rows - self.horizon, 0), (0, 0)), mode="edge")
            draws = replace(draws, coefficients=draws.coefficients.copy(), shock_sd=sds)
            draws.intercepts[:] = 0.0
            shifts = np.zeros((len(draws), rows * series, len(inputs)))
            for place, (recent, drivers) in enumerate(inputs):
                if recent.any() or drivers.any():
                    recent, drivers = (np.tile(a, (len(draws), 1, 1)) for a in (recent, drivers))
                    moved = replace(draws, recent=recent, future_drivers=drivers)
                    shifts[:, :, place] = moved.means().reshape(len(draws), -1)
            yield shifts, path_loadings(draws, seen)

    def _in_drivers(self, drivers: Drivers, change: pd.DataFrame) -> Floats:
        """(rows, drivers): a change in the regressors, and so in their lags."""
        if drivers.panel.regressors is None:
            return np.zeros((len(self.calendar), len(drivers)))
        change = change.reindex(columns=list(drivers.panel.regressors.series), fill_value=0.0)
        moved, still = (
            replace(drivers, panel=self.panel.with_regressors(own)).at(self.calendar)
            for own in (change, 0.0 * change)
        )
        return np.asarray(np.nan_to_num(moved - still))


def _difference(now: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    change = now - before
    return change.where(change.abs() > _SAME * now.abs(), 0.0)


def _given(shifts: Floats, loadings: Floats, sums: Floats, changes: Floats) -> Floats:
    """(c, cells, causes + releases): the shifts once the kept data have made their `changes`, and
    the gain of each release. `sums` has the kept data first, and then the releases.
    """
    kept, known = len(changes), sums @ loadings
    sizes = np.linalg.norm(known, axis=2, keepdims=True)
    sizes[sizes == 0.0] = 1.0
    known = known / sizes
    covariance = known @ known.mT + _RIDGE * np.eye(len(sums))
    misses = (changes - sums[:kept] @ shifts) / sizes[:, :kept]
    of_kept = known[:, :kept].mT @ np.linalg.solve(covariance[:, :kept, :kept], misses)
    of_releases = known.mT @ np.linalg.solve(covariance, np.eye(len(sums))[:, kept:] / sizes)
    return np.concatenate([shifts + loadings @ of_kept, loadings @ of_releases], axis=2)
