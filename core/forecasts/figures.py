"""The figures that people publish, and the chances of events, computed path by path.

A quantile of a year's growth is no function of the quarters' quantiles, so each figure is worked
out on every joint path, spliced to the published levels, and only then summarised.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ordervar.core.data.panel import periods_per_year
from ordervar.core.data.transforms import Transform
from ordervar.core.errors import unknown
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecasts.events import ANNUAL, QUARTERLY, Event, Figure, figures_of, is_mixed
from ordervar.core.forecasts.paths import Paths
from ordervar.core.numerics.arrays import Bools, Floats

__all__ = ["check_events", "event_probabilities", "figures", "published_figure"]

# Calendar years before a series' last observation: a gap in the last, and what it is set against.
_YEARS_BACK = 3
# A value this close to an event's bound, relative to the figure's size, is on the bound.
_TIE = 1e-10


def figures(
    paths: Paths, levels: pd.DataFrame, transforms: Mapping[str, Transform]
) -> pd.DataFrame:
    """Quantiles of each series' published figures, in every period that the data leave open.

    A calendar year appears only if the paths reach its end. A figure is NaN where it needs a level
    that neither data nor paths give.

    Parameters
    ----------
    paths
        From `simulate_paths`, or a scenario's `paths()`.
    levels
        The series before their transforms, indexed by periods.
    transforms
        Each series' transform, from `get_transform`.

    Returns
    -------
    DataFrame
        A row per series, figure and period.

    Examples
    --------
    >>> figures(simulate_paths(posterior, horizon=8), levels, {"GDP": get_transform("growth")})
    """
    tables = []
    for series in paths.panel.series:
        outlook = Outlook(paths, levels[series], transforms[series])
        for figure in figures_of(transforms[series], mixed=is_mixed(transforms)):
            labels, rows, values = outlook.figure(figure)
            quantiles = np.quantile(values[:, rows], list(QUANTILES.values()), axis=0)
            keys = {"series": series, "figure": figure, "period": labels[rows]}
            tables.append(pd.DataFrame(keys | dict(zip(QUANTILES, quantiles, strict=True))))
    return pd.concat(tables, ignore_index=True)


def event_probabilities(
    paths: Paths, levels: pd.DataFrame, transforms: Mapping[str, Transform], events: Iterable[Event]
) -> pd.DataFrame:
    """For each open period, the chance that an event holds then, and that it has held by then.

    A run of periods may begin in the data: after one negative quarter, the next makes two in a row.

    Parameters
    ----------
    paths
        From `simulate_paths`, or a scenario's `paths()`.
    levels
        The series before their transforms, indexed by periods.
    transforms
        Each series' transform, from `get_transform`.
    events
        The events to count.

    Returns
    -------
    DataFrame
        A row per event and period, with `probability` and `cumulative`.

    Examples
    --------
    >>> event_probabilities(paths, levels, transforms, [Event(name="fall", series="GDP", below=0)])
    """
    rows = []
    for event in events:
        check_events([event], transforms)
        years_back = _YEARS_BACK + event.in_a_row
        outlook = Outlook(paths, levels[event.series], transforms[event.series], years_back)
        if event.figure == "modelled":
            labels, open_, values = outlook.modelled()
        else:
            labels, open_, values = outlook.figure(event.figure)
        # Rounding must not decide a tie: in floating point, 3.9 − 3.8 is above 0.1.
        tie = _TIE * np.nan_to_num(np.median(np.abs(values), axis=0)).max()
        low = -np.inf if event.above is None else event.above + tie
        high = np.inf if event.below is None else event.below - tie
        # One half stands for "unknown": a minimum is then "and", and a maximum "or".
        holds = np.where(np.isnan(values), 0.5, (low < values) & (values < high))
        first = _after_last(~open_)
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


def published_figure(levels: pd.Series, transform: Transform, figure: Figure) -> pd.Series:
    """A figure's outcomes in the years that `levels` touch, by period, quarter or year."""
    periods = pd.PeriodIndex(levels.index)
    rows = pd.period_range(f"{periods[0].year}-01", f"{periods[-1].year}-12", freq=periods.freqstr)
    rows = rows[transform.stride - 1 :: transform.stride]
    periods = rows.asfreq("Q") if transform.quarterly else rows
    known = levels.reindex(rows).to_numpy(np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        values = _figure(figure, known[None], periods_per_year(periods))[0]
    if figure in (*ANNUAL, *QUARTERLY):
        periods = periods.asfreq("Y" if figure in ANNUAL else "Q").unique()
    return pd.Series(np.where(np.isfinite(values), values, np.nan), periods)


class Outlook:
    """One series from the start of a calendar year to the end of the paths.

    Its methods give the periods' labels, which of them the data leave open, and each path's values.
    """

    def __init__(
        self, paths: Paths, levels: pd.Series, transform: Transform, years: int = _YEARS_BACK
    ) -> None:
        origin, name = paths.panel.origin, str(levels.name)
        last = paths.panel.frame[name].dropna().index[-1]
        rows = pd.period_range(f"{last.year - years}-01", paths.end, freq=origin.freqstr)
        rows = rows[transform.stride - 1 :: transform.stride]
        self._periods = rows.asfreq("Q") if transform.quarterly else rows
        self._per_year = periods_per_year(self._periods)
        self._observed = paths.panel.frame[name].reindex(rows).to_numpy()
        self._values = paths.of(name, rows)
        published = levels.loc[:origin].reindex(rows).set_axis(self._periods)
        self._published = published.to_numpy(np.float64)
        self._levels = _level_paths(self._values, published, transform.among_months(None))

    def modelled(self) -> tuple[pd.Index, Bools, Floats]:
        ahead = np.arange(len(self._periods)) >= _after_last(~np.isnan(self._observed))
        return self._periods.astype(str), ahead, self._values

    def figure(self, figure: Figure) -> tuple[pd.Index, Bools, Floats]:
        published = _figure(figure, self._published[None], self._per_year)[0]
        values = _figure(figure, self._levels, self._per_year)
        labels, edge = self._periods.astype(str), _after_last(~np.isnan(self._published))
        if figure in ANNUAL:
            labels = self._periods.year.unique().astype(str)[: len(published)]
            edge //= self._per_year
        elif figure in QUARTERLY:
            labels = self._periods.asfreq("Q").unique().astype(str)[: len(published)]
            edge //= 3
        filled = np.isnan(published) & ~np.isnan(values).all(axis=0)
        return labels, filled | (np.arange(len(labels)) >= edge), values


def _figure(figure: Figure, levels: Floats, per_year: int) -> Floats:
    """From levels (P, periods) that start with a calendar year. Growth is in percent."""
    years = levels.shape[1] // per_year
    match figure:
        case "level":
            return levels
        case "annual-average":
            return np.asarray(levels[:, : years * per_year].reshape(-1, years, per_year).mean(2))
        case "annualised-growth":
            return 100.0 * ((levels / _lag(levels, 1)) ** per_year - 1.0)
        case "year-on-year":
            return 100.0 * (levels / _lag(levels, per_year) - 1.0)
        case "annual-growth":
            averages = _figure("annual-average", levels, per_year)
            return 100.0 * (averages / _lag(averages, 1) - 1.0)
        case "year-on-year-change":
            return levels - _lag(levels, per_year)
        case "quarterly-average":
            return _figure("annual-average", levels, 3)
        case "quarterly-growth":
            return _figure("annualised-growth", _figure("quarterly-average", levels, per_year), 4)


def _level_paths(values: Floats, published: pd.Series, transform: Transform) -> Floats:
    """The published levels, with the open ones worked out from each path's transformed values."""
    levels = np.tile(published.to_numpy(np.float64), (len(values), 1))
    open_ = np.isnan(levels[0])
    if transform.base == "rate":
        edge = _after_last(~open_)
        if not open_[edge - transform.periods_lost : edge].any():
            levels[:, edge:] = transform.invert(values[:, edge:], published.iloc[:edge])
        return levels
    if transform.annualised:
        values = values / (100.0 * periods_per_year(published.index[0]))
    known = np.log(levels[0]) if transform.base == "log" else levels[0]
    found = _integrate(values, known, transform.differences)
    levels[:, open_] = np.exp(found) if transform.base == "log" else found
    return levels


def _integrate(differences: Floats, known: Floats, order: int) -> Floats:
    """The NaN cells of `known`, per path, whose differences best match the path's.

    Past the last known value that is a cumulative sum. A hole has more differences than unknowns,
    and they agree if they were drawn under their known sums. If the panel was made without its
    levels they do not, and least squares spreads the discrepancy.
    """
    open_ = np.isnan(known)
    if not order:
        return differences[:, open_]
    operator, targets = np.diff(np.eye(len(known)), order, axis=0), differences[:, order:]
    usable = ~np.isnan(targets[0]) & operator[:, open_].any(axis=1)
    operator, targets = operator[usable], targets[:, usable]
    # Differences ignore a common offset, and without it the solution keeps its digits.
    offset = known[~open_][-1]
    solver = np.linalg.pinv(operator[:, open_], rtol=1e-10)
    found = offset + (targets - operator[:, ~open_] @ (known[~open_] - offset)) @ solver.T
    determined = np.isclose(np.diag(solver @ operator[:, open_]), 1.0)
    return np.where(determined, found, np.nan)


def _lag(values: Floats, steps: int) -> Floats:
    return np.pad(values[:, :-steps], ((0, 0), (steps, 0)), constant_values=np.nan)


def _after_last(flags: Bools) -> int:
    return int(np.flatnonzero(flags).max(initial=-1)) + 1


def _share(outcomes: Floats) -> Floats:
    return np.where((outcomes == 0.5).any(axis=0), np.nan, outcomes.mean(axis=0))
