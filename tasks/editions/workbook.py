"""The first sheets of an edition's workbook: every series by period and year, and the events."""

from collections.abc import Sequence

import pandas as pd
from openpyxl import Workbook

from ordervar.tasks.report.formatting import number
from ordervar.tasks.report.sections.assumptions import assumption_tables
from ordervar.tasks.report.sections.derived import contribution_tables
from ordervar.tasks.report.sections.outlook_tables import (
    YEARS,
    CellOf,
    change_cell,
    event_tables,
    table_of,
)
from ordervar.tasks.report.sections.scenarios import side_by_side
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.report.table.xlsx import add_sheet
from ordervar.tasks.results.outlook import SeriesFigures
from ordervar.tasks.results.outlook_columns import across, period_columns, year_columns
from ordervar.tasks.results.run_tables import RunTables, where
from ordervar.tasks.store import Store

__all__ = ["add_outlook"]

_PAST_PERIODS, _PAST_YEARS = 4, 1
_NOTE = (
    f"Forecasts are shaded. Bold changes exceed a quarter of the earlier 68% band's width. {YEARS}"
)


def add_outlook(store: Store, run_id: int, scenario: str | None, workbook: Workbook) -> None:
    """The leading model's forecast and then, if one is named, its `scenario`."""
    tables = RunTables(store.home, run_id, trial=scenario)
    outlook, model = tables.outlook, tables.outlook.leader
    [edition] = tables["editions"]["edition"]
    title = f"{tables.run.name}: edition {edition}, data to {outlook.current.vintage.origin}"
    earlier = "the previous forecast"
    if outlook.previous:
        earlier = f"the forecast with data to {outlook.previous.vintage.origin}"
    for name, series in zip(("outlook", "outlook_months"), outlook.of(model), strict=False):
        add_sheet(workbook, name, [_in_full(title, series, earlier, "Previous median")])
    add_sheet(workbook, "outlook_events", event_tables(tables, model))
    add_sheet(workbook, "outlook_assumptions", assumption_tables(tables))
    add_sheet(workbook, "scenario_differences", side_by_side(tables))
    add_sheet(workbook, "outlook_contributions", contribution_tables(tables))
    if scenario is None:
        return
    title += f", scenario “{scenario}”"
    groups = outlook.of(model, where(tables["scenario_figures"], scenario=scenario))
    for name, series in zip(("scenario_outlook", "scenario_outlook_months"), groups, strict=False):
        add_sheet(workbook, name, [_in_full(title, series, "the baseline", "Baseline's median")])
    add_sheet(workbook, "scenario_outlook_events", event_tables(tables, model, scenario))


def _in_full(title: str, series: Sequence[SeriesFigures], earlier: str, its_median: str) -> Table:
    """Every period, and a block of rows for each figure, so that each has a cell of its own."""

    def figure(name: str) -> CellOf:
        return lambda own, row: Cell(number(row[name], own.form))

    blocks = {
        "Outcomes and medians": figure("centre"),
        f"Change from {earlier}": change_cell,
        "68% band, lower": figure("q16"),
        "68% band, upper": figure("q84"),
        "90% band, lower": figure("q05"),
        "90% band, upper": figure("q95"),
        its_median: figure("earlier_q50"),
    }
    columns = [*period_columns(series, _PAST_PERIODS), *year_columns(series, _PAST_YEARS)]
    figures = {own: across(own, columns).to_dict("records") for own in series}
    body: list[list[Cell]] = []
    for heading, cell_of in blocks.items():
        lines = []
        for own, rows in figures.items():
            cells = [_shaded(cell_of(own, row), row["q50"]) for row in rows]
            lines.append([Cell(own.label.title), Cell(own.label.unit, style="note"), *cells])
        if any(cell.text for line in lines for cell in line[2:]):
            body += [[Cell(heading, style="heading")], *lines]
    return table_of(title, columns, body, _NOTE, names=["Series", "Unit"])


def _shaded(cell: Cell, median: float) -> Cell:
    is_forecast = cell.text and pd.notna(median)
    return Cell(cell.text, style=f"{cell.style} forecast") if is_forecast else cell
