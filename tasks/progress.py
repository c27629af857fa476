"""How long work tells whoever is watching. By default only notices go anywhere: to the log."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["Listener", "advance", "begin", "listening", "notify"]


class Listener:
    def begin(self, description: str, total: float | None) -> None:
        """A stage starts. Its `total` is None if unknown."""

    def advance(self, amount: float) -> None:
        """Part of the stage's total is done."""

    def notify(self, message: str) -> None:
        """There is something that the user should know."""
        logging.getLogger("ordervar").warning(message)


_listeners = [Listener()]


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def begin(description: str, total: float | None = None) -> None:
    _listeners[-1].begin(description, total)


def advance(amount: float = 1) -> None:
    _listeners[-1].advance(amount)


def notify(message: str) -> None:
    _listeners[-1].notify(message)
