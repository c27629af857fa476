"""A run's tables as the comparison, the report and the tracking want them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ordervar.core.data.panel import parse_period
from ordervar.core.data.quarters import at_last_months
from ordervar.core.errors import InputError
from ordervar.tasks.results.labels import stored_labels
from ordervar.tasks.results.outlook import Outlook
from ordervar.tasks.store import Frames, Store, catalogue
from ordervar.tasks.study import Study

__all__ = ["RunTables", "flatten", "where"]

_ALWAYS_READ = ("models", "series", "derived_series", "scenarios")


class RunTables:
    """`results[name]` is a table with real periods, and models and series in the study's order.

    A table that does not exist is empty. Those in `preload` are read at one opening of the store.
    Of an edition's scenarios it has the published ones, and the named `trial`.
    In a mixed-frequency run, a quarter stands at its last month.
    """

    def __init__(
        self, home: Path, run_id: int | None, preload: Iterable[str] = (), trial: str | None = None
    ) -> None:
        self.store, self.trial = Store(home), trial
        self.run = self.store.run(run_id)
        self._stored = self.store.read_all(self.run.id, {*_ALWAYS_READ, *preload})
        self._absent = set(preload) - set(self._stored)
        self._tables: dict[str, pd.DataFrame] = {}

    @cached_property
    def study(self) -> Study:
        return Study.model_validate(self.run.study)

    @cached_property
    def models(self) -> list[str]:
        return list(self._stored["models"]["model"])

    @cached_property
    def series(self) -> list[str]:
        """Those that are modelled."""
        return list(self._stored["series"]["series"])

    @cached_property
    def every_series(self) -> list[str]:
        """The modelled ones, and then the derived ones."""
        return [*self.series, *self._stored["derived_series"]["series"]]

    @cached_property
    def quarterly(self) -> list[str]:
        """The series that are quarterly among monthly ones."""
        listed = pd.concat([self._stored["series"], self._stored["derived_series"]])
        return list(listed.dropna(subset="quarterly")["series"])

    @cached_property
    def names(self) -> dict[str, str]:
        """Each series' label."""
        return {name: own.label for name, own in stored_labels(self.store, self.run.id).items()}

    @cached_property
    def outlook(self) -> Outlook:
        """An edition's figures, beside the previous edition's."""
        return Outlook.stored(self.store, self.run.id)

    @property
    def benchmark(self) -> str:
        return self.run.benchmark or self.models[0]

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            if name not in self._stored and name not in self._absent:
                self._stored |= self.store.read_all(self.run.id, [name])
            self._tables[name] = self._tidy(name, self._stored.get(name, pd.DataFrame()))
        return self._tables[name]

    def of_fit(self, model: str, origin: pd.Period, names: list[str]) -> Frames:
        """One fit's rows of tables that are too large to read whole."""
        found = self.store.read_all(self.run.id, names, model=model, origin=origin)
        return {name: self._tidy(name, found.get(name, pd.DataFrame())) for name in names}

    def labelled(self, rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """With labels for the series' names, in `series` and any further `columns`."""
        present = rows.columns.intersection(["series", *columns])
        return rows.assign(**{name: rows[name].replace(self.names) for name in present})

    def require_results(self) -> None:
        if not self.run.has_results:
            raise InputError(
                f"Run {self.run.id} has no results ({self.run.status}). See `ordervar runs`."
            )

    def _tidy(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        if table.empty or name in ("models", "series"):
            return table
        if name in catalogue.of_scenarios():
            published = where(self._stored["scenarios"], published=True)["scenario"]
            table = table[table["scenario"].isin([*published, self.trial])]
            if table.empty:
                return table
        for column in table.columns.intersection(list(catalogue.declaration(name).periods)):
            codes, labels = pd.factorize(table[column])
            periods = [parse_period(label) for label in labels]
            calendar = at_last_months(periods) if self.quarterly else pd.PeriodIndex(periods)
            table[column] = calendar[codes]
        for column, order in (("series", self.every_series), ("model", self.models)):
            if column in table:
                # Names that the study lacks, such as the pools', come last.
                places = pd.Index(order).get_indexer(pd.Index(table[column])) % (len(order) + 1)
                table = table.iloc[places.argsort(kind="stable")]
        return table.reset_index(drop=True)


def flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables under dotted names, such as `prior.name`. What is unset is left out."""
    flat: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{name}.")
        elif value is not None:
            flat[f"{prefix}{name}"] = value
    return flat


def where(table: pd.DataFrame, /, **equal: object) -> pd.DataFrame:
    """The rows with these values. An empty table has none, whatever its columns."""
    if table.empty:
        return table
    return table[np.all([table[name].array == value for name, value in equal.items()], axis=0)]
