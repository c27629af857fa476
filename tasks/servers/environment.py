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
    "without_proxy",
]

NO_TELEMETRY = {
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
}
_HOST = r"\w+://(?:[^/\s]*@)?([\w-]+(?:\.[\w-]+)*)"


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


def without_proxy(host: str) -> dict[str, str]:
    """The variables that keep `host` away from the proxy, and leave other hosts as they were.

    On Windows and macOS, Python ignores the system's proxy as soon as `no_proxy` is set. So that
    proxy moves into variables too. Its exceptions cannot all be written there, and are kept for
    the addresses in the environment: those of MLflow and of alerts.
    """
    from urllib import request  # slow to import, and few commands need it

    proxies = request.getproxies()
    if not proxies.keys() - {"no"}:
        return {}
    if request.getproxies_environment():
        return {"no_proxy": f"{proxies.get('no', 'localhost')},{host}"}
    addresses = (re.match(_HOST, value) for value in os.environ.values())
    excepted = [found[1] for found in addresses if found and request.proxy_bypass(found[1])]
    moved = {f"{scheme}_proxy": address for scheme, address in proxies.items()}
    return moved | {"no_proxy": ",".join(["localhost", host, *excepted])}


def _update(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
