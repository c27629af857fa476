"""The one folder that holds all of ordervar's state."""

import os
from pathlib import Path

from ordervar.core.errors import InputError

__all__ = ["folder", "resolve_home"]


def resolve_home(home: str | Path | None = None) -> Path:
    """`home`, else ORDERVAR_HOME, else ./.ordervar, as an absolute path. Nothing is created."""
    path = Path(home or os.environ.get("ORDERVAR_HOME") or ".ordervar").expanduser().resolve()
    if "?" in str(path):
        raise InputError(f"The home {path} has a '?' in its path, which DuckDB cannot take.")
    nearest = next(parent for parent in (path, *path.parents) if parent.exists())
    if not nearest.is_dir():
        raise InputError(f"The home {path} must be a folder, and {nearest} is a file.")
    return path


def folder(home: Path, name: str = "") -> Path:
    """A folder in the home, created if need be."""
    path = home / name
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot create {path}: {error.strerror}. Try another --home.") from None
    return path
