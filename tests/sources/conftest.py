import pytest

from ordervar.tasks.sources.services import web
from support.agencies import agencies_server
from support.fred_server import KEY, fred_server


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a file in the test's folder, and give its path."""

    def write(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def pauses(monkeypatch):
    """The seconds that the client asked to wait. It does not wait them."""
    asked = []
    monkeypatch.setattr(web, "sleep", asked.append)
    return asked


@pytest.fixture
def fred(monkeypatch, pauses):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    with fred_server() as server:
        yield server


@pytest.fixture
def agencies(pauses):
    with agencies_server() as server:
        yield server
