"""The `[sweep]` table of a study: the axes of a grid."""

from typing import Annotated, Literal

from pydantic import Field, JsonValue, PositiveInt

from ordervar.core.model import Specification

__all__ = ["SweepOptions"]

_Names = Annotated[tuple[str, ...], Field(min_length=1)]
_Values = Annotated[tuple[JsonValue, ...], Field(min_length=1)]


class SweepOptions(Specification):
    """Each of the study's models is crossed with every axis that applies to it.

    lags       lag lengths
    window     rolling windows in periods, or "expanding"
    series     named subsets of the study's series
    orderings  named orders of the series, for models whose ordering is fixed
    settings   any other model setting by its dotted name, such as "prior.name"
    """

    lags: tuple[PositiveInt, ...] = ()
    window: tuple[PositiveInt | Literal["expanding"], ...] = ()
    series: dict[str, _Names] = Field(default_factory=dict)
    orderings: dict[str, _Names | Literal["listed", "reversed"]] = Field(default_factory=dict)
    settings: dict[str, _Values] = Field(default_factory=dict)
