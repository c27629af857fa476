"""A study's data: the panel as it stands, and as it stood at each origin."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ordervar.core.data.levels import columns_of, transformed_panel, transformed_values
from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.data.transforms import Transform
from ordervar.core.errors import InputError
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.freshness import Latest
from ordervar.tasks.sources.regressors import Regressor

__all__ = ["Dataset", "Snapshots", "describe_periods", "transformed", "with_first_releases"]

# For one source with vintages: its series' levels, as first published with each period.
Snapshots = Mapping[pd.Period, pd.DataFrame]

_MOST_RUNS_LISTED = 12


@dataclass(frozen=True, eq=False)
class Dataset:
    """`panel` holds the newest data, transformed, from the study's start to its end.

    `levels` are the same series untransformed, with the earlier periods too. `actuals` has the
    panel's shape, and holds the latest or the first-released values, as the study asks.
    `undefined` gives the file's code for each series that is in levels for want of a transform.
    `descriptions` and `units` are the publisher's, for the series that have them; a unit is that
    of the levels. Neither bears on any fit. `first_releases` has the series that are fitted to
    them, in every panel. `latest` is each series' newest observation, whatever the study's end.
    """

    levels: pd.DataFrame
    transforms: dict[str, Transform]
    panel: Panel
    actuals: pd.DataFrame
    inputs: tuple[RawInput, ...]
    notices: tuple[str, ...]
    undefined: dict[str, str] = field(default_factory=dict)
    snapshots: tuple[Snapshots, ...] = field(default=(), repr=False)
    descriptions: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    regressors: tuple[Regressor, ...] = ()
    first_releases: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    latest: dict[str, Latest] = field(default_factory=dict)

    @property
    def real_time(self) -> bool:
        return bool(self.snapshots)

    @property
    def vintage(self) -> str:
        """The newest input's vintage."""
        return max((raw.vintage for raw in self.inputs if raw.vintage), key=_end_of, default="")

    @property
    def summary(self) -> str:
        """The panel's size, span and transforms, in a sentence."""
        panel, counts = self.panel, Counter(each.name for each in self.transforms.values())
        unit = "months" if panel.periods.freqstr == "M" else "quarters"
        transforms = ", ".join(f"{count} in {name}" for name, count in counts.most_common())
        if panel.quarterly:
            transforms += f"; {len(panel.quarterly)} quarterly"
        return (
            f"{len(panel.series)} series ({transforms}) over {len(panel)} {unit}, "
            f"{panel.periods[0]} to {panel.origin}; vintage {self.vintage}."
        )

    def has_vintage(self, origin: pd.Period) -> bool:
        return all(origin in snapshots for snapshots in self.snapshots)

    def levels_at(self, origin: pd.Period) -> pd.DataFrame:
        """As they stood at an origin that `has_vintage`."""
        periods = self.levels.index[: origin.ordinal - self.levels.index[0].ordinal + 1]
        levels = {name: values[: len(periods)] for name, values in columns_of(self.levels).items()}
        for name in self.panel.quarterly:  # without vintages, it is out a month after its end
            levels[name] = np.append(levels[name][:-1], np.nan)
        for snapshots in self.snapshots:
            levels |= columns_of(snapshots[origin].reindex(periods))
        return pd.DataFrame(np.column_stack(list(levels.values())), periods, list(levels))

    def panel_at(self, origin: str | pd.Period) -> Panel | None:
        """All that a fit at `origin` may see; None if no vintage ends there."""
        origin = parse_period(origin, like=self.panel.periods)
        is_as_it_stands = not (self.real_time or self.panel.quarterly)
        if is_as_it_stands or not self.panel.periods[0] <= origin <= self.panel.origin:
            return self.panel.window(origin)  # which refuses an origin outside the data
        if not self.has_vintage(origin):
            return None
        levels = self.levels_at(origin)
        periods = pd.PeriodIndex(levels.index)
        first = self.panel.periods[0].ordinal - periods[0].ordinal
        panel = transformed_panel(columns_of(levels), periods, self.transforms, first)
        panel = with_first_releases(panel, self.first_releases)
        if not len(filled := np.flatnonzero(~np.isnan(panel.values).all(axis=1))):
            raise InputError(f"The vintage for origin {origin} has no values in the sample.")
        late = int(filled[0])  # an old vintage may begin later
        return panel.window(origin, len(panel) - late) if late else panel


def transformed(
    levels: pd.DataFrame, transforms: Mapping[str, Transform], start: pd.Period
) -> pd.DataFrame:
    """From `start` on. A value that the sample does not need cannot fail a transform."""
    first = int((levels.index < start).sum())
    values = transformed_values(columns_of(levels), levels.index, transforms, first)
    return pd.DataFrame(values, levels.index[first:], levels.columns)


def with_first_releases(panel: Panel, first_releases: pd.DataFrame) -> Panel:
    """Each value that the panel has of these series, as first published. Gaps stay gaps."""
    if first_releases.empty:
        return panel
    frame = panel.frame
    first = first_releases.reindex_like(frame)
    values = frame.mask(frame.notna() & first.notna(), first).to_numpy()
    # The sum over a hole is that of today's levels, which first releases need not add up to.
    sums = tuple(own for own in panel.sums if own.series not in first_releases)
    return replace(panel, values=values, sums=sums)


def describe_periods(periods: Iterable[pd.Period]) -> str:
    """Such as `1990Q1 to 1991Q4, 1995Q4`."""
    runs: list[list[pd.Period]] = []
    for period in periods:
        if runs and period.ordinal == runs[-1][1].ordinal + 1:
            runs[-1][1] = period
        else:
            runs.append([period, period])
    texts = [str(first) if first == last else f"{first} to {last}" for first, last in runs]
    if len(texts) > _MOST_RUNS_LISTED:
        texts[_MOST_RUNS_LISTED - 1 : -1] = [f"{len(texts) - _MOST_RUNS_LISTED} more spans"]
    return ", ".join(texts)


def _end_of(vintage: str) -> pd.Timestamp:
    return pd.Period(vintage).end_time
