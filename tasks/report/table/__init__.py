"""The one table type. `report.jinja` renders it as HTML, `terminal` as text, `xlsx` as a sheet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

__all__ = ["Cell", "Table", "printable"]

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
