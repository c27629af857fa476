"""The figures that people publish, and the chances of events, computed path by path.

A quantile of a year's growth is no function of the quarters' quantiles, so each figure is worked
out on every joint path, spliced to the published levels, and only then summarised.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ordervar.core.data.panel import Panel, periods_per_year
from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import Transform, get_transform
from ordervar.core.errors import InputError, unknown
from ordervar.core.forecast.events import Event, figures_of, is_mixed
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.splice import YEARS_BACK, Splice, after_last
from ordervar.core.numerics.arrays import Floats

__all__ = ["as_levels", "check_events", "event_table", "figure_table"]

# A value this close to an event's bound, relative to the figure's size, is on the bound.
_TIE = 1e-10


def figure_table(
    panel: Panel, paths: Floats, horizon: int, vintage: Vintage, exact: pd.DataFrame | None
) -> pd.DataFrame:
    """From paths (P, T, n) and, if there are any, the `exact` quantiles of their cells."""
    tables = {}
    for column, series in enumerate(panel.series):
        if series not in vintage.transforms or series not in vintage.levels:
            raise InputError(f"Figures need the levels and the transform of '{series}'.")
        transform = vintage.transforms[series]
        spliced, own = Splice(panel, horizon, vintage.levels[series], transform), {}
        levels = spliced.levels(paths[:, :, column])
        for figure in figures_of(transform, mixed=is_mixed(vintage.transforms)):
            values = spliced.figure(figure, levels)
            is_open = spliced.open_periods(figure, values)
            quantiles = np.quantile(values[:, is_open], list(QUANTILES.values()), axis=0)
            own[figure] = pd.DataFrame(
                quantiles.T, spliced.labels(figure)[is_open], list(QUANTILES)
            )
        tables[series] = pd.concat(own)
        if exact is not None:
            per_year = periods_per_year(panel.origin) / transform.stride
            tables[series].update(
                _exact_figure(exact[exact["series"] == series], transform, per_year)
            )
    return pd.concat(tables, names=["series", "figure", "period"]).reset_index()


def event_table(
    panel: Panel, paths: Floats, horizon: int, vintage: Vintage | None, events: Iterable[Event]
) -> pd.DataFrame:
    """From paths (P, T, n). After one negative quarter in the data, the next makes two in a row."""
    rows, known = [], vintage or as_levels(panel)
    for event in events:
        if vintage is None and event.figure != "modelled":
            raise InputError(f"The event '{event.name}' rests on the levels, so needs a vintage.")
        check_events([event], known.transforms)
        levels, transform = known.levels[event.series], known.transforms[event.series]
        spliced = Splice(panel, horizon, levels, transform, YEARS_BACK + event.in_a_row)
        labels, own = spliced.labels(event.figure), paths[:, :, panel.series.index(event.series)]
        if event.figure == "modelled":
            values = spliced.modelled(own)
        else:
            values = spliced.figure(event.figure, spliced.levels(own))
        open_ = spliced.open_periods(event.figure, values)
        # Rounding must not decide a tie: in floating point, 3.9 − 3.8 is above 0.1.
        tie = _TIE * np.nan_to_num(np.median(np.abs(values), axis=0)).max()
        low = -np.inf if event.above is None else event.above + tie
        high = np.inf if event.below is None else event.below - tie
        # One half stands for "unknown": a minimum is then "and", and a maximum "or".
        holds = np.where(np.isnan(values), 0.5, (low < values) & (values < high))
        first = after_last(~open_)
        if first == len(labels):  # the paths end before the first open year does
            continue
        runs = sliding_window_view(holds, event.in_a_row, axis=1)[:, first - event.in_a_row + 1 :]
        now = runs.min(axis=2)
        so_far = np.maximum.accumulate(now, axis=1)
        for row in zip(labels[first:], _share(now), _share(so_far), strict=True):
            rows.append((event.name, *row))
    return pd.DataFrame(rows, columns=["event", "period", "probability", "cumulative"])


def check_events(events: Iterable[Event], transforms: Mapping[str, Transform]) -> None:
    """Raise `InputError` for an event on an unknown series, or on a figure that it lacks."""
    for event in events:
        if event.series not in transforms:
            raise unknown(f"series in the event '{event.name}',", event.series, transforms)
        event.check(transforms[event.series], mixed=is_mixed(transforms))


def _exact_figure(rows: pd.DataFrame, transform: Transform, per_year: float) -> pd.DataFrame:
    """A figure that rises with the modelled value alone has that value's quantiles, mapped."""
    values = rows.set_axis(rows["target"].astype(str))[list(QUANTILES)]
    match transform.name:
        case "level":
            return pd.concat({"level": values})
        case "log":
            return pd.concat({"level": values.apply(np.exp)})
        case "growth":
            return pd.concat({"annualised-growth": 100 * (values / 100).apply(np.expm1)})
        case "log-diff":
            return pd.concat({"annualised-growth": 100 * (values * per_year).apply(np.expm1)})
    return pd.concat({"level": values.iloc[:0]})


def as_levels(panel: Panel) -> Vintage:
    level = get_transform("level")
    transforms = {
        n: level.among_months("last" if n in panel.quarterly else None) for n in panel.series
    }
    return Vintage(panel.frame, transforms)


def _share(outcomes: Floats) -> Floats:
    return np.where((outcomes == 0.5).any(axis=0), np.nan, outcomes.mean(axis=0))
