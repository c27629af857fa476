"""What a shock analysis finds."""

from collections.abc import Mapping

from ordervar.tasks.store.declaration import QUANTILE_COLUMNS, StoredTable

_RESPONSE = {"shock": str, "series": str, "horizon": int}
_POLICY = ("model", "identification", "scenario")
_BANDS = {**QUANTILE_COLUMNS, "probability_positive": float}
_STATISTICS = (
    *("stable_share", "accepted_share", "effective_draws", "instrument_periods"),
    *("first_stage_slope", "first_stage_f", "first_stage_robust_f", "first_stage_r2"),
)


def _table(name: str, key: Mapping[str, type], values: Mapping[str, type]) -> StoredTable:
    key = {"model": str, "identification": str, **key}
    periods = ("period", "target")
    return StoredTable(
        name, tuple(key), columns={**key, **values}, periods=periods, section="shocks"
    )


def _prefixed(prefix: str, columns: Mapping[str, type]) -> dict[str, type]:
    return {f"{prefix}_{name}": kind for name, kind in columns.items()}


TABLES = [
    _table(
        "identifications",
        {},
        {"identify": str, "assumptions": str, "draws": int, "warning": str}
        | dict.fromkeys(_STATISTICS, float),
    ),
    _table(
        "shocks",
        {"position": int},
        {"shock": str, "scaled_by": str, "impact": float, "is_shown": bool},
    ),
    _table("responses", _RESPONSE, _BANDS),
    _table("level_responses", _RESPONSE, _BANDS),
    _table("ordering_responses", _RESPONSE, _BANDS | _prefixed("learned", _BANDS)),
    _table("variance_shares", _RESPONSE, {"mean": float, **QUANTILE_COLUMNS}),
    _table(
        "contributions",
        {"shock": str, "series": str, "period": str},
        {"contribution": float, "is_forecast": bool},
    ),
    _table(
        "policy_scenarios",
        {"scenario": str},
        {"shocks": str, "conditions": int, "plausibility": float, "warning": str},
    ),
    _table(
        "policy_forecasts",
        {"scenario": str, "series": str, "target": str},
        {"horizon": int, "given": bool, **QUANTILE_COLUMNS}
        | _prefixed("baseline", QUANTILE_COLUMNS)
        | _prefixed("plain", QUANTILE_COLUMNS),
    ),
    StoredTable(
        "policy_figures",
        (*_POLICY, "series", "figure", "period"),
        columns={
            **dict.fromkeys([*_POLICY, "series", "figure", "period"], str),
            **QUANTILE_COLUMNS,
        },
    ),
    StoredTable(
        "policy_events",
        (*_POLICY, "event", "period"),
        columns={
            **dict.fromkeys([*_POLICY, "event", "period"], str),
            "probability": float,
            "cumulative": float,
        },
    ),
    _table("policy_shocks", {"scenario": str, "shock": str, "target": str}, QUANTILE_COLUMNS),
]
