"""The environment variables through which Prefect and MLflow take their settings."""

import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager

__all__ = [
    "NO_TELEMETRY",
    "only_variables",
    "quieten_libraries",
    "set_defaults",
    "variables",
    "without_password",
]

NO_TELEMETRY = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
}


def quieten_libraries() -> None:
    """Call it before Prefect is imported."""
    set_defaults(NO_TELEMETRY)
    # Where HOME is read-only. Prefect's files go in ordervar's home.
    warnings.filterwarnings("ignore", "Failed to create the Prefect home directory")


def set_defaults(defaults: Mapping[str, str]) -> None:
    """Set those that the user has not."""
    for name, value in defaults.items():
        os.environ.setdefault(name, value)


@contextmanager
def variables(values: Mapping[str, str | None]) -> Iterator[None]:
    """Set them for the block. None removes one."""
    before = {name: os.environ.get(name) for name in values}
    _update(values)
    try:
        yield
    finally:
        _update(before)


def only_variables(prefix: str, values: Mapping[str, str]) -> AbstractContextManager[None]:
    """Set them for the block, and hide every other whose name starts with `prefix`."""
    hidden = dict.fromkeys(name for name in os.environ if name.startswith(prefix))
    return variables({**hidden, **values})


def without_password(text: str) -> str:
    """For a message that quotes a server's address."""
    return re.sub(r"(?<=://)[^/\s]*@", "", text)


def _update(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
