"""A table's named columns, and how their cells are read as text, numbers or periods."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ordervar.core.errors import InputError
from ordervar.core.numerics.arrays import Floats
from ordervar.tasks.inputs.raw import RawInput, read_input
from ordervar.tasks.sources.files.dates import Dates, read_dates
from ordervar.tasks.sources.files.formats import read_sheet
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.names import DATE_NAMES, fold, match_name
from ordervar.tasks.sources.files.numbers import (
    Cell,
    as_text,
    decimal_mark,
    is_flagged,
    is_missing,
    is_number,
    is_withheld,
    parse_number,
    parse_plain,
)
from ordervar.tasks.sources.files.plain import Located, locate_table
from ordervar.tasks.sources.files.sheet import Sheet
from ordervar.tasks.sources.files.spellings import is_date, is_period

__all__ = ["Cells", "Hints", "cells_of", "match_name", "read_cells"]

Rows = NDArray[np.intp] | slice
_EVERY_ROW = slice(None)
_MOST_SKIPPED = 10  # lines in one piece of advice


@dataclass(frozen=True, eq=False)
class Cells:
    """Named columns of unread cells. A column is read, or refused, when it is asked for.

    Only the first column may have the name "". `detected` says how the file is read, and
    `cautions` what the user should check. Both grow as columns are read.
    """

    source: str
    input: RawInput
    names: tuple[str, ...]
    body: NDArray[np.object_]
    lines: NDArray[np.intp]
    line_word: str  # what `lines` count
    separator: str | None
    hints: Hints
    detected: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, raw: RawInput, sheet: Sheet, table: Located, hints: Hints) -> Self:
        skipped = [f"lines {hints.skip_rows} skipped"] if hints.skip_rows else []
        return cls(
            source=sheet.source,
            input=raw,
            names=table.names,
            body=table.body,
            lines=table.lines,
            line_word=sheet.line_word,
            separator=sheet.separator,
            hints=hints,
            detected=[sheet.description, *skipped, *table.remarks],
        )

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def notices(self) -> tuple[str, ...]:
        summary = f"{self.source}: {'; '.join(dict.fromkeys(self.detected))}."
        return summary, *dict.fromkeys(self.cautions)

    def place(self, row: int) -> str:
        """Such as `data.csv, line 12`."""
        return f"{self.source}, {self.line_word} {self.lines[row]}"

    def only(self, rows: NDArray[np.bool_] | slice) -> Self:
        return replace(self, body=self.body[rows], lines=self.lines[rows])

    def find(self, *aliases: str) -> str | None:
        """The column under the first of these names that exists, in any case and spacing."""
        by_folded = {fold(name): name for name in reversed(self.names)}
        return next((by_folded[fold(alias)] for alias in aliases if fold(alias) in by_folded), None)

    def text(self, name: str) -> list[str]:
        return [as_text(cell) for cell in self._column(name)]

    def is_empty(self, name: str) -> bool:
        return all(map(is_missing, self._column(name)))

    def has_numbers(self, name: str, rows: Rows = _EVERY_ROW) -> bool:
        cells, codes = self._column(name)[rows], self.hints.missing or ()
        if len(cells) and is_number(cells[-1]) and not codes:  # spares most columns the search
            return True
        return any(is_number(cell) and as_text(cell) not in codes for cell in set(cells))

    def numbers(
        self, name: str, rows: Rows = _EVERY_ROW, subject: Callable[[int], str] | None = None
    ) -> Floats:
        """A column's values, NaN where missing. `subject(row)` names a bad cell in the error."""
        cells, codes = self._column(name)[rows].tolist(), self.hints.missing or ()
        if codes:
            words = {code.casefold() for code in codes}
            cells = ["" if as_text(cell).casefold() in words else cell for cell in cells]
        values = parse_plain(cells, self._decimal)
        if values is None:
            parsed = [parse_number(cell, self._decimal) for cell in cells]
            if None in parsed:
                row = int(np.arange(len(self))[rows][parsed.index(None)])
                whose = subject(row) if subject else f"column {name!r}"
                raise self._unreadable(row, whose, as_text(cells[parsed.index(None)]))
            self._note_marks(cells)
            values = np.array(parsed, dtype=np.float64)
        if numeric_codes := [parse_number(code) for code in codes if is_number(code)]:
            values[np.isin(values, np.array(numeric_codes, dtype=np.float64))] = np.nan
        return values

    def dates(self, labels: Sequence[str]) -> Dates:
        """Read one label for each row."""
        dates = read_dates(labels, self.place, self.hints.date_order, lambda: self._cure(labels))
        self.detected.extend(dates.notices)
        return dates

    def periods(self, name: str, like: pd.PeriodIndex, *, years: bool = False) -> pd.PeriodIndex:
        """A column as periods of `like`'s frequency. They may repeat, in any order.

        With `years`, a calendar year stands at its last period.
        """
        labels = self.text(name)
        for row in np.flatnonzero(self.is_year(name) & years).tolist():
            labels[row] = str(pd.Period(f"{labels[row][:4]}-12", like.freqstr))
        dates = self.dates(labels)
        other_units = np.isin(dates.units, ["Y", "Q" if like.freqstr == "M" else "M"])
        if other_units.any():
            row = int(other_units.argmax())
            raise InputError(
                f"{self.place(row)}: the period {labels[row]} does not match the data's, "
                f"such as {like[-1]}."
            )
        return pd.DatetimeIndex(dates.days).to_period(like.freqstr)

    def is_year(self, name: str) -> np.ndarray:
        return np.array(
            [bool(re.fullmatch(r"[12]\d{3}(\.0)?", own)) for own in self.text(name)], bool
        )

    def date_column(self) -> str | None:
        """The column that plainly holds dates or periods. Of several, the best named."""
        sample = self.body[:: len(self) // 40 + 1]
        dated = [
            name
            for name, column in zip(self.names, sample.T, strict=True)
            if 2 * sum(isinstance(cell, str) and is_date(cell) for cell in column) >= len(column)
        ]
        named = (name for alias in DATE_NAMES for name in dated if fold(name) == alias)
        return next(named, dated[0] if dated else None)

    def _cure(self, labels: Sequence[str]) -> str:
        """For labels that are no periods. A lone number would skip that many lines at the top."""
        lines = np.unique(self.lines[[not is_period(label) for label in labels]])
        if self.line_word == "column" or len(lines) > _MOST_SKIPPED:
            return "Correct it."
        ranges = ",".join(filter(None, [self.hints.skip_rows, *(f"{n}-{n}" for n in lines)]))
        return (
            f"Correct it, or leave {'it' if len(lines) == 1 else 'it and its like'} out with "
            f'--skip-rows {ranges} (`skip_rows = "{ranges}"` under [data]).'
        )

    def _unreadable(self, row: int, whose: str, cell: str) -> InputError:
        what = f"no number with the decimal mark '{self._decimal}'" if is_number(cell) else "text"
        if re.fullmatch(r"[-+]?(inf|infinity|∞|[\d.,]+e\+?\d{3,})", cell, re.I):
            what = "infinite"
        return InputError(
            f"{self.place(row)}: {whose} holds '{cell[:60]}', which is {what}. Correct it; or, if "
            "it stands for a missing value, empty the cell or list it under `missing`."
        )

    def _note_marks(self, cells: list[Cell]) -> None:
        """Say what was dropped from the cells, once for each kind."""
        texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
        if any(text.endswith("%") for text in texts):
            self.detected.append("percent signs are dropped, so 5% reads as 5")
        if any(map(is_flagged, texts)):
            self.detected.append("flags beside values are dropped, so 5 p reads as 5")
        self.detected.extend(f"'{text}' is missing" for text in texts if is_withheld(text))
        if "-" in texts:
            self.detected.append("'-' is missing, though some publishers mean zero by it")

    def _column(self, name: str) -> NDArray[np.object_]:
        if name not in self._positions:
            name = match_name(name, self.names, f"column of {self.source}")
        return self.body[:, self._positions[name]]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def _decimal(self) -> str:
        # Labels such as 2021.3 say nothing about the numbers beside them.
        columns = (self._column(name) for name in self.names if fold(name) not in DATE_NAMES)
        cells = (cell for column in columns for cell in dict.fromkeys(column))
        mark = self.hints.decimal or decimal_mark(cells, self.separator, self.source)
        if mark == ",":
            self.detected.append("decimal commas")
        return mark


def read_cells(path: Path, hints: Hints | None = None) -> Cells:
    """The table in a text file, a workbook, or a Parquet or Stata file."""
    return cells_of(read_input(Path(path)), hints or Hints())


def cells_of(raw: RawInput, hints: Hints) -> Cells:
    sheet = read_sheet(raw, hints)
    return Cells.of(raw, sheet, locate_table(sheet, hints.header_row), hints)
