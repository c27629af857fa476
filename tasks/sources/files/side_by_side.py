"""Read tables that stand side by side, each by its own periods, and stack them as one."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.files.blocks import Block
from ordervar.tasks.sources.files.cells import Cells
from ordervar.tasks.sources.files.dated import DatedCells
from ordervar.tasks.sources.files.dates import Dates
from ordervar.tasks.sources.files.down import table_down
from ordervar.tasks.sources.files.heading import Metadata
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.layout import Place
from ordervar.tasks.sources.files.names import is_unit, names_periods, plain_name
from ordervar.tasks.sources.files.numbers import as_text, is_missing, is_number
from ordervar.tasks.sources.files.sheet import Sheet, collect
from ordervar.tasks.sources.files.spellings import is_period

__all__ = ["Stacked", "stack_blocks"]


class Stacked(NamedTuple):
    """A column of `cells` holds a series of each table, so only `places` tell them apart."""

    cells: Cells
    dates: Dates
    places: dict[str, Place]
    metadata: Metadata


def stack_blocks(raw: RawInput, sheet: Sheet, blocks: Sequence[Block], hints: Hints) -> Stacked:
    parts = {block: _cut_out(sheet, block) for block in blocks}
    empty = [block for block, part in parts.items() if not _has_values(part, block)]
    blocks = [block for block in blocks if block not in empty] or blocks
    tables = [table_down(raw, parts[block], block.axis, hints) for block in blocks]
    dates = [table.cells.dates(table.labels) for table in tables]
    first_line = min(table.cells.lines[0] for table in tables)
    captions = _captions(sheet, [*blocks, *empty], first_line, tables)[: len(blocks)]
    unused = {as_text(cell) for block in empty for row in parts[block].rows for cell in row}
    names = _series_names(blocks, tables, captions, unused)

    columns = tuple(f"series {n + 1}" for n in range(max(len(t.cells.names) for t in tables)))
    body = np.full((sum(len(table.cells) for table in tables), len(columns)), "", dtype=object)
    places, about, start = {}, Metadata(), 0
    for table, own_names, caption in zip(tables, names, captions, strict=True):
        rows = np.arange(start, start := start + len(table.cells))
        body[rows, : len(table.cells.names)] = table.cells.body
        for column, written in zip(columns, table.cells.names, strict=False):
            if name := own_names.get(written):
                places[name] = Place(column, rows)
                about.descriptions[name] = table.metadata.descriptions[written] or caption
                about.units[name] = table.metadata.units[written]
                if written in table.metadata.codes:
                    about.codes[name] = table.metadata.codes[written]

    positions = ", ".join(str(block.date_column) for block in blocks)
    cells = replace(
        tables[0].cells,
        source=sheet.source,
        names=columns,
        body=body,
        lines=np.concatenate([table.cells.lines for table in tables]),
        detected=[
            *(remark for table in tables for remark in table.cells.detected),
            f"series side by side, each with its own dates, in columns {positions}",
            *(f"the dates in column {block.date_column} have no numbers" for block in empty),
        ],
        cautions=[caution for table in tables for caution in table.cells.cautions],
    )
    days, units = zip(*((each.days, each.units) for each in dates), strict=True)
    return Stacked(cells, Dates(np.concatenate(days), np.concatenate(units)), places, about)


def _cut_out(sheet: Sheet, block: Block) -> Sheet:
    """A lone series whose only name stands above its dates gets that name."""
    start, stop = block.columns.start, block.columns.stop
    cut = (row[start:stop] for row in sheet.rows)
    rows, lines = collect(sheet.source, zip(sheet.lines, cut, strict=True))
    has_one_heading = len(rows) > 1 and rows[0][0] and not any(rows[0][1:])
    if has_one_heading and block.axis.positions == (0,) and is_period(as_text(rows[1][0])):
        rows[0] = ["", rows[0][0]]
    return replace(
        sheet,
        source=f"{sheet.source} (counting from column {start + 1})" if start else sheet.source,
        rows=rows,
        lines=lines,
        ends_abruptly=sheet.ends_abruptly and len(sheet.rows[-1]) <= stop,
    )


def _has_values(part: Sheet, block: Block) -> bool:
    periods = block.axis.positions
    return any(
        is_number(cell) for row in part.rows for c, cell in enumerate(row) if c not in periods
    )


def _captions(
    sheet: Sheet, blocks: Sequence[Block], first_line: int, tables: list[DatedCells]
) -> list[str]:
    """From the first row that has other words above each table, such as its ticker."""
    fields = {name for table in tables for name in table.cells.names}
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if line >= first_line:
            break
        captions = []
        for block in blocks:
            cells = row[block.columns.start : block.columns.stop]
            texts = [plain_name(as_text(cell)) for cell in cells if not is_missing(cell)]
            captions.append(texts[-1] if texts else "")
        if len(set(captions) - fields) == len(blocks) and all(map(_could_name, captions)):
            return captions
    return [""] * len(blocks)


def _could_name(text: str) -> bool:
    return bool(text) and not (
        is_number(text) or is_period(text) or is_unit(text) or names_periods(text)
    )


def _series_names(
    blocks: Sequence[Block], tables: list[DatedCells], captions: list[str], unused: set[str]
) -> list[dict[str, str]]:
    """For each table, by its columns' own names. Where those repeat, the captions name them all.

    `unused` is the text of tables with no values, so that one going empty renames no other.
    """
    fields = [list(filter(table.cells.has_numbers, table.cells.names)) for table in tables]
    counts = Counter(field for own in fields for field in own)
    counts.update(unused & counts.keys())
    by_caption = all(captions) and max(counts.values(), default=0) > 1

    def name(field: str, block: Block, caption: str, is_alone: bool) -> str:
        if by_caption:
            return caption if is_alone else f"{caption}.{field}"
        return field if counts[field] == 1 else f"{field} (dates in column {block.date_column})"

    return [
        {field: name(field, block, caption, len(own) == 1) for field in own}
        for block, own, caption in zip(blocks, fields, captions, strict=True)
    ]
