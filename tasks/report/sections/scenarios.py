"""An edition's scenarios, each against the baseline."""

import pandas as pd

from ordervar.core.forecast.operations.condition.checks import NOT_A_POLICY_EXPERIMENT
from ordervar.tasks.report.formatting import counted, listed, number, percent
from ordervar.tasks.report.page import Block, Fold, Picture, Section, Text
from ordervar.tasks.report.sections.outlook_tables import Row, event_tables, fans, outlook_tables
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.results.outlook import SeriesFigures, given_cells
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["scenario_sentences", "scenario_tables", "scenarios"]

_NOTE = "The scenario's median and, below it, that less the baseline's. * Given by the scenario."


def scenarios(tables: RunTables) -> Section:
    blocks: list[Block] = []
    for place, name in enumerate(dict.fromkeys(tables["scenarios"].get("scenario", ())), 1):
        present = set(where(tables["scenarios"], scenario=name)["model"])
        leader, *others = (model for model in tables.outlook.current.models if model in present)
        blocks += _blocks(tables, name, leader, place)
        blocks += [
            Fold(f"“{name}” under {model}", _blocks(tables, name, model, place)) for model in others
        ]
    return Section("Scenarios", blocks)


def scenario_sentences(tables: RunTables, name: str, model: str) -> str:
    """What it fixes, how plausible that is, and how many draws it rests on."""
    [verdict] = where(tables["scenarios"], scenario=name, model=model).to_dict("records")
    conditions = counted(verdict["conditions"], "value")
    if fixed := {series for series, _ in given_cells(tables.store, tables.run.id, name)}:
        conditions += f" of {listed(tables.names[each] for each in tables.series if each in fixed)}"
    if isinstance(verdict["given_figures"], str):
        conditions += f" ({verdict['given_figures']})"
    draws = f"{verdict['draws']:,.0f}"
    basis = f"It is an assumption, and the {draws} draws are not reweighted by it."
    if verdict["reweighted"]:
        basis = f"It rests on {verdict['effective_draws']:,.0f} effective draws of {draws}."
    return (
        f"“{name}” fixes {conditions}. Its plausibility under {model} is "
        f"{percent(verdict['plausibility'])}: the chance of a path at least as surprising. {basis}"
    )


def scenario_tables(tables: RunTables, name: str, model: str) -> list[Table]:
    given = given_cells(tables.store, tables.run.id, name)

    def cell(series: SeriesFigures, row: Row) -> Cell:
        if pd.isna(row["q50"]):
            return Cell("")
        median = number(row["q50"], series.form)
        difference = number(row["q50"] - row["earlier_q50"], f"+,.{series.decimals + 1}f")
        if (series.label.series, row["period"]) in given:
            return Cell(median, marks="*", style="strong", below=difference)
        return Cell(median, below=difference)

    caption = f"Medians of {model} in “{name}”"
    return [
        *outlook_tables(_groups(tables, name, model), caption, cell, _NOTE, past=0),
        *event_tables(tables, model, name),
    ]


def _blocks(tables: RunTables, name: str, model: str, place: int) -> list[Block]:
    chart = fans(_groups(tables, name, model), scenario=True)
    return [
        Text(f"{scenario_sentences(tables, name, model)} {NOT_A_POLICY_EXPERIMENT}"),
        Picture.of(f"scenario-{place}", chart, f"“{name}” against the baseline", model),
        *scenario_tables(tables, name, model),
    ]


def _groups(tables: RunTables, name: str, model: str) -> list[list[SeriesFigures]]:
    return tables.outlook.of(model, where(tables["scenario_figures"], scenario=name))
