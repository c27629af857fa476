"""The report's parts, in their order. A new section is a function and one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ordervar.tasks.report.page import Section
from ordervar.tasks.report.sections import nowcasts, outlook, provenance, record, regressors, scores
from ordervar.tasks.report.sections.assumptions import assumptions
from ordervar.tasks.report.sections.derived import derived, derived_scores
from ordervar.tasks.report.sections.errors import why_it_was_wrong
from ordervar.tasks.report.sections.fits import Fits
from ordervar.tasks.report.sections.revisions import why_it_changed
from ordervar.tasks.report.sections.scenarios import scenarios
from ordervar.tasks.report.sections.selection import selection_sections
from ordervar.tasks.report.sections.shocks import shock_sections
from ordervar.tasks.report.sections.technical import technical_notes
from ordervar.tasks.results.run_tables import RunTables
from ordervar.tasks.results.score_table import Standings

__all__ = ["OUTLINE", "Material", "Part"]


@dataclass(frozen=True)
class Material:
    """What the sections are made from."""

    tables: RunTables

    @cached_property
    def standings(self) -> Standings:
        return Standings(self.tables)

    @property
    def models(self) -> list[str]:
        """Those with forecasts, the leading one first."""
        return self.standings.leaders

    @cached_property
    def fits(self) -> Fits:
        return Fits(self.tables, self.models)


@dataclass(frozen=True)
class Part:
    """Runs of these `kinds` have it, unless all tables that name it as their section are empty."""

    name: str
    kinds: tuple[str, ...]
    build: Callable[[Material], Section | list[Section]]


def _technical(tables: RunTables) -> Section:
    return technical_notes([*outlook.about_edition(tables), *provenance.cautions(tables)])


_UPDATE, _BACKTEST, _SELECTION = ("forecast",), ("backtest", "sweep"), ("select",)
_FITTED, _SHOCKS = _UPDATE + _BACKTEST, ("shocks",)

OUTLINE = [
    Part("revisions", _UPDATE, lambda m: why_it_changed(m.tables)),
    Part("nowcast", _UPDATE, lambda m: nowcasts.nowcast(m.tables, m.models)),
    Part("outlook", _UPDATE, lambda m: outlook.forecast(m.tables, m.fits.outlook())),
    Part("assumptions", _UPDATE, lambda m: assumptions(m.tables)),
    Part("derived", _UPDATE, lambda m: derived(m.tables)),
    Part("regressors", _UPDATE, lambda m: regressors.regressors(m.tables)),
    Part("changes", _UPDATE, lambda m: outlook.changes(m.tables)),
    Part("scenarios", _UPDATE, lambda m: scenarios(m.tables)),
    Part("track record", _UPDATE, lambda m: outlook.track_record(m.tables)),
    Part("errors", _UPDATE, lambda m: why_it_was_wrong(m.tables)),
    Part("nowcast scores", _BACKTEST, lambda m: nowcasts.nowcast_scores(m.standings)),
    Part("league", _BACKTEST, lambda m: scores.league(m.standings)),
    Part("cumulative", _BACKTEST, lambda m: record.cumulative(m.standings)),
    Part("scores", _BACKTEST, lambda m: scores.score_tables(m.standings)),
    Part("derived scores", _BACKTEST, lambda m: derived_scores(m.tables)),
    Part("outsiders", _BACKTEST, lambda m: scores.outsiders(m.tables)),
    Part("calibration", _BACKTEST, lambda m: record.calibration(m.standings)),
    Part("pools", _BACKTEST, lambda m: record.pools(m.standings)),
    Part("forecasts", _BACKTEST, lambda m: Section("Forecasts", m.fits.forecasts())),
    Part("technical notes", _UPDATE, lambda m: _technical(m.tables)),
    Part("trends", _FITTED, lambda m: m.fits.trends()),
    Part("ordering", _FITTED, lambda m: m.fits.ordering()),
    Part("volatility", _FITTED, lambda m: m.fits.volatility()),
    Part("networks", _FITTED, lambda m: m.fits.networks()),
    Part("selection", _SELECTION, lambda m: selection_sections(m.tables)),
    Part("shocks", _SHOCKS, lambda m: shock_sections(m.tables)),
    Part("diagnostics", _FITTED + _SELECTION + _SHOCKS, lambda m: provenance.diagnostics(m.tables)),
    Part("provenance", _FITTED + _SELECTION + _SHOCKS, lambda m: provenance.provenance(m.tables)),
]
