"""Why a forecast changed: from the earlier one to the later, a step at a time."""

import numpy as np
import pandas as pd

from ordervar.core.data.revisions import rebasings
from ordervar.core.errors import InputError
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.revisions.data_steps import DataSteps
from ordervar.core.forecast.revisions.mean_path import KEY, MODELLED, MeanPath
from ordervar.core.forecast.revisions.responses import ASSUMPTIONS, DATA, ESTIMATION, MODEL, Cause

__all__ = ["account", "error_steps", "why_changed"]

# An impact below this share of its series' values is rounding.
_ROUNDING = 1e-10
_LEVELS = ("level", "annual-average", "quarterly-average", "year-on-year-change")


def why_changed(earlier: Forecast, later: Forecast) -> pd.DataFrame:
    """Split the change between two forecasts into its causes. It needs no further fit.

    Parameters
    ----------
    earlier, later
        Forecasts of models or pools, with any assumptions. Published figures need a vintage.

    Returns
    -------
    DataFrame
        For each `series`, `figure` and `period` that both forecast, the `impact` of each `part`
        and `source`. They add up to the change in the mean or, for a figure other than `modelled`,
        in that figure of the mean path. A part with no impact has no row.

    Examples
    --------
    >>> why_changed(BVAR().fit(march).forecast(8), BVAR().fit(june).forecast(8))
    """
    before, now = earlier.panel.origin, later.panel.origin
    if before.freqstr != now.freqstr or before > now:
        raise InputError(
            f"The earlier forecast has data to {before}, and the later one to {now}. Give two at "
            "the same frequency, the earlier one first."
        )
    if not earlier.fits or not later.fits:
        raise InputError("Only forecasts that come from fits can be set against each other.")
    return account(DataSteps(MeanPath.of(earlier), later), MeanPath.of(later))


def account(steps: DataSteps, later: MeanPath, *, is_new_model: bool | None = None) -> pd.DataFrame:
    """The table of `why_changed`. By default the forecasts' fits tell if the model is new."""
    earlier = steps.earlier
    change = _comparable((later.values - earlier.values.reindex(later.values.index)), steps)
    impacts = steps.impacts(steps.steps).reindex(change.index, fill_value=0.0)
    size = later.values.abs().groupby(["series", "figure"]).transform("max").reindex(change.index)
    impacts = impacts.where(impacts.abs().gt(_ROUNDING * size, axis=0), 0.0)
    rest = change - impacts.sum(axis=1)
    if is_new_model is None:
        is_new_model = _specification(earlier.forecast) != _specification(later.forecast)
    assumed = impacts.loc[:, [cause.part == ASSUMPTIONS for cause in impacts.columns]]
    if not is_new_model and len(assumed.columns) and _is_same_fit(earlier.forecast, later.forecast):
        # The rest is then only the error of working with fewer draws and paths.
        shares = assumed.abs() + np.finfo(float).tiny
        assumed = assumed + shares.div(shares.sum(axis=1), axis=0).mul(rest, axis=0)
        impacts.update(assumed)
    else:
        impacts.insert(len(impacts.columns), Cause(MODEL if is_new_model else ESTIMATION), rest)
    return as_rows(impacts.where(impacts.abs().gt(_ROUNDING * size, axis=0), 0.0))


def error_steps(steps: DataSteps, changes: pd.DataFrame) -> pd.DataFrame:
    """What the later data add to the error of each of the earlier forecast's cells.

    The rest of an error is surprise. It has a row of zero, which tells that the cell was followed.
    """
    cells = steps.earlier.values.loc[:, [MODELLED], :].index
    impacts = steps.impacts(steps.steps).reindex(cells, fill_value=0.0)
    table = as_rows(impacts)
    is_regressor = ~table["source"].isin(steps.earlier.forecast.panel.series)
    table.loc[is_regressor & (table["part"] == DATA), "part"] = ASSUMPTIONS
    table = table[table["part"] != DATA]
    return pd.concat([cells.to_frame(index=False).assign(part=DATA, source="", impact=0.0), table])


def as_rows(impacts: pd.DataFrame) -> pd.DataFrame:
    """From a column for each cause, a row for each impact that is not zero."""
    rows, columns = np.nonzero(impacts.to_numpy())
    causes = pd.DataFrame(list(impacts.columns), columns=list(Cause._fields))
    table = impacts.index[rows].to_frame(index=False, name=KEY)
    table = table.join(causes.iloc[columns].reset_index(drop=True))
    return table.assign(impact=impacts.to_numpy()[rows, columns])


def _comparable(change: pd.Series, steps: DataSteps) -> pd.Series:
    """A new base year leaves a series' growth comparable, and not its levels."""
    before, now = steps.earlier.forecast.vintage, steps.later.vintage
    rebased = [] if before is None or now is None else list(rebasings(before, now))
    series, figures = (change.index.get_level_values(name) for name in ("series", "figure"))
    is_rebased = series.isin(rebased) & figures.isin(_LEVELS)
    return change[series.isin(steps.compared) & ~is_rebased].dropna()


def _specification(forecast: Forecast) -> list[object]:
    transforms = None if forecast.vintage is None else forecast.vintage.transforms
    return [
        (
            fit.model.model_dump_json(),
            [(name, transforms and transforms[name]) for name in fit.panel.series],
            fit.panel.regressors and fit.panel.regressors.series,
            shares.tolist(),
        )
        for fit, shares in forecast.fits
    ]


def _is_same_fit(earlier: Forecast, later: Forecast) -> bool:
    """Whether they rest on the same draws, whatever the regressors' future."""

    def draws(forecast: Forecast) -> list[np.ndarray]:
        chains = [chain for fit, _ in forecast.fits for chain in fit.chains]
        drawn = [own.var.coefficients if own.paths is None else own.paths for own in chains]
        return [*drawn, *(fit.panel.values for fit, _ in forecast.fits)]

    before, now = draws(earlier), draws(later)
    return len(before) == len(now) and all(
        np.array_equal(*pair, equal_nan=True) for pair in zip(before, now, strict=True)
    )
