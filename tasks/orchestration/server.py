"""The Prefect API that a command talks to: the user's, or one started for the occasion."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ordervar.core.errors import InputError
from ordervar.tasks.home import folder

__all__ = ["NO_TELEMETRY", "Server", "prefect_server", "start_server", "users_api_url"]

NO_TELEMETRY = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
}
_START_SECONDS = 300.0
_STOP_SECONDS = 5.0


@dataclass(frozen=True)
class Server:
    """`process` and `log` are None where the server is the user's."""

    url: str
    process: "subprocess.Popen[bytes] | None" = None
    log: Path | None = None

    def wait(self) -> None:
        """Return once the API answers."""
        if self.process is None:
            return
        import httpx

        deadline = time.monotonic() + _START_SECONDS
        with httpx.Client(trust_env=False, verify=False) as client:  # plain HTTP, and no proxy
            while self.process.poll() is None and time.monotonic() < deadline:
                with suppress(httpx.TransportError):
                    if client.get(f"{self.url}/health").is_success:
                        return
                time.sleep(0.1)
        raise ConnectionError(f"Prefect's server did not start. Its log is {self.log}.")


def users_api_url() -> str | None:
    """The API that PREFECT_API_URL or the active Prefect profile names."""
    from prefect.settings import get_current_settings

    return os.environ.get("PREFECT_API_URL") or get_current_settings().api.url or None


@contextmanager
def prefect_server(home: Path, *, scheduling: bool = False) -> Iterator[Server]:
    """Point Prefect at the user's server, or else at a new one that stops with the block.

    The block is entered at once, so that work can overlap the start: `wait` before the first flow.
    With `scheduling`, a new server also runs the services that fire schedules.
    """
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with ExitStack() as stack:
        if url := users_api_url():
            server = Server(url)
        else:
            server = stack.enter_context(start_server(home, scheduling=scheduling))
            bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or "localhost"
            variables = {"PREFECT_API_URL": server.url, "no_proxy": f"{bypass},127.0.0.1"}
            stack.enter_context(_environment(variables))
        stack.enter_context(temporary_settings({PREFECT_API_URL: server.url}))
        if server.process is None:
            _check_reachable(server.url)
        else:
            stack.push(_flush_clients)
        yield server


@contextmanager
def start_server(home: Path, *, scheduling: bool = False) -> Iterator[Server]:
    """A server on a free loopback port, with its database in the home."""
    state = folder(home, "prefect")
    # Relative to its working folder: in a URL, a home such as `My%20Files` would be decoded.
    database = "sqlite+aiosqlite:///prefect.db"
    variables = {
        **{name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")},
        **NO_TELEMETRY,
        "PREFECT_HOME": str(state),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",  # it does that under a lock
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_UI_ENABLED": "false",
    }
    command = [sys.executable, "-P", "-m", "ordervar.tasks.orchestration.local_server"]
    log = state / "server.log"
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            command + ["--scheduling"] * scheduling,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=variables,
            cwd=state,
            start_new_session=True,  # Ctrl-C must not reach it while the flow still reports to it
        ) as process,
    ):
        assert process.stdin and process.stdout
        try:
            port = process.stdout.readline().decode().strip()
            yield Server(f"http://127.0.0.1:{port}/api", process, log)
        finally:
            process.stdin.close()
            try:
                process.wait(_STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def _check_reachable(url: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import (
        PREFECT_CLIENT_MAX_RETRIES,
        PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED,
        temporary_settings,
    )

    once = {PREFECT_CLIENT_MAX_RETRIES: 1, PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED: False}
    with temporary_settings(once), get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"The Prefect server at {url} does not answer ({error}). Start it, or unset "
                "PREFECT_API_URL, here and in your Prefect profile, and ordervar starts its own."
            )


def _flush_clients(kind: type[BaseException] | None, *_: object) -> None:
    """Prefect sends logs and events from background threads, which would wait for a dead server."""
    if kind is KeyboardInterrupt:
        return
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=_STOP_SECONDS)
    EventsWorker.drain_all(timeout=_STOP_SECONDS)


@contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
