"""The track record: earlier editions, as they were published, scored as outcomes arrive."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ordervar.core.data.quarters import name_quarters
from ordervar.core.data.revisions import Vintage, outcomes
from ordervar.core.forecast.marginals import QUANTILES, Predictive
from ordervar.tasks.editions.edition import Edition
from ordervar.tasks.editions.forecasts import published_marginals
from ordervar.tasks.editions.samples import stored_sample
from ordervar.tasks.store import Store

__all__ = ["track_record"]

_CELL = ["model", "target", "series"]
_PUBLISHED = ["model", "origin", "target", "horizon", "series", "mean", "sd", *QUANTILES]


def track_record(
    store: Store, earlier: Sequence[Edition], current: Vintage, *, first_release: bool
) -> pd.DataFrame:
    """The last edition's record, brought up to date.

    A forecast is scored when its outcome arrives, and again when that is revised, unless
    `first_release`. If a rebasing puts the outcome in other units, the last score stays.
    """
    record = store.read(earlier[-1].run_id, "track_record")
    parts = []
    for edition in earlier:
        scored = record[record["edition"] == edition.number]
        cells = _with_outcomes(store, edition, current)
        before = cells[_CELL].merge(scored, how="left", on=_CELL)["actual"].to_numpy(np.float64)
        due = np.isnan(before) if first_release else before != cells["actual"].to_numpy()
        parts.append(scored)
        for model, own in cells[due].groupby("model"):
            parts += _scored_as_published(store, edition, str(model), own)
    table = pd.concat(parts, ignore_index=True)
    return table.drop_duplicates(["edition", *_CELL], keep="last")


def _with_outcomes(store: Store, edition: Edition, current: Vintage) -> pd.DataFrame:
    previous = store.vintage(edition.run_id)
    known = pd.DataFrame({"actual": outcomes(previous, current).stack()}).dropna()
    known = name_quarters(known.reset_index(names=["target", "series"]), previous.quarterly)
    actuals = known.astype({"target": "str"}).set_index(["target", "series"])
    published = store.read(edition.run_id, "forecasts")[_PUBLISHED]
    cells = published.join(actuals, on=["target", "series"], how="inner")
    return cells.assign(
        edition=edition.number,
        transform=[previous.transforms[name].name for name in cells["series"]],
        error=cells["actual"] - cells["mean"],
    )


def _scored_as_published(
    store: Store, edition: Edition, model: str, cells: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """From the sample of a baseline or a derived series, and otherwise from the fits."""
    if (sample := stored_sample(store, edition, model)) is not None:
        yield from _scored(sample, cells)
        cells = cells[~cells["series"].isin(sample.series)]
    if len(cells):
        for block in published_marginals(store, edition.run_id, model).marginals():
            yield from _scored(block, cells)


def _scored(block: Predictive, cells: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Those of the cells that are in this block, a few at a time."""
    keys = ["horizon", "series"]
    own = cells.merge(block.cells[keys].reset_index(names="place"))
    actual, done = own["actual"].to_numpy(), 0
    for slab, at in block.slabs(actual, own.pop("place").to_numpy()):
        rows, done = own.iloc[done : done + len(at)], done + len(at)
        yield rows.assign(log_score=slab.log_density(at), crps=slab.crps(at), pit=slab.cdf(at))
