"""Scores of forecasts that come as a mean and, perhaps, a standard deviation."""

import numpy as np
import pandas as pd
from scipy import special

__all__ = ["score_gaussian"]


def score_gaussian(forecasts: pd.DataFrame, actuals: pd.DataFrame) -> pd.DataFrame:
    """Add each row's outcome and, where it has an `sd`, the scores of that normal density."""
    table = actuals.reindex(index=forecasts["target"])
    actual = table.to_numpy()[
        np.arange(len(table)), table.columns.get_indexer(pd.Index(forecasts["series"]))
    ]
    mean, sd = (forecasts[name].to_numpy(np.float64) for name in ("mean", "sd"))
    z = (actual - mean) / sd
    log_density = -0.5 * (z**2 + np.log(2.0 * np.pi))
    return forecasts.assign(
        actual=actual,
        log_score=log_density - np.log(sd),
        crps=sd * (z * special.erf(z / np.sqrt(2.0)) + 2.0 * np.exp(log_density) - np.pi**-0.5),
        pit=special.ndtr(z),
    )
