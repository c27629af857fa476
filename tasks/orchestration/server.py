"""The Prefect API that a flow talks to: the user's, or one started for the occasion."""

import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from importlib.metadata import version
from json import JSONDecodeError
from pathlib import Path
from typing import Any

from ordervar.core.errors import InputError
from ordervar.tasks.home import folder, naming_a_full_disk
from ordervar.tasks.servers.environment import variables, without_password, without_proxy

__all__ = ["prefect_server", "users_api_url"]

_CHECK_ADDRESS = "Check the address, which usually ends in /api"


def users_api_url() -> str | None:
    """The API that PREFECT_API_URL or the active Prefect profile names."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or os.environ.get("PREFECT_API_URL") or None


@contextmanager
def prefect_server(home: Path, *, scheduling: bool = False) -> Iterator[str]:
    """Point Prefect at the user's server, or else at a new one that stops with the block.

    Gives its URL. With `scheduling`, a new server also runs the services that fire schedules.
    """
    with naming_a_full_disk(home), _OWN.borrow(home, scheduling=scheduling) as own:
        settings = own or {"api.url": users_api_url()}
        with _pointing_at(settings):
            if own is None:
                _check_access(settings["api.url"])
            yield settings["api.url"]


def _pointing_at(settings: dict[str, Any]) -> AbstractContextManager[object]:
    from prefect.settings import get_current_settings, temporary_settings

    if get_current_settings().api.url == settings["api.url"]:
        return nullcontext()  # new settings take Prefect a tenth of a second
    return temporary_settings(settings)


class _OwnServer:
    """Prefect allows a process one server, so flows that overlap share the first one's."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = ExitStack()
        self._borrowers = 0
        self._settings: dict[str, Any] = {}

    @contextmanager
    def borrow(self, home: Path, *, scheduling: bool) -> Iterator[dict[str, Any] | None]:
        """The settings that a client needs, or None if the user has a server."""
        with self._lock:
            if self._borrowers:
                wanted = users_api_url() in (None, self._settings["api.url"])
            elif wanted := users_api_url() is None:
                self._settings = self._running.enter_context(_start(home, scheduling=scheduling))
            self._borrowers += wanted
        if not wanted:
            yield None
            return
        try:
            yield self._settings
        finally:
            with self._lock:
                self._borrowers -= 1
                if not self._borrowers:
                    self._running.close()


_OWN = _OwnServer()


@contextmanager
def _start(home: Path, *, scheduling: bool) -> Iterator[dict[str, Any]]:
    """The secret is new each time, and reaches child processes through their environment."""
    from ordervar.tasks.orchestration.local_server import flush_clients, local_server

    state, secret = folder(home, "prefect"), f"ordervar:{secrets.token_urlsafe(32)}"
    with local_server(state, secret, scheduling=scheduling) as url:
        inherited = {
            "PREFECT_API_URL": url,
            "PREFECT_API_AUTH_STRING": secret,
            **without_proxy("127.0.0.1"),
        }
        with variables(inherited):
            try:
                yield {
                    "api.url": url,
                    "api.auth_string": secret,
                    "client.server_version_check_enabled": False,
                    "home": state,
                }
            finally:
                flush_clients()


def _check_access(url: str) -> None:
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.settings import temporary_settings

    once = {"client.max_retries": 1, "client.server_version_check_enabled": False}
    try:
        with temporary_settings(once), get_client(sync_client=True) as client:
            client.read_flows(limit=1)  # the health check needs no credentials, so proves less
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise InputError(
            without_password(
                f"The Prefect server at {url} {_problem(error)}; or unset PREFECT_API_URL, here "
                "and in your Prefect profile, and ordervar starts its own."
            )
        ) from None


def _problem(error: Exception) -> str:
    """What the server did, and what to do about it."""
    import httpx

    if isinstance(error, JSONDecodeError):
        return f"answers, but not as Prefect's API does. {_CHECK_ADDRESS}"
    if not isinstance(error, httpx.HTTPStatusError):
        cause = str(error).partition("\n")[0]
        return f"does not answer ({cause}). Start it"
    reply = error.response
    if reply.status_code in (401, 403):
        return (
            "wants credentials, and got none or wrong ones. Set PREFECT_API_AUTH_STRING "
            "(user:password), or PREFECT_API_KEY for Prefect Cloud"
        )
    if reply.is_server_error:
        cure = "See its log"
    elif reply.status_code in (400, 422):
        cure = f"It may be older than the Prefect {version('prefect')} here: upgrade it"
    else:
        cure = _CHECK_ADDRESS
    said = " ".join(reply.text.split())[:200] or reply.reason_phrase
    return f"answers with status {reply.status_code} ({said}). {cure}"
