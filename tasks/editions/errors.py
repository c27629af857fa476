"""Why earlier forecasts were wrong: the account of each change, carried on to the outcome."""

from collections.abc import Sequence

import pandas as pd

from ordervar.core.forecast.revisions.responses import ASSUMPTIONS, REVISIONS, SURPRISES
from ordervar.tasks.editions.edition import Edition
from ordervar.tasks.store import Frames, Store

__all__ = ["STEPS", "forecast_errors"]

STEPS = "_error_steps"
_KEY = ["model", "edition", "series", "target"]


def forecast_errors(store: Store, earlier: Sequence[Edition], tables: Frames) -> pd.DataFrame:
    """The last edition's table, brought up to the `track_record` among the new `tables`.

    It rests on stored steps and on no fit. An error is left out if one of its steps is not stored.
    """
    before, errors = store.read_all(
        earlier[-1].run_id, ["track_record", "forecast_errors"]
    ).values()
    error, was = (own.set_index(_KEY)["error"] for own in (tables["track_record"], before))
    is_new = ~error.index.isin(was.index)
    # Whatever moves an error once its outcome is known is a revision of that outcome.
    split = errors[_KEY].drop_duplicates().join((error - was).rename("impact"), on=_KEY)
    rows = [errors, split.assign(part=REVISIONS)]
    rows += _new_errors(store, earlier, error[is_new].index.to_frame(index=False), tables[STEPS])
    table = pd.concat(rows, ignore_index=True).astype({"impact": float})
    parts = table.groupby([*_KEY, "part"])["impact"].sum().unstack()
    parts = parts.reindex(columns=[ASSUMPTIONS, REVISIONS, SURPRISES]).fillna(0.0)
    parts[SURPRISES] = error.reindex(parts.index) - parts[ASSUMPTIONS] - parts[REVISIONS]
    table = parts.dropna().melt(var_name="part", value_name="impact", ignore_index=False)
    return table[(table["impact"] != 0) | (table["part"] == SURPRISES)].reset_index()


def _new_errors(
    store: Store, earlier: Sequence[Edition], cells: pd.DataFrame, steps: pd.DataFrame
) -> list[pd.DataFrame]:
    """The steps of these cells, in the editions that lead from theirs to the present one."""
    found, since, line = [], steps, list(earlier)
    while line and len(steps) and (cells["edition"] <= line[-1].number).any():
        edition = line.pop()
        own = cells[cells["edition"] == edition.number]
        # What only later editions assumed is no mistake of this one's. A regressor has no name.
        names = ["", *store.read(edition.run_id, "assumptions")["assumption"]]
        counted = since[since["source"].isin(names)]
        found += [own.assign(part=SURPRISES, impact=0.0), own.merge(counted)]
        steps = store.read(edition.run_id, STEPS)
        since = pd.concat([since, steps], ignore_index=True)
        # After a step back with --end, the later editions are no predecessors.
        while line and line[-1].origin > edition.origin:
            line.pop()
    return found
