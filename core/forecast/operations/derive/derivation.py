"""From the paths of the modelled series to those of the derived ones."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel, periods_per_year, read_outcomes
from ordervar.core.data.revisions import Vintage
from ordervar.core.errors import InputError
from ordervar.core.forecast.ensemble import Ensemble
from ordervar.core.forecast.marginals import Predictive, in_open_cells
from ordervar.core.forecast.operations.derive.arithmetic import Arithmetic
from ordervar.core.forecast.operations.derive.definitions import Formula, define
from ordervar.core.forecast.splice import YEARS_BACK, Splice
from ordervar.core.numerics.arrays import Bools, Floats

__all__ = ["Derivation", "refuse_to_replace_given"]

# Under stochastic volatility, imports can outgrow GDP on a few wild paths. On so few, a total
# in logs nears zero below this share of its last level, and keeps its rank.
_FEW_PATHS, _FLOOR = 0.001, 0.01


class Derivation:
    """Derived series, for paths (P, T, n) of the `model_panel` that end at the `horizon`.

    `panel` and `vintage` have a further column for each series that the model lacks. A total that
    replaces a modelled series is its expression plus the residual, held at its last value.
    """

    def __init__(
        self, panel: Panel, vintage: Vintage, horizon: int, formulas: Mapping[str, Formula]
    ) -> None:
        self.model_panel, self.model_vintage = panel, vintage
        self.horizon, self.formulas = horizon, dict(formulas)
        if absent := [
            n for n in panel.series if n not in vintage.transforms or n not in vintage.levels
        ]:
            raise InputError(f"Derived series need the levels and the transform of '{absent[0]}'.")
        known = {name: vintage.transforms[name] for name in panel.series}
        self.definitions, self.vintage = define(formulas, Vintage(vintage.levels, known))
        self.panel = _with_added(panel, self.vintage)

        inputs = {own for name in formulas for own in self.inputs(name)}
        lasts = {n: self.panel.frame[n].dropna().index[-1].year for n in (*inputs, *formulas)}
        reach = 0
        for own in self.definitions.values():
            per_year = periods_per_year(panel.origin) // own.transform.stride
            reach = max(reach, own.expression.reach(per_year) // per_year)
        # One calendar for all, so that levels line up.
        self._splices = {
            name: Splice(
                self.panel,
                horizon,
                self.vintage.levels[name],
                self.vintage.transforms[name],
                last - min(lasts.values()) + YEARS_BACK + reach,
            )
            for name, last in lasts.items()
        }

    def inputs(self, name: str) -> list[str]:
        """The modelled series that a series rests on."""
        return [own for own in self._needed([name]) if own not in self.definitions]

    def splice(self, name: str) -> Splice:
        return self._splices[name]

    def extend(self, paths: Floats) -> Floats:
        """With a column for each series of the `panel`."""
        extended = np.pad(paths, ((0, 0), (0, 0), (0, len(self.vintage.derived))))
        levels = self.levels(paths, self.definitions)
        for name in self.definitions:
            self._check_floor(name, levels[name])
            column = self.panel.series.index(name)
            extended[:, :, column] = self._splices[name].paths(levels[name], paths.shape[1])
        return extended

    def column(self, name: str, paths: Floats) -> Floats:
        """(P, T): one derived series, after its transform."""
        return self._splices[name].paths(self.levels(paths, [name])[name], paths.shape[1])

    def levels(self, paths: Floats, names: Iterable[str]) -> dict[str, Floats]:
        """(P, periods) on their splices' periods: of these series, and of all that they read."""
        levels: dict[str, Floats] = {}
        for name in self._needed(names):
            if name in self.definitions:
                levels[name] = self._derived(name, levels)
            else:
                levels[name] = self._splices[name].levels(paths[..., self.panel.series.index(name)])
        return levels

    def arithmetic(self, name: str, levels: Mapping[str, Floats]) -> Arithmetic:
        """On the `levels` of a derived series' own inputs."""
        inputs = {own: levels[own] for own in self.definitions[name].expression.names}
        return Arithmetic.at(name, self._splices[name].periods, inputs)

    def marginals(
        self, exact: Iterable[Predictive], paths: Floats, is_fixed: Bools
    ) -> Iterator[Predictive]:
        """The model's `exact` ones, and at the same horizons those of the extended `paths`."""
        quarterly, published = list(self.panel.quarterly), set()
        for block in exact:
            cells = block.cells
            published |= set(zip(cells["horizon"], cells["series"].isin(quarterly), strict=True))
            kept = np.flatnonzero(~cells["series"].isin(list(self.definitions)))
            if len(kept) == len(cells):
                yield block
            elif len(kept):
                yield replace(block, mixture=block.mixture.at(kept))
        panel = self.panel.select(list(self.definitions))
        columns = [self.panel.series.index(name) for name in panel.series]
        own = paths[:, :, columns]
        # Rounding must not give a fixed value a density.
        own = np.where(is_fixed[:, columns], np.median(own, axis=0), own)[:, None]
        [block] = in_open_cells(panel, self.horizon, own, np.broadcast_to(0.0, own.shape))
        keys = zip(block.cells["horizon"], block.cells["series"].isin(quarterly), strict=True)
        wanted = np.flatnonzero([key[0] <= 0 or key in published for key in keys])
        yield replace(block, mixture=block.mixture.at(wanted))

    def outcomes(self, actuals: pd.DataFrame | pd.Series) -> pd.DataFrame:
        """Transformed outcomes, with those of derived series worked out where they are absent."""
        added = {name: self.formulas[name] for name in self.vintage.derived}
        if len(added) < len(self.formulas):  # a total's outcome is the published one
            published = Derivation(self.model_panel, self.model_vintage, self.horizon, added)
            return published.outcomes(actuals)
        periods = pd.period_range(self.panel.periods[0], self.panel.origin + self.horizon)
        frame = pd.DataFrame(actuals)
        given = [name for name in added if name in frame]
        known = read_outcomes(frame.drop(columns=given), periods, self.model_panel.series)
        table = pd.DataFrame(self.extend(known[None])[0], periods, list(self.panel.series))
        if given:
            table[given] = read_outcomes(frame[given], periods, given)
        return table

    def _needed(self, names: Iterable[str]) -> list[str]:
        """These series and all that they read, each after its inputs."""
        needed = set(names)
        for own in reversed(self.definitions.values()):
            if own.name in needed:
                needed |= set(own.expression.names)
        modelled = [name for name in self.model_panel.series if name not in self.definitions]
        return [name for name in (*modelled, *self.definitions) if name in needed]

    def _derived(self, name: str, levels: Mapping[str, Floats]) -> Floats:
        definition, published = self.definitions[name], self._splices[name].published
        arithmetic = self.arithmetic(name, levels)
        values = arithmetic.of(definition.expression)
        if definition.replaces:
            residuals = published - values
            places = np.where(np.isnan(residuals[0]), 0, np.arange(len(published)))
            values = values + residuals[:, np.maximum.accumulate(places)]
        values = np.where(np.isnan(published), values, published)
        if definition.is_total:
            floor = self._floor(name)
            is_low = (values < floor) & np.isnan(published)
            values[is_low] = floor**2 / (2.0 * floor - values[is_low])
        elif definition.transform.base != "level":
            self._refuse_sign(name, values <= 0, "of zero or less")
        return values

    def _floor(self, name: str) -> float:
        published = self._splices[name].published
        return _FLOOR * float(published[~np.isnan(published)][-1])

    def _check_floor(self, name: str, levels: Floats) -> None:
        if not self.definitions[name].is_total:
            return
        is_low = (levels < self._floor(name)) & np.isnan(self._splices[name].published)
        self._refuse_sign(name, is_low & (is_low.mean(axis=0) > _FEW_PATHS), "near or below zero")
        if count := int(is_low.any(axis=1).sum()):
            warnings.warn(
                f"The components of '{name}' sum to about zero or less on {count} of "
                f"{len(levels):,} paths, where it is kept just above zero.",
                stacklevel=2,
            )

    def _refuse_sign(self, name: str, is_wrong: Bools, level: str) -> None:
        Arithmetic(name, self._splices[name].periods, {}).refuse(
            is_wrong,
            f"its transform '{self.definitions[name].transform.name}' meets a level {level}",
            " A series that may change its sign needs the transform 'level' or 'diff'.",
        )


def _with_added(panel: Panel, vintage: Vintage) -> Panel:
    added = {name: vintage.transformed(name).reindex(panel.periods) for name in vintage.derived}
    if empty := [name for name, values in added.items() if values.isna().all()]:
        raise InputError(f"Derived series '{empty[0]}' has no value up to {panel.origin}.")
    weights = {n: vintage.transforms[n].monthly_weights for n in added if n in vintage.quarterly}
    return replace(
        panel,
        values=np.column_stack([panel.values, *added.values()]),
        series=(*panel.series, *added),
        quarterly={**panel.quarterly, **weights},
    )


def refuse_to_replace_given(
    ensemble: Ensemble, series: Sequence[str], names: Collection[str]
) -> None:
    for move in ensemble.moves:
        is_read = (
            np.abs(move.stated.matrix(ensemble.paths.shape[1])).reshape(-1, len(series)).sum(axis=0)
        )
        if lost := [name for name in names if name in series and is_read[series.index(name)]]:
            raise InputError(
                f"A condition rests on the modelled '{lost[0]}', and would not hold of the "
                "total that replaces it. Derive the total first."
            )
