"""An outsider's forecasts for calendar years, beside the models'."""

import numpy as np

from ordervar.tasks.report.formatting import figure, number
from ordervar.tasks.report.table import Table
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["years_tables"]

_CASE = ["series", "figure", "ahead"]
_NOTE = (
    "On the forecasts that all have. Years ahead count from the year of the origin. There are no "
    "tests, since forecasts of one year are far from independent."
)


def years_tables(tables: RunTables, outsider: str) -> list[Table]:
    """None if no year that it forecast has an outcome."""
    rows = where(tables["outside_years"], outsider=outsider)
    if rows.empty or (rows := rows.dropna(subset=["mean", "actual"])).empty:
        return []
    rows = tables.labelled(rows).assign(
        ahead=rows["year"] - rows["origin"].dt.year, square=(rows["actual"] - rows["mean"]) ** 2
    )
    squares = rows.pivot(index=[*_CASE, "origin"], columns="model", values="square")
    models = [outsider, *(own for own in tables.models if own in squares)]
    body = []
    for (series, name, ahead), own in squares.groupby(_CASE, sort=False):
        own = own.dropna(axis="columns", how="all").dropna().reindex(columns=models)
        errors = map(figure, np.sqrt(own.mean()))
        counts = (number(count, ".0f") for count in (ahead, len(own)))
        body.append([str(series), str(name).replace("-", " "), *counts, *errors])
    headings = ["Series", "Figure", "Years ahead", "Forecasts", *models]
    return [Table("RMSFE for calendar years", headings, body, _NOTE, text_columns=2)]
