"""Servers, homes and libraries of other versions than ours are named, with no traceback."""

import importlib
import sqlite3
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from prefect.settings import temporary_settings

from ordervar.cli.app import run
from ordervar.core import InputError
from ordervar.tasks.orchestration import local_server
from ordervar.tasks.orchestration.server import prefect_server
from ordervar.tasks.servers.databases import prepare_database
from ordervar.tasks.tracking import database


@pytest.mark.parametrize(
    ("status", "body", "told"),
    [
        (422, b'{"detail": "no such field"}', "answers with status 422 .*no such field.*upgrade"),
        (404, b"", r"answers with status 404 \(Not Found\).*/api"),
        (200, b"<html>", "answers, but not as Prefect's API"),
    ],
)
def test_a_server_that_answers_is_not_said_to_be_silent(home, status, body, told):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/api"
        try:
            with (
                temporary_settings({"api.url": url, "client.csrf_support_enabled": False}),
                pytest.raises(InputError, match=told),
                prefect_server(home),
            ):
                pass
        finally:
            server.shutdown()


@pytest.mark.parametrize(("library", "module"), [("prefect", local_server), ("mlflow", database)])
def test_a_home_from_a_newer_library_is_named_and_left_as_it_is(tmp_path, library, module):
    path = tmp_path / "their.db"
    prepare_database(path, library, module.SCHEMA, module.migrate)
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'f00000000000'")
    with pytest.raises(InputError, match=f"A newer {library} .*their.db"):
        prepare_database(path, library, module.SCHEMA, module.migrate)
    with closing(sqlite3.connect(path)) as connection:
        assert list(connection.execute("SELECT * FROM alembic_version")) == [("f00000000000",)]


@pytest.mark.parametrize(
    "part",
    [
        "prefect.server.api.server.create_app",
        "prefect.server.database.dependencies.temporary_database_interface",
        "prefect._internal.concurrency.services._QueueServiceBase.drain_all",
    ],
)
def test_a_prefect_without_a_part_that_we_need_is_named(monkeypatch, part):
    monkeypatch.delattr(part)
    monkeypatch.delitem(sys.modules, local_server.__name__)
    with pytest.raises(InputError, match=rf"{part.split('.')[-1]}.*pip install prefect==3"):
        importlib.import_module(local_server.__name__)


def test_an_mlflow_without_a_part_that_we_need_is_named(home, monkeypatch, capsys):
    database.prepare(home)
    monkeypatch.setitem(sys.modules, "mlflow.server.fastapi_app", None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert run(["ui", "--no-browser", "--home", str(home)]) == 2
    told = capsys.readouterr().err
    assert "fastapi_app" in told
    assert "pip install mlflow==3" in told
