"""An edition's scenarios, each against the baseline."""

from dataclasses import replace

import pandas as pd

from ordervar.core.forecast.operations.condition.checks import NOT_A_POLICY_EXPERIMENT
from ordervar.core.plots.outlook import difference_chart
from ordervar.tasks.report.formatting import counted, listed, number, percent, true
from ordervar.tasks.report.page import Block, Fold, Picture, Section, Text
from ordervar.tasks.report.sections.assumptions import value_rows
from ordervar.tasks.report.sections.outlook_tables import (
    Row,
    event_tables,
    fans,
    headline_columns,
    headlines,
    model_title,
    name_cell,
    outlook_tables,
    table_of,
)
from ordervar.tasks.report.table import Cell, Table
from ordervar.tasks.results.outlook import SeriesFigures, given_cells
from ordervar.tasks.results.outlook_columns import across
from ordervar.tasks.results.run_tables import RunTables, where

__all__ = ["scenario_sentences", "scenario_tables", "scenarios", "side_by_side"]

_SIDE_BY_SIDE = "Scenarios, less the baseline"
_THROUGH_SHOCKS = (
    "Named shocks bring it about, so it shows the effect of those shocks, as far as they are "
    "rightly identified."
)
_NOTE = "The scenario's median and, below it, that less the baseline's. * Given by the scenario."


def scenarios(tables: RunTables) -> Section:
    names, blocks = _names(tables), list[Block]()
    if differences := _differences(tables, names):
        chart = difference_chart(
            {
                f"{own[0].label.title} ({own[0].label.unit})": pd.DataFrame(
                    {name: _change(each.ahead) for name, each in zip(names, own, strict=True)}
                )
                for own in differences
            }
        )
        blocks += [Picture.of("scenarios", chart, _SIDE_BY_SIDE), *side_by_side(tables)]
    for place, name in enumerate(names, 1):
        leader, *others = _models(tables, name)
        blocks += _blocks(tables, name, leader, place, is_brief=len(names) > 1)
        blocks += [
            Fold(f"“{name}” under {model}", _blocks(tables, name, model, place)) for model in others
        ]
    return Section("Scenarios", blocks)


def side_by_side(tables: RunTables) -> list[Table]:
    """Each headline series' baseline, and under it every scenario's difference from that."""
    names = _names(tables)
    if not (differences := _differences(tables, names)):
        return []
    columns, body = headline_columns([own[0] for own in differences]), []
    for own in differences:
        form, medians = f",.{own[0].decimals + 1}f", across(own[0], columns)["earlier_q50"]
        body.append(
            [
                replace(name_cell(own[0]), style="strong"),
                *(Cell(number(at, form), style="strong") for at in medians),
            ]
        )
        for name, each in zip(names, own, strict=True):
            changes = (Cell(number(at, f"+{form}")) for at in _change(across(each, columns)))
            body.append([Cell(name, style="part"), *changes])
    note = "The baseline's median and, below it, each scenario's less that. Rates differ in points."
    return [table_of(_SIDE_BY_SIDE, columns, body, note)]


def scenario_sentences(tables: RunTables, name: str, model: str) -> str:
    """What it states, how plausible that is, and how many draws it rests on."""
    [verdict] = where(tables["scenarios"], scenario=name, model=model).to_dict("records")
    values = where(tables["scenario_values"], scenario=name)
    stated = set(values.get("series", ()))
    if not stated:  # release 0.2 stored only the cells, and the figures as text
        stated = {series for series, _ in given_cells(tables.store, tables.run.id, name)}
        text = f"; {verdict['given_figures']}"
        stated |= {series for series in tables.names if f"; {series}:" in text}
    subjects = [label for series, label in tables.names.items() if series in stated]
    subjects += sorted(stated - tables.names.keys())
    conditions = (
        f"{counted(len(values) or verdict['conditions'], 'value')} of {listed(subjects, 8)}"
    )
    chance = (
        f"Its plausibility under {model_title(model)} is {percent(verdict['plausibility'])}: the "
        "chance of a path at least as surprising."
    )
    if true(verdict["in_study"]):
        note = verdict["note"] if isinstance(verdict["note"], str) else ""
        said = [f"“{name}” states {conditions}.", note, chance * bool(verdict["conditions"])]
        return " ".join(filter(None, said))
    draws = f"{verdict['draws']:,.0f}"
    basis = f"It is an assumption, and the {draws} draws are not reweighted by it."
    if verdict["reweighted"]:
        basis = f"It rests on {verdict['effective_draws']:,.0f} effective draws of {draws}."
    return f"“{name}” fixes {conditions}. {chance} {basis}"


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

    caption = f"Medians of {model_title(model)} in “{name}”"
    return [
        *outlook_tables(_groups(tables, name, model), caption, cell, _NOTE, past=0),
        *event_tables(tables, model, name),
    ]


def _blocks(
    tables: RunTables, name: str, model: str, place: int, *, is_brief: bool = False
) -> list[Block]:
    chart = fans(_groups(tables, name, model), scenario=True)
    values = where(tables["scenario_values"], scenario=name)
    is_policy = any(own.by for own in tables.study.forecast.scenarios if own.name == name)
    meaning = _THROUGH_SHOCKS if is_policy else NOT_A_POLICY_EXPERIMENT
    details: list[Block] = [
        Picture.of(f"scenario-{place}", chart, f"“{name}” against the baseline", model),
        *scenario_tables(tables, name, model),
    ]
    if model == tables.outlook.leader:
        headings = ["Series", "Period", "Stated", "Baseline's median", "Distance"]
        note = "Distance: in the baseline's standard deviations. Bold: outside its 90% band."
        details.insert(
            0, Table(f"What “{name}” states", headings, value_rows(tables, values), note, 3)
        )
    text = Text(f"{scenario_sentences(tables, name, model)} {meaning}")
    return [text, Fold(f"“{name}” in full", details)] if is_brief else [text, *details]


def _names(tables: RunTables) -> list[str]:
    """The study's in its order, and then those that were given."""
    stored = list(dict.fromkeys(tables["scenarios"].get("scenario", ())))
    ordered = dict.fromkeys([*(own.name for own in tables.study.forecast.scenarios), *stored])
    return [name for name in ordered if name in stored]


def _models(tables: RunTables, name: str) -> list[str]:
    present = set(where(tables["scenarios"], scenario=name)["model"])
    return [model for model in tables.outlook.current.models if model in present]


def _differences(tables: RunTables, names: list[str]) -> list[tuple[SeriesFigures, ...]]:
    """For each headline series, its figures in every scenario."""
    each = (headlines(_groups(tables, name, _models(tables, name)[0])[0]) for name in names)
    return list(zip(*each, strict=True))


def _change(rows: pd.DataFrame) -> pd.Series:
    return rows["q50"] - rows["earlier_q50"]


def _groups(tables: RunTables, name: str, model: str) -> list[list[SeriesFigures]]:
    return tables.outlook.of(model, where(tables["scenario_figures"], scenario=name))
