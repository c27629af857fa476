"""A study's `[[shocks]]` tables: how to identify shocks, and what to work out for them."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ordervar.core.errors import InputError
from ordervar.core.settings import Specification
from ordervar.core.shocks.identification import LAST_HORIZON, Identification
from ordervar.core.shocks.registry import IDENTIFICATIONS, build_identification
from ordervar.core.shocks.signs import Restriction
from ordervar.tasks.study.data import SeriesOptions
from ordervar.tasks.study.fields import Name, PeriodText

__all__ = ["PolicyOptions", "ShockOptions", "ShockTables"]


class PolicyOptions(Specification):
    """A scenario file, and the shocks that deliver it.

    Left out, `by` is an identification's only shock, or else the shocks to the given series.
    """

    given: Path
    by: tuple[Name, ...] = ()


class ShockOptions(Specification):
    """One identification.

    Parameters
    ----------
    identify
        What is assumed.
    name
        What its results carry; by default `identify`.
    volatility
        Whose error covariance to use, where it changes: `last` (the default), `typical` for
        each shock's median, or a period.
    order
        For `recursive` and `long-run`: every series; by default as the study lists them.
    names
        For those two: the shocks' names; by default their series'.
    restrictions
        For `signs`: tables with `shock`, `positive`, `negative`, `zero`, `horizons` and
        `cumulative`.
    tries
        For `signs`: the most rotations to try; by default 2,000,000.
    instrument
        A column of the study's data, or a table like those of `[series]`.
    series
        The series that the instrumented shock raises.
    shock
        That shock's name.
    start, end
        The periods in which the instrument is used.
    horizon
        The last period after the shock; by default five years.
    impact
        A shock's size on its own series, `{ policy = 0.25 }`, or on another, `{ policy = {
        FEDFUNDS = 0.25 } }`. By default it is one standard deviation.
    cumulate
        Series that the data already hold as changes. A transform is undone without listing.
    contributions
        Whether to decompose the data and the forecast.
    scenarios
        Policy scenarios: tables with a file, `given`, and the shocks that deliver it, `by`.
    show
        The shocks that the report and the terminal show; by default up to six.
    """

    identify: Literal["recursive", "learned", "long-run", "signs", "instrument"]
    name: Name | None = None

    # What is assumed. `core.shocks` has each identification's own keys and their defaults.
    volatility: str | None = None
    order: tuple[Name, ...] | None = None
    names: tuple[Name, ...] | None = None
    restrictions: tuple[Restriction, ...] | None = None
    tries: int | None = None
    instrument: Name | SeriesOptions | None = None
    series: Name | None = None
    shock: Name | None = None
    start: PeriodText | None = None
    end: PeriodText | None = None

    # What is worked out.
    horizon: int | None = Field(None, ge=1, le=LAST_HORIZON)
    impact: dict[Name, float | dict[Name, float]] = Field(default_factory=dict)
    cumulate: tuple[Name, ...] = ()
    contributions: bool = True
    scenarios: tuple[PolicyOptions, ...] = ()
    show: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        self.method()
        return self

    @property
    def label(self) -> str:
        return self.name or self.identify

    def method(self) -> Identification:
        """The identification. An instrument's still lacks its values."""
        keys = {key for kind in IDENTIFICATIONS.values() for key in kind.model_fields}
        given = self.model_dump(include=keys - {"identify"}, exclude_none=True)
        own = IDENTIFICATIONS[self.identify].model_fields
        if foreign := sorted(given.keys() - own.keys()):
            raise InputError(f'identify = "{self.identify}" takes no `{foreign[0]}`.')
        if lacking := [key for key in own if own[key].is_required() and key not in given]:
            raise InputError(f'identify = "{self.identify}" needs `{lacking[0]}`.')
        if isinstance(self.instrument, SeriesOptions):
            table = self.instrument
            given["instrument"] = table.column or table.fred or table.key
            if given["instrument"] is None:
                raise InputError("The instrument's table needs its `column`.")
        return build_identification(self.identify, given)


def _named_apart(tables: tuple[ShockOptions, ...]) -> tuple[ShockOptions, ...]:
    labels = [table.label for table in tables]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"'{label}' is given twice. Give each its own `name`.")
    return tables


ShockTables = Annotated[tuple[ShockOptions, ...], AfterValidator(_named_apart)]
