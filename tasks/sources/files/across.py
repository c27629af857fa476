"""Cut out a table whose periods run across, and turn it so that each period has a row."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ordervar.core.errors import InputError
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.files.axis import Axis, top_columns
from ordervar.tasks.sources.files.cells import Cells
from ordervar.tasks.sources.files.dated import DatedCells
from ordervar.tasks.sources.files.dates import are_same_periods
from ordervar.tasks.sources.files.heading import Metadata
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.names import RELEASE_NAME, plain_name, role_of, unit_from
from ordervar.tasks.sources.files.numbers import as_text, is_number
from ordervar.tasks.sources.files.plain import ABRUPT_END, CUT_LABEL, Located
from ordervar.tasks.sources.files.sheet import LAYOUT_SETTINGS, Sheet, carried_on, text_at
from ordervar.tasks.sources.files.spellings import is_date, is_period
from ordervar.tasks.sources.messages import quoted

__all__ = ["table_across"]

_MOSTLY_DISTINCT = 0.7


@dataclass(frozen=True)
class _Stub:
    """A column that stands beside the periods, with its heading and a text for each series."""

    heading: str
    texts: list[str]

    @property
    def distinct(self) -> int:
        return len(set(self.texts))

    @property
    def counts_lines(self) -> bool:
        return role_of(self.heading) != "code" and all(map(is_number, filter(None, self.texts)))

    @property
    def may_name(self) -> bool:
        is_metadata = self.counts_lines or all(map(is_date, filter(None, self.texts)))
        return not is_metadata and 2 * self.texts.count("") < len(self.texts)

    @property
    def is_prose(self) -> bool:
        return any(" " in text for text in self.texts)


def table_across(raw: RawInput, sheet: Sheet, axis: Axis, hints: Hints) -> DatedCells:
    header = max(axis.positions)
    below = range(header + 1, len(sheet.rows))
    labels = axis.labels(top_columns(sheet, header + 1))
    whole = sheet.rectangle(below, len(labels))
    labels += [""] * (whole.shape[1] - len(labels))
    periods, aside = _period_columns(labels, whole)
    is_series = np.array([any(map(is_number, row)) for row in whole[:, periods]], dtype=bool)
    if not is_series.any():
        raise InputError(
            f"{sheet.place(header)} has periods, and no row of numbers below them. "
            f"{LAYOUT_SETTINGS}"
        )
    series = [index for index, has_numbers in zip(below, is_series, strict=True) if has_numbers]
    _check_lengths(sheet, series, max(periods) + 1, len(labels[: len(sheet.rows[header])]))
    _check_one_calendar(sheet, range(header + 1, series[-1]), {c: labels[c] for c in periods})
    beside = range(periods[0]) or range(periods[-1] + 1, len(labels))
    stubs = _stubs(sheet, axis, whole[is_series], beside)
    names = _series_names(stubs, [sheet.lines[index] for index in series])

    remarks = [f"periods run across line {sheet.lines[header]}, with a series in each row"]
    remarks += sheet.left_out(sorted(set(below) - set(series)), "text without values")
    if aside:
        remarks.append(f"{quoted(aside)} left out, being no period")
    if sheet.ends_abruptly and series[-1] == below[-1]:
        remarks.append(ABRUPT_END)
    table = Located(tuple(names), whole[is_series][:, periods].T, np.array(periods) + 1, remarks)
    cells = replace(Cells.of(raw, sheet, table, hints), line_word="column")
    return DatedCells(cells, [labels[c] for c in periods], _metadata(stubs, names), is_wide=True)


def _period_columns(labels: list[str], body: NDArray[np.object_]) -> tuple[list[int], list[str]]:
    """Those to read, and the headings of the others that have numbers. The rest hold flags."""
    dated = [column for column, label in enumerate(labels) if is_period(label)]
    counts = Counter(labels)
    periods, aside = [], []
    for column in range(dated[0], len(labels)):
        label, has_numbers = labels[column], any(map(is_number, body[:, column]))
        if is_period(label):
            if has_numbers or counts[label] == 1:
                periods.append(column)
        elif has_numbers and CUT_LABEL.fullmatch(label):
            periods.append(column)  # a misspelt period, which is refused when it is read
        elif has_numbers:
            aside.append(label or f"column {column + 1}")
    return periods or dated, aside


def _check_lengths(sheet: Sheet, series: list[int], needed: int, most: int) -> None:
    """A line of text with a cell too many, or one too few, would shift a series in time."""
    if not sheet.separator:
        return
    for index in series:
        row = sheet.rows[index]
        if any(row[max(most, needed) :]) and len(row) > min(len(sheet.rows[i]) for i in series):
            raise sheet.nameless(index, next(c for c in range(most, len(row)) if row[c]))
    short = [index for index in series if len(sheet.rows[index]) < needed]
    is_cut = sheet.ends_abruptly and short[-1:] == [len(sheet.rows) - 1]
    # Empty cells may be left off the end of a line, but one cell off one line looks like a slip.
    is_slip = [needed - len(sheet.rows[index]) for index in short] == [1]
    if is_cut or (is_slip and not sheet.quotes_every_cell) or (short and sheet.separator == " "):
        raise sheet.too_short(short[-1], needed, is_last=short[-1] == series[-1])


def _check_one_calendar(sheet: Sheet, rows: range, labels: dict[int, str]) -> None:
    """The series below a second row of periods must not get those of the first."""
    for index in rows:
        row = sheet.rows[index]
        if not is_date(text_at(row, min(labels))) and not is_date(text_at(row, max(labels))):
            continue
        own = {column: text for column in labels if is_date(text := text_at(row, column))}
        if len(set(own.values())) < 3 or RELEASE_NAME.search(sheet.quote(index)):
            continue
        if not are_same_periods([labels[column] for column in own], list(own.values())):
            raise InputError(
                f"{sheet.place(index)} is a second row of periods, unlike the first. Read one "
                f"table at a time: --skip-rows {sheet.lines[index]}- keeps the first."
            )


def _stubs(sheet: Sheet, axis: Axis, cells: NDArray[np.object_], columns: range) -> list[_Stub]:
    stubs = []
    for column in columns:
        headings = (text_at(sheet.rows[index], column) for index in reversed(axis.positions))
        heading = next(filter(None, headings), "")
        texts = [plain_name(as_text(cell)) for cell in cells[:, column]]
        # Eurostat packs its dimensions into one column, under `freq,unit,geo\TIME_PERIOD`.
        dimensions = heading.partition("\\")[0].split(",")
        parts = [text.split(",") for text in texts]
        if "\\" in heading and all(len(each) == len(dimensions) for each in parts):
            stubs += [_Stub(name, [p[n] for p in parts]) for n, name in enumerate(dimensions)]
        elif column == 0 and len(columns) > 1:  # a group is named once, on its first row
            stubs.append(_Stub(heading, carried_on(texts)))
        else:
            stubs.append(_Stub(heading, texts))
    return stubs


def _series_names(stubs: list[_Stub], lines: list[int]) -> list[str]:
    """From the fewest stubs that tell the rows apart, preferring codes to prose."""
    candidates = [stub for stub in reversed(stubs) if stub.may_name]
    candidates.sort(
        key=lambda stub: (
            role_of(stub.heading) != "code",
            role_of(stub.heading) in ("unit", "multiplier", "other"),
            stub.is_prose,
        )
    )
    unique = [stub for stub in candidates if stub.distinct == len(lines) and "" not in stub.texts]
    most = max(candidates, key=lambda stub: stub.distinct, default=None)
    keys = unique[:1] or _telling_apart(candidates)
    if not unique and most and most.distinct >= _MOSTLY_DISTINCT * len(lines):
        keys = [most]
    keys = [stub for stub in stubs if stub in keys]
    names = [".".join(filter(None, (key.texts[row] for key in keys))) for row in range(len(lines))]
    # The BEA has `Goods` under both exports and imports, and a line number for each.
    numbers = next((s.texts for s in stubs if s.counts_lines and s.distinct == len(lines)), lines)
    counts = Counter(names)
    return [
        name if name and counts[name] == 1 else f"{name} (line {number})".strip()
        for name, number in zip(names, numbers, strict=True)
    ]


def _telling_apart(candidates: list[_Stub]) -> list[_Stub]:
    keys: list[_Stub] = []
    groups = 1
    for stub in candidates:
        finer = len(set(zip(*(key.texts for key in [*keys, stub]), strict=True)))
        if finer > groups:
            keys, groups = [*keys, stub], finer
    return keys or candidates[:1]


def _metadata(stubs: list[_Stub], names: list[str]) -> Metadata:
    prose = [s for s in stubs if s.may_name and s.is_prose and not role_of(s.heading)]
    titles = [stub for stub in stubs if role_of(stub.heading) == "title"][:1] or prose
    about = Metadata()
    for row, name in enumerate(names):
        about.descriptions[name] = ", ".join(stub.texts[row] for stub in titles)
        about.units[name] = unit_from((stub.heading, stub.texts[row]) for stub in stubs)
    return about
