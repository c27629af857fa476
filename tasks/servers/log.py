"""A log file for a server that runs in this process, which would otherwise fill the terminal."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

__all__ = ["logging_to"]


@contextmanager
def logging_to(path: Path, names: Iterable[str]) -> Iterator[None]:
    """For the block, the warnings of these loggers go to `path` and nowhere else."""
    handler = logging.FileHandler(path, "w", encoding="utf-8")
    handler.setLevel(logging.WARNING)
    loggers = [logging.getLogger(name) for name in names]
    before = [(logger.handlers, logger.propagate) for logger in loggers]
    for logger in loggers:
        logger.handlers, logger.propagate = [handler], False
    try:
        yield
    finally:
        for logger, (handlers, propagate) in zip(loggers, before, strict=True):
            logger.handlers, logger.propagate = handlers, propagate
        handler.close()
