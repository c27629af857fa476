"""An edition's forecasts, from its stored fits, and the tables that are read from them."""

from collections.abc import Iterable, Iterator

import pandas as pd

from ordervar.core.comparison.labels import POOL
from ordervar.core.forecast.events import Event
from ordervar.core.forecast.forecast import Forecast
from ordervar.tasks.editions.edition import vintage_of
from ordervar.tasks.editions.pool import stored_weights
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.store import Frames, Store

__all__ = [
    "edition_forecasts",
    "figures_and_events",
    "leading_label",
    "published_marginals",
    "published_rows",
    "stack",
]


def edition_forecasts(
    store: Store, run_id: int, plan: Plan, weights: pd.DataFrame | None
) -> Iterator[tuple[str, Forecast]]:
    """Each model's and then, given its `weights`, the pool's. Only a pool holds them all."""
    members, vintage = {}, vintage_of(plan).modelled
    for label in plan.study.labelled_models:
        forecast = store.posterior(run_id, label).forecast(vintage=vintage)
        if weights is not None:
            members[label] = forecast
        yield label, plan.derived.add_to(forecast)
    if members:
        yield POOL, plan.derived.add_to(Forecast.pool(members, weights))


def published_marginals(store: Store, run_id: int, label: str) -> Forecast:
    """A model's or the pool's forecast without its paths, which a pruned edition still has."""
    weights = stored_weights(store, run_id) if label == POOL else None
    if weights is None:
        return Forecast.of_marginals(store.predictive(run_id, label))
    return Forecast.pool(
        {own: published_marginals(store, run_id, own) for own in weights.columns}, weights
    )


def figures_and_events(forecast: Forecast, events: Iterable[Event]) -> Frames:
    return {"figures": forecast.figures(), "events": forecast.events(events)}


def leading_label(plan: Plan) -> str:
    """The pool, or else the first model: what a baseline is made from."""
    labels = list(plan.study.labelled_models)
    return POOL if plan.study.forecast.pool != "none" and len(labels) > 1 else labels[0]


def published_rows(
    forecast: Forecast, plan: Plan, actuals: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Its summary at the study's horizons, with every nowcast, whole quarter and given value."""
    rows = forecast.summary(actuals)
    is_wanted = rows["horizon"].isin(plan.settings.horizons) | (rows["horizon"] <= 0)
    is_wanted |= rows["series"].isin(list(forecast.panel.quarterly))
    if forecast.baseline is not None:
        is_wanted |= forecast.is_given(rows)
    return rows[is_wanted].astype({"target": "str"})


def stack(parts: dict[str, Frames], column: str = "model") -> Frames:
    """Each table with every part's rows, and the parts' names in a `column`."""
    tables: dict[str, list[pd.DataFrame]] = {}
    for label, frames in parts.items():
        for name, table in frames.items():
            tables.setdefault(name, []).append(table.assign(**{column: label}))
    return {name: pd.concat(own, ignore_index=True) for name, own in tables.items()}
