"""Replay a source's vintages, to learn what was known at each origin and what was first released.

Origin t takes the first vintage that holds period t. If that vintage holds later periods too, it
was not published at t, so the origin has no vintage. In a mixed-frequency study the monthly series
decide that, and every other source is taken as it stood on the same day.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ordervar.core.data.panel import Panel
from ordervar.core.errors import InputError
from ordervar.tasks.sources.choices import Choice
from ordervar.tasks.sources.dataset import Snapshots, transformed
from ordervar.tasks.sources.frequency import Frequency, consecutive
from ordervar.tasks.sources.mixed import Record, same_day_snapshots
from ordervar.tasks.study.data import DataOptions

__all__ = ["History", "replay"]

_REBASED = 0.1  # a typical revision of this share is a change of base, not news
_STUB = 16  # no model can be fitted to fewer values


@dataclass(frozen=True, eq=False)
class History:
    snapshots: tuple[Snapshots, ...]
    actuals: pd.DataFrame
    first_releases: pd.DataFrame  # of the series that are fitted to them
    notices: list[str]


def replay(
    groups: Sequence[Sequence[Choice]], panel: Panel, frequency: Frequency, data: DataOptions
) -> History:
    """`groups` are the study's series by source, and `panel` their newest values."""
    revised = [group for group in groups if len(group[0].source.releases) > 1]
    unrevised = [group for group in groups if len(group[0].source.releases) == 1]
    first_release = data.actuals == "first-release"
    if not revised and (data.real_time or first_release):
        raise InputError(
            f"{'`real_time`' if data.real_time else 'First-release `actuals`'} needs several "
            "vintages: a folder of files, a file with a column for each, or series from FRED or "
            "the ECB."
        )
    real_time = bool(revised) and data.real_time is not False
    actuals, snapshots, records, notices = panel.frame.copy(), [], [], []
    first_releases = panel.frame[[]]
    for group in revised:
        source = group[0].source
        first, last = source.releases[0].vintage.label, source.releases[-1].vintage.label
        use = "each backtest origin uses its own" if real_time else "every fit uses the newest"
        notices.append(
            f"{source.name} has {len(source.releases)} vintages, {first} to {last}: {use}."
        )
        fitted = [choice.name for choice in group if choice.fits_first_releases]
        notices += [f"'{name}' is fitted to its first releases." for name in fitted]
        if real_time or first_release or fitted:
            records.append(_read_vintages(group, frequency, notices))
            at_origins, first_values = _replay_source(
                records[-1], panel, notices, first_release=first_release or bool(fitted)
            )
            first_releases = first_releases.join(first_values[fitted])
            snapshots.append(at_origins)
            notices += _rebased(group, at_origins)
            if first_release:
                actuals[first_values.columns] = first_values
    if real_time and panel.quarterly:
        snapshots = same_day_snapshots(records, panel.periods, notices)
    for group in unrevised:
        source = group[0].source
        if real_time or first_release:
            notices.append(f"{source.name} has one vintage, so it is taken as never revised.")
        if data.as_of and source.releases[0].vintage.released > data.as_of:
            notices.append(f"{source.name} has one vintage, which is later than `as_of`.")
    if real_time or first_release:
        notices.append(f"Forecasts are scored against {data.actuals} values.")
    return History(tuple(snapshots) if real_time else (), actuals, first_releases, notices)


def _read_vintages(group: Sequence[Choice], frequency: Frequency, notices: list[str]) -> Record:
    releases, contents = group[0].source.releases, list[dict[str, pd.Series]]()
    for release in releases:
        found = release.read([choice.column for choice in group])
        whole = {
            c.name: c.convert(found[c.column], frequency)[0] for c in group if c.column in found
        }
        before = contents[-1] if contents else {}
        for name, series in list(whole.items()):
            if 0 < len(series) < min(_STUB, len(before.get(name, ())) / 10):
                notices.append(
                    f"'{name}' has only {len(series)} values in vintage {release.vintage.label}, "
                    f"after {len(before[name])} in the one before, so it is taken as absent."
                )
                del whole[name]
        contents.append({name: series for name, series in whole.items() if len(series)})
    return Record(group, [release.vintage.released for release in releases], contents)


def _replay_source(
    record: Record, panel: Panel, notices: list[str], *, first_release: bool
) -> tuple[Snapshots, pd.DataFrame]:
    group = record.group
    source, transforms = group[0].source, {choice.name: choice.transform for choice in group}
    at_origins: dict[pd.Period, pd.DataFrame] = {}
    first_values = pd.DataFrame(np.nan, panel.frame.index, list(transforms))
    seen = {name: np.empty(0, np.int64) for name in transforms}
    lacking: dict[str, list[str]] = {}
    newest = None
    for release, whole in zip(source.releases, record.contents, strict=True):
        held = {name: _ordinals(series) for name, series in whole.items()}
        added = {name: each[~np.isin(each, seen[name])] for name, each in held.items()}
        if not any(map(len, added.values())):
            continue  # it only revises
        seen |= {name: np.append(seen[name], periods) for name, periods in added.items()}
        levels = consecutive(whole)
        if first_release:
            try:
                # Growth is taken within one vintage, so a change of base does no harm.
                values = transformed(levels.loc[: panel.origin], transforms, panel.periods[0])
            except InputError as error:
                raise InputError(
                    f"In vintage {release.vintage.label} of {source.name}: {error}"
                ) from None
            first_values = first_values.where(first_values.notna(), values)
        if newest is None or levels.index[-1] > newest:
            newest = levels.index[-1]
            for name in transforms.keys() - whole.keys():
                lacking.setdefault(name, []).append(release.vintage.label)
            if len(whole) == len(group):
                at_origins[newest] = levels
    for name, labels in sorted(lacking.items()):
        span = labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
        notices.append(f"'{name}' is absent from vintage {span}, which no origin can then use.")
    return at_origins, first_values


def _ordinals(series: pd.Series) -> NDArray[np.int64]:
    return np.asarray(series.index.array.view(np.int64))


def _rebased(group: Sequence[Choice], at_origins: Snapshots) -> Iterator[str]:
    """Warn of series that keep their units, where the units changed between vintages."""
    if not at_origins:
        return
    oldest, newest = at_origins[min(at_origins)], at_origins[max(at_origins)]
    for choice in group:
        if choice.transform.base == "level" or not choice.transform.periods_lost:
            ratio = (newest[choice.name] / oldest[choice.name]).dropna()
            if len(ratio) and abs(ratio.median() - 1) > _REBASED:
                yield (
                    f"'{choice.name}' is typically {ratio.median():.2f} times as large in the "
                    f"newest vintage as in the oldest. If it was rebased, scores in "
                    f"'{choice.transform.name}' mean little: use 'growth' or 'log-diff'."
                )
