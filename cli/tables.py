"""Tables for the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

__all__ = ["plain_console", "plain_table"]

_UNWRAPPED = 10_000


def plain_console() -> Console:
    """Names are never read as markup, and no number is cut to fit the window."""
    return Console(markup=False, emoji=False, highlight=False, width=_UNWRAPPED)


def plain_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(headings):
        table.add_column(heading, justify="left" if place < text_columns else "right")
    for row in rows:
        table.add_row(*row)
    return table
