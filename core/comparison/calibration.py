"""Whether outcomes fell where the densities said they would."""

import numpy as np
import pandas as pd

from ordervar.core.comparison.labels import ALL_SERIES

__all__ = ["calibration", "on_common_targets"]


def on_common_targets(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The scored densities whose target is shared by all models of that series and horizon."""
    rows = forecasts.dropna(subset="pit")
    entrants = rows.groupby(["series", "horizon"])["model"].transform("nunique")
    return rows[rows.groupby(["series", "horizon", "target"])["pit"].transform("size") == entrants]


def calibration(forecasts: pd.DataFrame) -> pd.DataFrame:
    """A row per model, series and horizon, and one for the series that all models forecast.

    `coverage_68` and `coverage_90` are the shares of outcomes inside the central intervals,
    `below_05` and `above_95` the shares in each tail. `pit_distance` is the largest gap between
    the distribution function of the probability integral transforms and the uniform one.
    """
    rows = on_common_targets(forecasts)[["model", "series", "horizon", "pit"]]
    shared = rows.groupby("series")["model"].transform("nunique") == rows["model"].nunique()
    rows = pd.concat([rows, rows[shared].assign(series=ALL_SERIES)], ignore_index=True)
    key = ["model", "series", "horizon"]
    pit, groups = rows["pit"], rows.groupby(key)["pit"]
    rank, count = groups.rank(method="first"), groups.transform("size")
    marks = rows.assign(
        coverage_68=pit.between(0.16, 0.84),
        coverage_90=pit.between(0.05, 0.95),
        below_05=pit < 0.05,
        above_95=pit > 0.95,
        gap=np.maximum(rank / count - pit, pit - (rank - 1) / count),
    )
    shares = ("coverage_68", "coverage_90", "below_05", "above_95")
    return marks.groupby(key, sort=False, as_index=False).agg(
        count=("pit", "size"),
        **{name: (name, "mean") for name in shares},
        pit_mean=("pit", "mean"),
        pit_distance=("gap", "max"),
    )
