"""Sending a run to MLflow. The store is the record, so a failure here loses nothing."""

import hashlib
import os
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from ordervar.tasks.home import folder
from ordervar.tasks.report import report_path, write_report
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.servers.environment import NO_TELEMETRY, set_defaults, without_password
from ordervar.tasks.tracking.artifacts import model_files, run_files
from ordervar.tasks.tracking.database import artifacts_uri, local_uri, prepare
from ordervar.tasks.tracking.entries import TABLES, Entry, children, parent

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Experiment, Run

__all__ = ["Logged", "log_run", "users_uri"]

# MLflow's own defaults would retry a dead server for minutes.
_DEFAULTS = {
    **NO_TELEMETRY,
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}
_KEY, _DONE = "ordervar.key", "ordervar.logged"


@dataclass(frozen=True)
class Logged:
    """`message` is for the user in either case."""

    ok: bool
    message: str


def users_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def log_run(home: Path, run_id: int | None = None) -> Logged:
    """Log a run to MLFLOW_TRACKING_URI, or else in the home. A second call adds no run."""
    tables = RunTables(home, run_id, TABLES)
    tables.require_results()
    if not report_path(home, tables.run).exists():
        write_report(home, tables.run.id)
    entries = parent(tables), children(tables)
    set_defaults(_DEFAULTS)
    place = f"MLflow at {without_password(uri)}" if (uri := users_uri()) else "MLflow"
    try:
        # Two processes must not both create the database, or the experiment.
        with FileLock(folder(home, "mlflow") / "logging.lock"):
            is_there = _send(home, tables, *entries)
    except Exception as error:  # MLflow passes on whatever its database or artifact store raises
        cause = without_password(" ".join(str(error).split()))[:300]
        return Logged(
            False,
            f"Warning: run {tables.run.id} could not be logged to {place}. Its results are kept; "
            f"log them later with `ordervar report --run {tables.run.id} --track`. The cause: "
            f"{type(error).__name__}: {cause}",
        )
    if not is_there:
        return Logged(
            True, f"Run {tables.run.id} was deleted in {place}. Restore it there to see it."
        )
    return Logged(True, f"Run {tables.run.id} is logged to {place}.")


def _send(home: Path, tables: RunTables, head: Entry, models: list[Entry]) -> bool:
    """False if the user has deleted the run in MLflow, where it then stays deleted."""
    from mlflow import MlflowClient

    if not users_uri():
        prepare(home)
    client, run = MlflowClient(users_uri() or local_uri(home)), tables.run
    experiment = _experiment(client, home, os.environ.get("MLFLOW_EXPERIMENT_NAME") or run.name)
    # Run ids repeat from one home to the next, so the start time joins the key.
    key = hashlib.sha256(f"{run.id} {run.started.isoformat()}".encode()).hexdigest()[:24]
    earlier = _runs(client, experiment, f"tags.`{_KEY}` = '{key}'")
    if done := next((found.info for found in earlier if _DONE in found.data.tags), None):
        if done.lifecycle_stage == "deleted":
            return False
        client.log_artifact(done.run_id, str(report_path(home, run)))
        return True
    if experiment.lifecycle_stage == "deleted":
        _restore_empty(client, experiment)
    else:
        for unfinished in earlier:
            client.delete_run(unfinished.info.run_id)

    tags = {_KEY: key, "ordervar.run": str(run.id), "ordervar.version": run.version}
    parent_id = _create(client, experiment, head, tags, run_files(home, tables))
    client.log_artifact(parent_id, str(report_path(home, run)))
    for entry, files in zip(models, model_files(home, tables, models), strict=True):
        _create(client, experiment, entry, tags | {"mlflow.parentRunId": parent_id}, files)
    client.set_tag(parent_id, _DONE, "true")
    return True


def _experiment(client: "MlflowClient", home: Path, name: str) -> "Experiment":
    if found := client.get_experiment_by_name(name):
        return found
    # A server chooses where artifacts go. A bare database would use the working folder.
    is_database = (users_uri() or "sqlite:").startswith(("sqlite:", "postgresql", "mysql", "mssql"))
    tags = {"mlflow.experimentKind": "custom_model_development"}  # or its pages assume a chatbot
    created = client.create_experiment(name, artifacts_uri(home) if is_database else None, tags)
    return client.get_experiment(created)


def _restore_empty(client: "MlflowClient", experiment: "Experiment") -> None:
    """A deleted experiment keeps its name, and MLflow restores it only with all of its runs."""
    deleted = _runs(client, experiment)
    client.restore_experiment(experiment.experiment_id)
    for run in deleted:
        client.delete_run(run.info.run_id)


def _runs(client: "MlflowClient", experiment: "Experiment", condition: str = "") -> list["Run"]:
    """Deleted ones too."""
    from mlflow.entities import ViewType

    search = partial(client.search_runs, [experiment.experiment_id], condition, ViewType.ALL)
    page = search()
    runs = list(page)
    while page.token:
        page = search(page_token=page.token)
        runs += page
    return runs


def _create(
    client: "MlflowClient",
    experiment: "Experiment",
    entry: Entry,
    tags: dict[str, str],
    files: dict[str, str],
) -> str:
    from mlflow.entities import Metric, Param

    created = client.create_run(experiment.experiment_id, tags=tags, run_name=entry.name[:250])
    run_id = str(created.info.run_id)
    now = int(1000 * time.time())
    series = {name: [value] for name, value in entry.metrics.items()} | entry.curves
    metrics = [
        Metric(name, value, now, step)
        for name, values in series.items()
        for step, value in enumerate(values)
    ]
    client.log_batch(run_id, metrics, [Param(*pair) for pair in entry.parameters.items()])
    for name, text in files.items():
        client.log_text(run_id, text, name)
    client.set_terminated(run_id, "FAILED" if entry.failed else "FINISHED")
    return run_id
