"""A table with a period for each row, whichever way its file had it."""

from dataclasses import dataclass, field, replace

import numpy as np

from ordervar.core.errors import InputError
from ordervar.tasks.sources.files.cells import Cells
from ordervar.tasks.sources.files.heading import Metadata
from ordervar.tasks.sources.files.names import fold, role_of, unit_from
from ordervar.tasks.sources.files.spellings import kind_of
from ordervar.tasks.sources.messages import quoted

__all__ = ["DatedCells"]


@dataclass(frozen=True, eq=False)
class DatedCells:
    """`labels` are the periods as text, and are not among `cells`.

    `facts` are the labelled lines above the table. `is_wide` rules out a long layout.
    """

    cells: Cells
    labels: list[str]
    metadata: Metadata
    facts: list[tuple[str, str]] = field(default_factory=list)
    is_wide: bool = False

    def with_subperiods_stacked(self) -> "DatedCells":
        """If a row is a year and a column a month or a quarter, give each cell its own row."""
        cells = self.cells
        subperiods = [name for name in cells.names if kind_of(name) == "subperiod"]
        if len(subperiods) < 4 or any(kind_of(label) != "year" for label in self.labels):
            return self
        others = [name for name in cells.names if name not in subperiods]
        keys = [name for name in others if not cells.has_numbers(name)]
        cells.detected.append(f"one series by year and by '{subperiods[0]}' to '{subperiods[-1]}'")
        if totals := [name for name in others if name not in keys]:
            if len(subperiods) < 12 <= len(subperiods) + len(totals):
                raise InputError(
                    f"{cells.source} has a year by month, but only {len(subperiods)} months can "
                    f"be read. Any among {quoted(totals)} need a name such as Dec or M12."
                )
            cells.detected.append(f"{quoted(totals)} left out, being no month or quarter")
        values = cells.body[:, [cells.names.index(name) for name in subperiods]]
        key_cells = cells.body[:, [cells.names.index(name) for name in keys]]
        stacked = replace(
            cells,
            names=(*keys, "value"),
            body=np.column_stack([key_cells.repeat(len(subperiods), axis=0), values.ravel()]),
            lines=cells.lines.repeat(len(subperiods)),
        )
        labels = [f"{year[:4]} {subperiod}" for year in self.labels for subperiod in subperiods]
        return DatedCells(stacked, labels, Metadata(), self.facts)

    def with_value_named(self) -> "DatedCells":
        """FRED and the BLS call a lone series `value`, and give its name above the table."""
        by_role = {role_of(label): text for label, text in reversed(self.facts)}
        if [fold(name) for name in self.cells.names] != ["value"] or "code" not in by_role:
            return self
        name = by_role["code"]
        metadata = Metadata({name: by_role.get("title", "")}, {name: unit_from(self.facts)})
        return replace(self, cells=replace(self.cells, names=(name,)), metadata=metadata)
