"""Views of an edition's stored figures: outcomes, medians and bands, beside the previous ones.

The terminal, the report and the workbook all read their figures from here.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import pandas as pd

from ordervar.core.comparison.labels import BASELINE, POOL
from ordervar.core.data.panel import parse_period
from ordervar.core.data.revisions import Vintage, rebasings
from ordervar.core.forecast.events import Figure
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.splice import published_figure
from ordervar.tasks.results.labels import stored_labels
from ordervar.tasks.sources.labels import GROWTH_UNITS, Label, Labels
from ordervar.tasks.store import Store

__all__ = ["LARGE_CHANGE", "EditionFigures", "Outlook", "Revision", "SeriesFigures", "given_cells"]

# A change is large beyond this share of the earlier 68% band's width.
LARGE_CHANGE = 0.25
_ROUNDING, _MOST_REVISIONS = 1e-9, 10
_EARLIER = [f"earlier_{quantile}" for quantile in QUANTILES]
_Rows = Mapping[tuple[str, str], pd.DataFrame]  # quantiles by period, for each series and figure


@dataclass(frozen=True, eq=False)
class SeriesFigures:
    """One series' figures by period, by calendar year, and in each year's last period.

    Each frame has the `outcome` or else the quantiles, with the outcome or median as `centre`.
    `earlier_q50` and so on are the previous edition's or, in a scenario, the baseline's. `shift`
    is the median's change as a share of the earlier 68% band's width.
    """

    label: Label
    periods: pd.DataFrame
    years: pd.DataFrame
    year_ends: pd.DataFrame

    @cached_property
    def last_outcome(self) -> pd.Period:
        known = self.periods["outcome"].dropna().index
        last: pd.Period = known[-1] if len(known) else self.periods.index[0] - 1
        return last

    @cached_property
    def ahead(self) -> pd.DataFrame:
        """The periods after the last outcome."""
        return self.periods.loc[self.periods.index > self.last_outcome]

    @cached_property
    def decimals(self) -> int:
        """One for a percentage, unless its bands are very narrow. Else two digits of the band."""
        widths = [self.ahead[f"{side}q84"] - self.ahead[f"{side}q16"] for side in ("", "earlier_")]
        width = pd.concat(widths).median()
        if not 0 < width < math.inf:
            return 2
        if self.label.is_percent and width >= 0.3:
            return 1
        return min(max(1 - math.floor(math.log10(width)), 0), 12)

    @property
    def form(self) -> str:
        return f",.{self.decimals}f"


@dataclass(frozen=True)
class Revision:
    """Of one outcome. `spread` is the standard deviation of the series' outcomes."""

    label: Label
    period: pd.Period
    was: float
    now: float
    spread: float

    @property
    def step(self) -> float:
        """The size that the printed figures must show, if they are to differ."""
        return max(abs(self.now - self.was), 1e-4 * self.spread)


@dataclass(frozen=True, eq=False)
class EditionFigures:
    """An edition's data, and its stored table of `figures`. `models` has the leading one first."""

    vintage: Vintage
    figures: pd.DataFrame
    models: list[str]

    @classmethod
    def stored(cls, store: Store, run_id: int) -> Self:
        figures, models = store.read_all(run_id, ["figures", "models"]).values()
        fitted = list(models["model"])
        added = [own for own in (BASELINE, POOL) if own in set(figures["model"]) - set(fitted)]
        return cls(store.vintage(run_id), figures, [*added, *fitted])


@dataclass(frozen=True, eq=False)
class Outlook:
    """An edition's figures by series, under their `labels` and beside the `previous` edition's."""

    labels: Labels
    current: EditionFigures
    previous: EditionFigures | None = None

    @classmethod
    def stored(cls, store: Store, run_id: int) -> Self:
        current = EditionFigures.stored(store, run_id)
        origin, editions = (
            current.vintage.origin,
            store.query("editions", name=store.run(run_id).name),
        )
        # After a step back with --end, the later editions are no predecessors.
        earlier = [
            run
            for run, then in zip(
                editions["run_id"], map(parse_period, editions["origin"]), strict=True
            )
            if run < run_id and then.freqstr == origin.freqstr and then <= origin
        ]
        previous = EditionFigures.stored(store, earlier[-1]) if earlier else None
        return cls(stored_labels(store, run_id), current, previous)

    @property
    def leader(self) -> str:
        return self.current.models[0]

    def of(self, model: str, scenario: pd.DataFrame | None = None) -> list[list[SeriesFigures]]:
        """Every series at one frequency. In a mixed study: by quarter, then the monthly ones.

        With one scenario's rows of `scenario_figures`, these are set against the baseline.
        """
        vintage, now = self.current.vintage, _rows(self.current.figures, model)
        sides = (now, self._before(model)) if scenario is None else (_rows(scenario, model), now)
        native = [self._series(label, *sides) for label in self.labels.values()]
        if not vintage.quarterly:
            return [native]
        monthly = [own for own in native if own.label.series not in vintage.quarterly]
        return [
            [self._by_quarter(own, *sides) if own in monthly else own for own in native],
            monthly,
        ]

    def revisions(self) -> list[Revision]:
        """Each series' few largest since the previous forecast, largest for their spread first."""
        if self.previous is None:
            return []
        found, before, after = [], self.previous.vintage, self.current.vintage
        for name in after.shared_with(before):
            if name in self._in_new_units or (name in before.quarterly) != (
                name in after.quarterly
            ):
                continue
            label = self.labels[name]
            was, now = (
                published_figure(own.levels[name], own.transforms[name], label.figure)
                for own in (before, after)
            )
            sizes = (now - was).abs() / now.std()
            for period in sizes[sizes > _ROUNDING].nlargest(_MOST_REVISIONS).index:
                found.append(Revision(label, period, was[period], now[period], now.std()))
        return sorted(found, key=lambda own: -abs(own.now - own.was) / own.spread)

    def _before(self, model: str) -> _Rows:
        """The leading model is set against the one that led then, which is what readers saw."""
        if self.previous is None:
            return {}
        rows = _rows(
            self.previous.figures, self.previous.models[0] if model == self.leader else model
        )
        return {key: own for key, own in rows.items() if key[0] not in self._in_new_units}

    @cached_property
    def _in_new_units(self) -> set[str]:
        assert self.previous is not None
        rebased = rebasings(self.previous.vintage, self.current.vintage)
        return {name for name in rebased if self.labels[name].figure == "level"}

    def _series(self, label: Label, now: _Rows, earlier: _Rows) -> SeriesFigures:
        periods = self._frame(label, label.figure, now, earlier)
        if label.figure == "level":
            years, ends = self._frame(label, "annual-average", now, earlier), periods
        else:
            years = self._frame(label, "annual-growth", now, earlier)
            ends = self._frame(label, "year-on-year", now, earlier)
        ends = ends.loc[pd.PeriodIndex(ends.index).month == 12]
        return SeriesFigures(
            label, periods, years, ends.set_axis(pd.PeriodIndex(ends.index).asfreq("Y"))
        )

    def _by_quarter(self, monthly: SeriesFigures, now: _Rows, earlier: _Rows) -> SeriesFigures:
        label = monthly.label
        if label.figure == "level":
            return replace(monthly, periods=self._frame(label, "quarterly-average", now, earlier))
        if label.figure == "year-on-year":
            label = replace(
                label, figure="annualised-growth", unit=GROWTH_UNITS["annualised-growth"]
            )
        periods = self._frame(label, "quarterly-growth", now, earlier)
        return replace(monthly, label=label, periods=periods)

    def _frame(self, label: Label, figure: Figure, now: _Rows, earlier: _Rows) -> pd.DataFrame:
        vintage, name = self.current.vintage, label.series
        outcomes = published_figure(vintage.levels[name], vintage.transforms[name], figure)
        return _side_by_side(outcomes, now.get((name, figure)), earlier.get((name, figure)))


def given_cells(store: Store, run_id: int, scenario: str) -> set[tuple[str, str]]:
    """The series and periods whose values a scenario gives."""
    rows = store.read(run_id, "scenario_forecasts", scenario=scenario, given=True)
    return set(zip(rows["series"], rows["target"], strict=True))


def _rows(figures: pd.DataFrame, model: str) -> _Rows:
    own = figures[figures["model"] == model].set_index("period")
    groups = own[list(QUANTILES)].groupby([own["series"], own["figure"]])
    return {(str(series), str(figure)): rows for (series, figure), rows in groups}


def _side_by_side(
    outcomes: pd.Series, now: pd.DataFrame | None, earlier: pd.DataFrame | None
) -> pd.DataFrame:
    frequency = pd.PeriodIndex(outcomes.index).freqstr
    parts = [outcomes.rename("outcome").to_frame()]
    for rows, prefix in ((now, ""), (earlier, "earlier_")):
        # A series may have changed its frequency since.
        if rows is not None and pd.Period(rows.index[0]).freqstr == frequency:
            parts.append(
                rows.set_axis(pd.PeriodIndex(rows.index, freq=frequency)).add_prefix(prefix)
            )
    table = pd.concat(parts, axis=1, sort=True).reindex(columns=["outcome", *QUANTILES, *_EARLIER])
    width = table["earlier_q84"] - table["earlier_q16"]
    table["centre"] = table["outcome"].fillna(table["q50"])
    table["shift"] = (table["q50"] - table["earlier_q50"]) / width.where(width > 0)
    return table.loc[table["centre"].first_valid_index() : table["centre"].last_valid_index()]
