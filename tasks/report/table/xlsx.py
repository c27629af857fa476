"""Tables on a workbook's sheet, with real numbers, and with text that is never a formula."""

from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell.cell import Cell as SheetCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.properties import PageSetupProperties
from openpyxl.worksheet.worksheet import Worksheet

from ordervar.tasks.report.formatting import Number
from ordervar.tasks.report.table import Cell, Table, printable

__all__ = ["add_sheet"]

_HEADINGS = 4  # rows from a table's caption down to its headings
_SHADE = PatternFill("solid", fgColor="E3EFF7")
_RULE, _DIVIDE = Side("thin", color="1C2530"), Side("thin", color="B8C0C8")
_FONTS = {
    "caption": Font("Calibri", 14, bold=True),
    "heading": Font("Calibri", 11, bold=True, color="005A8C"),
    "strong": Font("Calibri", 11, bold=True),
    "note": Font("Calibri", 9, color="55606C"),
}


def add_sheet(workbook: Workbook, name: str, tables: Sequence[Table]) -> None:
    """The tables one under another. Without any rows there is no sheet."""
    if not (tables := [table for table in tables if table.rows]):
        return
    sheet, top = workbook.create_sheet(name), 1
    for table in tables:
        _write(sheet, table, top)
        top = sheet.max_row + 3
    for at in range(max(len(table.headings) for table in tables)):
        texts = [text for table in tables for text in _column(table, at)]
        width = min(max(6 if at else 25, *map(len, texts)) + 3, 48)
        sheet.column_dimensions[get_column_letter(at + 1)].width = width
    if len(tables) == 1:  # or one table's headings would stand over another's figures
        sheet.freeze_panes = f"{get_column_letter(tables[0].text_columns + 1)}{_HEADINGS + 2}"
        sheet.print_title_rows = f"{_HEADINGS}:{_HEADINGS + 1}"
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)


def _write(sheet: Worksheet, table: Table, top: int) -> None:
    _put(sheet, top, 0, Cell(table.caption, style="caption"))
    _put(sheet, top + 1, 0, Cell(table.note, style="note"))
    starts = {span[0]: title for title, span in table.spans if title}
    for at, title in starts.items():
        _put(sheet, top + _HEADINGS - 1, at, Cell(title, style="strong")).border = Border(_DIVIDE)
    lines = [[Cell(heading, style="strong") for heading in table.headings]]
    for row in table.cells:
        lines.append(row)
        if any(cell.below for cell in row):
            lines.append([Cell(cell.below, style=f"{cell.style} note") for cell in row])
    for down, line in enumerate(lines):
        for at, cell in enumerate(line):
            own = _put(sheet, top + _HEADINGS + down, at, cell)
            own.border = Border(_DIVIDE if at in starts else None, bottom=None if down else _RULE)
            own.alignment = Alignment(horizontal="left" if at < table.text_columns else "right")


def _put(sheet: Worksheet, row: int, at: int, cell: Cell) -> SheetCell:
    own: SheetCell = sheet.cell(row, at + 1)
    if isinstance(cell.text, Number):
        marks = f'"{cell.marks}"' if cell.marks else ""
        own.value = cell.text.value
        own.number_format = ";".join(part + marks for part in cell.text.sheet_format.split(";"))
    elif cell.text:
        own.value = printable(cell.text + cell.marks)
        own.data_type = "s"  # openpyxl takes `=1+1` for a formula
    for style in cell.style.split():
        if style in _FONTS:
            own.font = _FONTS[style]
        if style == "forecast":
            own.fill = _SHADE
        if style == "heading":
            sheet.row_dimensions[row].height = 26
    return own


def _column(table: Table, at: int) -> list[str]:
    """The texts that a column must be wide enough for. A heading runs on over the empty cells."""
    cells = [cell for row in table.cells for cell in row[at : at + 1] if cell.style != "heading"]
    texts = [text for cell in cells for text in (cell.text + cell.marks, cell.below)]
    return [*table.headings[at : at + 1], *texts]
