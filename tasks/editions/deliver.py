"""Getting an edition to its readers: the report, MLflow, Prefect and files."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from ordervar.core.forecast.marginals import QUANTILES
from ordervar.tasks import progress
from ordervar.tasks.editions.edition import Edition, slug
from ordervar.tasks.editions.files import beside, write_tables
from ordervar.tasks.results.labels import record_labels, stored_labels
from ordervar.tasks.sources.labels import Labels
from ordervar.tasks.store import Store, catalogue

__all__ = ["Update", "deliver", "describe", "export_edition", "leave_artifact", "relabel"]


@dataclass(frozen=True)
class Update:
    """What an update came to. If it was not `published`, an earlier run stands.

    A `scenario` that was given and not published is in `trial_report`. `files` are the exports.
    """

    run_id: int
    published: bool
    notes: tuple[str, ...]
    report: Path
    scenario: str | None = None
    trial_report: Path | None = None
    files: tuple[Path, ...] = ()


def deliver(store: Store, edition: Edition) -> Edition:
    """Write the report and log to MLflow, unless that is done. A killed run may have left it."""
    if edition.report and edition.report.exists():
        return edition
    # Imported here, since an update that finds nothing new needs neither.
    from ordervar.tasks.report import write_report

    progress.begin("Writing the report")
    report = write_report(store.home, edition.run_id)
    if edition.report is None:
        from ordervar.tasks.tracking import log_run

        progress.begin("Logging to MLflow")
        logged = log_run(store.home, edition.run_id)
        progress.notify(logged.message)
        if logged.ok:
            row = pd.DataFrame({"report": [report.relative_to(store.home).as_posix()]})
            store.write(edition.run_id, {"_deliveries": row})
    return replace(edition, report=report)


def relabel(store: Store, edition: Edition, labels: Labels) -> None:
    """Bring a standing edition's report into line with the study's labels."""
    if stored_labels(store, edition.run_id) == labels:
        return
    # With no report, an update that is killed here writes one next time.
    if edition.report:
        edition.report.unlink(missing_ok=True)
    record_labels(store, edition.run_id, labels)
    progress.notify(f"The labels have changed, and the report of edition {edition.number} follows.")


def describe(store: Store, edition: Edition, *, published: bool) -> Update:
    assert edition.report is not None
    if published:
        notes = tuple(store.read(edition.run_id, "notes")["text"])
    else:
        notes = (
            f"The data and the study are unchanged, so nothing was fitted. Edition "
            f"{edition.number}, with data to {edition.origin}, stands.",
        )
    return Update(edition.run_id, published, notes, edition.report)


def leave_artifact(store: Store, name: str, update: Update) -> None:
    """The forecast as a table on the flow run's page, under a key that gathers the editions."""
    from prefect.artifacts import create_table_artifact

    columns = ["model", "origin", "target", "horizon", "series", "mean", "sd", *QUANTILES]
    rows = store.read(update.run_id, "forecasts")[columns].to_dict("records")
    # The description is Markdown. Indented, the users' names in it stay text.
    said = "\n".join([*update.notes, *store.read(update.run_id, "notices")["message"]])
    description = "\n".join(f"    {line}" for line in said.splitlines())
    create_table_artifact(
        [{str(key): value for key, value in row.items()} for row in rows],
        key=f"forecast-{slug(name)}",
        description=description,
    )


def export_edition(
    store: Store, run_id: int, path: Path, scenario: str | None = None
) -> list[Path]:
    """The edition's tables that have rows, with those of the study's scenarios and of one more.

    A table with no rows still replaces its earlier file, which would pass for this edition's.
    """
    names, of_scenarios = catalogue.exported(), catalogue.of_scenarios()
    tables = store.read_all(run_id, [name for name in names if name not in of_scenarios])
    shown = [*store.read(run_id, "scenarios", in_study=True)["scenario"], scenario]
    if any(shown):
        found = store.read_all(run_id, [name for name in names if name in of_scenarios])
        tables |= {name: rows[rows["scenario"].isin(shown)] for name, rows in found.items()}
    if path.suffix.lower() == ".xlsx":
        from ordervar.tasks.editions.workbook import add_outlook

        filled = {
            name: rows.dropna(axis=1, how="all") for name, rows in tables.items() if len(rows)
        }
        return write_tables(filled, path, partial(add_outlook, store, run_id, scenario))
    earlier = [name for name in names[1:] if beside(path, name).exists()]
    # An earlier scenario's files are no part of this export, so they are named and left alone.
    if stale := [beside(path, name).name for name in earlier if name not in tables]:
        progress.notify(f"Warning: left as an earlier export wrote them: {', '.join(stale)}.")
    return write_tables({n: rows for n, rows in tables.items() if len(rows) or n in earlier}, path)
