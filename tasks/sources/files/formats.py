"""Any supported file as sheets of cells. Its content tells the format, whatever its name says."""

import csv
import re
from collections.abc import Callable, Iterator

from ordervar.core.errors import InputError
from ordervar.tasks.inputs import limits
from ordervar.tasks.inputs.archives import gunzip, is_archive
from ordervar.tasks.inputs.raw import INVISIBLE, RawInput, decode
from ordervar.tasks.sources.files import workbooks
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.numbers import Cell, is_missing, is_number
from ordervar.tasks.sources.files.sheet import Sheet, collect, skipping
from ordervar.tasks.sources.files.spellings import is_date

__all__ = ["read_sheet"]

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_OTHER_PACKING = re.compile(rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a")
_END = "\x00"  # decoded text never holds it
_SAMPLE_LINES, _SAMPLE_WIDTH = 60, 400


def read_sheet(raw: RawInput, hints: Hints, suits: Callable[[Sheet], bool] | None = None) -> Sheet:
    """Of several sheets, the first that `suits`, or else the first that is mostly numbers."""
    passed_over = []
    for sheet in _sheets(raw, hints):
        if sheet.separator or (suits(sheet) if suits else sheet.is_mostly_numbers):
            return sheet
        passed_over.append(sheet)
    numeric = (sheet for sheet in passed_over if sheet.is_mostly_numbers)
    return next(numeric, max(passed_over, key=lambda sheet: len(sheet.rows)))


def _sheets(raw: RawInput, hints: Hints) -> Iterator[Sheet]:
    raw = gunzip(raw)
    if is_archive(raw):
        raise InputError(f"{raw.name} is an archive of files. Unpack it first.")
    if raw.content.startswith(b"PK\x03\x04"):
        yield from workbooks.xlsx_sheets(raw, hints)
    elif raw.content.startswith(b"\xd0\xcf\x11\xe0"):
        yield from workbooks.xls_sheets(raw, hints)
    elif hints.sheet is not None:
        raise InputError(f"{raw.name} is not a workbook, so it has no sheet '{hints.sheet}'.")
    elif raw.content.startswith(b"PAR1"):
        yield workbooks.read_parquet(raw, hints)
    elif _STATA.match(raw.content):
        yield workbooks.read_stata(raw, hints)
    elif _OTHER_PACKING.match(raw.content):
        raise InputError(f"{raw.name} is packed, and not by zip or gzip. Unpack it first.")
    elif raw.content.startswith(b"%PDF"):
        raise InputError(f"{raw.name} is a PDF, not a table.")
    else:
        yield _read_text(raw, hints)


def _read_text(raw: RawInput, hints: Hints) -> Sheet:
    text, codec = decode(raw, hints.encoding)
    if re.match(r"\s*(<[!?]|<html|<table|\{\s*\"|\[\s*\{|version https://git-lfs)", text, re.I):
        raise InputError(f"{raw.name} is not a table. It begins: {text.strip()[:60]!r}")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = text.translate(INVISIBLE)
    lines = text.split("\n")
    limits.check_limit(len(lines), limits.CELLS, raw.name, "lines")
    if hints.skip_rows:
        is_skipped = skipping(hints.skip_rows)
        lines = ["" if is_skipped(number) else line for number, line in enumerate(lines, 1)]
    separator = _find_separator(lines)
    if separator != " " and len(text) > limits.CELLS:
        limits.check_limit(text.count(separator), limits.CELLS, raw.name, "cells or more")
    rows, numbers = collect(raw.name, _split(raw.name, lines, separator, quoted='"' in text))
    return Sheet(
        source=raw.name,
        rows=rows,
        lines=numbers,
        description=f"{codec}, separated by {_SEPARATORS[separator]}",
        separator=separator,
        ends_abruptly=bool(lines[-1]),
        quotes_every_cell=all(line[0] == line[-1] == '"' for line in lines if line),
    )


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the most text readable as numbers and dates."""
    if declared := re.fullmatch(r'"?sep=([\t;|,])"?', lines[0].strip(" "), re.I):
        return declared[1]
    filled = [line for line in lines if line]
    sample = [line[:_SAMPLE_WIDTH] for line in filled[:: len(filled) // _SAMPLE_LINES + 1]]

    def readable(separator: str) -> int:
        if not any(separator in line for line in sample):
            return 0
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample
        )
        cells = (cell.strip() for row in rows if len(row) > 1 for cell in row)
        return sum(len(c) for c in cells if is_number(c) or is_missing(c) or is_date(c))

    scores = {mark: readable(mark) for mark in "\t;|,"}
    if not any(
        score and 2 * sum(mark in line for line in sample) > len(sample)
        for mark, score in scores.items()
    ):
        # Spaces also stand in titles, names and dates, so they must explain most of the text.
        enough = sum(len(line.replace(" ", "")) for line in sample[-3:]) / 2
        if (by_spaces := readable(" ")) >= enough:
            scores[" "] = by_spaces
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _split(
    source: str, lines: list[str], separator: str, *, quoted: bool
) -> Iterator[tuple[int, list[Cell]]]:
    if separator == " ":
        # Free text stands above FRED's lists, so a quote never reaches beyond its line.
        for number, line in enumerate(lines, 1):
            yield number, [a or b for a, b in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)]
        return
    if not quoted:  # twice as fast as the csv module
        for number, line in enumerate(lines, 1):
            yield number, list(map(str.strip, line.split(separator)))
        return
    ended = (line + "\n" for line in [*lines, _END])
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and _END in row[-1]:
                break
            yield number, [cell.strip() for cell in row]
            number = reader.line_num + 1
    except csv.Error:
        pass  # an overlong cell, which is what an open quote makes of a long file
    raise InputError(f"{source}, line {number}: a quote is never closed. Is the file cut short?")
