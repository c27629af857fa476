"""What an update publishes, and the scenarios that are added to it."""

from ordervar.tasks.store.declaration import FIT, StoredTable

_FIGURE = ("model", "series", "figure", "period")
_EVENT = ("model", "event", "period")

TABLES = [
    StoredTable("editions", ("edition",)),
    StoredTable("levels", ("period", "series")),
    StoredTable("figures", _FIGURE, export=20, section="outlook"),
    StoredTable("events", _EVENT, export=30, section="outlook"),
    StoredTable("notes", ("position",), export=40, section="outlook"),
    StoredTable("data_changes", ("series", "period"), export=50, section="changes"),
    StoredTable("forecast_changes", ("model", "series", "target"), export=60, section="changes"),
    StoredTable("track_record", (*FIT, "edition", "target", "horizon", "series"), export=70),
    StoredTable(
        "track_scores",
        ("model", "series", "horizon", "transform"),
        export=80,
        section="track record",
    ),
    StoredTable(
        "scenario_forecasts",
        ("scenario", "model", "target", "horizon", "series"),
        export=200,
        section="scenarios",
    ),
    StoredTable("scenario_figures", ("scenario", *_FIGURE), export=210, section="scenarios"),
    StoredTable("scenario_events", ("scenario", *_EVENT), export=220, section="scenarios"),
    StoredTable(
        "scenarios",
        ("scenario", "model"),
        columns={"given_figures": str, "note": str, "in_study": bool},
        export=230,
        section="scenarios",
    ),
]
