"""The files under each MLflow run, as text by name."""

import html
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ordervar.tasks.report import pictures_folder
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.tracking.entries import Entry

__all__ = ["model_files", "run_files"]

_NOTE = (
    '<svg xmlns="http://www.w3.org/2000/svg" width="648" height="60">'
    '<text x="12" y="35" font-family="sans-serif" font-size="14">{}</text></svg>'
)


def run_files(home: Path, tables: RunTables) -> dict[str, str]:
    pictures = _pictures(pictures_folder(home, tables))
    return {"study.json": _json(tables.run.study)} | {
        f"plots/{name}": svg for name, svg in pictures.items()
    }


def model_files(home: Path, tables: RunTables, models: list[Entry]) -> Iterator[dict[str, str]]:
    """Each model's, under the same names. A plot that a model lacks is a note that says so.

    The compare view opens no folders, so the plots that all models have are also at the top.
    """
    folders = [pictures_folder(home, tables, model.name) for model in models]
    owners = Counter(path.name for folder in folders for path in folder.glob("*.svg"))
    for model, folder in zip(models, folders, strict=True):
        own, files = _pictures(folder), {"specification.json": _json(model.specification)}
        for name, count in owners.items():
            note = f"{model.name} has no {Path(name).stem} plot."
            files[f"plots/{name}"] = own.get(name, _NOTE.format(html.escape(note)))
            if count == sum(not entry.is_outside for entry in models):
                files[name] = files[f"plots/{name}"]
        yield files


def _pictures(folder: Path) -> dict[str, str]:
    return {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.svg")}


def _json(settings: object) -> str:
    return json.dumps(settings, indent=2, ensure_ascii=False)
