"""Why an edition's forecast changed, and why the earlier ones were wrong."""

from ordervar.tasks.store.declaration import StoredTable


def _impacts(name: str, *key: str, export: int | None, section: str | None) -> StoredTable:
    columns = {column: int if column == "edition" else str for column in key} | {"impact": float}
    return StoredTable(name, key, columns=columns, periods=(), export=export, section=section)


_CELL, _CAUSE = ("series", "target"), ("part", "source")

TABLES = [
    _impacts("revisions", "model", *_CELL, *_CAUSE, export=62, section=None),
    _impacts(
        "figure_revisions",
        *("model", "series", "figure", "target", *_CAUSE),
        export=64,
        section="revisions",
    ),
    _impacts("forecast_errors", "model", "edition", *_CELL, "part", export=82, section="errors"),
    # What an edition adds to the account of each error that was still open before it.
    _impacts("_error_steps", "model", *_CELL, *_CAUSE, export=None, section=None),
    StoredTable(
        "_samples",
        ("model", "series", "horizon"),
        columns={"model": str, "series": str, "horizon": int, "value": float},
        large=True,
    ),
]
