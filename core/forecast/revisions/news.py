"""The effect of each release on a nowcast (Bańbura and Modugno 2014).

Given a draw of the parameters and volatilities, the recent past and the future are jointly
Gaussian. The nowcast then moves by a weight times each release's surprise, and linearly with the
revisions. All effects are averaged over the draws of the newer fit, which has seen how volatile
the new months were.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import linalg

from ordervar.core.data.panel import Panel
from ordervar.core.data.quarters import with_quarter_ends
from ordervar.core.errors import InputError
from ordervar.core.forecast.revisions.calendar import (
    Datum,
    data_in,
    path_loadings,
    weights_on_cells,
)
from ordervar.core.numerics.arrays import Floats, Ints
from ordervar.core.var.aggregation import aggregate, aggregation_weights

if TYPE_CHECKING:
    from ordervar.core.fitting.posterior import Posterior

__all__ = ["COLUMNS", "RELEASE", "REVISIONS", "RE_ESTIMATION", "news"]

RELEASE, REVISIONS, RE_ESTIMATION = "release", "revisions", "re-estimation"
COLUMNS = [
    "series",
    "target",
    "part",
    "release",
    "period",
    "actual",
    "expected",
    "weight",
    "impact",
]

_DRAWS = 400
# Conditioning starts so many months before the oldest new release, or as early as the fit allows.
_LEAD_IN, _SHORTEST_LEAD_IN = 15, 6


def news(posterior: "Posterior", earlier: Panel) -> pd.DataFrame:
    """Split what new data did to each quarterly series' nowcasts into releases and revisions.

    Parameters
    ----------
    posterior
        A fit to a mixed panel.
    earlier
        The same series as they stood before.

    Returns
    -------
    DataFrame
        For each `series` and `target`, up to the quarter after the current one: a row for each
        release, and one for the revisions. A release's `impact` is the mean over the draws of
        `weight` × (`actual` − `expected`). The impacts add up to the change in the mean forecast,
        with the parameters held as this fit has them.

    Examples
    --------
    >>> news(BVARSVOPL().fit(december.panel()), november.panel())
    """
    panel = posterior.panel
    if not panel.quarterly:
        raise InputError("News explains the nowcasts of a mixed panel, and this one is not mixed.")
    if (earlier.series, earlier.quarterly) != (panel.series, panel.quarterly):
        raise InputError("The earlier data have other series, or another order or frequency.")
    months = _months_needed(posterior, earlier)
    steps = with_quarter_ends(panel, [min(4, posterior.settings.horizons[-1])])[-1]
    calendar = pd.period_range(end=panel.origin + steps, periods=months + steps)
    before, now = data_in(earlier, calendar[:months]), data_in(panel, calendar[:months])
    targets = [
        datum
        for name, weights in panel.quarterly.items()
        for month in calendar[len(weights) - 1 :]
        if month.month % 3 == 0 and (datum := Datum(panel.series.index(name), month)) not in now
    ]
    released = [datum for datum in now if datum not in before]
    split = _Split(before, now, targets, calendar, len(panel.series))
    parts = [split.given(*moments) for moments in _moments(posterior, earlier, months, steps)]
    revisions, surprises, impacts, weights = (
        np.mean(own, axis=0) for own in zip(*parts, strict=True)
    )

    rows = []
    for place, target in enumerate(targets):
        key = panel.series[target.column], target.last.asfreq("Q")
        for at, datum in enumerate(released):
            name, actual = panel.series[datum.column], now[datum]
            period = datum.last.asfreq("Q") if name in panel.quarterly else datum.last
            figures = actual, actual - surprises[at], weights[place, at], impacts[place, at]
            rows.append((*key, RELEASE, name, str(period), *figures))
        rows.append((*key, REVISIONS, "", "", np.nan, np.nan, np.nan, revisions[place]))
    return pd.DataFrame(rows, columns=COLUMNS)


class _Split:
    """The conditioning, for one Gaussian distribution of the cells of a calendar."""

    def __init__(
        self,
        before: dict[Datum, float],
        now: dict[Datum, float],
        targets: list[Datum],
        calendar: pd.PeriodIndex,
        series: int,
    ) -> None:
        kept = [datum for datum in now if datum in before]
        released = [datum for datum in now if datum not in before]
        withdrawn = [datum for datum in before if datum not in now]
        data = [*kept, *released, *withdrawn, *targets]
        self._sums = weights_on_cells(data, calendar, series)
        groups = np.split(
            np.arange(len(data)), np.cumsum([len(kept), len(released), len(withdrawn)])
        )
        self._kept, self._released, self._withdrawn, self._targets = groups
        self._before, self._now = (
            np.array([values.get(datum, np.nan) for datum in data]) for values in (before, now)
        )

    def given(self, mean_before: Floats, mean: Floats, loadings: Floats) -> tuple[Floats, ...]:
        """The revisions' effect (targets), the surprises, and their impacts and weights.

        The two means are the cells' given the months before the calendar, as each vintage has them.
        """
        kept, released, targets = self._kept, self._released, self._targets
        root = self._sums @ loadings
        covariance, mean_before, mean = root @ root.T, self._sums @ mean_before, self._sums @ mean

        def gain(wanted: Ints, known: Ints) -> Floats:
            factor = linalg.cho_factor(covariance[np.ix_(known, known)])
            return np.asarray(linalg.cho_solve(factor, covariance[np.ix_(known, wanted)]).T)

        old = np.append(kept, self._withdrawn)
        start = mean_before[targets] + gain(targets, old) @ (self._before - mean_before)[old]
        wanted = np.append(targets, released)
        expected = mean[wanted] + gain(wanted, kept) @ (self._now - mean)[kept]
        surprises = self._now[released] - expected[len(targets) :]
        weights = gain(targets, np.append(kept, released))[:, len(kept) :]
        return expected[: len(targets)] - start, surprises, weights * surprises, weights


def _months_needed(posterior: "Posterior", earlier: Panel) -> int:
    panel, most = posterior.panel, posterior.chains[0].latent["recent_shocks"].shape[1]
    lateness = (~np.isnan(earlier.values[::-1])).argmax(axis=0).max()
    new = panel.origin.ordinal - earlier.origin.ordinal
    if not 0 <= new <= most - _SHORTEST_LEAD_IN:
        raise InputError(
            f"The earlier data end in {earlier.origin}. News needs data that end between "
            f"{panel.origin - (most - _SHORTEST_LEAD_IN)} and {panel.origin}."
        )
    return int(min(new + lateness + _LEAD_IN, most))


def _moments(
    posterior: "Posterior", earlier: Panel, months: int, steps: int
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """For each draw, the published cells of the last `months` and the next `steps`, row by row:
    their means under each vintage of the months before, and their loadings on standard shocks.
    """
    panel, draws = posterior.panel, posterior.draws_ahead(steps)
    shocks, sds = (
        np.concatenate([chain.latent[name][:, -months:] for chain in posterior.chains], dtype=float)
        for name in ("recent_shocks", "recent_shock_sd")
    )
    weights, series = aggregation_weights(panel)[None], len(panel.series)
    start = panel.periods[-draws.recent.shape[1] : -months]
    revised = np.nan_to_num((earlier.frame.reindex(start) - panel.frame.loc[start]).to_numpy())
    revised[:, [name in panel.quarterly for name in panel.series]] = 0.0
    for place in np.unique(np.linspace(0, len(draws) - 1, _DRAWS).astype(int)):
        draw = draws[place : place + 1]
        drawn = np.hstack([aggregate(draw.recent, weights)[:, -months:], draw.means()]).ravel()
        # The drawn values less their own shocks are the mean, whatever the intercepts were.
        sd = np.hstack([sds[place : place + 1], draw.shock_sd])
        whole = replace(draw, recent=draw.recent[:, :-months], shock_sd=sd, future_drivers=None)
        loadings = path_loadings(whole, months + steps)[0]
        mean = drawn - loadings[:, : months * series] @ shocks[place].ravel()
        shift = replace(whole, recent=whole.recent + revised).means() - whole.means()
        yield mean + shift.ravel(), mean, loadings
