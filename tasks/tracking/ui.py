"""MLflow's own pages, served from the home on loopback only."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode

import httpx

from ordervar.core.errors import InputError
from ordervar.tasks.orchestration.server import NO_TELEMETRY
from ordervar.tasks.tracking.client import local_uri

__all__ = ["Viewer", "mlflow_ui"]

_HOST, _USUAL_PORT = "127.0.0.1", 5000
_MOST_COMPARED = 50
_START_SECONDS, _STOP_SECONDS = 300.0, 10.0


@dataclass(frozen=True)
class Viewer:
    """`page` compares the models of the run that was logged last, or lists its study's runs."""

    url: str
    page: str
    process: "subprocess.Popen[bytes]"
    log: Path

    def wait(self) -> None:
        """Block for as long as it serves."""
        if self.process.wait() > 0:
            raise ConnectionError(f"MLflow stopped. Its log is {self.log}.")


@contextmanager
def mlflow_ui(home: Path, port: int | None = None) -> Iterator[Viewer]:
    """Serve until the block ends: on `port`, or else on 5000 or any port that is free."""
    state = home / "mlflow"
    if not (state / "mlflow.db").exists():
        raise InputError(
            f"Nothing is logged to MLflow in {home} yet. Try `ordervar demo`, or "
            "`ordervar report --track` for a run that was logged elsewhere or not at all."
        )
    port, log = _free_port(port), state / "server.log"
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", _HOST, "--port", str(port)]
    command += ["--backend-store-uri", local_uri(home), "--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", (state / "artifacts").as_uri()]
    unused = dict.fromkeys(
        ["MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "MLFLOW_ENABLE_AI_GATEWAY"], "false"
    )
    variables = {**os.environ, **NO_TELEMETRY, **unused}
    with (
        log.open("wb") as output,
        subprocess.Popen(
            command, stdout=output, stderr=output, env=variables, cwd=state
        ) as process,
    ):
        try:
            url = f"http://{_HOST}:{port}"
            yield Viewer(url, _first_page(url, process, log), process, log)
        finally:
            process.terminate()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _free_port(wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 65536:
        raise InputError(f"The port must lie between 1 and 65535, not {wanted}.")
    for port in [_USUAL_PORT, 0] if wanted is None else [wanted]:
        with suppress(OSError), socket.create_server((_HOST, port)) as probe:
            return int(probe.getsockname()[1])
    raise InputError(f"Port {wanted} is taken or not allowed. Choose another, or leave it out.")


def _first_page(url: str, process: "subprocess.Popen[bytes]", log: Path) -> str:
    """Wait until the server answers."""
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(
        base_url=f"{url}/api/2.0/mlflow", trust_env=False, verify=False, timeout=60
    ) as api:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                found = api.post("/experiments/search", json={"max_results": 1000})
                if found.is_success:
                    ids = [own["experiment_id"] for own in found.json().get("experiments", ())]
                    return url + _latest(api, ids)
            time.sleep(0.2)
    raise ConnectionError(f"MLflow did not start. Its log is {log}.")


def _latest(api: httpx.Client, experiments: list[str]) -> str:
    search = {"experiment_ids": experiments, "max_results": _MOST_COMPARED + 1}
    runs = api.post("/runs/search", json=search).json().get("runs")  # newest first
    if not runs:
        return ""
    parents = [
        {tag["key"]: tag["value"] for tag in run["data"].get("tags", ())}.get("mlflow.parentRunId")
        for run in runs
    ]
    siblings = [
        run["info"]["run_id"]
        for run, own in zip(runs, parents, strict=True)
        if own and own == parents[0]
    ]
    experiment, view = runs[0]["info"]["experiment_id"], "workflowType=machine_learning"
    if not 1 < len(siblings) <= _MOST_COMPARED:
        return f"/#/experiments/{experiment}/runs?{view}"
    chosen = {"runs": siblings[::-1], "experiments": [experiment]}  # the page wants `runs` first
    query = urlencode({key: json.dumps(ids, separators=(",", ":")) for key, ids in chosen.items()})
    return f"/#/compare-runs?{query}&{view}"
