"""A forecast or a scenario on the terminal."""

import shlex
import sys
from dataclasses import replace

from ordervar.cli.tables import print_paragraph, print_tables
from ordervar.core.fitting.diagnostics import wide_bands
from ordervar.core.forecast.operations.condition.checks import NOT_A_POLICY_EXPERIMENT
from ordervar.tasks.editions.deliver import Update
from ordervar.tasks.report.sections.assumptions import assumption_tables
from ordervar.tasks.report.sections.outlook_tables import forecast_tables
from ordervar.tasks.report.sections.revisions import revision_sentences
from ordervar.tasks.report.sections.scenarios import (
    scenario_sentences,
    scenario_tables,
    side_by_side,
)
from ordervar.tasks.results.labels import with_labels
from ordervar.tasks.results.run_tables import RunTables, where
from ordervar.tasks.store import Store

__all__ = ["print_forecast", "print_update"]


def print_update(store: Store, update: Update) -> None:
    tables = RunTables(store.home, update.run_id, trial=update.scenario)
    print("\n".join(with_labels(note, tables.names) for note in update.notes))
    if update.scenario is None:
        if sentences := revision_sentences(tables):
            print_paragraph(" ".join(sentences))
        print_forecast(tables)
    else:
        _print_scenario(tables, update.scenario)
    # Also where the edition stands, and no fit has just warned of them.
    for warning in wide_bands(store.read(update.run_id, "diagnostics")):
        print(f"\nWarning for {warning}", file=sys.stderr)
    _print_places(store, update)


def print_forecast(tables: RunTables) -> None:
    leader, *others = tables.outlook.current.models
    print_tables(
        *forecast_tables(tables, leader), *assumption_tables(tables), *side_by_side(tables)
    )
    for model in others:
        print_tables(*(replace(table, note="") for table in forecast_tables(tables, model)))


def _print_scenario(tables: RunTables, name: str) -> None:
    present = set(where(tables["scenarios"], scenario=name)["model"])
    for model in (own for own in tables.outlook.current.models if own in present):
        print_paragraph(scenario_sentences(tables, name, model))
        print_tables(*scenario_tables(tables, name, model))
        for warning in where(tables["scenarios"], scenario=name, model=model)["warning"].dropna():
            print(f"Warning for {model}: {warning}", file=sys.stderr)
    print_paragraph(NOT_A_POLICY_EXPERIMENT)


def _print_places(store: Store, update: Update) -> None:
    run = f"--run {update.run_id}"
    print(f"\nRun {update.run_id} is in {store.path}")
    print(f"  Report: {update.report}")
    if update.scenario is None:
        print(f"  Tables: ordervar export forecasts {run} (or figures, track_record, ...)")
    else:
        print(f"  Tables: ordervar export scenario_forecasts {run} (or scenario_figures, ...)")
    for file in update.files:
        print(f"  File:   {file}")
    if update.scenario and update.trial_report:
        print(f"  Trial:  {update.trial_report}")
        print("The scenario is a trial, and the report is as it was. To add it, or to drop it:")
        for action in ("publish", "withdraw"):
            print(f"  ordervar scenario {action} {shlex.quote(update.scenario)} {run}")
