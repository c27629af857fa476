"""The first sheets of an edition's workbook: series by period, rounded, as people quote them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from ordervar.tasks.results.outlook import LARGE_CHANGE, Outlook, SeriesFigures
from ordervar.tasks.results.outlook_columns import Columns, across, period_columns, year_columns
from ordervar.tasks.store import Store

__all__ = ["add_outlook"]

_PAST_PERIODS, _PAST_YEARS = 4, 1
_NAMES = 2  # columns before the figures: the series and its unit
_HEADINGS = 5  # the row with the periods
_SHADE = PatternFill("solid", fgColor="E3EFF7")
_RULE, _DIVIDE = Side("thin", color="1C2530"), Side("thin", color="B8C0C8")
_BOLD = Font("Calibri", 11, bold=True)
_SOFT = Font("Calibri", 9, color="55606C")


@dataclass(frozen=True)
class _Block:
    """One figure for every series and column."""

    title: str
    values: Callable[[SeriesFigures, pd.DataFrame], pd.Series]
    is_change: bool = False


def add_outlook(store: Store, run_id: int, scenario: str | None, workbook: Workbook) -> None:
    """The leading model's forecast and then, if one is named, its `scenario`."""
    outlook, name = Outlook.stored(store, run_id), store.run(run_id).name
    [edition] = store.read(run_id, "editions")["edition"]
    title = f"{name}: edition {edition}, data to {outlook.current.vintage.origin}"
    earlier = "the previous forecast"
    if outlook.previous:
        earlier = f"the forecast with data to {outlook.previous.vintage.origin}"
    sheets = [("outlook", title, outlook.of(outlook.leader), _blocks(earlier, "Previous median"))]
    if scenario is not None:
        groups = outlook.of(
            outlook.leader, store.read(run_id, "scenario_figures", scenario=scenario)
        )
        blocks = _blocks("the baseline", "Baseline's median")
        sheets.append(("scenario_outlook", f"{title}, scenario “{scenario}”", groups, blocks))
    for sheet, heading, groups, blocks in sheets:
        for suffix, series in zip(("", "_months"), groups, strict=False):
            _fill(workbook.create_sheet(sheet + suffix), heading, series, blocks)


def _blocks(earlier: str, earlier_title: str) -> list[_Block]:
    def column(title: str, name: str) -> _Block:
        return _Block(title, lambda _, rows: rows[name])

    return [
        column("Outcomes and medians", "centre"),
        _Block(f"Change from {earlier}", SeriesFigures.change, is_change=True),
        column("68% band, lower", "q16"),
        column("68% band, upper", "q84"),
        column("90% band, lower", "q05"),
        column("90% band, upper", "q95"),
        column(earlier_title, "earlier_q50"),
    ]


def _fill(
    sheet: Worksheet, title: str, series: Sequence[SeriesFigures], blocks: Sequence[_Block]
) -> None:
    columns = [*period_columns(series, _PAST_PERIODS), *year_columns(series, _PAST_YEARS)]
    _text(sheet, 1, 1, title).font = Font("Calibri", 14, bold=True)
    note = (
        "Forecasts are shaded. Bold changes exceed a quarter of the earlier 68% band's width. "
        "By year, growth rates are of the year's average and to its end; other series show the "
        "average and the last value."
    )
    _text(sheet, 2, 1, note).font = _SOFT
    _head(sheet, columns)
    tables, row = [across(own, columns) for own in series], _HEADINGS
    for block in blocks:
        lines = [block.values(own, rows) for own, rows in zip(series, tables, strict=True)]
        if all(values.isna().all() for values in lines):
            continue
        _text(sheet, row := row + 1, 1, block.title).font = Font(
            "Calibri", 11, bold=True, color="005A8C"
        )
        sheet.row_dimensions[row].height = 26
        for own, rows, values in zip(series, tables, lines, strict=True):
            _line(sheet, row := row + 1, own, rows.assign(value=values.to_numpy()), block)

    names = [own.label.title for own in series], [own.label.unit for own in series]
    for letter, texts, least in zip("AB", names, (26, 8), strict=True):
        sheet.column_dimensions[letter].width = min(max(least, *map(len, texts)) + 2, 48)
    widest = max(
        len(format(rows["q95"].fillna(rows["centre"]).abs().max(), own.form))
        for own, rows in zip(series, tables, strict=True)
    )
    for place in range(len(tables[0])):
        sheet.column_dimensions[get_column_letter(_NAMES + 1 + place)].width = min(
            max(9, widest + 3), 30
        )
    sheet.freeze_panes = f"{get_column_letter(_NAMES + 1)}{_HEADINGS + 1}"
    sheet.sheet_view.showGridLines = False
    sheet.print_title_rows = f"{_HEADINGS - 1}:{_HEADINGS}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)


def _head(sheet: Worksheet, columns: Sequence[Columns]) -> None:
    headings = ["Series", "Unit"]
    for group in columns:
        first = len(headings) + 1
        title = _text(sheet, _HEADINGS - 1, first, group.title)
        title.font, title.border = _BOLD, Border(left=_DIVIDE)
        headings += map(str, group.periods)
    for place, heading in enumerate(headings, 1):
        cell = _text(sheet, _HEADINGS, place, heading)
        starts_group = place > _NAMES and sheet.cell(_HEADINGS - 1, place).value
        cell.font = _BOLD
        cell.border = Border(bottom=_RULE, left=_DIVIDE if starts_group else None)
        cell.alignment = Alignment(horizontal="right" if place > _NAMES else "left")


def _line(
    sheet: Worksheet, row: int, series: SeriesFigures, rows: pd.DataFrame, block: _Block
) -> None:
    _text(sheet, row, 1, series.label.title)
    _text(sheet, row, 2, series.label.unit).font = _SOFT
    form = f"#,##0.{'0' * series.decimals}".rstrip(".")
    for place, own in enumerate(rows.to_dict("records"), _NAMES + 1):
        cell = sheet.cell(row, place)
        if sheet.cell(_HEADINGS - 1, place).value:
            cell.border = Border(left=_DIVIDE)
        if pd.isna(own["value"]):
            continue
        cell.value = round(own["value"], series.decimals) + 0.0
        cell.number_format = f"+{form};-{form};{form}" if block.is_change else form
        if pd.notna(own["q50"]):
            cell.fill = _SHADE
        if block.is_change and own["value"] and abs(own["shift"]) > LARGE_CHANGE:
            cell.font = _BOLD


def _text(sheet: Worksheet, row: int, column: int, text: str) -> Cell:
    cell: Cell = sheet.cell(row, column, ILLEGAL_CHARACTERS_RE.sub(" ", text))
    cell.data_type = "s"  # and never a formula
    return cell
