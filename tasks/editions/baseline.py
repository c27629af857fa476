"""The baseline: an edition's leading forecast under the study's assumptions."""

import json
from collections.abc import Sequence

import pandas as pd

from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.core.forecast.operations.condition.conditions import split_heading
from ordervar.core.shocks.analysis import Shocks
from ordervar.tasks.planning.assumptions import shocks_for
from ordervar.tasks.planning.derived import ADDING_UP
from ordervar.tasks.store import Frames, Store
from ordervar.tasks.study import Study

__all__ = ["assumed", "baseline_with_tables", "stated_values", "stored_assumptions"]

_FIGURE = ["series", "figure", "period"]


def stored_assumptions(store: Store, run_id: int) -> list[Assumption]:
    """Those in force in an edition, in the study's order."""
    rows = store.read(run_id, "assumptions")
    return [Assumption.model_validate(json.loads(own)) for own in rows["specification"]]


def assumed(
    forecast: Forecast, assumptions: Sequence[Assumption], store: Store, run_id: int
) -> Forecast:
    """A forecast of this run under assumptions, less any that its data have overtaken."""
    in_force = forecast.reading(assumptions).in_force()
    return forecast.assume(*in_force, shocks=_shocks(forecast, in_force, store, run_id))


def baseline_with_tables(
    alone: Forecast, leader: Forecast, assumptions: Sequence[Assumption], store: Store, run_id: int
) -> tuple[Forecast, Frames]:
    """The baseline, its assumptions beside the model's own view, and what each does in turn.

    The `leader` is the model `alone`, with any derived totals in place of modelled series.
    """
    if not assumptions:
        return leader, {}
    baseline, before, effects = leader, _medians(leader), []
    if leader is not alone:
        effect = (before - _medians(alone)).rename("effect").reset_index()
        effects.append(effect.assign(assumption=ADDING_UP))
    for count, assumption in enumerate(assumptions, 1):
        baseline = assumed(leader, assumptions[:count], store, run_id)
        after = _medians(baseline)
        effect = (after - before).rename("effect").reset_index()
        effects.append(effect.assign(assumption=assumption.name))
        before = after
    listing = [
        (at, own.name, own.note, own.model_dump_json()) for at, own in enumerate(assumptions, 1)
    ]
    return baseline, {
        "assumptions": pd.DataFrame(
            listing, columns=["position", "assumption", "note", "specification"]
        ),
        "assumed_values": stated_values(leader, assumptions),
        "assumption_effects": pd.concat(effects, ignore_index=True),
    }


def stated_values(forecast: Forecast, assumptions: Sequence[Assumption]) -> pd.DataFrame:
    """A row per value, beside the forecast's own view of it."""
    table = forecast.reading(assumptions).beside(forecast.ensemble)
    parts = [
        (own, "") if own in forecast.panel.series else split_heading(own)
        for own in table.pop("heading")
    ]
    series, figures = zip(*parts, strict=True)
    return table.assign(series=series, figure=[own or "modelled" for own in figures])


def _medians(forecast: Forecast) -> pd.Series:
    return forecast.figures().set_index(_FIGURE)["q50"]


def _shocks(
    forecast: Forecast, assumptions: Sequence[Assumption], store: Store, run_id: int
) -> Shocks | None:
    if not any(own.by for own in assumptions):
        return None
    return shocks_for(forecast, assumptions, Study.model_validate(store.run(run_id).study))
