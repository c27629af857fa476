"""The store's SQL: numbered migrations, views and named queries."""

from functools import cache
from importlib.resources import files

__all__ = ["scripts"]


@cache
def scripts(folder: str) -> dict[str, str]:
    """The text of each file in `migrations`, `views` or `queries`, by name and in that order."""
    paths = sorted((files(__name__) / folder).iterdir(), key=lambda path: path.name)
    return {
        path.name.removesuffix(".sql"): path.read_text("utf-8")
        for path in paths
        if path.name.endswith(".sql")
    }
