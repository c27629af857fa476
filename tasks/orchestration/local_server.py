"""Prefect's own API server on loopback, in a thread of this process.

As a thread it shares the libraries that the flow has loaded, and cannot outlive its owner.
"""

import asyncio
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from prefect.context import SettingsContext
from prefect.logging.configuration import setup_logging
from prefect.settings import Profile, Settings

from ordervar.tasks.orchestration.leftovers import forget_server
from ordervar.tasks.servers.databases import database_url, prepare_database
from ordervar.tasks.servers.environment import NO_TELEMETRY, only_variables
from ordervar.tasks.servers.internals import internals_of
from ordervar.tasks.servers.log import logging_to

__all__ = ["flush_clients", "local_server"]

SCHEMA = Path(__file__).with_name("prefect_schema.sql")
_LOGGERS = ("prefect.server", "uvicorn", "docket")
_STOP_SECONDS, _FLUSH_SECONDS = 10.0, 5.0

with internals_of("prefect", SCHEMA, instead="set PREFECT_API_URL to a server of your own"):
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface
    from prefect.server.database.dependencies import temporary_database_interface

    _DRAINS = APILogWorker.drain_all, EventsWorker.drain_all


@contextmanager
def local_server(state: Path, secret: str, *, scheduling: bool) -> Iterator[str]:
    """The URL of a server that answers only those who know `secret`, with its files in `state`."""
    setup_logging()  # its first call clears handlers, and would otherwise come after ours are set
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        temporary_database_interface(),  # or Prefect would keep to an earlier server's file
        logging_to(state / "server.log", _LOGGERS),
    ):
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        prepare_database(state / "prefect.db", "prefect", SCHEMA, migrate)
        settings = _settings(
            state / "prefect.db",
            PREFECT_API_URL=url,
            PREFECT_SERVER_API_AUTH_STRING=secret,
            PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS=url,  # which is no page's origin
        )
        with _using(settings):
            app = create_app(ephemeral=not scheduling, ignore_cache=True)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="on",
            timeout_keep_alive=600,
            timeout_graceful_shutdown=1,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(
            target=_serve, args=(server, listener, settings), name="prefect-server", daemon=True
        )
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise ConnectionError(
                        f"Prefect's server did not start. Its log is {state / 'server.log'}."
                    )
                time.sleep(0.02)
            yield url
        finally:
            server.should_exit = True
            thread.join(_STOP_SECONDS)
            forget_server(app)


def flush_clients() -> None:
    """Prefect sends logs and events from background threads, which would wait for a dead server."""
    for drain in _DRAINS:
        drain(timeout=_FLUSH_SECONDS)


def migrate(path: Path) -> None:
    """Run Prefect's migrations, in a thread because a notebook's own has an event loop."""

    async def upgrade() -> None:
        database = provide_database_interface()
        try:
            await database.create_db()
        finally:
            await (await database.engine()).dispose()

    def run() -> None:
        with _using(_settings(path)), temporary_database_interface():
            asyncio.run(upgrade())

    with ThreadPoolExecutor(1) as thread:
        thread.submit(run).result()


def _settings(database: Path, **own: str) -> Settings:
    """Free of the user's own settings, which may name another database or open it to others."""
    variables = {
        **NO_TELEMETRY,
        **own,
        "PREFECT_HOME": str(database.parent),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database_url("sqlite+aiosqlite", database),
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT_SERVER_DOCKET_NAME": secrets.token_hex(8),  # apart from an earlier server's queue
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # it has no automations to fire
        "PREFECT_SERVER_UI_ENABLED": "false",
    }
    with only_variables("PREFECT_", variables):
        return Settings()


def _using(settings: Settings) -> SettingsContext:
    return SettingsContext(profile=Profile(name="ordervar", settings={}), settings=settings)


def _serve(server: uvicorn.Server, listener: socket.socket, settings: Settings) -> None:
    async def run() -> None:
        try:
            await server.serve([listener])
        finally:
            await (await provide_database_interface().engine()).dispose()

    with _using(settings):
        asyncio.run(run())
