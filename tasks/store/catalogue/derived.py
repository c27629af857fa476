"""Derived series: their definitions, their components' contributions, and a backtest's record."""

from ordervar.tasks.store.declaration import FIT, QUANTILE_COLUMNS, StoredTable

_CONTRIBUTION = ("model", "series", "figure", "period", "component")
_SCORES = ("actual", "log_score", "crps", "pit", "log_score_mcse", "mean_mcse")

TABLES = [
    StoredTable(
        "derived_series",
        ("position",),
        columns={
            "position": int,
            **dict.fromkeys(("series", "definition", "transform", "quarterly"), str),
        },
    ),
    StoredTable(
        "growth_contributions",
        _CONTRIBUTION,
        columns={
            **dict.fromkeys(_CONTRIBUTION, str),
            "contribution": float,
            "total": float,
            "is_forecast": bool,
        },
        export=25,
    ),
    StoredTable(
        "derived_forecasts",
        (*FIT, "target", "horizon", "series"),
        columns={
            **dict.fromkeys((*FIT, "target"), str),
            "horizon": int,
            "series": str,
            **dict.fromkeys(("mean", "sd"), float),
            **QUANTILE_COLUMNS,
            **dict.fromkeys(_SCORES, float),
        },
    ),
    StoredTable("derived_scores", ("series", "horizon", "model"), section="derived scores"),
]
