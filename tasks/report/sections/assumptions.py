"""What a baseline assumes, how far that is from the model's own view, and what it does."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ordervar.core.forecast.marginals import QUANTILES
from ordervar.tasks.planning.derived import ADDING_UP
from ordervar.tasks.report.formatting import figure, listed, number
from ordervar.tasks.report.page import Block, Section, Text
from ordervar.tasks.report.sections.outlook_tables import (
    headline_columns,
    headlines,
    name_cell,
    table_of,
    value_title,
)
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.results.outlook_columns import across
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["assumption_sentence", "assumption_tables", "assumptions", "value_rows"]

_VALUE_HEADINGS = ["Series", "Period", "Stated"]
# In standard deviations: a value beyond the first is outside the 90% band.
_FAR, _OFF_THE_SCALE = 1.645, 4.0


def assumptions(tables: RunTables) -> Section:
    notes = tables["assumptions"].to_dict("records")
    blocks: list[Block] = [
        Text(f"{row['assumption']}: {row['note']}") for row in notes if row["note"]
    ]
    return Section("Assumptions and judgement", [*blocks, *assumption_tables(tables)])


def assumption_sentence(tables: RunTables) -> list[str]:
    """For the first page; nothing without assumptions."""
    if not (names := list(tables["assumptions"].get("assumption", ()))):
        return []
    return [f"The forecast is made under {listed(f'“{name}”' for name in names)}."]


def assumption_tables(tables: RunTables) -> list[Table]:
    if not (names := list(tables["assumptions"].get("assumption", ()))):
        return []
    body: list[Sequence[str | Cell]] = []
    for name in names:
        rows = value_rows(tables, where(tables["assumed_values"], assumption=name))
        body += [
            [Cell(name if at == 0 else "", style="strong"), *row] for at, row in enumerate(rows)
        ]
    note = (
        "Distance: how many standard deviations the stated centre lies from the model's own "
        "median, by its rank among the model's paths. Bold: outside the model's 90% band."
    )
    headings = ["Assumption", *_VALUE_HEADINGS, "Model's median", "Distance"]
    return [Table("What the baseline assumes", headings, body, note, 4), _effects(tables, names)]


def value_rows(tables: RunTables, values: pd.DataFrame) -> list[list[Cell]]:
    """The series, the period and what is stated, then the earlier median and the distance."""
    if values.empty:
        return []
    rows, last, scales = [], None, values.groupby(["series", "figure"])["model_sd"].min()
    for row in values.to_dict("records"):
        title, distance = value_title(tables, row["series"], row["figure"]), row["distance"]
        mark = "+" if abs(distance) >= _OFF_THE_SCALE else ""
        rows.append(
            [
                Cell("") if title == last else title,
                Cell(row["period"]),
                Cell(_stated(row)),
                Cell(figure(row["model_q50"], scales[row["series"], row["figure"]])),
                Cell(number(distance, "+.1f"), mark, "strong" if abs(distance) > _FAR else ""),
            ]
        )
        last = title
    return rows


def _stated(row: Mapping[Any, Any]) -> str:
    words = {"value": "exactly", "mean": "centred on", "sd": "standard deviation"}
    words |= {name: f"{share:.0%} below" for name, share in QUANTILES.items()} | {"q50": "median"}
    stated = [(word, row[name]) for name, word in words.items() if pd.notna(row[name])]
    return ", ".join(f"{word} {number(value, ',.6g')}" for word, value in stated)


def _effects(tables: RunTables, names: Sequence[str]) -> Table:
    """Each headline series, from the model's median through each assumption to the baseline's."""
    outlook, effects = tables.outlook, tables["assumption_effects"]
    baseline, model = outlook.current.models[:2]
    if (effects["assumption"] == ADDING_UP).any():
        names = [ADDING_UP, *names]
    series = headlines(outlook.of(baseline)[0])
    columns, body = headline_columns(series), []

    def row(name: Cell, values: pd.Series, form: str, style: str = "") -> list[Cell]:
        return [name, *(Cell(number(value, form), style=style) for value in values)]

    alone = {own.label.series: own for own in outlook.of(model)[0]}
    as_medians = effects.rename(columns={"assumption": "model"})
    as_medians = as_medians.assign(**dict.fromkeys(QUANTILES, effects["effect"]))
    by_name = {
        name: {own.label.series: own for own in outlook.of(name, as_medians)[0]} for name in names
    }
    for own in series:
        key, form = own.label.series, f",.{own.decimals + 1}f"
        body.append(
            row(
                replace(name_cell(own), style="strong"), across(own, columns)["q50"], form, "strong"
            )
        )
        body.append(
            row(Cell("The model alone", style="part"), across(alone[key], columns)["q50"], form)
        )
        for name in names:
            change = across(by_name[name][key], columns)["q50"]
            body.append(row(Cell(name, style="part"), change, f"+{form}"))
    note = (
        "In bold, the baseline's median: that of the model alone, plus what each assumption adds "
        "to it in the order shown."
    )
    return table_of("What the assumptions do", columns, body, note)
