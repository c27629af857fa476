"""Why the headline figures changed since the last edition: two sentences, a chart and tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ordervar.core.data.panel import periods_per_year
from ordervar.core.forecast.events import ANNUAL, QUARTERLY
from ordervar.core.forecast.revisions.responses import (
    ASSUMPTIONS,
    DATA,
    ESTIMATION,
    MODEL,
    REVISIONS,
)
from ordervar.core.plots.revisions import revision_chart
from ordervar.tasks.report.formatting import listed, number
from ordervar.tasks.report.page import Block, Fold, Picture, Section, Text
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.results.outlook import SeriesFigures
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["revision_sentences", "why_it_changed"]

_PARTS = {
    DATA: "New data",
    REVISIONS: "Revised data",
    ASSUMPTIONS: "Assumptions",
    ESTIMATION: "Re-estimation",
    MODEL: "Change of model",
}
_MOST_NAMED, _MOST_PERIODS, _NEAREST = 4, 6, 4
# A source gets a bar of its own from this share of the largest impact.
_WORTH_A_BAR = 0.05
_GUIDE = (
    "New data count by how far they differed from the last forecast. Re-estimation is what the "
    "model has learnt since, with a little simulation error. Only means add up, so these changes "
    "are in the mean path, and can differ a little from those in the medians elsewhere."
)


@dataclass(frozen=True, eq=False)
class _Change:
    """Of one headline figure: its `rows` of `figure_revisions`, with labels for their sources."""

    series: SeriesFigures
    target: str
    rows: pd.DataFrame

    @property
    def subject(self) -> str:
        return f"{self.series.label.title} in {self.target}"

    def shows(self, impact: float) -> bool:
        return bool(round(impact, self.series.decimals))

    def amount(self, impact: float) -> str:
        return number(abs(impact), self.series.form)

    def direction(self) -> str:
        """Such as `0.3 points lower`."""
        total = self.rows["impact"].sum()
        if not self.shows(total):
            return "little changed" if len(self.rows) else "unchanged"
        unit = " points" if self.series.label.is_percent else ""
        return f"{self.amount(total)}{unit} {'higher' if total > 0 else 'lower'}"

    def causes(self) -> list[tuple[str, float]]:
        """Each part in words, or each assumption, with its impact. The largest comes first."""
        found = []
        for part, rows in self.rows.groupby("part"):
            if part == ASSUMPTIONS:
                named = zip(rows["source"], rows["impact"], strict=True)
                found += [(f"the assumption “{name}”", impact) for name, impact in named]
            else:
                found.append((_in_words(str(part), rows), rows["impact"].sum()))
        return sorted(found, key=lambda cause: -abs(cause[1]))


def revision_sentences(tables: RunTables) -> list[str]:
    """One on the first headline figure, and one on the others."""
    return _sentences(_changes(tables))


def why_it_changed(tables: RunTables) -> Section:
    changes, rows = _changes(tables), where(tables["figure_revisions"], model=tables.outlook.leader)
    panels = {
        f"{own.subject}, {'points' if own.series.label.is_percent else 'level'}": _bars(own.rows)
        for own in changes
        # Where an assumption pins the figure, the bars would magnify rounding.
        if any(own.shows(impact) for impact in own.rows["impact"])
    }
    if not any(len(own.rows) for own in changes):
        return Section("Why it changed", [])
    blocks: list[Block] = [Text(" ".join(_sentences(changes)))]
    if panels:
        caption = "What moved the headline figures since the last edition"
        chart = Picture.of("revisions", revision_chart(panels, _PARTS), caption)
        blocks += [chart, Text(_GUIDE, "note")]
    blocks.append(Fold("By period and year", [_table(tables, own.series, rows) for own in changes]))
    return Section("Why it changed", blocks)


def _changes(tables: RunTables) -> list[_Change]:
    """Of each headline series that can be compared: the first year that is still half to come,
    or else whichever of the nearest periods changed most.
    """
    rows = where(tables["figure_revisions"], model=tables.outlook.leader)
    if rows.empty:
        return []
    labels = rows["source"].replace(tables.names).mask(rows["part"] == ASSUMPTIONS, rows["source"])
    rows, changes = rows.assign(source=labels), []
    every = tables.outlook.of(tables.outlook.leader)[0]
    for own in sorted((s for s in every if s.label.headline), key=lambda s: s.label.headline):
        found = _rows(tables, own, rows)
        year = str((own.last_outcome + periods_per_year(own.last_outcome) // 2).year)
        years, periods = (
            [str(at) for at in part.dropna(subset=["q50", "earlier_q50"]).index]
            for part in (own.years, own.ahead.head(_NEAREST))
        )
        if targets := [year] if year in years else periods:
            sizes = found.groupby("target")["impact"].sum().reindex(targets, fill_value=0.0).abs()
            target = str(sizes.idxmax())
            changes.append(_Change(own, target, where(found, target=target)))
    return changes


def _rows(tables: RunTables, series: SeriesFigures, rows: pd.DataFrame) -> pd.DataFrame:
    """Those of the figures that the first page shows, which in a mixed study are by quarter."""
    label = series.label
    is_by_quarter = tables.quarterly and label.series not in tables.quarterly
    figures = [*ANNUAL, *(QUARTERLY if is_by_quarter else [label.figure])]
    return rows[(rows["series"] == label.series) & rows["figure"].isin(figures)]


def _sentences(changes: list[_Change]) -> list[str]:
    if not changes:
        return []
    first, *others = changes
    named = [cause for cause in first.causes()[:_MOST_NAMED] if first.shows(cause[1])]
    total, *parts = (
        round(impact, first.series.decimals)
        for impact in (first.rows["impact"].sum(), *(impact for _, impact in named))
    )
    rest = [("the rest", total - sum(parts))] if named and len(named) < len(first.causes()) else []
    causes = [
        f"{words} {'added' if impact > 0 else 'took off'} {first.amount(impact)}"
        for words, impact in (*named, *rest)
        if first.shows(impact)
    ]
    because = f": {listed(causes, len(causes))}" if causes else ""
    sentences = [f"{first.subject} is {first.direction()} than in the last edition{because}."]
    sentences[0] = sentences[0].replace("changed than in", "changed since")
    if others:
        sentences.append("; ".join(map(_briefly, others)) + ".")
    return sentences


def _briefly(change: _Change) -> str:
    total, text = change.rows["impact"].sum(), f"{change.subject} is {change.direction()}"
    if not change.shows(total):
        return text
    words, _ = max(change.causes(), key=lambda cause: cause[1] * total)
    return f"{text}, mainly from {words}"


def _in_words(part: str, rows: pd.DataFrame) -> str:
    words = "the change of model" if part == MODEL else _PARTS[part].lower()
    if part not in (DATA, REVISIONS):
        return words
    chief = rows["source"].iloc[int((rows["impact"] * rows["impact"].sum()).argmax())]
    return f"{words} on {chief}" if len(rows) == 1 else f"{words} (chiefly {chief})"


def _bars(rows: pd.DataFrame) -> pd.DataFrame:
    """By part: the few largest sources, and the others together."""
    bars, least = [], _WORTH_A_BAR * rows["impact"].abs().max()
    for part, title in _PARTS.items():
        own = where(rows, part=part).sort_values("impact", key=abs, ascending=False)
        most = 1 if part == REVISIONS else _MOST_NAMED
        named = own[(own["impact"].abs() >= least) & (own["source"] != "")].head(most)
        suffix = ", revised" if part == REVISIONS else ""
        pairs = zip(named["source"], named["impact"], strict=True)
        bars += [(f"{name}{suffix}", part, impact) for name, impact in pairs]
        rest = own.drop(named.index)
        if abs(rest["impact"].sum()) > least / 3:
            name = f"Other {title.lower()}" if len(named) else title
            bars.append((name, part, rest["impact"].sum()))
    return pd.DataFrame(bars, columns=["name", "part", "impact"])


def _table(tables: RunTables, series: SeriesFigures, rows: pd.DataFrame) -> Table:
    rows, form = _rows(tables, series, rows), f"+,.{series.decimals + 1}f"
    sums = rows.groupby(["part", "target"])["impact"].sum().unstack(fill_value=0)
    periods = [own for own in map(str, series.ahead.index) if own in sums][:_MOST_PERIODS]
    sums = sums[[*periods, *(own for own in map(str, series.years.index) if own in sums)]]

    def line(title: str, impacts: Any, style: str = "") -> list[Cell]:
        return [Cell(text, style=style) for text in (title, *(number(x, form) for x in impacts))]

    body = [line(title, sums.loc[part]) for part, title in _PARTS.items() if part in sums.index]
    total = [line("Total change", sums.sum(), "strong")] if body else []
    return Table(series.label.title, ["Cause", *sums.columns], [*body, *total])
