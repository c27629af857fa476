"""From a study to its dataset: read, convert to one frequency, cut to the sample, transform."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ordervar.core.data.checks import missing_periods
from ordervar.core.data.levels import columns_of, transformed_panel
from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.errors import InputError
from ordervar.tasks.inputs import limits
from ordervar.tasks.sources.choices import Choice, choose_series
from ordervar.tasks.sources.dataset import Dataset, describe_periods, with_first_releases
from ordervar.tasks.sources.frequency import Frequency, Observed, consecutive
from ordervar.tasks.sources.freshness import Latest
from ordervar.tasks.sources.mixed import among_months
from ordervar.tasks.sources.regressors import load_regressors
from ordervar.tasks.sources.replay import replay
from ordervar.tasks.sources.services.web import Web
from ordervar.tasks.study.data import DataOptions
from ordervar.tasks.study.schema import Study

__all__ = ["load_dataset"]

_MOST_NOTICES_OF_A_KIND = 12


def load_dataset(study: Study, cache_dir: Path | None = None, allow_stale: bool = True) -> Dataset:
    """Read a study's data, or raise an `InputError` that says why they cannot be read.

    Downloads, and what was read from vintages, are kept in `cache_dir`. If a service is down,
    the kept copy is used with a notice, or, without `allow_stale`, `SourceUnavailable` is raised.
    """
    data = study.data
    web = Web(cache_dir, data.timeout, data.offline, allow_stale)
    choices = choose_series(study, web)
    observed = {
        name: own for group in _by_source(choices) for name, own in _read_newest(group).items()
    }

    quarterly = any(series.frequency == "quarterly" for series in observed.values())
    frequency: Frequency = "quarterly" if quarterly else "monthly"
    if data.frequency == "mixed":
        frequency, choices = "monthly", among_months(choices, observed)
    elif data.frequency:
        frequency = data.frequency
    groups = _by_source(choices)
    converted = {c.name: c.convert(observed[c.name], frequency) for c in choices}
    for name, (whole, _) in converted.items():
        if whole.empty:
            raise InputError(f"Series '{name}' does not cover one whole {frequency[:-2]}.")
    levels = consecutive({name: whole for name, (whole, _) in converted.items()})
    transforms = {choice.name: choice.transform for choice in choices}
    start, end, sample_notices = _sample(levels, choices, data)
    levels = levels.loc[:end]
    periods = pd.PeriodIndex(levels.index)
    panel = transformed_panel(columns_of(levels), periods, transforms, int((periods < start).sum()))
    if len(empty := panel.frame.columns[panel.frame.isna().all()]):
        raise InputError(f"Series '{empty[0]}' has no values from {start} to {end}.")

    history = replay(groups, panel, frequency, data)
    regressors = load_regressors(study, panel, web)
    undefined = {c.name: c.undefined_code for c in choices if c.undefined_code is not None}
    notices = (
        *web.notices,
        *(notice for group in groups for notice in group[0].source.notices()),
        *_few(_conversions(choices, observed, converted, frequency, start)),
        *sample_notices,
        *_few(_gaps(panel)),
        *history.notices,
        *(notice for own in regressors for notice in own.notices),
    )
    inputs = {raw.checksum: raw for group in groups for raw in group[0].source.inputs}
    inputs |= {raw.checksum: raw for own in regressors for raw in own.inputs}
    return Dataset(
        levels=levels,
        transforms=transforms,
        panel=with_first_releases(panel, history.first_releases),
        actuals=history.actuals,
        inputs=tuple(inputs.values()),
        notices=tuple(dict.fromkeys(notices)),
        undefined=undefined,
        snapshots=history.snapshots,
        descriptions={c.name: c.description for c in choices if c.description},
        units={c.name: c.unit for c in choices if c.unit},
        regressors=regressors,
        first_releases=history.first_releases,
        latest={choice.name: Latest.of(observed[choice.name]) for choice in choices},
    )


def _by_source(choices: Sequence[Choice]) -> list[list[Choice]]:
    groups: dict[int, list[Choice]] = {}
    for choice in choices:
        groups.setdefault(id(choice.source), []).append(choice)
    return list(groups.values())


def _read_newest(group: Sequence[Choice]) -> dict[str, Observed]:
    source = group[0].source
    found = source.releases[-1].read([choice.column for choice in group])
    for choice in group:
        if choice.column not in found or not len(found[choice.column].values):
            raise InputError(f"Series '{choice.column}' has no values in {source.name}.")
    return {choice.name: found[choice.column] for choice in group}


def _sample(
    levels: pd.DataFrame, choices: Sequence[Choice], data: DataOptions
) -> tuple[pd.Period, pd.Period, list[str]]:
    """The first and last transformed periods, and what to say if they are not those asked for."""
    periods = pd.PeriodIndex(levels.index)
    begins = levels.notna().to_numpy().argmax(axis=0)
    lost = [choice.transform.periods_lost for choice in choices]
    earliest = periods[0] + int(min(begins + lost))
    # By default, begin where the series that start the file have all been transformed.
    # Among monthly series, the quarterly ones have no say.
    leading = np.array([not choice.transform.quarterly for choice in choices])
    first = begins[leading].min()
    start = periods[0] + int((begins + lost)[leading & (begins == first)].max())
    end, notices = periods[-1], []
    if earliest > end:
        raise InputError(
            f"Too few rows: the data have {len(periods)}, and transforms need {max(lost) + 1}."
        )
    if data.start:
        start = parse_period(data.start, like=periods)
        if start < earliest:
            notices.append(f"The sample starts in {earliest}, as the data do, and not in {start}.")
            start = earliest
    if data.end and (asked := parse_period(data.end, like=periods)) > end:
        notices.append(f"The sample ends in {end}, as the data do, and not in {asked}.")
    elif data.end:
        end = asked
    if start > end:
        raise InputError(
            f"No period lies from {start} to {data.end or end}: the transformed data run from "
            f"{earliest} to {periods[-1]}."
        )
    limits.check_limit(end.ordinal - start.ordinal + 1, limits.PERIODS, "The sample", "periods")
    return start, end, notices


def _conversions(
    choices: Sequence[Choice],
    observed: Mapping[str, Observed],
    converted: Mapping[str, tuple[pd.Series, pd.PeriodIndex]],
    frequency: Frequency,
    start: pd.Period,
) -> Iterator[str]:
    for choice in choices:
        if (own := observed[choice.name].frequency) != frequency and not choice.transform.quarterly:
            method = "last value" if choice.aggregate == "last" else choice.aggregate
            notice = f"'{choice.name}' is {own}: each {frequency[:-2]} takes its {method}."
            partial = converted[choice.name][1]
            if len(partial := partial[partial >= start - choice.transform.periods_lost - 1]):
                notice += f" Left out as incomplete: {describe_periods(partial)}."
            yield notice


def _gaps(panel: Panel) -> Iterator[str]:
    regular = [name for name in panel.series if name not in panel.quarterly]
    is_empty = np.asarray(np.isnan(panel.select(regular).values).all(axis=1))
    shared = panel.periods[is_empty & (len(regular) > 1)]
    if len(shared):
        kind = "monthly series" if panel.quarterly else "series"
        yield f"Every {kind} is missing in {describe_periods(shared)}."
    # The newest gaps come first: they matter most to a forecast.
    gaps = {name: missing_periods(panel, name) for name in panel.series}
    gaps = {
        name: own[~own.isin(shared)] for name, own in gaps.items() if not own.isin(shared).all()
    }
    for name, periods in sorted(gaps.items(), key=lambda item: -item[1][-1].asfreq("M").ordinal):
        yield f"'{name}' is missing in {describe_periods(periods)}."


def _few(notices: Iterator[str]) -> list[str]:
    every = list(notices)
    if (more := len(every) - _MOST_NOTICES_OF_A_KIND) > 1:
        return [*every[:_MOST_NOTICES_OF_A_KIND], f"The like goes for {more} more series."]
    return every
