"""What differs between two vintages of the data, and between two forecasts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import get_args

import numpy as np
import pandas as pd

from ordervar.core.data.levels import columns_of, transformed_panel
from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.data.quarters import at_last_months, is_in_every_third_row
from ordervar.core.data.transforms import Aggregate, Transform, get_transform
from ordervar.core.errors import InputError, unknown

__all__ = [
    "Vintage",
    "comparable",
    "data_changes",
    "forecast_changes",
    "incomparable",
    "outcomes",
    "rebasings",
]

# A file that a spreadsheet saved again differs in its last digits, which is no revision.
_SAME = 1e-12
# A new base year moves nearly all of a series' history one way. Ordinary revisions do not.
_REBASED_SHARE = 0.9
_REBASED_SHIFT = 0.005
_CHANGE_COLUMNS = "series period change previous_level level previous_value value".split()  # noqa: SIM905


@dataclass(frozen=True, eq=False)
class Vintage:
    """The data behind one forecast.

    Parameters
    ----------
    levels
        The series before their transforms, indexed by periods.
    transforms
        Each series' transform, from `get_transform`.
    derived
        The definitions of any series that `Forecast.derive` has added.

    Examples
    --------
    >>> Vintage.of(monthly, gdp, transforms={"jobs": "growth", "GDP": "growth"}).panel()
    """

    levels: pd.DataFrame
    transforms: Mapping[str, Transform]
    derived: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        *levels: pd.DataFrame | pd.Series,
        transforms: Mapping[str, str | int],
        aggregate: Mapping[str, Aggregate] | None = None,
    ) -> "Vintage":
        """From tables of levels. Monthly and quarterly ones together make mixed-frequency data.

        Parameters
        ----------
        *levels
            Series before their transforms, indexed by periods or dates. One with a value in every
            third month is quarterly.
        transforms
            The series to use, in order, each with its transform's name or FRED code.
        aggregate
            Whether a quarterly series among monthly ones is the `mean` of its months, which is
            the default, their `sum` or the `last`.

        Returns
        -------
        Vintage
            `panel()` is for `fit`. `levels` and `transforms` are for `figures` and `condition`.

        Examples
        --------
        >>> data = Vintage.of(monthly, quarterly, transforms={"GDP": "growth", "jobs": "growth"})
        >>> BVARSVOPL().fit(data.panel()).predict().summary()
        """
        frames, aggregate = [Panel.from_frame(own).frame for own in levels], aggregate or {}
        columns = {str(name): frame[name] for frame in frames for name in frame}
        if len(columns) < sum(frame.shape[1] for frame in frames):
            raise InputError("Two of the tables have a series of the same name.")
        if strangers := [name for name in (*transforms, *aggregate) if name not in columns]:
            raise unknown("series", strangers[0], columns)
        if wrong := [own for own in aggregate.values() if own not in get_args(Aggregate)]:
            raise unknown("aggregate", wrong[0], get_args(Aggregate))
        chosen = {name: get_transform(own) for name, own in transforms.items()}
        for name in chosen:
            if is_in_every_third_row(columns[name]):
                values = columns[name].dropna()
                columns[name] = values.set_axis(pd.PeriodIndex(values.index).asfreq("Q"))
        quarterly = [n for n in chosen if pd.PeriodIndex(columns[n].index).freqstr != "M"]
        if len(quarterly) < len(chosen):
            for name in quarterly:
                columns[name] = columns[name].set_axis(at_last_months(columns[name].index))
                chosen[name] = chosen[name].among_months(aggregate.get(name, "mean"))
        table = pd.DataFrame({name: columns[name] for name in chosen}).dropna(how="all")
        return cls(table.reindex(pd.period_range(table.index.min(), table.index.max())), chosen)

    def panel(self, start: str | pd.Period | None = None) -> Panel:
        """The transformed series from `start`; by default from the first transformed value.

        It knows what the levels on both sides of a hole say about the values missing between them.
        It is for a model, so it leaves out derived series.
        """
        if self.derived:
            return self.modelled.panel(start)
        periods = pd.PeriodIndex(self.levels.index)
        levels = columns_of(self.levels[list(self.transforms)])
        if start is None:
            values = pd.DataFrame({name: self.transformed(name) for name in self.transforms})
            first = int(values.notna().any(axis=1).to_numpy().argmax())
        else:
            first = int((periods < parse_period(start, like=periods)).sum())
        return transformed_panel(levels, periods, self.transforms, first)

    @property
    def modelled(self) -> "Vintage":
        """Without the derived series."""
        kept = {name: own for name, own in self.transforms.items() if name not in self.derived}
        return Vintage(self.levels[list(kept)], kept) if self.derived else self

    @property
    def quarterly(self) -> list[str]:
        """The series that are quarterly among monthly ones."""
        return [name for name, transform in self.transforms.items() if transform.quarterly]

    @property
    def origin(self) -> pd.Period:
        origin: pd.Period = self.levels.index[-1]
        return origin

    def transformed(self, name: str) -> pd.Series:
        return self.transforms[name].apply(self.levels[name])

    def shared_with(self, other: "Vintage") -> list[str]:
        """The series that both have, under the same definition."""
        shared = [name for name in self.transforms if name in other.transforms]
        return [name for name in shared if self.derived.get(name) == other.derived.get(name)]


def data_changes(previous: Vintage, current: Vintage) -> pd.DataFrame:
    """Every level that is `new`, `revised` or `withdrawn`, with its transformed value."""
    periods = pd.period_range(
        min(previous.levels.index[0], current.levels.index[0]), max(previous.origin, current.origin)
    )
    tables = []
    for name in current.modelled.shared_with(previous):
        before, now = (vintage.levels[name].reindex(periods) for vintage in (previous, current))
        transform = current.transforms[name]
        is_same = transform == previous.transforms[name]
        table = pd.DataFrame(
            {
                "series": name,
                "period": (periods.asfreq("Q") if transform.quarterly else periods).astype(str),
                "change": np.select([before.isna(), now.isna()], ["new", "withdrawn"], "revised"),
                "previous_level": before,
                "level": now,
                "previous_value": transform.apply(before) if is_same else np.nan,
                "value": transform.apply(now),
            }
        )
        tables.append(table[~np.isclose(before, now, rtol=_SAME, atol=0.0, equal_nan=True)])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_CHANGE_COLUMNS)


def rebasings(previous: Vintage, current: Vintage) -> dict[str, float]:
    """The series whose whole history has moved, with the median ratio of new to old."""
    found = {}
    for name in current.shared_with(previous):
        before = previous.levels[name]
        ratios = (current.levels[name] / before[before != 0]).dropna()
        one_way = max((ratios > 1).mean(), (ratios < 1).mean())
        if one_way >= _REBASED_SHARE and abs(ratios.median() - 1) > _REBASED_SHIFT:
            found[name] = float(ratios.median())
    return found


def incomparable(previous: Vintage, current: Vintage) -> list[str]:
    """The rebased series whose earlier forecasts are in the old base's units."""
    return [name for name in rebasings(previous, current) if not _is_growth(previous, name)]


def comparable(previous: Vintage, current: Vintage) -> list[str]:
    """The series whose forecasts are in the same units in both."""
    skipped = incomparable(previous, current)
    return [
        name
        for name in current.shared_with(previous)
        if name not in skipped and previous.transforms[name] == current.transforms[name]
    ]


def outcomes(previous: Vintage, current: Vintage) -> pd.DataFrame:
    """Today's data as an earlier forecast defined them, leaving out what cannot be compared."""
    skipped = incomparable(previous, current)
    names = [name for name in previous.shared_with(current) if name not in skipped]
    values = {}
    for name in names:
        transform, levels = previous.transforms[name], current.levels[name]
        # Under another transform today, the series may have gone where a log cannot follow.
        usable = levels if transform.base == "level" else levels.where(levels != 0)
        values[name] = transform.apply(
            usable.where(usable > 0) if transform.base == "log" else usable
        )
    return pd.DataFrame(values, index=current.levels.index, dtype=np.float64)


def forecast_changes(
    before: pd.DataFrame, now: pd.DataFrame, previous: Vintage, current: Vintage
) -> pd.DataFrame:
    """Two `forecasts` tables side by side, for the targets that both have in the same units."""
    names = comparable(previous, current)
    keys = ["model", "series", "target"]
    earlier = before[[*keys, "origin", "mean", "sd"]].set_index(keys).add_prefix("previous_")
    table = now.loc[now["series"].isin(names), [*keys, "mean", "sd"]].merge(
        earlier.reset_index(), on=keys
    )
    table["change"] = table["mean"] - table["previous_mean"]
    return table[[*keys, "previous_origin", "previous_mean", "mean", "change", "previous_sd", "sd"]]


def _is_growth(vintage: Vintage, name: str) -> bool:
    """Whether the series' transform cancels its unit."""
    transform = vintage.transforms[name]
    return transform.base == "rate" or (transform.base == "log" and transform.differences > 0)
