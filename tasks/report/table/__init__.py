"""The one table type. `report.jinja` renders it as HTML, `terminal` as text, `xlsx` as a sheet."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

__all__ = ["Cell", "Column", "Table", "printable"]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Cell:
    """`marks` follow the text, and `below` is small under it. `style` holds the page's classes.

    A `text` or `below` that is a `formatting.Number` is a number in a workbook. All else is text.
    """

    text: str
    marks: str = ""
    style: str = ""
    below: str = ""


# From a row of a frame to its cell. A name stands for that column of the frame, as text.
Column = str | Callable[[Any], str | Cell]


@dataclass(frozen=True)
class Table:
    """The first `text_columns` are aligned left. `groups` are (title, span) above the headings.

    A row may be short. A table with no rows is not shown.
    """

    caption: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    note: str = ""
    text_columns: int = 1
    groups: Sequence[tuple[str, int]] = ()

    @classmethod
    def of(
        cls,
        caption: str,
        frame: pd.DataFrame,
        columns: Mapping[str, Column],
        note: str = "",
        text_columns: int = 1,
    ) -> Self:
        """A row for each of the frame's, and `columns` by their headings."""
        rows = [
            [own(row) if callable(own) else str(row[own]) for own in columns.values()]
            for row in frame.to_dict("records")
        ]
        return cls(caption, list(columns), rows, note, text_columns)

    @property
    def cells(self) -> list[list[Cell]]:
        """The rows, each with a `Cell` for every heading."""
        rows = [[own if isinstance(own, Cell) else Cell(own) for own in row] for row in self.rows]
        return [row + [Cell("")] * (len(self.headings) - len(row)) for row in rows]

    @property
    def spans(self) -> list[tuple[str, range]]:
        """Each group's title, and the places of its columns."""
        spans, start = [], 0
        for title, count in self.groups:
            spans.append((title, range(start, start + count)))
            start += count
        return spans


def printable(text: str) -> str:
    """Without the characters that would command a terminal, or that a workbook cannot hold."""
    return _CONTROL_CHARACTERS.sub(" ", text)
