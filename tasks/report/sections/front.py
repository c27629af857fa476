"""An edition's first page: the headline series in a few sentences, one table and a fan each."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ordervar.core.plots.outlook import headline_chart
from ordervar.tasks.health.record import load_health
from ordervar.tasks.report.formatting import number, percent
from ordervar.tasks.report.page import Front, Picture
from ordervar.tasks.report.sections.assumptions import assumption_sentence
from ordervar.tasks.report.sections.outlook_tables import (
    YEARS,
    change_cell,
    headlines,
    median_cell,
    name_cell,
    table_of,
)
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.results.outlook import SeriesFigures
from ordervar.tasks.results.outlook_columns import across, period_columns, year_columns
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["front_page", "front_sentences"]

_OUTCOMES, _AHEAD, _YEARS, _EVENTS = 2, 4, 3, 2


def front_page(tables: RunTables, *, has_cautions: bool) -> Front:
    run, series = tables.run, _headlines(tables)
    [edition] = tables["editions"].to_dict("records")
    is_title = " " in run.name  # and not a file's or a preset's name
    day = f"{run.started.day} {run.started:%B %Y}"
    size = (4.0, 2.2) if len(series) <= 4 else (2.9, 1.6)  # two across, or three
    charts = []
    for own in series:
        name, chart = (
            f"headline-{own.label.headline}",
            headline_chart(own.periods, own.decimals, size),
        )
        charts.append((Picture.of(name, chart, own.label.title), own.label.unit))
    warnings = load_health(tables.store.home, run.name).front_warnings.get(run.id, [])
    if tables.trial:
        warnings.append(f"This copy holds the trial “{tables.trial}”, which is not published.")
    if has_cautions:
        warnings.append("Read these figures with the cautions under “About this edition”.")
    return Front(
        title=run.name if is_title else "Economic forecast",
        subtitle=f"Edition {edition['edition']} · data to {edition['origin']} · {day}",
        sentences=_sentences(tables, series),
        table=_table(series),
        charts=charts,
        has_previous=any(own.periods["earlier_q50"].notna().any() for own in series),
        warning=" ".join(warnings),
    )


def front_sentences(tables: RunTables) -> list[str]:
    """The first series' forecast, then what has changed for each, and the events."""
    return _sentences(tables, _headlines(tables))


def _headlines(tables: RunTables) -> list[SeriesFigures]:
    return headlines(tables.outlook.of(tables.outlook.leader)[0])


def _sentences(tables: RunTables, series: Sequence[SeriesFigures]) -> list[str]:
    first, origin = series[0], tables.outlook.current.vintage.origin
    sentences = [
        f"{first.label.title}: the forecast is {_forecast(first, origin)}.",
        f"{_outcome(first)} {_revision(first)}".strip(),
    ]
    for own in series[1:]:
        outlook = _revision(own) or f"The forecast is {_forecast(own, origin)}."
        sentences.append(f"{_outcome(own)} {outlook}")
    if len(events := where(tables["events"], model=tables.outlook.leader)):
        order = [event.name for event in tables.study.forecast.events]
        ends = events.drop_duplicates("event", keep="last").set_index("event").reindex(order)
        sentences += [
            f"{last['event']}: {percent(last['cumulative'])} probability by {last['period']}."
            for last in ends.dropna().head(_EVENTS).reset_index().to_dict("records")
        ]
    return sentences + assumption_sentence(tables)


def _forecast(series: SeriesFigures, origin: pd.Period) -> str:
    """For the next period and the first whole year ahead. A backcast comes with the nowcast."""
    ahead = series.ahead["q50"].dropna()
    if ahead.empty:
        return "not available"
    text = f"{_amount(series, ahead.iloc[0])} for {ahead.index[0]}"
    if len(ahead) > 1 and ahead.index[0].asfreq(origin.freqstr) <= origin:
        text += f" and {_amount(series, ahead.iloc[1])} for {ahead.index[1]}"
    elif len(years := _open_years(series)):
        whole = years.loc[pd.PeriodIndex(years.index).year > series.last_outcome.year]
        year = whole.iloc[0] if len(whole) else years.iloc[-1]
        text += f" and {_amount(series, year['q50'])} for {year.name}"
    return text


def _outcome(series: SeriesFigures) -> str:
    known = series.periods.dropna(subset="outcome")
    if known.empty:
        return f"{series.label.title} has no outcome yet."
    last = known.iloc[-1]
    outcome, expected = _amount(series, last["outcome"]), _amount(series, last["earlier_q50"])
    text = f"{series.label.title} came in at {outcome} in {last.name}"
    if pd.isna(last["earlier_q50"]):
        return f"{text}."
    if outcome == expected:
        return f"{text}, as expected."
    side = "above" if last["outcome"] > last["earlier_q50"] else "below"
    return f"{text}, {side} the {expected} expected."


def _revision(series: SeriesFigures) -> str:
    """Of the periods and years in the table, the one that moved most for its band."""
    parts = [series.ahead.head(_AHEAD), _open_years(series)]
    rows = pd.concat([part.rename(index=str) for part in parts]).dropna(subset="shift")
    if rows.empty:
        return ""
    printed = rows[["q50", "earlier_q50"]].map(lambda median: number(median, series.form))
    if (moved := rows[printed["q50"] != printed["earlier_q50"]]).empty:
        return "The forecast is unchanged."
    row = moved.iloc[int(moved["shift"].abs().argmax())]
    verb = "raised" if row["shift"] > 0 else "lowered"
    before, now = _amount(series, row["earlier_q50"]), _amount(series, row["q50"])
    return f"The forecast for {row.name} is {verb} from {before} to {now}."


def _open_years(series: SeriesFigures) -> pd.DataFrame:
    years = series.years.dropna(subset="q50")
    return years.loc[pd.PeriodIndex(years.index).year >= series.last_outcome.year].head(_YEARS)


def _amount(series: SeriesFigures, value: float) -> str:
    text = number(value, series.form)
    return f"{text}%" if series.label.is_percent else text


def _table(series: Sequence[SeriesFigures]) -> Table:
    years = year_columns(series, most=_YEARS)
    columns, body, has_large = [*period_columns(series, _OUTCOMES, _AHEAD), *years], [], False
    for own in series:
        rows = across(own, columns)
        records = rows.to_dict("records")
        cells = [median_cell(own, row) for row in records]
        is_large = [change_cell(own, row).style == "strong" for row in records]
        has_large |= any(is_large)
        marked = [
            replace(cell, style="forecast large") if large else cell
            for cell, large in zip(cells, is_large, strict=True)
        ]
        body.append([name_cell(own), *marked])
        if rows["earlier_q50"].notna().any():
            earlier = [
                Cell(number(value, own.form), style=f"previous {cell.style}")
                for value, cell in zip(rows["earlier_q50"], cells, strict=True)
            ]
            body.append([Cell("Previous forecast", style="previous"), *earlier])
    notes = ["Shaded: median forecasts, over their 68% bands."]
    if has_large:
        notes.append("Underlined: revised by more than a quarter of the previous band's width.")
    if years:
        notes.append(YEARS)
    return table_of("Outcomes and forecasts", columns, body, " ".join(notes))
