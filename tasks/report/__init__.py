"""A run's report: one HTML file that needs nothing else, and a folder of its pictures."""

import re
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from ordervar.tasks.drafts import draft_of
from ordervar.tasks.home import folder

if TYPE_CHECKING:  # a command that only prints a table does not wait for the store
    from ordervar.tasks.results.run_tables import RunTables
    from ordervar.tasks.store import Run

__all__ = ["conclusion", "pictures_folder", "report_path", "write_report"]


def write_report(home: Path, run_id: int | None = None, trial: str | None = None) -> Path:
    """Build the report of a run, by default the latest with results, from the store alone.

    With `trial`, this is a separate copy that also holds that unpublished scenario.
    """
    from ordervar.tasks.report.compose import compose, read_run
    from ordervar.tasks.report.page import render

    tables = read_run(home, run_id, trial)
    page, path = compose(tables), report_path(home, tables.run, trial)
    folder(home, "reports")
    if trial is None:
        if (earlier := pictures_folder(home, tables)).exists():
            shutil.rmtree(earlier)
        for picture in page.pictures:
            place = folder(home, pictures_folder(home, tables, picture.model).relative_to(home))
            (place / f"{picture.name}.svg").write_text(picture.svg, encoding="utf-8")
    # Whoever has the last report open never sees half of this one.
    partial = draft_of(path)
    partial.write_text(render(page), encoding="utf-8")
    return partial.replace(path)


def conclusion(home: Path, run_id: int | None = None) -> list[str]:
    """The sentences that the report opens with."""
    from ordervar.tasks.report.compose import conclude, read_run

    return conclude(read_run(home, run_id))


def report_path(home: Path, run: "Run", trial: str | None = None) -> Path:
    subject = run.kind if trial is None else f"trial-{_slug(trial)}"
    return home / "reports" / f"{run.id}-{_slug(run.name)}-{subject}.html"


def pictures_folder(home: Path, tables: "RunTables", model: str | None = None) -> Path:
    """Where the run's SVG files are, or one model's."""
    root = report_path(home, tables.run).with_suffix("")
    if model is None:
        return root
    place = tables.models.index(model) + 1 if model in tables.models else 0  # the pool's
    return root / f"{place}-{_slug(model)}"


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:50].strip("-") or "unnamed"
