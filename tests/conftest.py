"""Fixtures for every subject: no telemetry, no stray state, seeds, one real Prefect server."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from ordervar.tasks.orchestration.server import prefect_server
from ordervar.tasks.servers.environment import NO_TELEMETRY
from support.seeds import SHIFT, shift_seeds

_SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_addoption(parser):
    parser.addoption(
        "--seed-shift",
        type=int,
        default=0,
        metavar="N",
        help="give every seed other random numbers, except in tests marked `pinned`",
    )


def pytest_configure(config):
    # Before Prefect or MLflow is imported: both read their settings once.
    prefect_home = tempfile.mkdtemp(prefix="ordervar-tests-")
    config.add_cleanup(lambda: shutil.rmtree(prefect_home, ignore_errors=True))
    os.environ.update(NO_TELEMETRY, PREFECT_HOME=prefect_home, MPLBACKEND="Agg")
    os.environ["PREFECT_SERVER_EPHEMERAL_ENABLED"] = "false"
    for name in ("ORDERVAR_HOME", "MLFLOW_TRACKING_URI", "FRED_API_KEY", "PREFECT_PROFILE"):
        os.environ.pop(name, None)
    for name in ("MLFLOW_EXPERIMENT_ID", "MLFLOW_EXPERIMENT_NAME", "MLFLOW_TRACKING_USERNAME"):
        os.environ.pop(name, None)
    # Tests may reuse a server on this machine, and must never fill a team's with their runs.
    if not os.environ.get("PREFECT_API_URL", "").startswith("http://127.0.0.1:"):
        os.environ.pop("PREFECT_API_URL", None)
    if (shift := config.getoption("seed_shift")) < 0:
        raise pytest.UsageError("--seed-shift cannot be negative.")
    if shift:  # before collection, since some modules draw their data as they are imported
        patch = pytest.MonkeyPatch()
        config.add_cleanup(patch.undo)
        shift_seeds(patch, shift)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """A hook and not a fixture, so that it covers a pinned test's fixtures of any scope."""
    with pytest.MonkeyPatch.context() as patch:
        if item.get_closest_marker("pinned"):
            patch.delenv(SHIFT, raising=False)
        return (yield)


@pytest.fixture(scope="session")
def shared():
    """The folder of real published files, which are not ours to distribute."""
    if not _SHARED.is_dir():
        pytest.skip("needs the published data files in ../shared/data")
    return _SHARED


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """The URL of the session's Prefect server, which subprocesses inherit as PREFECT_API_URL."""
    with prefect_server(tmp_path_factory.mktemp("server")) as url:
        yield url


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"
