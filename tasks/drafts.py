"""The file that is written beside a result, and then takes its place."""

import os
import re
from contextlib import suppress
from pathlib import Path

import psutil

__all__ = ["draft_of"]


def draft_of(path: Path) -> Path:
    """This process's own. Any that a killed process left of the same file is removed."""
    pattern = re.compile(rf"\.([1-9]\d{{0,8}})-{re.escape(path.name)}")
    for other in path.parent.glob(".*-*"):
        if (found := pattern.fullmatch(other.name)) and not psutil.pid_exists(int(found[1])):
            with suppress(PermissionError):  # another user's
                other.unlink(missing_ok=True)
    return path.with_name(f".{os.getpid()}-{path.name}")
