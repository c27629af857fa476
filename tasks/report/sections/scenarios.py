"""An edition's scenarios, each against the baseline."""

from typing import Any

import pandas as pd

from ordervar.core.forecasts.scenarios import NOT_A_POLICY_EXPERIMENT
from ordervar.tasks.report.formatting import counted, listed, number, percent
from ordervar.tasks.report.page import Block, Cell, Fold, Picture, Section, Text
from ordervar.tasks.report.sections.outlook_tables import Row, event_table, fans, outlook_tables
from ordervar.tasks.results.outlook import SeriesFigures, given_cells
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["scenarios"]

_NOTE = (
    "The scenario's median and, below it, that less the baseline's. Bold: given by the scenario."
)


def scenarios(tables: RunTables) -> Section:
    blocks: list[Block] = []
    for place, name in enumerate(dict.fromkeys(tables["scenarios"].get("scenario", ())), 1):
        verdicts = where(tables["scenarios"], scenario=name).set_index("model")
        models = [model for model in tables.outlook.current.models if model in verdicts.index]
        leading, *others = (_blocks(tables, verdicts.loc[model], place) for model in models)
        blocks += leading
        blocks += [
            Fold(f"“{name}” under {model}", own)
            for model, own in zip(models[1:], others, strict=True)
        ]
    return Section("Scenarios", blocks)


def _blocks(tables: RunTables, verdict: Any, place: int) -> list[Block]:
    name, model = verdict["scenario"], verdict.name
    groups = tables.outlook.of(model, where(tables["scenario_figures"], scenario=name))
    given = given_cells(tables.store, tables.run.id, name)

    def cell(series: SeriesFigures, row: Row) -> Cell:
        if pd.isna(row["q50"]):
            return Cell("")
        difference = number(row["q50"] - row["earlier_q50"], f"+,.{series.decimals + 1}f")
        is_given = (series.label.series, row["period"]) in given
        return Cell(
            number(row["q50"], series.form), below=difference, style="strong" if is_given else ""
        )

    conditions = counted(verdict["conditions"], "value")
    if fixed := {series for series, _ in given}:
        conditions += f" of {listed(tables.names[each] for each in tables.series if each in fixed)}"
    if isinstance(verdict["given_figures"], str):
        conditions += f" ({verdict['given_figures']})"
    basis = "It is an assumption, and the draws are not reweighted by it."
    if verdict["reweighted"]:
        basis = f"It rests on {verdict['effective_draws']:,.0f} effective draws."
    caption = f"“{name}” against the baseline"
    return [
        Text(
            f"“{name}” fixes {conditions}. Its plausibility under {model} is "
            f"{percent(verdict['plausibility'])}: the chance of a path at least as surprising. "
            f"{basis} {NOT_A_POLICY_EXPERIMENT}"
        ),
        Picture.of(f"scenario-{place}", fans(groups, scenario=True), caption, model),
        *outlook_tables(groups, f"Medians in “{name}”", cell, _NOTE, past=0),
        *event_table(where(tables["scenario_events"], scenario=name, model=model), f"“{name}”"),
    ]
