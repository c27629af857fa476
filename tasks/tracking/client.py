"""Sending a run to MLflow. The store is the record, so a failure here loses nothing."""

import getpass
import hashlib
import os
from dataclasses import dataclass
from datetime import UTC, datetime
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
    """`mlflow.set_experiment` leaves an id, which holds only where MLflow itself would log."""
    if uri := os.environ.get("MLFLOW_TRACKING_URI"):
        return uri
    if os.environ.get("MLFLOW_EXPERIMENT_ID"):
        import mlflow

        return mlflow.get_tracking_uri()
    return None


def log_run(home: Path, run_id: int | None = None) -> Logged:
    """Log a run to the user's MLflow, or else in the home. A second call adds no run."""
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
            client = _client(home)
            run_id_there = _send(client, home, tables, *entries)
            lack = _add_model(client, run_id_there, tables) if run_id_there else ""
    except Exception as error:  # MLflow passes on whatever its database or artifact store raises
        return Logged(
            False,
            f"Warning: run {tables.run.id} could not be logged to {place}. Its results are kept; "
            f"log them later with `ordervar report --run {tables.run.id} --track`. The cause: "
            f"{_cause(error)}",
        )
    if not run_id_there:
        return Logged(
            True, f"Run {tables.run.id} was deleted in {place}. Restore it there to see it."
        )
    return Logged(True, f"Run {tables.run.id} is logged to {place}.{lack}")


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {without_password(' '.join(str(error).split()))[:300]}"


def _client(home: Path) -> "MlflowClient":
    from mlflow import MlflowClient

    if not users_uri():
        prepare(home)
    return MlflowClient(users_uri() or local_uri(home))


def _add_model(client: "MlflowClient", run_id: str, tables: RunTables) -> str:
    """An edition's, once. Give a warning if it cannot be, as after pruning or on MLflow 2."""
    if tables["editions"].empty:
        return ""
    run = client.get_run(run_id)
    if run.outputs and run.outputs.model_outputs:
        return ""
    from ordervar.tasks.tracking.logged_model import log_model

    try:
        log_model(client, run, tables)
    except Exception as error:  # the run itself is there, and a later call tries again
        return f" Warning: its forecast is not there as a model. The cause: {_cause(error)}"
    return ""


def _send(
    client: "MlflowClient", home: Path, tables: RunTables, head: Entry, models: list[Entry]
) -> str | None:
    """The parent's id; None if the user has deleted it in MLflow, where it then stays deleted."""
    run = tables.run
    experiment = _experiment(client, home, run.name)
    # Run ids repeat from one home to the next, so the start time joins the key.
    key = hashlib.sha256(f"{run.id} {run.started.isoformat()}".encode()).hexdigest()[:24]
    earlier = _runs(client, experiment, f"tags.`{_KEY}` = '{key}'")
    if done := next((found.info for found in earlier if _DONE in found.data.tags), None):
        if done.lifecycle_stage == "deleted":
            return None
        client.log_artifact(done.run_id, str(report_path(home, run)))
        return str(done.run_id)
    if experiment.lifecycle_stage == "deleted":
        _restore_empty(client, experiment)
    else:
        for unfinished in earlier:
            client.delete_run(unfinished.info.run_id)

    tags = {_KEY: key, "ordervar.run": str(run.id), "ordervar.version": run.version}
    tags |= {"mlflow.user": _user(), "mlflow.source.name": f"ordervar {run.kind}"}
    start, end = _milliseconds(run.started), _milliseconds(run.finished or run.started)
    create = partial(_create, client, experiment, end=end)
    parent_id = create(head, tags, run_files(home, tables), start=start)
    client.log_artifact(parent_id, str(report_path(home, run)))
    for entry, files in zip(models, model_files(home, tables, models), strict=True):
        start += 1  # MLflow lists runs by their start, and would otherwise lose the study's order
        create(entry, tags | {"mlflow.parentRunId": parent_id}, files, start=start)
    client.set_tag(parent_id, _DONE, "true")
    return parent_id


def _user() -> str:
    """As MLflow's own functions name them."""
    try:
        return os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    except (ImportError, KeyError, OSError):  # a container's user may have no name
        return "unknown"


def _milliseconds(moment: datetime) -> int:
    return int(1000 * moment.replace(tzinfo=UTC).timestamp())


def _experiment(client: "MlflowClient", home: Path, study: str) -> "Experiment":
    if chosen := os.environ.get("MLFLOW_EXPERIMENT_ID"):  # by `mlflow.set_experiment`
        return client.get_experiment(chosen)
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or study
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
    *,
    start: int,
    end: int,
) -> str:
    from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param

    created = client.create_run(
        experiment.experiment_id, start, tags | entry.tags, entry.name[:250]
    )
    run_id = str(created.info.run_id)
    use = InputTag("mlflow.data.context", "evaluation" if entry.is_outside else "training")
    client.log_inputs(run_id, [DatasetInput(Dataset(**entry.dataset), [use])])
    series = {name: [value] for name, value in entry.metrics.items()} | entry.curves
    metrics = [
        Metric(name, value, end, step)
        for name, values in series.items()
        for step, value in enumerate(values)
    ]
    client.log_batch(run_id, metrics, [Param(*pair) for pair in entry.parameters.items()])
    for name, text in files.items():
        client.log_text(run_id, text, name)
    client.set_terminated(run_id, "FAILED" if entry.failed else "FINISHED", max(start, end))
    return run_id
