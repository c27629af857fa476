"""The sections that show a backtest through time: leads, calibration and pools."""

import pandas as pd

from ordervar.core.comparison.labels import ALL_SERIES, WHOLE
from ordervar.tasks.report import plots
from ordervar.tasks.report.formatting import ahead, counted, percent
from ordervar.tasks.report.page import Block, Fold, Picture, Section, Text
from ordervar.tasks.report.sections.scores import period_name
from ordervar.tasks.report.table import Table
from ordervar.tasks.results.run_tables import where
from ordervar.tasks.results.score_table import Standings

__all__ = ["calibration", "cumulative", "pools"]

_MOST_PANELS = 24


def cumulative(standings: Standings) -> Section:
    title, base = "When the differences arose", standings.benchmark
    leads, blocks = standings.leads, list[Block]()
    if leads.empty:
        return Section(title, [])
    leads = leads[leads["horizon"].isin([standings.horizons[0], standings.horizons[-1]])]
    leads = leads[leads["model"].isin(leads["model"].unique()[:_MOST_PANELS])]
    for place, period in enumerate(standings.periods):
        part = leads
        if period != WHOLE:
            contains = standings.tables.study.compare.periods[period].contains
            part = leads[contains(pd.PeriodIndex(leads["target"]))]
        if len(part):
            caption = f"Cumulative log score less that of {base}, {period_name(period)}"
            name = f"cumulative-log-score{f'-{place}' * bool(place)}"
            blocks.append(Picture.of(name, plots.cumulative_scores(part), caption))
    guide = (
        f"A line rises while its model beats {base}, averaged over the series. A steady climb is "
        "a lasting advantage; a jump is one period. Each panel has its own scale."
    )
    return Section(title, [Text(guide), *blocks] if blocks else [])


def calibration(standings: Standings) -> Section:
    rows, table = standings.densities, standings.tables["calibration"]
    if rows.empty:
        return Section("Calibration", [])
    first, like = standings.horizons[0], rows["origin"].iloc[0]
    entrants = [name for name in standings.entrants if name in set(rows["model"])]
    pits = pd.concat(where(rows, model=name, horizon=first) for name in entrants[:_MOST_PANELS])
    guide = (
        "A calibrated model's 68% and 90% intervals hold those shares of the outcomes. In the "
        "histograms, tall ends mean intervals that are too narrow, a hump means too wide, and a "
        "slope means bias."
    )
    caption = f"Where outcomes fell within the forecasts (PIT), {ahead(first, like)}"
    horizons = sorted({first, standings.horizons[-1]})
    contests = [(p, h) for p in standings.periods[:3] for h in horizons]
    overall = where(table, series=ALL_SERIES)
    overall = overall[overall["horizon"] > 0]
    own = where(table, model=entrants[0])
    own = standings.tables.labelled(own[own["series"] != ALL_SERIES])

    def coverage(caption: str, part: pd.DataFrame, column: str, names: list[str]) -> Table:
        found = {(r[column], r["period"], r["horizon"]): r for r in part.to_dict("records")}
        shares = ("coverage_68", "coverage_90")
        body = [
            [name, *(percent(found.get((name, *at), {}).get(s)) for at in contests for s in shares)]
            for name in names
        ]
        groups = [(f"Horizon {h}, {period_name(p)}", 2) for p, h in contests]
        headings = [column.capitalize(), *["68%", "90%"] * len(contests)]
        return Table(caption, headings, body, groups=[("", 1), *groups])

    series = counted(len(standings.shared_series), "series", "series")
    by_series = coverage(f"Coverage of {entrants[0]}", own, "series", list(own["series"].unique()))
    blocks: list[Block] = [
        Text(guide),
        coverage(
            f"Share of outcomes inside the intervals, over {series}", overall, "model", entrants
        ),
        Picture.of("pit", plots.pit_histograms(pits), caption),
        Fold(f"Coverage of {entrants[0]} by series", [by_series]),
    ]
    return Section("Calibration", blocks)


def pools(standings: Standings) -> Section:
    weights = standings.tables["pool_weights"]
    if weights.empty or not standings.horizons:
        return Section("Pools", [])
    first = standings.horizons[0]
    parts = [where(weights, model=name, horizon=first) for name in standings.leaders[:_MOST_PANELS]]
    guide = (
        "Both pools mix the densities of all models. In equal-pool they weigh alike. In score-pool "
        "each series and horizon takes the weights that would have scored best on the outcomes "
        "known at the origin."
    )
    caption = f"Weights in score-pool, {ahead(first, weights['origin'].iloc[0])}"
    picture = Picture.of("pool-weights", plots.pool_weights(pd.concat(parts)), caption)
    return Section("Pools", [Text(guide), picture])
