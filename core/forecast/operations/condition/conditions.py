"""What a scenario says about the future: values of the modelled series, or of published figures.

A level or a rate of growth is linear in the modelled series, after taking logs where the series is
modelled in them. A year's average of such a series is only nearly so. Its linear part decides how
the shocks respond, and each path is then corrected until it meets the figure itself. So it is
with a derived series, whose values are read from several of the model's columns.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.data.transforms import Transform
from ordervar.core.errors import InputError, unknown
from ordervar.core.forecast.events import ANNUAL, QUARTERLY, Figure, figures_of, is_mixed
from ordervar.core.forecast.operations.condition.given_values import (
    GivenValues,
    given_columns,
    with_periods,
)
from ordervar.core.forecast.operations.derive.derivation import Derivation
from ordervar.core.forecast.splice import Splice
from ordervar.core.numerics.arrays import Floats, Ints

__all__ = ["Conditions", "Overtaken", "split_heading"]

# How many of the data's last rows a figure may reach into.
_DEPTH = 48
_REDUNDANT = 1e-5
_LEVELS = ("level", "annual-average", "quarterly-average")


class Overtaken(InputError):
    """A value is given for a period that the data have reached."""


@dataclass(frozen=True, eq=False)
class _GivenFigure:
    """One figure of one series, at horizons `steps + 1`. A span stands at its last period.

    Only a derived series has a `derivation`, and only its modelled values count as a figure.
    """

    panel: Panel
    horizon: int
    levels: pd.Series
    transform: Transform
    figure: Figure | Literal["modelled"]
    steps: Ints
    given: Floats
    derivation: Derivation | None = None

    def __str__(self) -> str:
        values = (
            f"{value:g} in {label}" for value, label in zip(self.given, self._labels, strict=True)
        )
        heading = self.name if self.figure == "modelled" else f"{self.name}:{self.figure}"
        return f"{heading} is {', '.join(values)}"

    @property
    def name(self) -> str:
        return str(self.levels.name)

    @property
    def _labels(self) -> list[str]:
        periods = [self.panel.origin + step + 1 for step in self.steps.tolist()]
        unit = _unit(self.panel, self.name, self.figure)
        return [str(period.asfreq(unit)) for period in periods]

    def linearised(self, values: Floats) -> Floats:
        """The figure on the scale on which it is linear in the modelled series."""
        if self.transform.base != "log" or self.figure == "modelled":
            return values
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.figure in _LEVELS else np.log1p(values / 100.0)

    def published(self, values: Floats) -> Floats:
        """The inverse of `linearised`."""
        if self.transform.base != "log" or self.figure == "modelled":
            return values
        return np.exp(values) if self.figure in _LEVELS else 100.0 * np.expm1(values)

    def pick(self, paths: Floats) -> Floats:
        """(P, figures), from the model's paths (P, T, n)."""
        if self.derivation is None:
            own = paths[:, :, self.panel.series.index(self.name)]
        else:
            own = self.derivation.column(self.name, paths)
        if self.figure == "modelled":
            values = self._splice.modelled(own)
        else:
            values = self._splice.figure(self.figure, self._splice.levels(own))
        picked = self.linearised(values[:, self._places])
        if np.isnan(picked).any():
            raise InputError(
                f"The scenario gives the {self.figure.replace('modelled', 'value')} of "
                f"'{self.name}' in "
                f"{self._labels[np.isnan(picked).any(axis=0).argmax()]}, which needs an earlier "
                "level that is missing and that the model does not estimate."
            )
        return picked

    @cached_property
    def weights(self) -> dict[int, Floats]:
        """For each column that it reads (figures, rows): derivatives on an uneventful path."""
        inputs = {self.name: self.transform}
        if self.derivation is not None:
            transforms = self.derivation.vintage.transforms
            inputs = {name: transforms[name] for name in self.derivation.inputs(self.name)}
        rows, nudges = _DEPTH + self.horizon, {}
        usual = np.zeros((rows, rows, len(self.panel.series)))
        for name, transform in inputs.items():
            history, column = self.panel.frame[name].dropna(), self.panel.series.index(name)
            usual[:, :, column] = history.median() if transform.differences else history.iloc[-1]
            nudges[column] = 1e-3 * history.std()
        weights = {}
        for column, size in nudges.items():
            nudge = np.zeros(usual.shape)
            nudge[:, :, column] = size * np.eye(rows)
            weights[column] = (self.pick(usual + nudge) - self.pick(usual - nudge)).T / (2.0 * size)
        return weights

    @cached_property
    def _splice(self) -> Splice:
        return Splice(self.panel, self.horizon, self.levels, self.transform)

    @cached_property
    def _places(self) -> Ints:
        return self._splice.labels(self.figure).get_indexer(pd.Index(self._labels)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Conditions:
    """Series `columns[c]` equals `values[c]` at horizon `steps[c] + 1`.

    The paths reach `horizon` periods ahead, and have so many `series`. Any further `values` are
    those of the `figures`, in turn and on their linear scale.
    """

    horizon: int
    series: int
    steps: Ints
    columns: Ints
    values: Floats
    figures: tuple[_GivenFigure, ...] = ()

    @classmethod
    def from_frame(
        cls,
        given: GivenValues,
        panel: Panel,
        horizon: int,
        levels: pd.DataFrame | None = None,
        transforms: Mapping[str, Transform] | None = None,
        derivation: Derivation | None = None,
    ) -> "Conditions":
        """From a frame with a row per period, and columns named `SERIES` or `SERIES:figure`.

        NaN leaves a cell free. Figures need the series' `levels` and `transforms`. With a
        `derivation`, these and the panel are its own, which hold the derived series.
        """
        derived = {} if derivation is None else derivation.definitions
        cells: dict[tuple[int, int], float] = {}
        figures = []
        for heading, column in given_columns(given):
            name, figure = _read_heading(heading, panel, transforms)
            unit = _unit(panel, name, figure)
            values = _read_column(
                with_periods(column, name, panel, unit), name, panel, horizon, unit
            )
            if figure is None and name not in derived:
                for step, value in values.items():
                    if (cell := (step, panel.series.index(name))) in cells:
                        period = panel.origin + step + 1
                        raise InputError(f"The scenario gives '{name}' in {period} twice.")
                    cells[cell] = value
            elif values:
                if levels is None or transforms is None or name not in levels:
                    raise InputError(f"The scenario's '{heading}' needs the `levels` of '{name}'.")
                steps, stated = np.array(list(values)), np.array(list(values.values()))
                figures.append(
                    _GivenFigure(
                        panel,
                        horizon,
                        levels[name],
                        transforms[name],
                        figure or "modelled",
                        steps,
                        stated,
                        derivation if name in derived else None,
                    )
                )
                if not np.isfinite(figures[-1].linearised(stated)).all():
                    raise InputError(
                        f"The scenario's '{heading}' takes '{name}' to zero or below, but it is "
                        "modelled in logs."
                    )
        if not cells and not figures:
            raise InputError("The scenario gives no value.")
        steps, columns = np.array(sorted(cells), dtype=np.int64).reshape(-1, 2).T
        linear = (own.linearised(own.given) for own in figures)
        every = np.concatenate([[cells[cell] for cell in sorted(cells)], *linear])
        modelled = panel if derivation is None else derivation.model_panel
        conditions = cls(horizon, len(modelled.series), steps, columns, every, tuple(figures))
        conditions._check_independent(panel)
        return conditions

    def __len__(self) -> int:
        return len(self.values)

    def keys(self, panel: Panel) -> list[tuple[str, str, str]]:
        """Each value's series, figure and period, as tables name them."""
        keys = []
        for step, column in zip(self.steps.tolist(), self.columns, strict=True):
            name, period = panel.series[column], panel.origin + step + 1
            keys.append((name, "modelled", str(period.asfreq(_unit(panel, name, None)))))
        return keys + [(own.name, own.figure, at) for own in self.figures for at in own._labels]

    def pick(self, paths: Floats) -> Floats:
        """What paths (P, T, n) make of the conditions, (P, k)."""
        return np.hstack([self.cells_of(paths), *(own.pick(paths) for own in self.figures)])

    def published(self, picked: Floats) -> Floats:
        """What `pick` gives, in the units in which the conditions are stated."""
        ends = np.cumsum([len(self.steps), *(len(own.steps) for own in self.figures)])
        cells, *figures = np.split(picked, ends[:-1], axis=1)
        return np.hstack([cells, *map(_GivenFigure.published, self.figures, figures)])

    def cells_of(self, paths: Floats) -> Floats:
        return paths[:, self.steps - self.horizon, self.columns]

    def impose(self, paths: Floats) -> None:
        """Write the values that are cells into the paths."""
        paths[:, self.steps - self.horizon, self.columns] = self.values[: len(self.steps)]

    def matrix(self, rows: int) -> Floats:
        """(k, T n): the conditions' linear part, as weights on the cells of paths with T rows."""
        weights = self._linear_part
        matrix, shared = np.zeros((len(self), rows, self.series)), min(rows, weights.shape[1])
        matrix[:, -shared:] = weights[:, -shared:]
        return matrix.reshape(len(self), -1)

    @cached_property
    def _linear_part(self) -> Floats:
        """(k, rows, n): each condition's weights on the series' last values."""
        weights, done = np.zeros((len(self), _DEPTH + self.horizon, self.series)), len(self.steps)
        weights[np.arange(done), self.steps - self.horizon, self.columns] = 1.0
        for own in self.figures:
            for column, derivatives in own.weights.items():
                weights[done : done + len(own.steps), :, column] = derivatives
            done += len(own.steps)
        return weights

    def _check_independent(self, panel: Panel) -> None:
        cells = [panel.series[column] for column in self.columns]
        names = np.array([*cells, *(own.name for own in self.figures for _ in own.steps)])
        spreads = np.nanstd(panel.values[:, : self.series], axis=0)
        weights = (self._linear_part * np.where(spreads > 0, spreads, 1.0)).reshape(len(self), -1)
        lengths = np.linalg.norm(weights, axis=1, keepdims=True)
        if not lengths.all():
            raise Overtaken(
                f"The scenario gives a value of '{names[lengths.argmin()]}' that the data have "
                "already settled. Leave it out."
            )
        weights = (weights / lengths)[:, weights.any(axis=0)]

        def is_redundant(rows: Floats) -> bool:
            return bool(np.linalg.matrix_rank(rows, tol=_REDUNDANT) < len(rows))

        if not is_redundant(weights):
            return
        for name in dict.fromkeys(names.tolist()):
            if is_redundant(weights[names == name]):
                raise InputError(
                    f"The scenario says too much about '{name}': one of its values follows from "
                    "the others, as a year's average does from its periods. Leave one out."
                )
        shares = np.abs(np.linalg.svd(weights).U[:, -1])
        tied = dict.fromkeys(names[shares > _REDUNDANT * shares.max()].tolist())
        raise InputError(
            f"The scenario says too much about {', '.join(map(repr, tied))}: one follows from the "
            "others, as a total does from its components. Leave one out."
        )


def _read_heading(
    heading: str, panel: Panel, transforms: Mapping[str, Transform] | None
) -> tuple[str, Figure | None]:
    """The series, and its figure unless the values are the modelled ones."""
    if heading in panel.series:
        return heading, None
    name, figure = split_heading(heading)
    if name not in panel.series:
        if panel.regressors is not None and {heading, name} & set(panel.regressors.series):
            raise InputError(
                f"'{name}' is a regressor, which the model does not forecast, so a scenario cannot "
                "be conditioned on it. Give it another future with an assumption: "
                "`forecast.assume(Assumption(name=..., path=frame))`, or [[forecast.assumptions]] "
                "in a study."
            )
        raise unknown("series in the scenario,", name, panel.series)
    if figure in ("", "modelled"):
        return name, None
    if transforms is None or name not in transforms:
        raise InputError(f"The scenario's '{heading}' needs `levels` and `transforms`.")
    if figure == "level" and transforms[name].name == "level":
        return name, None
    available = figures_of(transforms[name], mixed=is_mixed(transforms))
    for known in available:
        if figure == known:
            return name, known
    raise unknown(f"figure of '{name}' in the scenario,", figure, available)


def split_heading(heading: str) -> tuple[str, str]:
    """`GDP: Annual growth` as `GDP` and `annual-growth`. The figure is empty if there is none."""
    name, _, figure = heading.rpartition(":") if ":" in heading else (heading, "", "")
    return name.strip(), "-".join(figure.lower().replace("_", " ").split())


def _unit(panel: Panel, series: str, figure: str | None) -> str:
    """The frequency, as pandas names it, of a series' values or of one of its figures."""
    if figure in ANNUAL:
        return "Y-DEC"
    return "Q-DEC" if figure in QUARTERLY or series in panel.quarterly else panel.origin.freqstr


def _read_column(
    column: pd.Series, series: str, panel: Panel, horizon: int, unit: str
) -> dict[int, float]:
    """The values by step. One for a longer `unit` may stand in any of its periods, or in all."""
    if not pd.api.types.is_numeric_dtype(column):
        raise InputError(f"The scenario's '{column.name}' holds {column.dtype}, not numbers.")
    values: dict[int, float] = {}
    last_known = panel.frame[series].dropna().index[-1]
    for label, value in column.dropna().items():
        period = _read_period(label, panel, unit)
        step = period.asfreq(panel.origin.freqstr).ordinal - panel.origin.ordinal - 1
        where = f"The scenario gives '{column.name}' in {period}"
        if panel.origin + step + 1 <= max(last_known, panel.origin - _DEPTH):
            raise Overtaken(
                f"{where}, but the forecast starts in {last_known + 1}. "
                "Earlier values belong in the data."
            )
        if step >= horizon:
            raise InputError(
                f"{where}, but the forecast ends in {panel.origin + horizon}. "
                f"Extend the horizons to {step + 1}."
            )
        if step in values and not (unit != panel.origin.freqstr and values[step] == value):
            raise InputError(f"{where} twice.")
        if not np.isfinite(value):
            raise InputError(f"{where} as {value}.")
        values[step] = float(value)
    return values


def _read_period(label: object, panel: Panel, unit: str) -> pd.Period:
    text = str(label).strip()
    if re.match(r"\d{4}-(0[1-9]|1[0-2])-\d\d", text):
        period = pd.Period(text[:7], freq=panel.origin.freqstr)
    elif len(text) == 4 and text.isdigit():
        if unit != "Y-DEC":
            raise InputError(
                f"The scenario has a value for the whole of {text}. Name its column "
                "SERIES:annual-average or SERIES:annual-growth, or give a period."
            )
        period = pd.Period(f"{text}-12", freq=panel.origin.freqstr)
    elif panel.quarterly:
        period = parse_period(text)
        if unit == "M" and period.freqstr != "M":
            raise InputError(
                f"The scenario gives a monthly series for the whole of {period}. Name its column "
                "SERIES:quarterly-average or SERIES:quarterly-growth, or give a month."
            )
    else:
        period = parse_period(text, like=panel.periods)
    return period.asfreq(unit)
