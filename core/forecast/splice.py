"""From a series' transformed paths to its levels, and from levels to the published figures."""

from typing import Literal

import numpy as np
import pandas as pd

from ordervar.core.data.panel import Panel, periods_per_year
from ordervar.core.data.transforms import Transform
from ordervar.core.forecast.events import ANNUAL, QUARTERLY, Figure
from ordervar.core.numerics.arrays import Bools, Floats

__all__ = ["YEARS_BACK", "Splice", "after_last", "lagged", "published_figure"]

# Calendar years before a series' last observation: a gap in the last, and what it is set against.
YEARS_BACK = 3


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


class Splice:
    """Joins one series' paths (P, T), which end at the `horizon`, to its published levels.

    Its periods run from the start of a calendar year, some `years` before the last observation.
    """

    def __init__(
        self,
        panel: Panel,
        horizon: int,
        levels: pd.Series,
        transform: Transform,
        years: int = YEARS_BACK,
    ) -> None:
        observed, end = panel.frame[str(levels.name)], panel.origin + horizon
        first = f"{observed.dropna().index[-1].year - years}-01"
        rows = pd.period_range(first, end, freq=end.freqstr)[
            transform.stride - 1 :: transform.stride
        ]
        self.periods = rows.asfreq("Q") if transform.quarterly else rows
        self._per_year, self._transform = periods_per_year(self.periods), transform
        self._from_end = np.asarray(rows.astype("int64")) - end.ordinal - 1
        self._observed = observed.reindex(rows).to_numpy()
        self._published = levels.loc[: panel.origin].reindex(rows).set_axis(self.periods)

    @property
    def published(self) -> Floats:
        """The levels in its periods, or NaN."""
        return self._published.to_numpy(np.float64)

    def labels(self, figure: Figure | Literal["modelled"]) -> pd.Index:
        """The periods of a figure. A year or a quarter counts once the paths reach its end."""
        if figure in ANNUAL:
            return self.periods.year[self._per_year - 1 :: self._per_year].astype(str)
        return (self.periods.asfreq("Q")[2::3] if figure in QUARTERLY else self.periods).astype(str)

    def modelled(self, paths: Floats) -> Floats:
        """(P, periods): data where there are any, else the paths' values, else NaN."""
        is_drawn = np.isnan(self._observed) & (self._from_end >= -paths.shape[1])
        return np.where(is_drawn, paths[:, np.where(is_drawn, self._from_end, -1)], self._observed)

    def levels(self, paths: Floats) -> Floats:
        transform = self._transform.among_months(None)
        return _level_paths(self.modelled(paths), self._published, transform)

    def paths(self, levels: Floats, rows: int) -> Floats:
        """The reverse of `levels`: (P, rows), with NaN between a quarterly series' quarters."""
        transform, values = self._transform, levels
        if transform.base != "level":
            values = np.log(levels) if transform.base == "log" else levels / lagged(levels, 1) - 1.0
        for _ in range(transform.differences):
            values = values - lagged(values, 1)
        if transform.annualised:
            values = 100.0 * self._per_year * values
        paths, within = np.full((len(levels), rows), np.nan), self._from_end >= -rows
        values = np.where(np.isnan(self._observed), values, self._observed)
        paths[:, self._from_end[within]] = values[:, within]
        return paths

    def figure(self, figure: Figure, levels: Floats) -> Floats:
        return _figure(figure, levels, self._per_year)

    def open_periods(self, figure: Figure | Literal["modelled"], values: Floats) -> Bools:
        """Those of a figure's periods that lie ahead, or that the paths' `values` fill."""
        places = np.arange(values.shape[1])
        if figure == "modelled":
            return places >= after_last(~np.isnan(self._observed))
        published = self.published
        span = self._per_year if figure in ANNUAL else 3 if figure in QUARTERLY else 1
        filled = np.isnan(self.figure(figure, published[None])[0]) & ~np.isnan(values).all(axis=0)
        return np.asarray(filled | (places >= after_last(~np.isnan(published)) // span))


def _figure(figure: Figure, levels: Floats, per_year: int) -> Floats:
    """From levels (P, periods) that start with a calendar year. Growth is in percent."""
    years = levels.shape[1] // per_year
    match figure:
        case "level":
            return levels
        case "annual-average":
            return np.asarray(levels[:, : years * per_year].reshape(-1, years, per_year).mean(2))
        case "annualised-growth":
            return 100.0 * ((levels / lagged(levels, 1)) ** per_year - 1.0)
        case "year-on-year":
            return 100.0 * (levels / lagged(levels, per_year) - 1.0)
        case "annual-growth":
            averages = _figure("annual-average", levels, per_year)
            return 100.0 * (averages / lagged(averages, 1) - 1.0)
        case "year-on-year-change":
            return levels - lagged(levels, per_year)
        case "quarterly-average":
            return _figure("annual-average", levels, 3)
        case "quarterly-growth":
            return _figure("annualised-growth", _figure("quarterly-average", levels, per_year), 4)


def _level_paths(values: Floats, published: pd.Series, transform: Transform) -> Floats:
    """The published levels, with the open ones worked out from each path's transformed values."""
    levels = np.tile(published.to_numpy(np.float64), (len(values), 1))
    open_ = np.isnan(levels[0])
    if transform.base == "rate":
        edge = after_last(~open_)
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


def lagged(values: Floats, steps: int) -> Floats:
    """Of values (P, periods), with NaN for what lies before the first."""
    return np.pad(values, ((0, 0), (steps, 0)), constant_values=np.nan)[:, :-steps]


def after_last(flags: Bools) -> int:
    return int(np.flatnonzero(flags).max(initial=-1)) + 1
