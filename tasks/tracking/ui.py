"""MLflow's own pages, served from the home by this process, on loopback and behind a token."""

import html
import json
import os
import secrets
import socket
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

import uvicorn

from ordervar.core.errors import InputError
from ordervar.tasks.servers.environment import NO_TELEMETRY, variables
from ordervar.tasks.servers.internals import internals_of
from ordervar.tasks.servers.log import logging_to
from ordervar.tasks.tracking.database import (
    SCHEMA,
    artifacts_uri,
    database_path,
    local_uri,
    prepare,
)
from ordervar.tasks.tracking.gate import TokenGate

__all__ = ["Viewer", "mlflow_ui"]

_HOST, _USUAL_PORT = "127.0.0.1", 5000
_MOST_COMPARED = 50
_UNUSED = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_ENABLE_AI_GATEWAY": "false"}


@dataclass(frozen=True)
class Viewer:
    """`page` compares the models of the latest run, or lists its study's runs.

    It holds the token. A browser is given `launcher`, a private file that leads there, because
    every user of the machine can read a command line.
    """

    url: str
    page: str
    launcher: Path
    _server: uvicorn.Server
    _listener: socket.socket

    def serve(self) -> None:
        """Answer until interrupted. Requests that came earlier have waited."""
        self._server.run([self._listener])


@contextmanager
def mlflow_ui(home: Path, port: int | None = None) -> Iterator[Viewer]:
    """Listen until the block ends: on `port`, or else on 5000 or any port that is free."""
    if not database_path(home).exists():
        raise InputError(
            f"Nothing is logged to MLflow in {home} yet. Try `ordervar demo`, or "
            "`ordervar report --track` for a run that was logged elsewhere or not at all."
        )
    with _listen(port) as listener, variables(NO_TELEMETRY | _UNUSED):
        by_hand = f"`mlflow ui --backend-store-uri {local_uri(home)}`"
        with (
            internals_of("mlflow", SCHEMA, instead=by_hand),
            warnings.catch_warnings(action="ignore"),  # of MLflow's own use of Starlette
        ):
            from mlflow.server.fastapi_app import app
            from mlflow.server.handlers import initialize_backend_stores

        prepare(home)
        initialize_backend_stores(local_uri(home), local_uri(home), artifacts_uri(home))
        port, token = listener.getsockname()[1], secrets.token_hex(24)
        url = f"http://{_HOST}:{port}"
        page = f"{url}/?token={token}{_latest(home)}"
        config = uvicorn.Config(
            TokenGate(app, token, port), log_config=None, ws="none", timeout_graceful_shutdown=1
        )
        log = home / "mlflow" / "server.log"
        with _launcher(home, page) as launcher, logging_to(log, ["mlflow", "uvicorn"]):
            yield Viewer(url, page, launcher, uvicorn.Server(config), listener)


def _listen(wanted: int | None) -> socket.socket:
    if wanted is not None and not 0 < wanted < 65536:
        raise InputError(f"The port must lie between 1 and 65535, not {wanted}.")
    for port in [_USUAL_PORT, 0] if wanted is None else [wanted]:
        with suppress(OSError):
            return socket.create_server((_HOST, port))
    raise InputError(f"Port {wanted} is taken or not allowed. Choose another, or leave it out.")


@contextmanager
def _launcher(home: Path, page: str) -> Iterator[Path]:
    descriptor, name = tempfile.mkstemp(".html", "open-", home / "mlflow")  # for its owner only
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(f'<meta http-equiv="refresh" content="0;url={html.escape(page)}">\n')
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)


def _latest(home: Path) -> str:
    """The part of the first page's address from `#` on."""
    from mlflow import MlflowClient

    client = MlflowClient(local_uri(home))
    experiments = [found.experiment_id for found in client.search_experiments()]
    runs = client.search_runs(experiments, max_results=_MOST_COMPARED + 1)  # newest first
    if not runs:
        return ""
    parent = runs[0].data.tags.get("mlflow.parentRunId")
    siblings = [
        run.info.run_id
        for run in runs
        if parent and run.data.tags.get("mlflow.parentRunId") == parent
    ]
    experiment, view = runs[0].info.experiment_id, "workflowType=machine_learning"
    if not 1 < len(siblings) <= _MOST_COMPARED:
        return f"#/experiments/{experiment}/runs?{view}"
    chosen = {"runs": siblings[::-1], "experiments": [experiment]}  # the page wants `runs` first
    query = urlencode({key: json.dumps(ids, separators=(",", ":")) for key, ids in chosen.items()})
    return f"#/compare-runs?{query}&{view}"
