"""How long work tells whoever is watching. By default only notices go anywhere: to the logs."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

__all__ = ["Listener", "advance", "begin", "listening", "notify", "text_bar"]


class Listener:
    def begin(self, description: str, total: float | None) -> None:
        """A stage starts. Its `total` is None if unknown."""

    def advance(self, amount: float) -> None:
        """Part of the stage's total is done."""

    def notify(self, message: str) -> None:
        """There is something that the user should know."""
        logging.getLogger("ordervar").warning(message)


class _TextBar(Listener):
    """One line, redrawn after a carriage return, which notebooks show without any widget."""

    _WIDTH = 20

    def __init__(self) -> None:
        self._description, self._total, self._done, self._line = "", 0.0, 0.0, ""

    def begin(self, description: str, total: float | None) -> None:
        self._description, self._total, self._done = description, total or 0.0, 0.0
        self.advance(0)

    def advance(self, amount: float) -> None:
        self._done += amount
        share = min(self._done / self._total, 1.0) if self._total else 0.0
        bar = "#" * round(share * self._WIDTH)
        self._draw(f"{self._description} [{bar:{self._WIDTH}}] {share:.0%}")

    def notify(self, message: str) -> None:
        self.clear()
        print(message, file=sys.stderr)

    def clear(self) -> None:
        self._draw("")

    def _draw(self, line: str) -> None:
        if line != self._line:
            print(f"\r{line:{len(self._line)}}", end="" if line else "\r", file=sys.stderr)
            sys.stderr.flush()
            self._line = line


_listeners = [Listener()]


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def text_bar() -> Iterator[None]:
    """Show the progress and notices of the work inside, in a notebook or a script."""
    bar = _TextBar()
    try:
        with listening(bar):
            yield
    finally:
        bar.clear()


def begin(description: str, total: float | None = None) -> None:
    _listeners[-1].begin(description, total)


def advance(amount: float = 1) -> None:
    _listeners[-1].advance(amount)


def notify(message: str) -> None:
    _listeners[-1].notify(message)
    _log_to_prefect(message)


def _log_to_prefect(message: str) -> None:
    """To the flow run's page alone: the run's logger would print it a second time."""
    if "prefect.context" not in sys.modules:  # so no flow runs, and Prefect is slow to import
        return
    from prefect.context import FlowRunContext, TaskRunContext
    from prefect.logging.handlers import APILogHandler

    if FlowRunContext.get() or TaskRunContext.get():
        record = logging.LogRecord("ordervar", logging.WARNING, __file__, 0, message, None, None)
        APILogHandler().handle(record)
