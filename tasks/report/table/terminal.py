"""A table as plain text, in which no name is read as markup and no number is cut."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest

from rich.cells import cell_len

from ordervar.tasks.report.table import Cell, Table, printable

__all__ = ["as_text"]

_GAP = "  "
_LONGEST_NAME, _LONGEST_HEADING = 60, 10  # on one line
_Row = list[list[str]]  # each cell's lines


def as_text(table: Table, width: int) -> str:
    """Empty columns are left out. Those beyond `width` continue underneath, by the names again."""
    cells, names = table.cells, list(range(table.text_columns))
    marks = [max(len(cell.marks) for cell in column) for column in zip(*cells, strict=True)]
    body = [
        [_name(cell) if at in names else _figure(cell, marks[at]) for at, cell in enumerate(row)]
        for row in cells
    ]
    head = []
    for at, heading in enumerate(table.headings):
        room = max(_LONGEST_HEADING, *(cell_len(line) for row in body for line in row[at]))
        head.append([line + " " * marks[at] for line in _wrap(heading, room)])
    head = [[""] * (max(map(len, head)) - len(lines)) + lines for lines in head]
    widths = [
        max((cell_len(line) for lines in column for line in lines), default=0)
        for column in zip(head, *body, strict=True)
    ]
    titles = [printable(title) for title, span in table.spans for _ in span]

    def part(figures: Sequence[int]) -> list[str]:
        return list(
            _lines(head, body, titles, {at: widths[at] for at in [*names, *figures]}, names)
        )

    parts: list[list[int]] = [[]]
    for at in range(len(names), len(widths)):
        if not any(row[at].text for row in cells):
            continue
        if parts[-1] and max(map(cell_len, part([*parts[-1], at]))) > width:
            parts.append([])
        parts[-1].append(at)
    grids = "\n\n".join("\n".join(part(figures)) for figures in parts)
    return "\n".join([*_wrap(table.caption, width), grids, *_wrap(table.note, width)])


def _lines(
    head: _Row, body: list[_Row], titles: list[str], widths: dict[int, int], names: list[int]
) -> Iterator[str]:
    """Of the columns that have `widths`. Those of `names` are aligned left."""

    def lines_of(row: _Row) -> Iterator[str]:
        for line in zip_longest(*(row[at] for at in widths), fillvalue=""):
            padded = []
            for at, text in zip(widths, line, strict=True):
                room = " " * (widths[at] - cell_len(text))
                padded.append(text + room if at in names else room + text)
            yield _GAP.join(padded).rstrip()

    if titles:
        above = []
        for title, group in groupby(list(widths), titles.__getitem__):
            span = list(group)
            spare = cell_len(_GAP.join(" " * widths[at] for at in span)) - cell_len(title)
            widths[span[0]] += max(-spare, 0)
            left = max(spare, 0) // 2
            rule = "─" if title else " "
            above.append(rule * left + title + rule * (spare - left))
        yield _GAP.join(above).rstrip()
    yield from lines_of(head)
    yield _GAP.join(" " * width for width in widths.values()).replace(" ", "─")
    for row in body:
        yield from lines_of(row)


def _name(cell: Cell) -> list[str]:
    below = [f"  {line}" for line in _wrap(cell.below, _LONGEST_NAME)]
    return [*(_wrap(cell.text + cell.marks, _LONGEST_NAME) or [""]), *below]


def _figure(cell: Cell, marks: int) -> list[str]:
    """With room for so many `marks`, and the minus sign that other programs read."""
    lines = [cell.text + cell.marks.ljust(marks)]
    if cell.below:
        lines.append(cell.below + " " * marks)
    return [printable(line).replace("−", "-") for line in lines]


def _wrap(text: str, width: int) -> list[str]:
    return textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)
