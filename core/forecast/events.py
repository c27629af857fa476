"""The names of the figures that people publish, and events defined on them."""

from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from ordervar.core.data.transforms import Transform
from ordervar.core.errors import InputError
from ordervar.core.settings import Specification

__all__ = ["Event", "Figure", "figures_of", "is_mixed"]

Figure = Literal[
    "level",
    "annual-average",
    "annualised-growth",
    "year-on-year",
    "annual-growth",
    "year-on-year-change",
    "quarterly-average",
    "quarterly-growth",
]
ANNUAL = ("annual-average", "annual-growth")
QUARTERLY: tuple[Figure, ...] = ("quarterly-average", "quarterly-growth")
LONGEST_RUN = 12


def figures_of(transform: Transform, *, mixed: bool = False) -> tuple[Figure, ...]:
    """Percentage changes suit a series modelled in logs or rates. Others may pass through zero.

    In `mixed` data, a monthly series also has figures for quarters.
    """
    quarters = QUARTERLY if mixed and not transform.quarterly else ()
    if transform.base == "level":
        return ("level", "annual-average", "year-on-year-change", *quarters[:1])
    growth: tuple[Figure, ...] = ("annualised-growth", "year-on-year", "annual-growth")
    return ("level", "annual-average", *growth, *quarters)


def is_mixed(transforms: Mapping[str, Transform]) -> bool:
    return any(transform.quarterly for transform in transforms.values())


class Event(Specification):
    """A figure lies above one bound, below another or both.

    Parameters
    ----------
    name
        How results call the event.
    series
        The series that it is about.
    figure
        A published figure, or `modelled` for the series after its transform.
    above
        A strict lower bound.
    below
        A strict upper bound.
    in_a_row
        For how many periods running it must hold.

    Examples
    --------
    >>> Event(name="recession", series="GDP", below=0, in_a_row=2)
    """

    name: str = Field(min_length=1)
    series: str
    figure: Literal["modelled"] | Figure = "modelled"
    above: float | None = None
    below: float | None = None
    in_a_row: int = Field(1, ge=1, le=LONGEST_RUN)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError(f"event '{self.name}' needs `above`, `below` or both")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError(f"nothing is above {self.above:g} and below {self.below:g}")
        return self

    def check(self, transform: Transform, *, mixed: bool = False) -> None:
        """Raise `InputError` unless a series with this transform has the event's figure."""
        available = ("modelled", *figures_of(transform, mixed=mixed))
        if self.figure not in available:
            raise InputError(
                f"Event '{self.name}' asks for the figure '{self.figure}', which '{self.series}' "
                f"lacks under its transform '{transform.name}'. Choose from: "
                f"{', '.join(available)}."
            )
