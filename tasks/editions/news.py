"""An update's nowcasts of its quarterly series: why they moved, and their path so far."""

from collections.abc import Iterator, Sequence

import pandas as pd

from ordervar.core.comparison.labels import POOL
from ordervar.core.data.panel import Panel
from ordervar.core.data.revisions import Vintage, comparable, incomparable
from ordervar.core.errors import InputError
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.revisions.news import COLUMNS, RE_ESTIMATION, RELEASE, REVISIONS, news
from ordervar.tasks.editions.edition import Edition, vintage_of
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.sources.dataset import with_first_releases
from ordervar.tasks.store import Store

__all__ = ["explain_nowcasts", "nowcast_path"]

_NOWCAST = ["model", "series", "target"]
# The quarter after the current one ends within so many months.
_NEXT = 6
_LARGEST = 3


def nowcast_path(
    store: Store, editions: Sequence[Edition], forecasts: pd.DataFrame, vintage: Vintage
) -> pd.DataFrame:
    """What each of `editions` said of the open quarters. The last is new, and has `forecasts`."""
    is_open = forecasts["series"].isin(vintage.quarterly) & (forecasts["horizon"] <= _NEXT)
    rows = [forecasts[is_open].assign(edition=editions[-1].number, vintage=editions[-1].vintage)]
    first_month = pd.Period(min(rows[0]["target"])).asfreq("M", "start")
    for edition in editions[:-1]:
        if edition.origin >= first_month - _NEXT:
            before = store.vintage(edition.run_id)
            said = store.read(edition.run_id, "forecasts").merge(rows[0][_NOWCAST])
            said = said[said["series"].isin(comparable(before, vintage))]
            rows.append(said.assign(edition=edition.number, vintage=edition.vintage))
    columns = [*_NOWCAST, "edition", "origin", "vintage", "horizon", "mean", *QUANTILES]
    return pd.concat([own[columns] for own in rows if len(own)], ignore_index=True)


def explain_nowcasts(
    store: Store,
    run_id: int,
    plan: Plan,
    previous: Vintage,
    *,
    changes: pd.DataFrame,
    weights: pd.DataFrame | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The table `news`, whose parts add up to the forecast's `changes`, and what to say of it."""
    try:
        earlier = _as_today(previous, plan)
        parts = {m: news(store.posterior(run_id, m), earlier) for m in plan.study.labelled_models}
    except InputError as error:
        return pd.DataFrame(), [f"The change in the nowcast is not split into news. {error}"]
    if weights is not None:
        parts = {POOL: _pooled(parts, weights), **parts}
    table = pd.concat([own.assign(model=model) for model, own in parts.items()], ignore_index=True)
    table = table.astype({"target": "str"})
    moved = changes.dropna(subset="change").set_index(_NOWCAST)
    table = table.merge(moved.index.to_frame(index=False))
    if table.empty:
        return table, []
    explained = table.groupby(_NOWCAST, sort=False)["impact"].sum()
    rest = (moved["change"].reindex(explained.index) - explained).rename("impact").reset_index()
    rest = rest.assign(part=RE_ESTIMATION, release="", period="")
    table = pd.concat([table, rest], ignore_index=True)[["model", *COLUMNS]]
    leading = table[table["model"] == table["model"].iloc[0]]
    return table, list(_sentences(leading, moved, plan.dataset.panel))


def _as_today(previous: Vintage, plan: Plan) -> Panel:
    previous, transforms, panel = previous.modelled, plan.dataset.transforms, plan.dataset.panel
    if previous.transforms != transforms:
        raise InputError("The last edition had other series or transforms.")
    if rebased := incomparable(previous, vintage_of(plan)):
        raise InputError(f"'{rebased[0]}' is in new units.")
    earlier = Vintage(previous.levels, {name: transforms[name] for name in panel.series}).panel()
    return with_first_releases(earlier, plan.dataset.first_releases)


def _pooled(parts: dict[str, pd.DataFrame], weights: pd.DataFrame) -> pd.DataFrame:
    """All that is linear in the members' means. The members weigh a surprise each their own way."""
    first = next(iter(parts.values()))
    linear = {
        column: sum(own[column] * own["series"].map(weights[label]) for label, own in parts.items())
        for column in ("expected", "weight", "impact")
    }
    return first.assign(**linear)


def _sentences(table: pd.DataFrame, moved: pd.DataFrame, panel: Panel) -> Iterator[str]:
    current = str((panel.origin + 1).asfreq("Q"))
    for key, own in table[table["target"] <= current].groupby(_NOWCAST, sort=False):
        _, series, target = key
        before, now = moved[moved.index.isin([key])][["previous_mean", "mean"]].to_numpy()[0]
        parts = own.groupby("part")["impact"].sum()
        releases = own[own["part"] == RELEASE].groupby("release")["impact"].sum()
        largest = releases[releases.abs().nlargest(_LARGEST).index]
        named = ", ".join(f"{name} {impact:+.2g}" for name, impact in largest.items())
        yield (
            f"{series} in {target} went from {before:.3g} to {now:.3g} in the mean: "
            f"releases {parts.get(RELEASE, 0.0):+z.2g}{f' ({named})' if named else ''}, "
            f"revisions {parts[REVISIONS]:+z.2g}, re-estimation {parts[RE_ESTIMATION]:+z.2g}."
        )
