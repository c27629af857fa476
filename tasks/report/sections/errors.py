"""Why earlier forecasts were wrong."""

import pandas as pd

from ordervar.core.forecast.revisions.responses import ASSUMPTIONS, REVISIONS, SURPRISES
from ordervar.tasks.report.formatting import figure
from ordervar.tasks.report.page import Section
from ordervar.tasks.report.sections.outlook_tables import modelled_title
from ordervar.tasks.report.table import Column, Table
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["why_it_was_wrong"]

_PARTS = {ASSUMPTIONS: "Wrong assumptions", REVISIONS: "Revised data", SURPRISES: "Surprises"}
_NOTE = (
    "The error is the outcome less the mean forecast, and its three parts add up to it. For each "
    "series these are the latest outcome's nearest forecast, and its furthest."
)


def why_it_was_wrong(tables: RunTables) -> Section:
    model, key = tables.outlook.leader, ["edition", "series", "target"]
    errors = where(tables["forecast_errors"], model=model)
    if errors.empty:
        return Section("Why it was wrong", [])
    parts = errors.pivot(index=key, columns="part", values="impact")
    record = tables.store.read(tables.run.id, "track_record", model=model)
    rows = record.join(parts.reindex(columns=list(_PARTS)).fillna(0.0), on=key, how="inner")
    rows = rows[rows["target"] == rows.groupby("series")["target"].transform("max")]
    # As in the track record, an origin counts by its first edition.
    rows = rows.sort_values("edition").drop_duplicates(["series", "origin"])
    headlines = [own for own in tables.outlook.labels.values() if own.headline]
    by_series = [
        where(rows, series=own.series) for own in sorted(headlines, key=lambda own: own.headline)
    ]
    shown = pd.concat([rows[:0], *(own.iloc[[-1, 0]] for own in by_series if len(own))])

    def amount(name: str, sign: str = "+") -> Column:
        return lambda row: figure(row[name], (row["q84"] - row["q16"]) / 4 or row["error"], sign)

    columns: dict[str, Column] = {
        "Series": lambda row: modelled_title(row["series"], row["transform"]),
        "For": "target",
        "With data to": "origin",
        "Forecast": amount("mean", ""),
        "Outcome": amount("actual", ""),
        "Error": amount("error"),
        **{heading: amount(part) for part, heading in _PARTS.items()},
    }
    shown = tables.labelled(shown.drop_duplicates(key))
    table = Table.of("The latest errors of the headline series", shown, columns, _NOTE, 3)
    return Section("Why it was wrong", [table] if table.rows else [])
