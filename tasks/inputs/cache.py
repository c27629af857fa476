"""Files that only save time or stand in for a download, each named after its key."""

import hashlib
from pathlib import Path
from tempfile import NamedTemporaryFile

from ordervar.tasks.home import create_home

__all__ = ["cache_path", "keep"]


def cache_path(folder: Path, key: str) -> Path:
    return folder / hashlib.sha256(key.encode()).hexdigest()[:32]


def keep(path: Path, content: bytes) -> None:
    """Write the file so that a reader never sees half of it."""
    if cache := next((parent for parent in path.parents if parent.name == "cache"), None):
        create_home(cache.parent)  # a download may be the first thing that a home holds
    path.parent.mkdir(parents=True, exist_ok=True)
    with NamedTemporaryFile(dir=path.parent, delete=False) as partial:
        partial.write(content)
    Path(partial.name).replace(path)
