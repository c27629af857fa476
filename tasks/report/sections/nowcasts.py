"""The sections of a mixed-frequency study: the nowcast and its news, and a backtest's scores."""

from collections.abc import Sequence

import pandas as pd

from ordervar.core.forecast.revisions.news import RELEASE
from ordervar.core.plots.nowcasts import monthly_chart, nowcast_chart
from ordervar.tasks.report.formatting import figure, number, percent
from ordervar.tasks.report.page import Block, Fold, Picture, Section, Table, Text
from ordervar.tasks.report.sections.scores import period_name
from ordervar.tasks.results.run_tables import RunTables, where
from ordervar.tasks.results.score_table import Standings

__all__ = ["nowcast", "nowcast_scores"]

_MONTHS_SHOWN = 60
_CURRENT = 3  # the current quarter ends within so many months
_GUIDE = (
    "A release moves the nowcast by its surprise, the actual value less the one expected, times "
    "its weight. Revisions are changes to values that were already out. Re-estimation is the "
    "rest: new parameters and volatilities, and Monte Carlo error. Only means add up in this "
    "way, so this section shows means, which can differ from the medians elsewhere."
)


def nowcast(tables: RunTables, models: Sequence[str]) -> Section:
    model = models[0]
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
    blocks: list[Block] = []
    headings = ["Series", "Months known", "Model", "Quarters", "Mean error", "RMSFE", "ALPL"]
    for period in standings.periods:
        rows = standings.tables.labelled(where(standings.tables["nowcast_scores"], period=period))
        body = [
            [
                row["series"],
                "3 (backcast)" if row["kind"] == "backcast" else str(row["months_known"]),
                row["model"],
                str(row["count"]),
                figure(row["mean_error"], row["rmsfe"] / 10, "+"),
                figure(row["rmsfe"]),
                number(row["alpl"]),
                percent(row["coverage68"]),
                percent(row["coverage90"]),
            ]
            for row in rows.sort_values(["series", "months_known"], kind="stable").to_dict(
                "records"
            )
        ]
        caption = f"By how many of the quarter's months were known, {period_name(period)}"
        if body:
            blocks.append(Table(caption, [*headings, "In 68%", "In 90%"], body, text_columns=3))
    return Section("Nowcasts", blocks)


def _releases(rows: pd.DataFrame, subject: str) -> Table:
    largest = rows["impact"].abs().max()
    body = [
        [
            row["release"],
            row["period"],
            figure(row["actual"], scale := abs(row["actual"] - row["expected"])),
            figure(row["expected"], scale),
            number(row["weight"], ".2g"),
            figure(row["impact"], largest, "+"),
        ]
        for row in rows.sort_values("impact", key=abs, ascending=False).to_dict("records")
    ]
    headings = ["Release", "Period", "Actual", "Expected", "Weight", "Impact"]
    return Table(f"The news for {subject}", headings, body, text_columns=2)
