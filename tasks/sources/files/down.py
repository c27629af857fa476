"""Cut out a table whose periods run down. Nothing that looks like data is taken for a note."""

import re
from collections import Counter
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ordervar.core.errors import InputError
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.files.axis import Axis
from ordervar.tasks.sources.files.cells import Cells
from ordervar.tasks.sources.files.dated import DatedCells
from ordervar.tasks.sources.files.dates import are_same_periods
from ordervar.tasks.sources.files.heading import Heading
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.names import names_periods, role_of
from ordervar.tasks.sources.files.numbers import Cell, as_text, is_missing, is_number
from ordervar.tasks.sources.files.plain import ABRUPT_END, CUT_LABEL, NOTE, Located
from ordervar.tasks.sources.files.sheet import LAYOUT_SETTINGS, Sheet, text_at
from ordervar.tasks.sources.files.spellings import is_period, kind_of
from ordervar.tasks.sources.messages import counted

__all__ = ["table_down"]

_MOST_TITLES = 500
_TWO_YEARS = 24
_SUMMARY = re.compile(r"\b(mean|average|median|total|sum|min(imum)?|max(imum)?)\b", re.IGNORECASE)


def table_down(raw: RawInput, sheet: Sheet, axis: Axis, hints: Hints) -> DatedCells:
    rows = _Rows(sheet, axis, sheet.header_index(hints.header_row))
    start, stop = rows.start, rows.stop
    whole = sheet.rectangle(range(start, stop), max(axis.positions) + 1)
    others = [column for column in range(whole.shape[1]) if column not in axis.positions]
    numeric = [column for column in others if _has_numbers(whole[:, column])]
    restated = [c for c in numeric if _restates(whole[:, c], rows.labels[start:stop])]
    others = [column for column in others if column not in restated]
    numeric = [column for column in numeric if column not in restated]
    if not numeric:
        raise InputError(
            f"{sheet.source} has periods in column {axis.positions[0] + 1}, and no column of "
            f"numbers beside them. Line {sheet.lines[start]} is '{sheet.quote(start, 60)}'."
        )
    periods = [*axis.positions, *restated]
    heading = Heading(sheet, start, periods=periods, numeric=numeric, width=whole.shape[1])
    header = heading.find_names() if rows.header is None else rows.header
    written = heading.names(header)

    repeats, headings = rows.interruptions(header)
    data = sorted(set(range(start, stop)).difference(repeats, headings))
    body = whole if len(data) == len(whole) else whole[np.array(data) - start]
    remarks = [f"the header is on line {sheet.lines[header]}, below titles"] if header else []
    remarks += sheet.left_out(rows.notes_below(header), "notes below the header")
    remarks += sheet.left_out(headings, "headings among the data")
    remarks += sheet.left_out(range(stop, len(sheet.rows)), "notes below the data")
    remarks += [f"column {column + 1} left out as the periods again" for column in restated]
    remarks += _check_lengths(sheet, axis, data, written)
    if sheet.ends_abruptly and stop == len(sheet.rows):
        remarks.append(ABRUPT_END)

    names = _column_names(sheet.source, written, body, others, numeric)
    nameless = [column for column in numeric if column not in names]
    if any(column < min(axis.positions) for column in nameless):
        remarks.append("a column with no name left out as numbering the rows")
    lines = np.array(sheet.lines, dtype=np.intp)[data]
    table = Located(tuple(names.values()), body[:, list(names)], lines, remarks)
    cells = Cells.of(raw, sheet, table, hints)
    if aside := [str(column + 1) for column in nameless if column > min(axis.positions)]:
        cells.cautions.append(
            f"{sheet.source}: the numbers in column {', '.join(aside[:8])} have no name on line "
            f"{sheet.lines[header]}, and are left out."
        )
    if again := [*heading.copies_of(header)[1:], *repeats]:
        cells.cautions.append(
            f"{sheet.source}: the header stands again on line {sheet.lines[again[0]]}, which is "
            "left out."
        )
    labels = [rows.labels[index] for index in data]
    return DatedCells(cells, labels, heading.metadata(header, names), heading.facts())


class _Rows:
    """Tells the rows of data from those above, below and among them."""

    def __init__(self, sheet: Sheet, axis: Axis, header: int | None) -> None:
        self._sheet, self._axis, self.header = sheet, axis, header
        self.labels = axis.labels(sheet.rows)

    @cached_property
    def start(self) -> int:
        top, count = self._top, len(self.labels)
        dated = (index for index in range(top, count) if self._begins_data(index))
        numeric = (index for index in range(top, count) if self._has_numbers(index))
        start = next(dated, next(numeric, top))
        if start == count:
            raise InputError(f"{self._sheet.source} has a header and no rows of data.")
        while start > top and self._is_misdated(start - 1):
            start -= 1
        return start

    @cached_property
    def stop(self) -> int:
        stop = self._last_data + 1
        while stop < len(self.labels) and not self._is_note(stop):
            stop += 1
        return stop

    def interruptions(self, header: int) -> tuple[list[int], list[int]]:
        """The rows among the data that repeat the header, and those that are a heading alone."""
        repeats, headings = [], []
        for index in range(self.start, self.stop):
            label = self.labels[index]
            if is_period(label):
                continue
            if self._folded(index) == self._folded(header):
                repeats.append(index)
            elif all(map(is_missing, self._values(index))) and not re.search(r"\d", label):
                headings.append(index)
        return repeats, headings

    def notes_below(self, header: int) -> list[int]:
        between = range(header + 1, self.start)
        return [i for i in between if role_of(self.labels[i]) not in ("transform", "factors")]

    @cached_property
    def _top(self) -> int:
        """The row below the header, or below the last that names the periods above any data."""
        if self.header is not None:
            return self.header + 1
        top = 0
        for index, row in enumerate(self._sheet.rows[:_MOST_TITLES]):
            if names_periods(text_at(row, self._axis.positions[0])):
                top = index + 1
            elif self._is_data(index) and self._sheet.separator != " ":  # prose may look so too
                break
        return top

    @cached_property
    def _last_data(self) -> int:
        backwards = range(len(self.labels) - 1, self.start, -1)
        return next(filter(self._is_data, backwards), self.start)

    def _begins_data(self, index: int) -> bool:
        """A date alone is a title, unless another follows."""
        following = self.labels[index + 1 : index + 2]
        return self._is_data(index) or all(map(is_period, [self.labels[index], *following]))

    def _is_data(self, index: int) -> bool:
        return is_period(self.labels[index]) and self._has_numbers(index)

    def _is_misdated(self, index: int) -> bool:
        """Whether a row above the first period is data too, and not a row of metadata."""
        label, values = self.labels[index], self._values(index)
        numbers = [as_text(cell) for cell in values if is_number(cell)]
        words = [cell for cell in values if not is_number(cell) and not is_missing(cell)]
        if not numbers or role_of(label):
            return False
        if words:  # which a row of data has too, if the table is long
            return bool(CUT_LABEL.fullmatch(label)) and index > 0
        if len(numbers) > 1 and numbers == [str(n + 1) for n in range(len(numbers))] and not label:
            return False  # it numbers the columns
        return not label or bool(re.search(r"\d", label)) or not all(map(str.isdecimal, numbers))

    def _is_note(self, index: int) -> bool:
        """Whether the data end above this row, given that no later row is plainly data."""
        sheet, label = self._sheet, self.labels[index]
        is_apart = sheet.lines[index] > sheet.lines[index - 1] + 1
        if is_period(label):
            return is_apart
        # In a long table, a series may well be called Total.
        first = next(cell for cell in sheet.rows[index] if cell != "")
        if NOTE.match(as_text(first)) and first not in sheet.rows[self._last_data]:
            return True
        if CUT_LABEL.fullmatch(label):
            return is_apart and not self._has_numbers(index)
        if is_apart or _SUMMARY.search(label):
            return True
        is_prose = sheet.separator == " " and len(sheet.rows[index]) != len(sheet.rows[index - 1])
        # A long table's last line may have been cut before it reached the period.
        is_cut = (
            sheet.ends_abruptly
            and index == len(sheet.rows) - 1
            and len(sheet.rows[index]) <= min(self._axis.positions)
            and text_at(sheet.rows[index - 1], 0).startswith(text_at(sheet.rows[index], 0) or "\n")
        )
        return is_prose or not (is_cut or self._has_numbers(index))

    def _has_numbers(self, index: int) -> bool:
        return any(map(is_number, self._values(index)))

    def _values(self, index: int) -> list[Cell]:
        periods = self._axis.positions
        return [cell for c, cell in enumerate(self._sheet.rows[index]) if c not in periods]

    def _folded(self, index: int) -> str:
        return "\n".join(map(as_text, self._sheet.rows[index])).casefold().rstrip()


def _has_numbers(column: NDArray[np.object_]) -> bool:
    return is_number(column[-1]) or any(map(is_number, set(column)))


def _restates(column: NDArray[np.object_], labels: list[str]) -> bool:
    """Whether the numbers are the rows' periods again, as 20131 is beside 2013-03-31."""
    if any(kind_of(as_text(cell)) != "code" for cell in column[:3]):
        return False
    return all(
        are_same_periods(list(map(as_text, column[:count])), labels[:count])
        for count in (_TWO_YEARS, len(labels))  # the first spares most columns the second
    )


def _check_lengths(sheet: Sheet, axis: Axis, data: list[int], names: list[str]) -> list[str]:
    """Refuse a line of text that has gained or lost a cell, since nobody knows which.

    Some publishers leave out the empty cells at the end of a line. That shows as a habit.
    """
    if not sheet.separator:
        return []
    lengths = {index: len(sheet.rows[index]) for index in data}
    needed = max((column + 1 for column, name in enumerate(names) if name), default=0)
    usual = Counter(lengths.values()).most_common(1)[0][0]
    widest_heading = max(map(len, sheet.rows[: data[0]]))
    for index, length in lengths.items():
        if length > max(needed, min(usual, widest_heading)) and any(sheet.rows[index][needed:]):
            extra = next(c for c in range(needed, length) if sheet.rows[index][c])
            if length > widest_heading or is_number(sheet.rows[index][extra]):  # and no flag
                raise sheet.nameless(index, extra)

    short = [index for index in data if lengths[index] < needed]
    if not short:
        return []
    last = data[-1]
    is_abrupt = sheet.ends_abruptly and last == len(sheet.rows) - 1
    if last in short and is_abrupt and lengths[data[-2:][0]] != lengths[last]:
        raise sheet.too_short(last, needed, is_last=True)
    doubtful = [index for index in short if lengths[index] > max(axis.positions) + 1]
    at_an_end = set(doubtful) <= {data[0], last}
    is_habit = (
        len(short) > 2
        or any(after == before + 1 for before, after in pairwise(short))
        or (at_an_end and (sheet.quotes_every_cell or axis.is_annual))
    )
    if doubtful and (sheet.separator == " " or not is_habit):
        raise sheet.too_short(doubtful[0], needed, is_last=doubtful[0] == last)
    return [
        f"{counted(len(short), 'line')} with fewer cells than the header, from line "
        f"{sheet.lines[short[0]]} to {sheet.lines[short[-1]]}, taken to end in missing values"
    ]


def _column_names(
    source: str,
    written: list[str],
    body: NDArray[np.object_],
    columns: list[int],
    numeric: list[int],
) -> dict[int, str]:
    """The columns to keep. Text needs no name of its own, since it may tell series apart."""
    counts = Counter(written[column] for column in columns)
    twice = Counter(written[column] for column in numeric if written[column]).most_common(1)
    if twice and twice[0][1] > 1:
        raise InputError(
            f"In {source}, the column '{twice[0][0]}' is given twice. {LAYOUT_SETTINGS}"
        )
    names, has_numbers = {}, set(numeric)
    for column in columns:
        name = written[column]
        if name and (counts[name] == 1 or column in has_numbers):
            names[column] = name
        elif column not in has_numbers and (body[:, column] != "").any():
            names[column] = f"{name} (column {column + 1})" if name else f"column {column + 1}"
    return names
