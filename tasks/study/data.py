"""`[data]` and `[series]`: where a study's series come from, and how their files are read."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, PositiveInt, field_validator, model_validator

from ordervar.core.data.transforms import Aggregate
from ordervar.core.errors import InputError, unknown
from ordervar.core.settings import Specification
from ordervar.tasks.study.fields import Name, PeriodText, TransformName, check_span
from ordervar.tasks.study.sources import SOURCES, SourceName, is_address

__all__ = ["DataOptions", "FileOptions", "PublishedFigure", "SeriesOptions"]


def _line_ranges(rows: object) -> str:
    """As ranges of lines: 3 is `1-3`, as in pandas and R, and [3, "7-9"] is `3-3,7-9`."""
    if re.fullmatch(r"\d+", text := str(rows).strip()):
        return f"1-{text}" if int(text) else ""
    items = rows if isinstance(rows, list | tuple) else text.split(",")
    ranges = []
    for item in filter(None, (str(item).replace(" ", "") for item in items)):
        ends = re.fullmatch(r"([1-9]\d*)(?:-(\d*))?", item)
        if not ends or (ends[2] and int(ends[2]) < int(ends[1])):
            raise InputError(
                f"Cannot read '{item}'. Write 3 for the first three lines, or line numbers such "
                "as 2,5-7,300-"
            )
        ranges.append(item if "-" in item else f"{item}-{item}")
    return ",".join(ranges)


def _days(age: object) -> object:
    if age != "none" and not (type(age) is int and 0 < age < 100_000):
        raise InputError(f'Give a number of days, such as 120, or "none", and not {age!r}')
    return age


PublishedFigure = Literal["level", "annualised-growth", "year-on-year"]
Address = Annotated[str, Field(pattern=r"^https?://")]
LineRanges = Annotated[str, BeforeValidator(_line_ranges)]
Text = Annotated[Name, BeforeValidator(str)]  # which may be typed as a number
MaxAge = Annotated[int | Literal["none"], BeforeValidator(_days)]


class FileOptions(Specification):
    """A file, and what the reader cannot find out about its layout. Lines count from 1.

    Parameters
    ----------
    file
        A data file, or a folder or archive of vintages, relative to the study file. Or the
        http or https address of a file or an archive.
    sheet
        The workbook's sheet; by default the first with months or quarters.
    header_row
        The line that names the series.
    date_column
        The column of periods, by name, number or letter; or two, such as `Year,Month`.
    skip_rows
        Lines to leave out: `3` for the first three, or `"2,5-7,300-"` for those.
    missing
        Codes for a missing value, such as `[-999]`; or `["none"]`.
    """

    file: str | Path | None = Field(None, union_mode="left_to_right")  # text is an address
    sheet: Name | None = None
    header_row: PositiveInt | None = None
    date_column: Text | None = None
    skip_rows: LineRanges | None = None
    missing: tuple[Text, ...] | None = None

    @field_validator("file")
    @classmethod
    def _path_or_address(cls, file: Path | str | None) -> Path | str | None:
        if not is_address(file):
            return None if file is None else Path(file)
        if not urlsplit(address := str(file).strip()).hostname:
            raise InputError("The address names no host.")
        return address

    def layout(self) -> dict[str, Any]:
        """The settings that were given, other than the file."""
        keys = (key for key in FileOptions.model_fields if key != "file")
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}


class DataOptions(FileOptions):
    """`[data]`: where series come from unless they say otherwise, and the sample.

    Parameters
    ----------
    source
        In place of `file`: a download, or the sample that statsmodels ships.
    key
        With a service as the `source`, a key that matches several series, which are then like
        the columns of a file.
    start
        The first transformed period.
    end
        The last. Nothing later is fitted or scored.
    frequency
        By default quarterly if any series is, else monthly.
    transform
        For series that name none; by default the file's codes, else `level`.
    aggregate
        How more frequent series are converted, where they do not say.
    real_time
        Whether each origin uses its own vintage; by default so if the file has several. `true`
        takes FRED's series from ALFRED, the ECB's with their history, and every vintage of
        FRED-QD or FRED-MD.
    actuals
        Which values forecasts are scored against.
    as_of
        Use the data as they stood on this date.
    max_age
        Days from the end of a series' latest period until it is overdue, or `none`. By default
        225 for a quarterly series, 135 for a monthly, 50 for a weekly and 45 for a daily one.
    date_order
        Where dates such as 01/04/2021 could be either.
    decimal
        The decimal mark, where 1,234 could be read both ways.
    encoding
        Such as `cp1250`, where the file is not Unicode.
    offline
        Use cached downloads, and contact nobody.
    timeout
        Seconds to wait for a silent server.
    fred_address
        FRED's API.
    download_address
        The page that links to FRED-QD and FRED-MD, or a CSV or zip file's address.
    addresses
        Another address for any other service, such as `{ ecb = "https://..." }`.
    """

    source: SourceName | None = None
    key: Name | None = None
    start: PeriodText | None = None
    end: PeriodText | None = None
    frequency: Literal["quarterly", "monthly", "mixed"] | None = None
    transform: TransformName | None = None
    aggregate: Aggregate = "mean"

    real_time: bool | None = None
    actuals: Literal["latest", "first-release"] = "latest"
    as_of: date | None = None
    max_age: MaxAge | None = None

    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Name | None = None

    offline: bool = False
    timeout: float = Field(30.0, gt=0, le=3600)
    fred_address: Address = "https://api.stlouisfed.org/fred"
    download_address: Address = (
        "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
    )
    addresses: dict[str, Address] = Field(default_factory=dict)

    def address_of(self, source: str) -> str:
        service = SOURCES[source]
        if service.setting:
            return str(getattr(self, service.setting))
        return self.addresses.get(source, service.address)

    @field_validator("addresses")
    @classmethod
    def _of_services(cls, addresses: dict[str, str]) -> dict[str, str]:
        for name in addresses:
            if name in SOURCES and SOURCES[name].setting:
                raise InputError(f"The address of {name} is `{SOURCES[name].setting}`.")
            if name not in SOURCES or not SOURCES[name].address:
                raise unknown("service", name, [n for n, own in SOURCES.items() if own.address])
        return addresses

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.file and self.source:
            raise InputError("Give either `file` or `source`, not both.")
        if self.key and not (self.source and SOURCES[self.source].takes_key):
            raise InputError('A `key` needs a `source` that takes one, such as "ecb".')
        check_span("start", self.start, "end", self.end)
        return self


class SeriesOptions(FileOptions):
    """One entry of `[series]`. A bare name or code stands for `{transform = ...}`.

    Parameters
    ----------
    transform
        A transform's name, or FRED's code for it.
    column
        The series' name in its file, or among those that its `key` matches.
    fred
        A FRED id to download.
    source
        A download to take it from, in place of the study's file.
    key
        Its key at the `source`, such as `EXR/M.USD.EUR.SP00.A` at the ECB. By default its name.
    aggregate
        How a more frequent series is converted.
    fit_to
        `first-release` fits a growth rate or difference to its values as first published, from
        its vintages. The forecast is then of the next first release.
    max_age
        In place of that under `[data]`.
    label
        Its name in reports. Like `unit` and `figure`, it changes no fit.
    unit
        The unit of its `figure`.
    figure
        How reports quote it.
    """

    transform: TransformName | None = None
    column: Name | None = None
    fred: Name | None = None
    source: SourceName | None = None
    key: Name | None = None
    aggregate: Aggregate | None = None
    fit_to: Literal["latest", "first-release"] = "latest"
    max_age: MaxAge | None = None
    label: Name | None = None
    unit: Name | None = None
    figure: PublishedFigure | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_transform(cls, entry: Any) -> Any:
        return {"transform": entry} if isinstance(entry, str | int) else entry

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.source and (self.file or self.fred):
            raise InputError("A series with a `source` has no `file` or `fred`.")
        if self.key and (self.file or self.fred):
            raise InputError("A series with a `key` has no `file` or `fred`.")
        takes_key = SOURCES[self.source].takes_key if self.source else bool(self.key)
        if self.key and not takes_key:
            raise InputError(f"{self.source} takes no `key`. Choose its series with `column`.")
        if takes_key and (layout := self.layout()):
            raise InputError(f"A series from a service has no `{next(iter(layout))}`.")
        if self.fred and (self.file or self.sheet or self.column):
            raise InputError("A series from `fred` has no `file`, `sheet` or `column`.")
        if self.fred and (layout := self.layout()):
            raise InputError(f"A series from `fred` has no `{next(iter(layout))}`.")
        return self
