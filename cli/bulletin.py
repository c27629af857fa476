"""A forecast or a scenario on the terminal."""

import math
import shlex
import sys
import textwrap
from collections.abc import Sequence

import pandas as pd

from ordervar.cli.tables import plain_console, plain_table
from ordervar.core.fitting.diagnostics import wide_bands
from ordervar.core.forecasts.scenarios import NOT_A_POLICY_EXPERIMENT
from ordervar.tasks.editions.deliver import Update
from ordervar.tasks.results.labels import with_labels
from ordervar.tasks.results.outlook import Outlook, SeriesFigures, given_cells
from ordervar.tasks.results.outlook_columns import across, period_columns, thinned, unpublished
from ordervar.tasks.store import Store

__all__ = ["print_forecast", "print_update"]

_MOST_PERIODS_ACROSS = 8
_RECENT_PERIODS = 12


def print_update(store: Store, update: Update) -> None:
    outlook = Outlook.stored(store, update.run_id)
    names = {series: own.label for series, own in outlook.labels.items()}
    print("\n".join(with_labels(note, names) for note in update.notes))
    if update.scenario is None:
        print_forecast(store, update.run_id)
    else:
        _print_scenario(store, update.run_id, outlook, update.scenario)
    # Also where the edition stands, and no fit has just warned of them.
    for warning in wide_bands(store.read(update.run_id, "diagnostics")):
        print(f"\nWarning for {warning}", file=sys.stderr)
    _print_places(store, update)


def print_forecast(store: Store, run_id: int) -> None:
    outlook, events = Outlook.stored(store, run_id), store.read(run_id, "events")
    for model in outlook.current.models:
        for series in outlook.of(model):
            _print_medians(f"Median forecasts of {model}", series)
            _print_nowcasts(series)
        _print_events(events[events["model"] == model], {"": "probability"})


def _print_medians(title: str, series: Sequence[SeriesFigures]) -> None:
    columns = [thinned(own, _MOST_PERIODS_ACROSS) for own in period_columns(series, past=0)]
    if not columns:
        return
    periods, rows = [str(period) for period in columns[0].periods], []
    for own in series:
        cells = across(own, columns)
        medians = [_number(median, own.form) for median in cells["q50"]]
        rows.append([own.label.title, own.label.unit, _band(own, cells.iloc[0]), *medians])
    _show(title, ["Series", "Unit", f"68% band\n{periods[0]}", *periods], rows, text_columns=2)


def _print_nowcasts(series: Sequence[SeriesFigures]) -> None:
    rows = []
    for own in series:
        recent = across(own, period_columns(series, past=_RECENT_PERIODS, most=0))
        for period, row in recent.dropna(subset="q50").iterrows():
            median = _number(row["q50"], own.form)
            rows.append([own.label.title, str(period), median, _band(own, row)])
    _show("Nowcasts of missing values", ["Series", "Period", "Median", "68% band"], rows, 2)


def _print_scenario(store: Store, run_id: int, outlook: Outlook, name: str) -> None:
    names = ["scenario_figures", "scenario_events", "scenarios"]
    figures, events, verdicts = store.read_all(run_id, names, scenario=name).values()
    given = given_cells(store, run_id, name)
    for model in outlook.current.models:
        [verdict] = verdicts[verdicts["model"] == model].to_dict("records")
        title = f"Median forecasts of {model} in the scenario '{name}' (* is given)"
        for series in outlook.of(model, figures):
            _print_beside_baseline(title, series, given)
        if isinstance(verdict["given_figures"], str):
            print(f"Given: {verdict['given_figures']}.")
        columns = {"scenario": "probability", "baseline": "baseline_probability"}
        _print_events(events[events["model"] == model], columns)
        plausibility = verdict["plausibility"]
        share = f"{plausibility:.1%}" if plausibility >= 0.001 else "under 0.1%"
        print(f"\nPlausibility: {share} of baseline paths are more unusual in the given cells.")
        if verdict["reweighted"]:
            print(f"Effective draws: {verdict['effective_draws']:,.0f} of {verdict['draws']:,}.")
        else:
            print(f"The {verdict['draws']:,} draws are not reweighted by the scenario.")
        if isinstance(verdict["warning"], str):
            print(f"Warning for {model}: {verdict['warning']}", file=sys.stderr)
    print(f"\n{textwrap.fill(NOT_A_POLICY_EXPERIMENT, 80)}")


def _print_beside_baseline(
    title: str, series: Sequence[SeriesFigures], given: set[tuple[str, str]]
) -> None:
    every = period_columns(series, past=unpublished(series))
    columns, rows = [thinned(own, _MOST_PERIODS_ACROSS) for own in every], []
    for own in series:
        cells = across(own, columns)
        medians = [
            ("*" if (own.label.series, period) in given else "") + _number(median, own.form)
            for period, median in cells["q50"].items()
        ]
        baseline = [_number(median, own.form) for median in cells["earlier_q50"]]
        rows.append([own.label.title, own.label.unit, "scenario", *medians])
        rows.append(["", "", "baseline", *baseline])
    _show(title, ["Series", "Unit", "", *cells.index], rows, text_columns=3)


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


def _print_events(events: pd.DataFrame, columns: dict[str, str]) -> None:
    # Events on calendar years have periods of another length, and so a table of their own.
    for _, alike in events.groupby(events["period"].map(len)):
        periods, rows = _across(alike["period"]), []
        for name, own in alike.groupby("event"):
            cells = own.set_index("period")
            for place, (label, column) in enumerate(columns.items()):
                ever = cells[column.replace("probability", "cumulative")].iloc[-1]
                shares = [*cells[column].reindex(periods), ever]
                rows.append(
                    ["" if place else str(name), label, *(_number(s, ".0%") for s in shares)]
                )
        _show("Probabilities", ["Event", "", *periods, "At least\nonce"], rows, 2)


def _show(title: str, headings: list[str], rows: list[list[str]], text_columns: int) -> None:
    if rows:
        print(f"\n{title}")
        plain_console().print(plain_table(headings, rows, text_columns))


def _across(periods: pd.Series) -> list[str]:
    """The periods that fit on a line: the first few, and the last."""
    every = sorted(set(periods))
    return every[: _MOST_PERIODS_ACROSS - 1] + every[_MOST_PERIODS_ACROSS - 1 :][-1:]


def _band(series: SeriesFigures, row: pd.Series) -> str:
    low, high = (_number(row[quantile], series.form) for quantile in ("q16", "q84"))
    return f"{low} to {high}" if low else ""


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, f"z{form}")
