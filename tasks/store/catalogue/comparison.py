"""Scores, and the comparison of a backtest's models."""

from ordervar.tasks.store.declaration import FIT, StoredTable

_CELL = (*FIT, "target", "horizon", "series")

TABLES = [
    StoredTable("scores", ("model", "series", "horizon")),
    StoredTable("subperiod_scores", ("period", "model", "series", "horizon")),
    StoredTable("score_summary", ("model", "horizon")),
    StoredTable(
        "comparison",
        ("benchmark", "period", "measure", "series", "horizon", "model"),
        section="scores",
    ),
    StoredTable("joint_scores", (*FIT, "target", "horizon"), section="scores"),
    StoredTable("calibration", ("period", "model", "series", "horizon"), section="calibration"),
    StoredTable("pool_forecasts", _CELL, section="pools"),
    StoredTable("pool_weights", (*FIT, "horizon", "series"), section="pools"),
    StoredTable("outside_forecasts", _CELL),
    StoredTable(
        "outside_years",
        ("outsider", "series", "figure", "origin", "year", "model"),
        columns=dict.fromkeys(("outsider", "origin", "series", "figure"), str)
        | {"year": int, "model": str, "mean": float, "actual": float},
    ),
    StoredTable("outside_sources", ("model", "name", "checksum"), section="outsiders"),
]
