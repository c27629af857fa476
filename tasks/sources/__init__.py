"""Data as forecasters have it: their own files, FRED, and vintages.

The names below are the public interface. Each is imported on first use, so that reading a plain
table loads neither the models nor the network code.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ordervar.tasks.sources.cells import Cells, Hints, read_cells
    from ordervar.tasks.sources.dataset import Dataset
    from ordervar.tasks.sources.load import load_dataset
    from ordervar.tasks.sources.plan import Plan, preflight
    from ordervar.tasks.sources.raw import RawInput
    from ordervar.tasks.sources.table import Table, read_paths, read_table
    from ordervar.tasks.sources.web import SourceUnavailable

_HOME_OF = {
    "Cells": "cells",
    "Dataset": "dataset",
    "Hints": "cells",
    "Plan": "plan",
    "RawInput": "raw",
    "SourceUnavailable": "web",
    "Table": "table",
    "load_dataset": "load",
    "preflight": "plan",
    "read_cells": "cells",
    "read_paths": "table",
    "read_table": "table",
}
__all__ = [
    "Cells",
    "Dataset",
    "Hints",
    "Plan",
    "RawInput",
    "SourceUnavailable",
    "Table",
    "load_dataset",
    "preflight",
    "read_cells",
    "read_paths",
    "read_table",
]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
