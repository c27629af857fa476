"""The assumptions behind an edition's baseline, and the values that its scenarios state."""

from ordervar.tasks.store.declaration import QUANTILE_COLUMNS, StoredTable

_VALUE = dict.fromkeys(("series", "figure", "period"), str)
_BELIEF = {
    **dict.fromkeys(("value", "mean", "sd"), float),
    **QUANTILE_COLUMNS,
    **dict.fromkeys(("model_q50", "model_sd", "distance"), float),
}

TABLES = [
    StoredTable(
        "assumptions",
        ("position",),
        columns={"position": int, "assumption": str, "note": str, "specification": str},
        export=41,
        section="assumptions",
    ),
    StoredTable(
        "assumed_values",
        ("assumption", *_VALUE),
        columns={"assumption": str, **_VALUE, **_BELIEF},
        export=42,
        section="assumptions",
    ),
    StoredTable(
        "assumption_effects",
        ("assumption", *_VALUE),
        columns={"assumption": str, **_VALUE, "effect": float},
        export=43,
        section="assumptions",
    ),
    StoredTable(
        "scenario_values",
        ("scenario", *_VALUE),
        columns={"scenario": str, **_VALUE, **_BELIEF},
        export=240,
        section="scenarios",
    ),
]
