"""The parts of Prefect and MLflow that run a server in this process, and are no public API."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from ordervar.core.errors import InputError
from ordervar.tasks.servers.databases import recorded_version

__all__ = ["internals_of"]


@contextmanager
def internals_of(library: str, schema: Path, *, instead: str) -> Iterator[None]:
    """Import them in this block. `schema` names the version that ordervar is tested with."""
    try:
        yield
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"ordervar cannot start a server with {library} {version(library)}, which lacks a part "
            f"that it needs ({error}). Run `pip install {library}=={recorded_version(schema)}`, "
            f"or {instead}."
        ) from None
