"""Tables and charts of an edition's figures, which several sections share."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ordervar.core.plots.outlook import outlook_chart
from ordervar.tasks.report.formatting import number, percent
from ordervar.tasks.report.page import Block, Cell, Table
from ordervar.tasks.results.outlook import SeriesFigures
from ordervar.tasks.results.outlook_columns import (
    Columns,
    across,
    period_columns,
    thinned,
    unpublished,
    year_columns,
)

__all__ = [
    "YEARS",
    "Row",
    "event_table",
    "fans",
    "median_cell",
    "modelled_title",
    "name_cell",
    "outlook_table",
    "outlook_tables",
    "table_of",
]

Row = Mapping[Hashable, Any]  # of one of `SeriesFigures`'s frames, with its `period`
CellOf = Callable[[SeriesFigures, Row], Cell]

YEARS = (
    "For a growth rate, a year's figures are the growth of its average and the growth to its end. "
    "For other series they are the average and the last value."
)
_MOST_PERIODS, _MOST_YEARS = 8, 4
_MODELLED = {
    "level": "",
    "growth": "%, annual rate",
    "diff": "change",
    "diff2": "second difference",
    "log": "log",
    "log-diff": "log change",
    "log-diff2": "second difference of the log",
    "pct-change-diff": "change in the rate of growth",
}


def outlook_tables(
    groups: Sequence[Sequence[SeriesFigures]],
    caption: str,
    cell: CellOf,
    note: str,
    *,
    past: int = 1,
) -> list[Block]:
    """A table for each frequency's `groups` of series, and one of the years."""
    blocks: list[Block] = []
    for series in groups:
        columns = period_columns(series, past=max(past, unpublished(series)))
        shown = [thinned(own, _MOST_PERIODS) for own in columns]
        more = "" if shown == columns else " The workbook has every period."
        blocks.append(outlook_table(series, shown, caption, cell, note + more))
    if years := year_columns(groups[0], most=_MOST_YEARS):
        blocks.append(outlook_table(groups[0], years, f"{caption}, by year", cell, YEARS))
    return blocks


def outlook_table(
    series: Sequence[SeriesFigures],
    columns: Sequence[Columns],
    caption: str,
    cell: CellOf,
    note: str,
) -> Table:
    """Without the series and the columns that have nothing to show."""
    is_by_year = any(group.part != "periods" for group in columns)
    body, shown = [[name_cell(own, by_year=is_by_year)] for own in series], []
    for group in columns:
        frames = [across(own, [group]).reset_index(names="period") for own in series]
        cells = [
            [cell(own, row) for row in frame.to_dict("records")]
            for own, frame in zip(series, frames, strict=True)
        ]
        filled = [at for at in range(len(group.periods)) if any(row[at].text for row in cells)]
        if filled:
            shown.append(replace(group, periods=[group.periods[at] for at in filled]))
        for line, row in zip(body, cells, strict=True):
            line += [row[at] for at in filled]
    body = [line for line in body if any(each.text for each in line[1:])]
    return table_of(caption, shown, body, note)


def table_of(
    caption: str, columns: Sequence[Columns], body: Sequence[Sequence[Cell]], note: str
) -> Table:
    headings = ["Series", *(str(period) for group in columns for period in group.periods)]
    groups = [("", 1), *((group.title, len(group.periods)) for group in columns)]
    return Table(caption, headings, body, note, groups=groups)


def name_cell(series: SeriesFigures, *, by_year: bool = False) -> Cell:
    label = series.label
    return Cell(label.title, below="%" if by_year and label.figure != "level" else label.unit)


def median_cell(series: SeriesFigures, row: Row) -> Cell:
    """An outcome, or a shaded median over its 68% band."""
    if pd.isna(row["q50"]):
        return Cell(number(row["outcome"], series.form))
    median, low, high = (number(row[q], series.form) for q in ("q50", "q16", "q84"))
    return Cell(median, below=f"{low} to {high}", style="forecast")


def fans(groups: Sequence[Sequence[SeriesFigures]], *, scenario: bool = False) -> Figure:
    """Each series at its own frequency."""
    native = {own.label.series: own for series in groups for own in series}
    return outlook_chart(
        {_title(own.label.title, own.label.unit): own.periods for own in native.values()},
        scenario=scenario,
    )


def modelled_title(label: str, transform: str) -> str:
    """For figures in the units of the series' transform."""
    return _title(label, _MODELLED[transform])


def event_table(rows: pd.DataFrame, subject: str) -> list[Block]:
    """Events on years, quarters and months have a table each."""
    if rows.empty:
        return []
    note = "The probability in that period, and below it the probability of at least once by then."
    blocks: list[Block] = []
    for _, alike in rows.groupby(rows["period"].map(len)):
        every = Columns(
            "", "periods", list(pd.PeriodIndex(sorted(map(pd.Period, set(alike["period"])))))
        )
        periods = [str(period) for period in thinned(every, _MOST_PERIODS).periods]
        body: list[list[str | Cell]] = []
        for event, own in alike.groupby("event", sort=False):
            chances = own.set_index("period").reindex(periods)[["probability", "cumulative"]]
            cells = [
                Cell(percent(now), below=percent(so_far)) for now, so_far in chances.to_numpy()
            ]
            body.append([str(event), *cells])
        blocks.append(Table(f"Events under {subject}", ["Event", *periods], body, note))
    return blocks


def _title(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
