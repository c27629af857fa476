"""A study's derived series, checked against its data before any fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from ordervar.core.data.revisions import Vintage
from ordervar.core.errors import InputError
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.operations.derive.definitions import Formula, define
from ordervar.tasks.sources import Dataset
from ordervar.tasks.study import Study

__all__ = ["ADDING_UP", "Derived", "read_derived"]

# Among the assumptions' effects, that of putting totals in place of modelled series.
ADDING_UP = "Adding up the components"


@dataclass(frozen=True, eq=False)
class Derived:
    """The series that are `added` to every forecast, and the totals `replacing` a modelled series.

    The latter are for the baseline and scenarios alone. `vintage` has the levels that the panel is
    made from, and the added series' history.
    """

    vintage: Vintage
    added: dict[str, Formula]
    replacing: dict[str, Formula]

    @classmethod
    def of(cls, formulas: Mapping[str, Formula], vintage: Vintage) -> Self:
        """The `vintage` already has the added series."""
        added, replacing = dict[str, Formula](), dict[str, Formula]()
        for name, own in formulas.items():
            # With its transform spelled out, so that no earlier origin takes another default.
            formula = Formula(expression=own.expression, transform=vintage.transforms[name].name)
            (added if name in vintage.derived else replacing)[name] = formula
        return cls(vintage, added, replacing)

    def add_to(self, forecast: Forecast) -> Forecast:
        return forecast.derive(self.added)

    def with_totals(self, forecast: Forecast) -> Forecast:
        """Of a forecast that has the added series."""
        return forecast.derive(self.replacing)

    def identity(self) -> list[object]:
        """Empty for a study with none, so that its editions keep their identities."""
        stated = [(name, own.model_dump()) for name, own in (self.added | self.replacing).items()]
        return [["derived", stated]] if stated else []


def read_derived(study: Study, dataset: Dataset) -> Derived:
    """Raises `InputError` for an expression that the data cannot meet."""
    levels, transforms, panel = dataset.levels, dataset.transforms, dataset.panel
    used = {
        name: levels[name].loc[panel.periods[0] - transforms[name].periods_lost : panel.origin]
        for name in panel.series
    }
    vintage = Vintage(pd.DataFrame(used), transforms)
    if both := [name for name in study.derived if name in study.regressors]:
        raise InputError(f"'{both[0]}' is both a derived series and a regressor. Rename one.")
    if study.derived:
        _, vintage = define(study.derived, vintage)
    return Derived.of(study.derived, vintage)
