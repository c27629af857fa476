"""The one folder that holds all of ordervar's state."""

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ordervar.core.errors import InputError

__all__ = ["DiskFull", "create_home", "folder", "naming_a_full_disk", "resolve_home"]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 2**20


class DiskFull(OSError):
    """The home's disk, or the user's share of it, has no room left."""


def resolve_home(home: str | Path | None = None) -> Path:
    """`home`, else ORDERVAR_HOME, else ./.ordervar, as an absolute path. Nothing is created."""
    path = Path(home or os.environ.get("ORDERVAR_HOME") or ".ordervar").expanduser().resolve()
    if "?" in str(path):
        raise InputError(f"The home {path} has a '?' in its path, which DuckDB cannot take.")
    nearest = next(parent for parent in (path, *path.parents) if parent.exists())
    if not nearest.is_dir():
        raise InputError(f"The home {path} must be a folder, and {nearest} is a file.")
    return path


def create_home(home: Path) -> None:
    """For its owner alone, since forecasts are often confidential. One that exists is left alone.

    With ORDERVAR_SHARED_HOME it gets the permissions of any new folder.
    """
    is_shared = os.environ.get("ORDERVAR_SHARED_HOME", "").lower() in ("1", "true", "yes")
    home.mkdir(mode=0o777 if is_shared else 0o700, parents=True, exist_ok=True)


def folder(home: Path, name: str | Path = "") -> Path:
    """A folder in the home, created if need be."""
    path = home / name
    try:
        create_home(home)
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {path}: {error.strerror}. Try another --home.") from None
    return path


@contextmanager
def naming_a_full_disk(home: Path | None = None) -> Iterator[None]:
    """Raise `DiskFull` in place of what a library makes of one, such as a server's error 500."""
    try:
        yield
    except DiskFull:
        raise
    except Exception as error:
        is_home_full = (
            home is not None and not isinstance(error, InputError) and not _has_room(home)
        )
        if not (is_home_full or _speaks_of_no_room(error)):
            raise
        disk = f"The disk that holds {home}" if is_home_full else "The disk"
        raise DiskFull(
            f"{disk} is full. What was stored is kept: free some space, and run it again to go on."
        ) from error


def _speaks_of_no_room(error: Exception) -> bool:
    """DuckDB and SQLite give only words, and have often freed some room by rolling back."""
    phrases = ["database or disk is full", *map(os.strerror, _NO_ROOM)]
    return any(phrase in str(error) for phrase in phrases)


def _has_room(home: Path) -> bool:
    """By trying, since a quota does not show in the disk's free space."""
    nearest = next(parent for parent in (home, *home.parents) if parent.exists())
    try:
        with tempfile.TemporaryFile(dir=nearest) as probe:
            probe.write(os.urandom(_PROBE_BYTES))
    except OSError as error:
        return error.errno not in _NO_ROOM
    return True
