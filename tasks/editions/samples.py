"""A sample of each published cell that no stored fit describes, so that it can be scored later."""

import numpy as np
import pandas as pd

from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.marginals import Predictive
from ordervar.core.forecast.mixture import Mixture
from ordervar.tasks.editions.edition import Edition
from ordervar.tasks.store import Store

__all__ = ["SAMPLES", "sample_rows", "stored_sample"]

SAMPLES = "_samples"
_SIZE = 500


def sample_rows(forecast: Forecast, rows: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced quantiles of the paths, for these of the published `rows`."""
    cells = rows[["series", "horizon"]]
    if cells.empty:
        return cells.assign(value=0.0)
    columns = pd.Index(forecast.panel.series).get_indexer(pd.Index(cells["series"]))
    paths = np.sort(forecast.paths[:, cells["horizon"] - forecast.horizon - 1, columns], axis=0)
    values = paths[((np.arange(_SIZE) + 0.5) * len(paths) / _SIZE).astype(int)]
    # Rounding must not give an exact value a density.
    values = np.where(forecast.is_given(rows), rows["q50"], values)
    return cells.iloc[np.arange(len(cells)).repeat(_SIZE)].assign(value=values.T.ravel())


def stored_sample(store: Store, edition: Edition, label: str) -> Predictive | None:
    """Those of a forecast's cells that have one, each value as a component with no spread."""
    rows = store.read(edition.run_id, SAMPLES, model=label)
    if rows.empty:
        return None
    cells = rows[["series", "horizon"]].drop_duplicates()
    columns, series = pd.factorize(cells["series"])
    values = rows["value"].to_numpy().reshape(len(cells), -1).T[:, None]
    mixture = Mixture(np.column_stack([cells["horizon"], columns]), values, np.zeros(values.shape))
    return Predictive(edition.origin, tuple(series), mixture)
