"""Tables and paragraphs on the terminal."""

import shutil
import sys
import textwrap

from ordervar.tasks.report.table import Table
from ordervar.tasks.report.table.terminal import as_text

__all__ = ["print_paragraph", "print_tables"]

_WIDTH_OF_A_LOG = 120


def print_tables(*tables: Table) -> None:
    for table in tables:
        if table.rows:
            _print(as_text(table, _width()))


def print_paragraph(text: str) -> None:
    _print(textwrap.fill(text, _width(), break_long_words=False, break_on_hyphens=False))


def _width() -> int:
    return shutil.get_terminal_size((_WIDTH_OF_A_LOG, 0)).columns


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = text.translate(str.maketrans("─−“”–†≈", '--""-!~'))
    print(f"\n{text}".encode(encoding, "backslashreplace").decode(encoding))
