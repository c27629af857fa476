"""Tables as CSV, Parquet or xlsx files in which no name can act as a formula."""

import os
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ordervar.core.errors import InputError
from ordervar.tasks.drafts import draft_of
from ordervar.tasks.progress import notify

if TYPE_CHECKING:
    from openpyxl import Workbook

__all__ = ["beside", "check_destination", "write_tables"]

_FORMATS = (".csv", ".parquet", ".xlsx")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SHEET_ROWS = 1_048_576
_WIDEST_COLUMN = 60


def check_destination(path: Path) -> None:
    """Raise `InputError` now, and not after the fits, if nothing could be written to `path`."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot tell a format from '{path.name}'. Use {', '.join(_FORMATS)}.")
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only.")


def write_tables(
    tables: Mapping[str, pd.DataFrame], path: Path, lead: Callable[["Workbook"], None] | None = None
) -> list[Path]:
    """Write the tables in the format of `path`'s suffix, and return the files.

    A workbook gets a sheet for each, after any that `lead` adds. Otherwise the first table goes
    to `path`, and the others beside it, as in `forecast-figures.csv`.
    """
    check_destination(path)
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        return [_replace(path, partial(_write_workbook, tables, lead))]
    write = _write_csv if suffix == ".csv" else _write_parquet
    return [
        _replace(beside(path, name) if place else path, partial(write, table))
        for place, (name, table) in enumerate(tables.items())
    ]


def beside(path: Path, table: str) -> Path:
    """Where a further table goes, in a format that holds only one."""
    return path.with_stem(f"{path.stem}-{table}")


def _replace(path: Path, write: Callable[[Path], None]) -> Path:
    """Whoever reads `path` meanwhile finds the old file or the new one, never half of either."""
    draft = draft_of(path)
    try:
        write(draft)
        return _put_in_place(draft, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        draft.unlink(missing_ok=True)


def _put_in_place(draft: Path, path: Path) -> Path:
    """Windows cannot replace a file that is open. A dated copy never passes for a later result."""
    try:
        return draft.replace(path)
    except PermissionError:
        kept = draft.replace(path.with_stem(f"{path.stem}-{datetime.now():%Y-%m-%d-%H%M%S}"))
    notify(
        f"Warning: {path.name} cannot be replaced, perhaps because it is open in Excel, and keeps "
        f"its old numbers. The new ones are in {kept}."
    )
    return kept


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    table.to_parquet(path, index=False)


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Without a byte-order mark Excel reads the file in the local code page.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _as_text(cell: object) -> object:
    """CSV has no types, and a leading apostrophe is how spreadsheets are told 'this is text'."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _write_workbook(
    tables: Mapping[str, pd.DataFrame], lead: Callable[["Workbook"], None] | None, path: Path
) -> None:
    for name, table in tables.items():
        if len(table) >= _SHEET_ROWS:
            raise InputError(f"'{name}' has {len(table):,} rows, more than a sheet. Use .parquet.")
    with pd.ExcelWriter(path, engine="openpyxl") as workbook:
        if lead:
            lead(workbook.book)
        for name, table in tables.items():
            table.to_excel(workbook, sheet_name=name, index=False, freeze_panes=(1, 0))
            sheet = workbook.sheets[name]
            for column in sheet.iter_cols():
                texts = [cell for cell in column if isinstance(cell.value, str) and cell.value]
                for cell in texts:
                    # openpyxl takes `=1+1` for a formula and `#N/A` for an error.
                    cell.data_type = "s"
                longest = max((len(cell.value) for cell in texts), default=0)
                width = min(max(longest, 10) + 2, _WIDEST_COLUMN)
                sheet.column_dimensions[column[0].column_letter].width = width
