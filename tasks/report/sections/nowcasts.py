"""The sections of a mixed-frequency study: the nowcast and its news, and a backtest's scores."""

from collections.abc import Sequence

import pandas as pd

from ordervar.core.comparison.labels import BASELINE
from ordervar.core.forecast.revisions.news import RELEASE
from ordervar.core.plots.nowcasts import monthly_chart, nowcast_chart
from ordervar.tasks.report.formatting import figure, number
from ordervar.tasks.report.page import Block, Fold, Picture, Section, Text
from ordervar.tasks.report.sections.scores import RECORD, period_name
from ordervar.tasks.report.table import Column, Table
from ordervar.tasks.results.run_tables import RunTables, where
from ordervar.tasks.results.score_table import Standings

__all__ = ["nowcast", "nowcast_score_table", "nowcast_scores"]

_MONTHS_SHOWN = 60
_CURRENT = 3  # the current quarter ends within so many months
_GUIDE = (
    "A release moves the nowcast by its surprise, the actual value less the one expected, times "
    "its weight. Revisions are changes to values that were already out. Re-estimation is the "
    "rest: new parameters and volatilities, and Monte Carlo error. Only means add up in this "
    "way, so this section shows means, which can differ from the medians elsewhere."
)


def nowcast(tables: RunTables, models: Sequence[str]) -> Section:
    # The news is that of the models, before any judgement.
    model = next(own for own in models if own != BASELINE or own in tables.models)
    paths, news = (
        tables.labelled(where(tables[name], model=model), "release")
        for name in ("nowcast_path", "news")
    )
    blocks: list[Block] = [Text(_GUIDE)] if len(news) else []
    groups = paths.groupby(["series", "target"], sort=False)
    for place, ((series, target), path) in enumerate(groups, 1):
        own, subject = where(news, series=series, target=target), f"{series} in {target}"
        caption = f"{subject} under {model}, in the transformed units"
        shown: list[Block] = [
            Picture.of(f"nowcast-{place}", nowcast_chart(path, own), caption, model)
        ]
        if len(releases := where(own, part=RELEASE)):
            shown.append(Fold(f"The releases behind {subject}", [_releases(releases, subject)]))
        blocks += shown if path["horizon"].min() <= _CURRENT else [Fold(subject, shown)]
    fitted, origin = next(m for m in models if m in tables.models), paths["origin"].max()
    months = tables.of_fit(fitted, pd.Period(origin), ["monthly_estimates"])["monthly_estimates"]
    chart = monthly_chart(tables.labelled(months).groupby("series", sort=False).tail(_MONTHS_SHOWN))
    caption = f"The months of the quarterly series under {fitted}, in the transformed units"
    return Section(
        "The nowcast", [*blocks, Picture.of("monthly-estimates", chart, caption, fitted)]
    )


def nowcast_scores(standings: Standings) -> Section:
    found = [nowcast_score_table(standings.tables, period) for period in standings.periods]
    return Section("Nowcasts", [table for table in found if table.rows])


def nowcast_score_table(tables: RunTables, period: str) -> Table:
    if len(rows := tables.labelled(where(tables["nowcast_scores"], period=period))):
        rows = rows.sort_values(["series", "months_known"], kind="stable")
        rows["known"] = rows["months_known"].astype(str)
        rows.loc[rows["kind"] == "backcast", "known"] = "3 (backcast)"
    columns = {"Series": "series", "Months known": "known", "Model": "model", **RECORD}
    caption = f"Nowcasts, by the quarter's months that were known, {period_name(period)}"
    return Table.of(caption, rows, columns, text_columns=3)


def _releases(rows: pd.DataFrame, subject: str) -> Table:
    rows = rows.assign(surprise=(rows["actual"] - rows["expected"]).abs())
    rows = rows.sort_values("impact", key=abs, ascending=False)
    columns: dict[str, Column] = {
        "Release": "release",
        "Period": "period",
        "Actual": lambda row: figure(row["actual"], row["surprise"]),
        "Expected": lambda row: figure(row["expected"], row["surprise"]),
        "Weight": lambda row: number(row["weight"], ".2g"),
        "Impact": lambda row: figure(row["impact"], rows["impact"].abs().max(), "+"),
    }
    return Table.of(f"The news for {subject}", rows, columns, text_columns=2)
