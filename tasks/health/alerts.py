"""One message for each new problem, through Apprise. No address leaves the environment."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ordervar.core.errors import InputError
from ordervar.tasks.health.record import Health, Message, save_health
from ordervar.tasks.health.wording import overdue_sentence
from ordervar.tasks.progress import notify
from ordervar.tasks.sources.freshness import Latest
from ordervar.tasks.study.alerts import AlertOptions

if TYPE_CHECKING:
    from apprise import Apprise

__all__ = ["check_addresses", "queue", "queue_failure", "queue_overdue", "send_outbox"]

# These log addresses, and a webhook's secret is its path.
_LOGGERS = ("apprise", "urllib3.connectionpool", "urllib3.connection", "urllib3.util.retry")
_OVERDUE, _FAILURE = "overdue: ", "failure: "


def check_addresses(options: AlertOptions) -> None:
    """Raise `InputError` unless each variable holds an address. Nothing is sent."""
    for variable in options.to:
        with _unlogged():
            _receiver(variable)


def queue(health: Health, subject: str, body: str, to: str | None = None) -> None:
    """For one variable's address, or for all. The time is for a message that arrives late."""
    dated = f"{body}\n\n{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
    for variable in [to] if to else dict.fromkeys(health.alerts.to):
        health.outbox.append(Message(to=variable, title=f"{health.name}: {subject}", body=dated))


def queue_failure(health: Health) -> None:
    """With no failure, this forgets the last one, which is then news if it comes back."""
    failure = health.failure
    for variable in health.alerts.to:
        if _untold(health, variable, _FAILURE, [failure.key] if failure else []) and failure:
            queue(health, "the update failed", failure.cause, variable)


def queue_overdue(health: Health, late: Mapping[str, Latest]) -> None:
    for variable in health.alerts.to:
        if names := _untold(health, variable, _OVERDUE, list(late)):
            body = overdue_sentence({name: late[name] for name in names}, health.labels)
            queue(health, "data are overdue", body, variable)


def send_outbox(home: Path, health: Health) -> None:
    """Oldest first. What cannot be delivered is kept for the next update, with a warning."""
    health.outbox = [message for message in health.outbox if message.to in health.alerts.to]
    health.told = {to: told for to, told in health.told.items() if to in health.alerts.to}
    save_health(home, health)
    for variable in dict.fromkeys(health.alerts.to):
        try:
            for message in [own for own in health.outbox if own.to == variable]:
                _send(message)
                health.outbox.remove(message)
                save_health(home, health)
        except (InputError, ConnectionError) as error:
            notify(f"Warning: an alert was not delivered, and the next update tries again. {error}")


def _untold(health: Health, variable: str, kind: str, present: list[str]) -> list[str]:
    """Those of the present problems of one kind that are news there. They then count as told."""
    before = health.told.get(variable, [])
    others = [key for key in before if not key.startswith(kind)]
    health.told[variable] = others + [kind + key for key in present]
    return [key for key in present if kind + key not in before]


def _send(message: Message) -> None:
    with _unlogged():
        # Saying that it is text has it escaped for services that take HTML or Markdown.
        sent = _receiver(message.to).notify(message.body, message.title, body_format="text")
    if not sent:
        raise ConnectionError(
            f"The address in {message.to} refused it or did not answer. "
            "`apprise -vv -b test ADDRESS` shows why."
        )


def _receiver(variable: str) -> "Apprise":
    from apprise import Apprise, AppriseAsset

    if not (address := os.environ.get(variable, "").strip()):
        raise InputError(f"`[alerts]` names the environment variable {variable}, which is not set.")
    # Its own pictures would be fetched from the web by whoever reads the message.
    asset = AppriseAsset(image_url_mask="", image_url_logo="", async_mode=False)
    asset.app_id = asset.app_desc = "ordervar"
    receiver = Apprise(asset=asset)
    if not receiver.add(address):
        raise InputError(
            f"{variable} holds no address that Apprise knows, such as "
            "mailtos://user:password@host?to=desk@example.org or jsons://host/path."
        )
    return receiver


@contextmanager
def _unlogged() -> Iterator[None]:
    def drop(record: logging.LogRecord) -> bool:
        return False

    for name in _LOGGERS:
        logging.getLogger(name).addFilter(drop)
    try:
        yield
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(drop)
