"""The sections of an edition after its first page: every series, what changed, and the record."""

from collections.abc import Sequence

from ordervar.core.comparison.labels import BASELINE
from ordervar.core.data.panel import parse_period
from ordervar.tasks.report.formatting import counted, figure, listed, number
from ordervar.tasks.report.page import Block, Fold, Section
from ordervar.tasks.report.sections.judgement import judgement
from ordervar.tasks.report.sections.outlook_tables import (
    Row,
    change_cell,
    forecast_tables,
    model_title,
    modelled_title,
    outlook_table,
    outlook_tables,
)
from ordervar.tasks.report.sections.scores import RECORD
from ordervar.tasks.report.table import Cell, Column, Table
from ordervar.tasks.results.labels import with_labels
from ordervar.tasks.results.outlook import SeriesFigures
from ordervar.tasks.results.outlook_columns import Columns
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["about_edition", "changes", "forecast", "track_record"]

_MOST_NEW_PERIODS = 8
_MOST_REVISIONS = 10


def about_edition(tables: RunTables) -> list[str]:
    """Whose forecast the first page shows, and the update's notes."""
    leader = tables.outlook.leader
    author = leader if leader in tables.models else f"the {leader}"
    sentences = [f"The first page shows the forecast of {author}."]
    if leader == BASELINE and leader not in tables.models:
        source = tables.outlook.current.models[1]
        source = source if source in tables.models else f"the {source}"
        sentences = [f"The first page shows the baseline: {source} under the study's assumptions."]
    if names := list(dict.fromkeys(tables["scenarios"].get("scenario", ()))):
        named = listed(f"“{name}”" for name in names)
        sentences.append(f"For {named}, see Scenarios, which set them against those figures.")
    notes = tables["notes"].get("text", ())
    return [*sentences, *(with_labels(note, tables.names) for note in notes)]


def forecast(tables: RunTables, fans: Sequence[Block]) -> Section:
    leader, *others = tables.outlook.current.models
    folds = [Fold(f"The figures of {model}", forecast_tables(tables, model)) for model in others]
    return Section("The forecast", [*fans, *forecast_tables(tables, leader), *folds])


def changes(tables: RunTables) -> Section:
    outlook = tables.outlook
    if outlook.previous is None:
        return Section("What changed", [])
    groups, data = outlook.of(outlook.leader), tables["data_changes"]
    caption = (
        f"Change in the median since the forecast with data to {outlook.previous.vintage.origin}"
    )
    note = "Rates change in points. Bold: more than a quarter of the previous 68% band's width."
    blocks: list[Block] = [*outlook_tables(groups, caption, change_cell, note, past=0)]
    if len(new := where(data, change="new")):
        cells = set(zip(new["series"], new["period"], strict=True))

        def outcome(series: SeriesFigures, row: Row) -> Cell:
            if (series.label.series, row["period"]) not in cells:
                return Cell("")
            return Cell(
                number(row["outcome"], series.form), below=number(row["earlier_q50"], series.form)
            )

        note = "The outcome and, below it, the previous forecast's median."
        for series in groups:
            periods = [
                own
                for own in set(map(parse_period, new["period"]))
                if own.freqstr == series[0].last_outcome.freqstr
            ]
            if periods:
                columns = [Columns("New", "periods", sorted(periods)[-_MOST_NEW_PERIODS:])]
                blocks.append(outlook_table(series, columns, "New data", outcome, note))
    if len(revised := where(data, change="revised")):
        body: list[list[str | Cell]] = [
            [
                Cell(own.label.title, below=own.label.unit),
                str(own.period),
                *(figure(value, own.step) for value in (own.was, own.now)),
            ]
            for own in outlook.revisions()[:_MOST_REVISIONS]
        ]
        caption = f"The largest of {counted(len(revised), 'revision')}, for each series' spread"
        blocks.append(Table(caption, ["Series", "Period", "Was", "Is"], body, text_columns=2))
    return Section("What changed", blocks)


def track_record(tables: RunTables) -> Section:
    model = tables.outlook.leader
    rows = where(tables["track_scores"], model=model)
    if rows.empty and len(tables["track_scores"]):  # a new pool has no record, but its members do
        model = tables["track_scores"]["model"].iloc[0]
        rows = where(tables["track_scores"], model=model)
    if rows.empty:
        return Section("Track record", [])
    columns: dict[str, Column] = {
        "Series": lambda row: modelled_title(row["series"], row["transform"]),
        "Horizon": "horizon",
        **RECORD,
    }
    rows = tables.labelled(rows)
    caption = f"Earlier forecasts of {model_title(model)}, as published, against today's data"
    is_nearest = rows["horizon"] == rows.loc[rows["horizon"] > 0, "horizon"].min()
    blocks: list[Block] = [Table.of(caption, rows[is_nearest], columns)]
    if not is_nearest.all():
        blocks.append(Fold("Other horizons", [Table.of(caption, rows[~is_nearest], columns)]))
    return Section("Track record", [*judgement(tables), *blocks])
