"""`[derived]`: series that are worked out from the others on every path of a forecast."""

from collections.abc import Collection, Mapping
from typing import Self

from pydantic import model_validator

from ordervar.core.forecast.operations.derive.definitions import Formula
from ordervar.core.forecast.operations.derive.expression import parse
from ordervar.tasks.study.data import PublishedFigure
from ordervar.tasks.study.fields import Name

__all__ = ["DerivedOptions", "derivable"]


class DerivedOptions(Formula):
    """One entry of `[derived]`. Text alone stands for `{expression = ...}`.

    Parameters
    ----------
    expression
        Arithmetic on the published levels of modelled and derived series.
    transform
        That of its rows in `forecasts`, its events and scenarios. By default `growth` for a sum of
        series in logs whose history is positive, and otherwise `level`.
    label
        Its name in reports.
    unit
        The unit of its `figure`.
    figure
        How reports quote it.
    """

    label: Name | None = None
    unit: Name | None = None
    figure: PublishedFigure | None = None

    @model_validator(mode="after")
    def _readable(self) -> Self:
        parse(self.expression)
        return self


def derivable(derived: Mapping[str, DerivedOptions], series: Collection[str]) -> list[str]:
    """Those whose inputs are all among these modelled `series`, or derived from them."""
    found: list[str] = []
    inputs = {name: set(parse(own.expression).names) for name, own in derived.items()}
    for _ in derived:
        found = [name for name in derived if inputs[name] <= {*series, *found}]
    return found
