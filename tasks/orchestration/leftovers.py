"""What Prefect keeps of a stopped server until the process ends, about 13 MB a flow.

Prefect has no public way to drop it. A version without one of these parts only keeps more memory,
and must not fail a run that has finished. A test holds the pinned version to all of them.
"""

from contextlib import suppress
from functools import partial
from typing import Any

__all__ = ["forget_server"]


def forget_server(app: object) -> None:
    for forget in (partial(_forget_application, app), _forget_queues, _forget_clients):
        with suppress(ImportError, AttributeError):
            forget()


def _forget_application(app: object) -> None:
    from prefect.server.api import server

    server.LIFESPAN_RAN_FOR_APP.discard(app)
    own = (app, getattr(app, "api_app", None))
    caches: list[dict[Any, Any]] = [server.APP_CACHE, server.API_APP_CACHE]
    for cache in caches:
        for key in [key for key, cached in cache.items() if cached in own]:
            del cache[key]


def _forget_queues() -> None:
    """They would get a copy of every later server's events."""
    from prefect.server.utilities.messaging.memory import Topic

    Topic.clear_all()


def _forget_clients() -> None:
    """Each sender of logs or events has left a call for the end, which holds its flow run."""
    from prefect._internal.concurrency.threads import get_global_loop

    calls = get_global_loop()._on_shutdown
    for call in list(calls):
        if getattr(getattr(call.fn, "__self__", None), "_stopped", False):
            calls.remove(call)
