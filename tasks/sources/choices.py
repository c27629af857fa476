"""Which source, column and transform each of a study's series has."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from ordervar.core.data.transforms import Aggregate, Transform, get_transform
from ordervar.core.errors import InputError
from ordervar.tasks.inputs import limits
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.frequency import Frequency, Observed
from ordervar.tasks.sources.releases import Source
from ordervar.tasks.sources.services.databases import Database, macrodata_source
from ordervar.tasks.sources.services.fred import alfred_source, fred_source
from ordervar.tasks.sources.services.web import Web
from ordervar.tasks.sources.vintages.folders import Request, open_path
from ordervar.tasks.study.data import DataOptions, SeriesOptions
from ordervar.tasks.study.schema import Study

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


def choose_series(study: Study, web: Web) -> list[Choice]:
    """Open each source once, and find the study's series in them."""
    opened: dict[Hashable, Source] = {}

    def source_of(name: str, options: SeriesOptions) -> Source:
        key, open_source = _locate(study, name, options, web)
        if key not in opened:
            opened[key] = _as_of(open_source(), study.data)
        return opened[key]

    series = study.series
    if not series:
        if study.data.source == "fred":
            raise InputError("Name the series to get from FRED, under [series] or with --series.")
        source = source_of("", SeriesOptions())
        outside = [
            source.resolve(own.column or name)
            for name, own in study.regressors.items()
            if not (own.file or own.fred or own.sheet or own.source)
        ]
        series = {name: SeriesOptions() for name in source.names if name not in outside}
        if not series:
            raise InputError(f"Every column of {source.name} is a regressor: none is left to fit.")
    limits.check_limit(len(series), limits.SERIES, "The study", "series", "Choose with --series.")
    return [
        _choose(name, options, source_of(name, options), study.data)
        for name, options in series.items()
    ]


def _locate(
    study: Study, name: str, options: SeriesOptions, web: Web
) -> tuple[Hashable, Callable[[], Source]]:
    """What identifies a series' source, and how to open it."""
    data = study.data
    uses = {data.actuals, *(own.fit_to for own in study.series.values())}
    every_vintage = data.real_time or (data.real_time is None and "first-release" in uses)
    if options.fred or (data.source == "fred" and not (options.file or options.source)):
        series = (options.fred or options.column or name).upper()
        if every_vintage:
            return series, partial(alfred_source, series, data.fred_address, web)
        return series, partial(fred_source, series, data.fred_address, web, data.as_of)
    columns = [each.column or key for key, each in study.series.items()]
    request = Request(_hints(data, options), columns, data.as_of, web.cache)
    path: Path | None = None if options.source else options.file or data.file
    source = options.source or data.source
    if path:
        return (path, request.hints), partial(open_path, path, request)
    if source == "macrodata":
        return None, macrodata_source
    if source:
        database = Database(source, data.download_address, web, request)
        return (source, request.hints), partial(database.source, every_vintage)
    raise InputError(
        f"The study '{study.name}' names no data. Give it a file with --data FILE, or set `file` "
        "or `source` under [data]."
    )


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


def _choose(name: str, options: SeriesOptions, source: Source, data: DataOptions) -> Choice:
    column = source.resolve(options.fred or options.column or name)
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
