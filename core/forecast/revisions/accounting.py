"""Why a forecast changed: from the earlier one to the later, a step at a time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ordervar.core.data.revisions import rebasings
from ordervar.core.errors import InputError
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.core.forecast.revisions.assumption_steps import AssumedValues, Swaps
from ordervar.core.forecast.revisions.data_steps import DataSteps
from ordervar.core.forecast.revisions.mean_path import KEY, MODELLED, MeanPath
from ordervar.core.forecast.revisions.responses import (
    ASSUMPTIONS,
    ESTIMATION,
    MODEL,
    REVISIONS,
    Cause,
)
from ordervar.core.numerics.arrays import Floats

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
    for own in (earlier, later):
        if own.baseline is not None and not all(move.names for move in own.ensemble.moves):
            raise InputError("A scenario's values have no names to go by: state them by `assume`.")

    def assume(forecast: Forecast, assumptions: Sequence[Assumption]) -> Forecast:
        return forecast.assume(*forecast.reading(assumptions).in_force(), shocks=later.shocks)

    unassumed = later
    while unassumed.baseline is not None:
        unassumed = unassumed.baseline
    steps = DataSteps(MeanPath(earlier, earlier.summary()), later)
    swaps = Swaps(unassumed, earlier.assumptions, later.assumptions, assume)
    is_new_model = _specification(earlier) != _specification(later)
    return account(steps, swaps, MeanPath(later, later.summary()), is_new_model=is_new_model)


def account(data: DataSteps, swaps: Swaps, later: MeanPath, *, is_new_model: bool) -> pd.DataFrame:
    """The table of `why_changed`."""
    change = _comparable(later.values - data.earlier.values.reindex(later.values.index), data)
    size = later.values.abs().groupby(["series", "figure"]).transform("max").reindex(change.index)
    steps = AssumedValues.of(swaps.start, data).holding(data.steps)
    swapped = list(swaps.impacts(later.summary[later.summary["mean"].isna()]))
    causes = [*steps, *(cause for cause, _ in swapped)]
    columns: list[pd.DataFrame | pd.Series] = [data.impacts(steps), *(own for _, own in swapped)]
    impacts = np.column_stack([own.reindex(change.index).fillna(0.0) for own in columns])
    impacts = _without_rounding(impacts, size)
    rest = (change.to_numpy() - impacts.sum(axis=1))[:, None]
    is_assumed = np.array([cause.part == ASSUMPTIONS for cause in causes], dtype=bool)
    if is_assumed.any() and not is_new_model and _is_same_fit(data.earlier.forecast, data.later):
        # The rest is then only the error of working with fewer draws and paths.
        shares = (np.abs(impacts) + np.finfo(float).tiny) * is_assumed
        impacts = impacts + rest * (shares / shares.sum(axis=1, keepdims=True))
    else:
        causes.append(Cause(MODEL if is_new_model else ESTIMATION))
        impacts = np.hstack([impacts, rest])
    return _as_rows(_without_rounding(impacts, size), change.index, causes)


def error_steps(data: DataSteps, still_open: pd.Index) -> pd.DataFrame:
    """What revisions and news on assumed values add to the errors of the earlier forecast's cells.

    The earlier forecast must have its assumptions. The rest of an error is surprise.
    """
    earlier = data.earlier
    assumed, series = AssumedValues.of(earlier.forecast, data), earlier.forecast.panel.series
    steps = {
        cause: step
        for cause, step in data.steps.items()
        if cause.part == REVISIONS or cause.source not in series
    }
    steps = assumed.holding(steps)
    # A regressor's outcome is news on what was assumed of it, under whatever name.
    causes = [Cause(REVISIONS if cause.part == REVISIONS else ASSUMPTIONS) for cause in steps]
    news = assumed.news(still_open)
    values = earlier.values[earlier.values.index.get_level_values("figure") == MODELLED]
    columns = [data.impacts(own).reindex(values.index, fill_value=0.0) for own in (steps, news)]
    impacts = _without_rounding(np.hstack(columns), values.abs().groupby("series").transform("max"))
    return _as_rows(impacts, values.index, [*causes, *news])


def _without_rounding(impacts: Floats, size: pd.Series) -> Floats:
    return np.where(np.abs(impacts) > _ROUNDING * size.to_numpy()[:, None], impacts, 0.0)


def _as_rows(impacts: Floats, index: pd.Index, causes: Sequence[Cause]) -> pd.DataFrame:
    """From a column for each cause, a row for each impact that is not zero."""
    rows, columns = np.nonzero(impacts)
    named = pd.DataFrame(causes, columns=["part", "source"]).iloc[columns].reset_index(drop=True)
    table = index[rows].to_frame(index=False).join(named).assign(impact=impacts[rows, columns])
    return table.groupby([*KEY, "part", "source"], sort=False).sum().reset_index()


def _comparable(change: pd.Series, steps: DataSteps) -> pd.Series:
    """A new base year leaves a series' growth comparable, and not its levels."""
    before, now = steps.earlier.forecast.vintage, steps.later.vintage
    rebased = [] if before is None or now is None else list(rebasings(before, now))
    series, figures = (change.index.get_level_values(name) for name in ("series", "figure"))
    is_rebased = series.isin(rebased) & figures.isin(_LEVELS)
    return change[series.isin(steps.compared) & ~is_rebased].dropna()


def _specification(forecast: Forecast) -> list[object]:
    """All that tells one model or pool from another."""
    model, derivation = forecast.underived, forecast.derivation
    formulas = derivation.formulas if derivation else {}
    return [
        [(fit.model.model_dump_json(), shares.tolist()) for fit, shares in model.fits],
        {
            name: (model.vintage and model.vintage.transforms[name], formulas.get(name))
            for name in model.panel.series
        },
        model.panel.regressors and model.panel.regressors.series,
    ]


def _is_same_fit(earlier: Forecast, later: Forecast) -> bool:
    """Whether they rest on the same draws, whatever the regressors' future."""

    def draws(forecast: Forecast) -> list[Floats]:
        chains = [chain for fit, _ in forecast.fits for chain in fit.chains]
        drawn = [own.var.coefficients if own.paths is None else own.paths for own in chains]
        return [*drawn, *(fit.panel.values for fit, _ in forecast.fits)]

    before, now = draws(earlier), draws(later)
    return len(before) == len(now) and all(
        np.array_equal(*pair, equal_nan=True) for pair in zip(before, now, strict=True)
    )
