"""Tables and charts of an edition's figures, for the report, the terminal and the workbook."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ordervar.core.comparison.labels import BASELINE
from ordervar.core.plots.outlook import outlook_chart
from ordervar.tasks.report.formatting import number, percent
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.results.outlook import LARGE_CHANGE, SeriesFigures
from ordervar.tasks.results.outlook_columns import (
    Columns,
    across,
    period_columns,
    thinned,
    unpublished,
    year_columns,
)
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = [
    "YEARS",
    "CellOf",
    "Row",
    "change_cell",
    "event_tables",
    "fans",
    "forecast_tables",
    "headline_columns",
    "headlines",
    "median_cell",
    "model_title",
    "modelled_title",
    "name_cell",
    "outlook_table",
    "outlook_tables",
    "table_of",
    "value_title",
]

Row = Mapping[Hashable, Any]  # of one of `SeriesFigures`'s frames, with its `period`
CellOf = Callable[[SeriesFigures, Row], Cell]

YEARS = (
    "For a growth rate, a year's figures are the growth of its average and the growth to its end. "
    "For other series they are the average and the last value."
)
_MOST_PERIODS, _MOST_YEARS, _RECENT_PERIODS = 8, 4, 12
_FIGURES = {
    "annual-average": "annual average",
    "annualised-growth": "growth, % annual rate",
    "year-on-year": "% on a year earlier",
    "annual-growth": "annual growth, %",
    "year-on-year-change": "change on a year earlier",
    "quarterly-average": "quarterly average",
    "quarterly-growth": "quarterly growth, % annual rate",
}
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


def forecast_tables(tables: RunTables, model: str) -> list[Table]:
    """One model's forecast, as the report shows it and `ordervar forecast` prints it."""
    groups, note = tables.outlook.of(model), "Forecasts are medians, over their 68% bands."
    return [
        *outlook_tables(groups, f"Forecasts of {model_title(model)}", median_cell, note),
        *map(_earlier_gaps, groups),
        *event_tables(tables, model),
    ]


def model_title(model: str) -> str:
    return f"the {model}" if model == BASELINE else model


def headlines(series: Sequence[SeriesFigures]) -> list[SeriesFigures]:
    """Those of the first page, in its order."""
    return sorted((own for own in series if own.label.headline), key=lambda own: own.label.headline)


def headline_columns(series: Sequence[SeriesFigures]) -> list[Columns]:
    """The next few periods and years."""
    return [*period_columns(series, unpublished(series), 4), *year_columns(series, most=3)]


def value_title(tables: RunTables, series: str, figure: str) -> Cell:
    """A series over the figure of it that is meant. A regressor has no label."""
    if (label := tables.outlook.labels.get(series)) is None:
        return Cell(series, below="after its transform")
    transform = tables.outlook.current.vintage.transforms[series].name
    level = label.unit if label.figure == "level" else "level"
    if figure == "modelled":
        return Cell(label.label, below=_MODELLED[transform] or level)
    return Cell(label.label, below=_FIGURES.get(figure, level))


def outlook_tables(
    groups: Sequence[Sequence[SeriesFigures]],
    caption: str,
    cell: CellOf,
    note: str,
    *,
    past: int = 1,
) -> list[Table]:
    """A table for each frequency's `groups` of series, and one of the years."""
    found = []
    for series in groups:
        columns = period_columns(series, past=max(past, unpublished(series)))
        shown = [thinned(own, _MOST_PERIODS) for own in columns]
        more = "" if shown == columns else " The workbook has every period."
        found.append(outlook_table(series, shown, caption, cell, note + more))
    if years := year_columns(groups[0], most=_MOST_YEARS):
        found.append(outlook_table(groups[0], years, f"{caption}, by year", cell, YEARS))
    return found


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
    caption: str,
    columns: Sequence[Columns],
    body: Sequence[Sequence[Cell]],
    note: str,
    *,
    names: Sequence[str] = ("Series",),
) -> Table:
    headings = [*names, *(str(period) for group in columns for period in group.periods)]
    groups = [("", len(names)), *((group.title, len(group.periods)) for group in columns)]
    return Table(caption, headings, body, note, len(names), groups)


def name_cell(series: SeriesFigures, *, by_year: bool = False) -> Cell:
    label = series.label
    return Cell(label.title, below="%" if by_year and label.figure != "level" else label.unit)


def median_cell(series: SeriesFigures, row: Row) -> Cell:
    """An outcome, or a shaded median over its 68% band."""
    if pd.isna(row["q50"]):
        return Cell(number(row["outcome"], series.form))
    median, low, high = (number(row[q], series.form) for q in ("q50", "q16", "q84"))
    return Cell(median, below=f"{low} to {high}", style="forecast")


def change_cell(series: SeriesFigures, row: Row) -> Cell:
    """Between the medians as printed, so that a table adds up."""
    change = round(row["q50"], series.decimals) - round(row["earlier_q50"], series.decimals)
    is_large = change != 0 and abs(row["shift"]) > LARGE_CHANGE
    return Cell(number(change, f"+{series.form}"), style="strong" if is_large else "")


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


def event_tables(tables: RunTables, model: str, scenario: str | None = None) -> list[Table]:
    """Events on years, quarters and months have a table each. A scenario's have the baseline."""
    rows, subject, sides = where(tables["events"], model=model), model_title(model), {"": ""}
    if scenario is not None:
        rows = where(tables["scenario_events"], scenario=scenario, model=model)
        subject, sides = f"“{scenario}”", {"": "", "baseline_": ", in the baseline"}
    if rows.empty:
        return []
    note = "The probability in that period, and below it the probability of at least once by then."
    found = []
    for _, alike in rows.groupby(rows["period"].map(len)):
        every = Columns("", "periods", sorted(map(pd.Period, set(alike["period"]))))
        periods = [str(period) for period in thinned(every, _MOST_PERIODS).periods]
        body = []
        for event, own in alike.groupby("event", sort=False):
            shown = own.set_index("period").reindex(periods)
            for side, ending in sides.items():
                chances = shown[[f"{side}probability", f"{side}cumulative"]].to_numpy()
                cells = [Cell(percent(now), below=percent(so_far)) for now, so_far in chances]
                body.append([Cell(f"{event}{ending}", below="at least once"), *cells])
        found.append(Table(f"Events under {subject}", ["Event", *periods], body, note))
    return found


def _earlier_gaps(series: Sequence[SeriesFigures]) -> Table:
    """The estimates of recent missing values that lie before the forecast table's first column."""
    [recent] = period_columns(series, past=_RECENT_PERIODS, most=0)
    earlier = replace(recent, title="", periods=recent.periods[: -max(1, unpublished(series))])

    def cell(own: SeriesFigures, row: Row) -> Cell:
        return median_cell(own, row) if pd.notna(row["q50"]) else Cell("")

    return outlook_table(series, [earlier], "Nowcasts of earlier missing values", cell, "")


def _title(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
