"""Which source, column and transform each of a study's series has."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

import pandas as pd

from ordervar.core.data.transforms import Aggregate, Transform, get_transform
from ordervar.core.errors import InputError
from ordervar.tasks.inputs import limits
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.frequency import Frequency, Observed
from ordervar.tasks.sources.messages import quoted
from ordervar.tasks.sources.releases import Source
from ordervar.tasks.sources.services.addresses import open_address
from ordervar.tasks.sources.services.query import Query
from ordervar.tasks.sources.services.web import Web
from ordervar.tasks.sources.vintages.folders import Request, open_path
from ordervar.tasks.study.data import DataOptions, SeriesOptions
from ordervar.tasks.study.schema import Study
from ordervar.tasks.study.sources import SOURCES

__all__ = ["Choice", "choose_series"]


@dataclass(frozen=True, eq=False)
class Choice:
    name: str
    source: Source
    column: str
    aggregate: Aggregate
    transform: Transform
    undefined_code: str | None
    fits_first_releases: bool = False

    @property
    def description(self) -> str:
        return self.source.descriptions.get(self.column, "")

    @property
    def unit(self) -> str:
        return self.source.units.get(self.column, "")

    def convert(self, observed: Observed, frequency: Frequency) -> tuple[pd.Series, pd.PeriodIndex]:
        """As `Observed.convert`. Among months, a quarter stands at its last."""
        if not self.transform.quarterly:
            return observed.convert(frequency, self.aggregate)
        whole, partial = observed.convert("quarterly", self.aggregate)
        return whole.set_axis(pd.PeriodIndex(whole.index).asfreq("M")), partial.asfreq("M")


class _Place(NamedTuple):
    """Where a series is: in a `file`, or at a service, under a `key` if it takes one."""

    file: Path | str | None = None
    service: str | None = None
    key: str = ""
    column: str | None = None  # None where the key alone must settle it


def choose_series(study: Study, web: Web) -> list[Choice]:
    """Open each source once, and find the study's series in them."""
    opened: dict[Hashable, Source] = {}

    def source_at(place: _Place, options: SeriesOptions) -> Source:
        hints = _hints(study.data, options)
        identity = (place.file, place.service, place.key or hints)
        if identity not in opened:
            opened[identity] = _as_of(_open(study, place, hints, web), study.data)
        return opened[identity]

    series = study.series
    if not series:
        if study.data.source and SOURCES[study.data.source].takes_key and not study.data.key:
            raise InputError(
                f"Name the series to get from {study.data.source.upper()}, under [series] or with "
                "--series."
            )
        source = source_at(_locate(study.data, "", SeriesOptions()), SeriesOptions())
        outside = [
            source.resolve(own.column or name)
            for name, own in study.regressors.items()
            if not (own.file or own.fred or own.sheet or own.source or own.key)
        ]
        series = {name: SeriesOptions() for name in source.names if name not in outside}
        if not series:
            raise InputError(f"Every column of {source.name} is a regressor: none is left to fit.")
    limits.check_limit(len(series), limits.SERIES, "The study", "series", "Choose with --series.")
    places = {name: _locate(study.data, name, options) for name, options in series.items()}
    choices = []
    for name, options in series.items():
        source = source_at(places[name], options)
        column = _column(name, places[name], source)
        choices.append(_choose(name, options, source, column, study.data))
    return choices


def _locate(data: DataOptions, name: str, options: SeriesOptions) -> _Place:
    """What a series says of its source comes before what [data] says."""
    if options.fred:
        return _Place(service="fred", key=options.fred)
    service = None if options.file else options.source or data.source
    if service and SOURCES[service].takes_key:
        if options.key:
            return _Place(service=service, key=options.key, column=options.column)
        if data.key and service == data.source:
            return _Place(service=service, key=data.key, column=options.column or name)
        return _Place(service=service, key=options.column or name)
    if options.key:
        raise InputError(f"'{name}' has a `key`, so it needs a `source` such as \"ecb\".")
    file = None if service else options.file or data.file
    return _Place(file, service, column=options.column or name)


def _open(study: Study, place: _Place, hints: Hints, web: Web) -> Source:
    data = study.data
    columns = [own.column or name for name, own in study.series.items()]
    request = Request(hints, columns, data.as_of, web.cache)
    if isinstance(place.file, Path):
        return open_path(place.file, request)
    if place.file:
        users = [n for n, own in study.series.items() if _locate(data, n, own).file == place.file]
        return open_address(place.file, users, web, request)
    if not place.service:
        raise InputError(
            f"The study '{study.name}' names no data. Give it a file with --data FILE, or set "
            "`file` or `source` under [data]."
        )
    uses = {data.actuals, *(own.fit_to for own in study.series.values())}
    every_vintage = data.real_time or (data.real_time is None and "first-release" in uses)
    address = data.address_of(place.service)
    opener: Callable[[Query], Source] = resolve_name(
        f"ordervar.tasks.sources.services.{SOURCES[place.service].opener}"
    )
    return opener(Query(place.service, address, place.key, web, request, every_vintage))


def _column(name: str, place: _Place, source: Source) -> str:
    if place.column is not None:
        return source.resolve(place.column)
    if len(source.names) > 1:
        raise InputError(
            f"The key of '{name}' matches {len(source.names):,} series of {source.name}: "
            f"{quoted(source.names)}. Fill in the key, or choose one with `column`."
        )
    return source.names[0]


def _hints(data: DataOptions, options: SeriesOptions) -> Hints:
    """A series with a source of its own takes only the missing codes from [data]'s layout."""
    inherited = {"missing": data.missing} if options.file or options.source else data.layout()
    return Hints(
        date_order=data.date_order,
        decimal=data.decimal,
        encoding=data.encoding,
        frequency=data.frequency,
        **(inherited | options.layout()),
    )


def _as_of(source: Source, data: DataOptions) -> Source:
    if data.as_of is None or len(source.releases) == 1:
        return source
    releases = tuple(each for each in source.releases if each.vintage.released <= data.as_of)
    if not releases:
        first = source.releases[0].vintage.label
        raise InputError(
            f"{source.name} has no vintage as early as {data.as_of}: its first is {first}."
        )
    labels = {release.vintage.label for release in releases}
    inputs = [raw for raw in source.inputs if raw.vintage in labels]
    if len(inputs) < len(releases):  # its files hold several vintages each
        inputs = [raw.of_vintage(releases[-1].vintage.label) for raw in source.inputs]
    return replace(source, releases=releases, inputs=tuple(inputs))


def _choose(
    name: str, options: SeriesOptions, source: Source, column: str, data: DataOptions
) -> Choice:
    transform, undefined = get_transform(options.transform or data.transform or "level"), None
    if not (options.transform or data.transform) and column in source.codes:
        try:
            transform = get_transform(source.codes[column])
        except InputError:
            undefined = source.codes[column]
    fits_first_releases = options.fit_to == "first-release"
    if fits_first_releases and len(source.releases) == 1:
        raise InputError(
            f"Fitting '{name}' to first releases needs several vintages, and {source.name} has one."
        )
    if fits_first_releases and not transform.differences:
        raise InputError(
            f"First releases of '{name}' come from different vintages, whose levels do not join. "
            "Give it a transform such as `growth` or `diff`, or leave `fit_to` out."
        )
    aggregate = options.aggregate or data.aggregate
    return Choice(name, source, column, aggregate, transform, undefined, fits_first_releases)
