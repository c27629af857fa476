"""Making a forecast run its study's next edition, in one transaction."""

from collections.abc import Iterator

import pandas as pd

from ordervar.core.comparison.labels import BASELINE, POOL
from ordervar.core.data.revisions import data_changes, forecast_changes
from ordervar.core.errors import FitError
from ordervar.core.forecast.forecast import Forecast
from ordervar.tasks.editions import notes
from ordervar.tasks.editions.baseline import baseline_with_tables
from ordervar.tasks.editions.edition import Edition, editions, identity, vintage_of
from ordervar.tasks.editions.errors import forecast_errors
from ordervar.tasks.editions.forecasts import (
    edition_forecasts,
    figures_and_events,
    leading_label,
    published_rows,
    stack,
)
from ordervar.tasks.editions.model_changes import on_models, on_regressors
from ordervar.tasks.editions.news import explain_nowcasts, nowcast_path
from ordervar.tasks.editions.pool import planned_pool
from ordervar.tasks.editions.revisions import explain_changes
from ordervar.tasks.editions.samples import SAMPLES, sample_rows
from ordervar.tasks.editions.scenarios import study_scenarios
from ordervar.tasks.editions.track import track_record
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.results.derived import contributions
from ordervar.tasks.results.outlook import EditionFigures, Outlook
from ordervar.tasks.results.runs import describe_failures
from ordervar.tasks.store import Frames, Store

__all__ = ["publish_edition", "require_every_fit"]


def require_every_fit(store: Store, run_id: int) -> None:
    """An edition that lacked a model would hide that model's last good forecast."""
    failures = store.read(run_id, "failures")
    if not failures.empty:
        raise FitError(
            f"A fit failed, so nothing is published.\n{describe_failures(failures)}\n"
            f"The other fits are kept: `ordervar export forecasts --run {run_id}` shows them."
        )


def publish_edition(store: Store, run_id: int, plan: Plan) -> Edition:
    """Add the figures, the changes and the track record to the run, and complete it."""
    study, vintage, pool = plan.study, vintage_of(plan), planned_pool(store, plan)
    published = editions(store, study.name)
    number, origin = len(published) + 1, vintage.origin
    edition = Edition(
        run_id, number, origin, vintage=plan.dataset.vintage, identity=identity(store, plan)
    )

    forecasts, weights = store.read(run_id, "forecasts"), pool.weights if pool else None
    tables = _forecast_tables(store, run_id, plan, weights)
    if pool:
        tables["pool_members"] = pool.members
    forecasts = pd.concat([forecasts, tables["forecasts"]], ignore_index=True)
    added = [*[BASELINE] * plan.round.has_baseline, *[POOL] * (pool is not None)]

    said = [f"Edition {number} of '{study.name}': data to {origin}, vintage {edition.vintage}."]
    if pool:
        said.append(pool.note)
    said += plan.round.notices
    # After a step back with --end, the later editions are no predecessors.
    earlier = [e for e in published if e.origin.freqstr == origin.freqstr and e.origin <= origin]
    if earlier:
        last = EditionFigures.stored(store, earlier[-1].run_id)
        models = [*added, *study.labelled_models]
        outlook = Outlook(plan.labels, EditionFigures(vintage, tables["figures"], models), last)
        previous = last.vintage
        before = _last_forecasts(store, last, earlier[-1].run_id, added)
        first_release = study.data.actuals == "first-release"
        tables |= {
            "data_changes": data_changes(previous, vintage),
            "forecast_changes": forecast_changes(before, forecasts, previous, vintage),
            "track_record": track_record(store, earlier, vintage, first_release=first_release),
        }
        said += on_models(store, earlier[-1].run_id, study.labelled_models, weights)
        said += on_regressors(store, earlier[-1].run_id, run_id)
        said += _since(earlier[-1], outlook, tables)
        accounts, caveats = explain_changes(store, earlier[-1], edition, plan, forecasts, weights)
        tables |= accounts
        tables["forecast_errors"] = forecast_errors(store, earlier, tables)
        said += caveats
        if vintage.quarterly:
            tables["news"], sentences = explain_nowcasts(
                store, run_id, plan, previous, changes=tables["forecast_changes"], weights=weights
            )
            said += sentences
    if vintage.quarterly:
        tables["nowcast_path"] = nowcast_path(store, [*earlier, edition], forecasts, vintage)
    said += notes.on_figures(tables["figures"], tables["events"], study.forecast.events)

    levels = pd.DataFrame({"level": vintage.levels.rename(index=str).stack()})
    row = (number, str(origin), edition.vintage, edition.identity)
    tables |= {
        "editions": pd.DataFrame([row], columns=["edition", "origin", "vintage", "identity"]),
        "levels": levels.reset_index(names=["period", "series"]),
        "notes": pd.DataFrame(enumerate(said, 1), columns=["position", "text"]),
    }
    with store.transaction():
        store.save_inputs(plan.round.inputs)
        store.write(run_id, tables)
        store.finish(run_id)
    return edition


def _forecast_tables(store: Store, run_id: int, plan: Plan, weights: pd.DataFrame | None) -> Frames:
    """Figures, events, assumptions and scenarios, and the rows of `forecasts` that no fit gave."""
    events, fitted = plan.study.forecast.events, store.read(run_id, "forecasts")

    def tables_of(label: str, forecast: Forecast) -> Frames:
        own, is_fitted = contributions(forecast), label in plan.study.labelled_models
        if not is_fitted or plan.derived.added:
            rows = published_rows(forecast, plan, store.actuals(run_id))
            rows = rows.assign(origin=str(forecast.panel.origin))
            derived = rows[rows["series"].isin(list(plan.derived.added))]
            own["forecasts"] = derived if is_fitted else rows
            own[SAMPLES] = sample_rows(forecast, rows if label == BASELINE else derived)
        return own | figures_and_events(forecast, events)

    by_model = {}
    for label, forecast in edition_forecasts(store, run_id, plan, weights):
        by_model[label] = tables_of(label, forecast)
        if label == leading_label(plan):
            alone, leader = forecast, plan.derived.with_totals(forecast)
    baseline, tables = baseline_with_tables(alone, leader, plan.round.assumptions, store, run_id)
    if plan.round.has_baseline:
        by_model[BASELINE] = tables_of(BASELINE, baseline)
    tables |= {"forecasts": fitted.iloc[:0]} | stack(by_model)
    every = tables | {"forecasts": pd.concat([fitted, tables["forecasts"]], ignore_index=True)}
    return tables | study_scenarios(store, run_id, plan, baseline, leader, every)


def _last_forecasts(
    store: Store, last: EditionFigures, run_id: int, added: list[str]
) -> pd.DataFrame:
    """The last edition's. A first baseline or pool is set beside what readers saw then."""
    forecasts = store.read(run_id, "forecasts")
    stand_ins = {
        BASELINE: last.models[0],
        POOL: next(own for own in last.models if own != BASELINE),
    }
    firsts = [
        forecasts[forecasts["model"] == stand_ins[label]].assign(model=label)
        for label in added
        if label not in last.models
    ]
    return pd.concat([forecasts, *firsts], ignore_index=True)


def _since(last: Edition, outlook: Outlook, tables: Frames) -> Iterator[str]:
    yield f"It follows edition {last.number}, with data to {last.origin}, vintage {last.vintage}."
    yield from notes.on_data(tables["data_changes"], outlook)
    yield notes.on_forecasts(outlook)
    yield notes.on_record(tables["track_record"])
