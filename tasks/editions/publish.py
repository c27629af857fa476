"""Making a forecast run its study's next edition, in one transaction."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ordervar.core.comparison.labels import POOL
from ordervar.core.data.panel import periods_per_year
from ordervar.core.data.revisions import Vintage, data_changes, forecast_changes
from ordervar.core.errors import FitError
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecasts.figures import event_probabilities, figures
from ordervar.core.forecasts.paths import Paths, simulate_paths
from ordervar.core.pooling import pool_paths, pool_probabilities
from ordervar.tasks.editions import notes
from ordervar.tasks.editions.edition import Edition, editions, identity, vintage_of
from ordervar.tasks.editions.model_changes import on_models, on_regressors
from ordervar.tasks.editions.news import explain_nowcasts, nowcast_path
from ordervar.tasks.editions.pool import planned_pool, pool_forecasts
from ordervar.tasks.editions.track import track_record
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.results.outlook import EditionFigures, Outlook
from ordervar.tasks.results.runs import describe_failures
from ordervar.tasks.store import Frames, Store

__all__ = ["path_tables", "publish_edition", "require_every_fit", "stack"]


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

    forecasts, tables, weights = store.read(run_id, "forecasts"), Frames(), None
    if pool:
        tables = {"forecasts": pool_forecasts(store, run_id, pool), "pool_members": pool.members}
        forecasts = pd.concat([forecasts, tables["forecasts"]], ignore_index=True)
        weights = pool.weights
    # A generator, so that no posterior or path is held while the track record loads older fits.
    paths = (
        (name, simulate_paths(store.posterior(run_id, name))) for name in study.labelled_models
    )
    tables |= path_tables(paths, forecasts, plan, weights)

    said = [f"Edition {number} of '{study.name}': data to {origin}, vintage {edition.vintage}."]
    if pool:
        said.append(pool.note)
    # After a step back with --end, the later editions are no predecessors.
    earlier = [e for e in published if e.origin.freqstr == origin.freqstr and e.origin <= origin]
    if earlier:
        last = EditionFigures.stored(store, earlier[-1].run_id)
        models = [*([POOL] if pool else []), *study.labelled_models]
        outlook = Outlook(plan.labels, EditionFigures(vintage, tables["figures"], models), last)
        previous = last.vintage
        before = _last_forecasts(store, earlier[-1].run_id, pooled=pool is not None)
        first_release = study.data.actuals == "first-release"
        tables |= {
            "data_changes": data_changes(previous, vintage),
            "forecast_changes": forecast_changes(before, forecasts, previous, vintage),
            "track_record": track_record(store, earlier, vintage, first_release=first_release),
        }
        said += on_models(store, earlier[-1].run_id, study.labelled_models, weights)
        said += on_regressors(store, earlier[-1].run_id, run_id)
        said += _since(earlier[-1], outlook, tables)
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
        store.write(run_id, tables)
        store.finish(run_id)
    return edition


def path_tables(
    paths: Iterable[tuple[str, Paths]],
    forecasts: pd.DataFrame,
    plan: Plan,
    weights: pd.DataFrame | None,
) -> Frames:
    """`figures` and `events` from each model's paths and, given its `weights`, for their pool."""
    vintage, wanted = vintage_of(plan), plan.study.forecast.events
    members, quantiles, chances = {}, {}, {}
    for label, own in paths:
        quantiles[label] = _figures(own, forecasts[forecasts["model"] == label], vintage)
        chances[label] = event_probabilities(own, vintage.levels, vintage.transforms, wanted)
        if weights is not None:
            members[label] = own
    if weights is not None:
        pooled = pool_paths(members, weights)
        quantiles[POOL] = _figures(pooled, forecasts[forecasts["model"] == POOL], vintage)
        by_event = weights.loc[[event.series for event in wanted]]
        chances[POOL] = pool_probabilities(chances, by_event.set_axis([e.name for e in wanted]))
    return {"figures": stack(quantiles), "events": stack(chances)}


def stack(by_model: Frames) -> pd.DataFrame:
    """Each model's rows as one table, with a `model` column."""
    return pd.concat(
        [own.assign(model=label) for label, own in by_model.items()], ignore_index=True
    )


def _figures(paths: Paths, forecasts: pd.DataFrame, vintage: Vintage) -> pd.DataFrame:
    keys = ["series", "figure", "period"]
    table = figures(paths, vintage.levels, vintage.transforms).set_index(keys)
    # A figure that rises with the modelled value alone has the forecast's own quantiles, which
    # are exact, and must be published only one way.
    for name, rows in forecasts.set_index("target").groupby("series"):
        transform, values = vintage.transforms[str(name)], rows[list(QUANTILES)]
        per_year = periods_per_year(vintage.origin) / transform.stride
        match transform.name:
            case "level":
                figure, exact = "level", values
            case "log":
                figure, exact = "level", values.apply(np.exp)
            case "growth":
                figure, exact = "annualised-growth", 100 * (values / 100).apply(np.expm1)
            case "log-diff":
                figure, exact = "annualised-growth", 100 * (values * per_year).apply(np.expm1)
            case _:
                continue
        table.update(pd.concat({(name, figure): exact}, names=keys))
    return table.reset_index()


def _last_forecasts(store: Store, run_id: int, *, pooled: bool) -> pd.DataFrame:
    """The last edition's. A first pool is set beside what led then, which is what readers saw."""
    forecasts, models = store.read(run_id, "forecasts"), store.read(run_id, "models")
    if not pooled or POOL in set(forecasts["model"]):
        return forecasts
    leading = store.read(run_id, "forecasts", model=models["model"].iloc[0])
    return pd.concat([forecasts, leading.assign(model=POOL)], ignore_index=True)


def _since(last: Edition, outlook: Outlook, tables: Frames) -> Iterator[str]:
    yield f"It follows edition {last.number}, with data to {last.origin}, vintage {last.vintage}."
    yield from notes.on_data(tables["data_changes"], outlook)
    yield notes.on_forecasts(outlook)
    yield notes.on_record(tables["track_record"])
