"""An edition's scenarios, each beside the baseline: the study's own, and one that is given."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ordervar.core.comparison.labels import BASELINE
from ordervar.core.errors import InputError
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.operations.assume.assumption import Assumption
from ordervar.tasks import progress
from ordervar.tasks.editions.baseline import assumed, stated_values
from ordervar.tasks.editions.forecasts import (
    edition_forecasts,
    figures_and_events,
    leading_label,
    published_rows,
    stack,
)
from ordervar.tasks.editions.pool import stored_weights
from ordervar.tasks.editions.trials import publish_scenario, save_trial
from ordervar.tasks.planning.assumptions import read_values
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.report import write_report
from ordervar.tasks.sources import FileTable
from ordervar.tasks.store import Frames, Store

__all__ = ["add_scenario", "read_scenario", "study_scenarios"]

# For each baseline table: the columns that name a row, and those set beside the scenario's.
_BASELINE = {
    "forecasts": (["model", "target", "series"], ["mean", "sd", *QUANTILES]),
    "figures": (["model", "series", "figure", "period"], list(QUANTILES)),
    "events": (["model", "event", "period"], ["probability", "cumulative"]),
}


def read_scenario(path: Path | None, plan: Plan, *, publish: bool = False) -> FileTable | None:
    """The file's values under the study's names, checked against the forecast's span."""
    if path is None:
        if publish:
            raise InputError("--publish is for a scenario, and needs --given FILE.")
        return None
    table = read_values(path, plan.study, plan.outline.panel)
    try:
        plan.outline.conditions(table.frame)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    if path.stem in plan.round.scenarios:
        raise InputError(f"The study has a scenario '{path.stem}' already. Rename {path.name}.")
    return table


def study_scenarios(
    store: Store, run_id: int, plan: Plan, baseline: Forecast, leader: Forecast, published: Frames
) -> Frames:
    """The tables of the study's scenarios, beside the edition's `published` ones."""
    label, parts = BASELINE if plan.round.has_baseline else leading_label(plan), {}
    for name, stated in plan.round.scenarios.items():
        start = _giving_way(leader, stated, plan, store, run_id) or baseline
        results = stack({label: _results(assumed(start, stated, store, run_id), plan)})
        note = " ".join(dict.fromkeys(own.note for own in stated if own.note)) or None
        origin = {"checksum": "", "note": note, "in_study": True, "published": True}
        results["scenarios"] = results["scenarios"].assign(reweighted=False, **origin)
        parts[name] = _beside(results, published) | {"scenario_values": _values(baseline, stated)}
    return stack(parts, "scenario")


def add_scenario(
    store: Store, run_id: int, plan: Plan, given: FileTable, *, reweight: bool, publish: bool
) -> tuple[str, Path, bool]:
    """Condition each stored forecast. Give the scenario's name, its report, and if it is published.

    One that rests on too few draws stays a trial, until it is published by name.
    """
    for notice in given.notices:
        progress.notify(notice)
    progress.begin("Conditioning on the scenario")
    name = Path(given.input.name).stem
    frames, is_precise = _tabulate(store, run_id, plan, given, reweight)
    with store.transaction():
        store.save_inputs([given.input])
        trial = save_trial(store, run_id, name, frames)
    if publish and is_precise:
        return name, publish_scenario(store, run_id, name), True
    if publish:
        progress.notify(f"Warning: '{name}' rests on too few draws, so it is not published.")
    return trial, write_report(store.home, run_id, trial), False


def _tabulate(
    store: Store, run_id: int, plan: Plan, given: FileTable, reweight: bool
) -> tuple[Frames, bool]:
    """The scenario's tables, and whether the forecast that leads has enough draws for it."""
    stated = [
        Assumption.from_settings(
            "the scenario", {"name": "given", "path": given.frame, "exact": True}
        )
    ]
    by_model, values, is_precise = {}, pd.DataFrame(), True
    for label, forecast in edition_forecasts(store, run_id, plan, stored_weights(store, run_id)):
        starts = {label: forecast}
        if label == leading_label(plan) and plan.round.has_baseline:
            leader = plan.derived.with_totals(forecast)
            starts[BASELINE] = _giving_way(leader, stated, plan, store, run_id) or assumed(
                leader, plan.round.assumptions, store, run_id
            )
        for name, start in starts.items():
            scenario = start.given(given.frame, reweight=reweight)
            by_model[name] = _results(scenario, plan)
        if label == leading_label(plan):
            assert scenario.checks is not None
            values, is_precise = _values(start, stated), not scenario.checks.has_too_few_draws
    results = stack(by_model)
    checksum = given.input.checksum
    results["scenarios"] = results["scenarios"].assign(reweighted=reweight, checksum=checksum)
    return _beside(results, store.read_all(run_id, _BASELINE)) | {
        "scenario_values": values
    }, is_precise


def _giving_way(
    leader: Forecast, stated: Sequence[Assumption], plan: Plan, store: Store, run_id: int
) -> Forecast | None:
    """The baseline without the exact values that a scenario states anew; None if there are none."""
    standing = leader.reading(plan.round.assumptions)
    left = standing.giving_way_to(leader.reading(stated).statements)
    return None if left == standing.in_force() else assumed(leader, left, store, run_id)


def _values(start: Forecast, stated: Sequence[Assumption]) -> pd.DataFrame:
    return stated_values(start, stated).drop(columns="assumption")


def _results(scenario: Forecast, plan: Plan) -> Frames:
    rows = published_rows(scenario, plan)[["target", "horizon", "series", "mean", "sd", *QUANTILES]]
    checks = scenario.checks
    assert checks is not None
    figures = [str(own) for move in checks.moves if not move.names for own in move.stated.figures]
    verdict = {
        "conditions": checks.conditions,
        "plausibility": checks.plausibility,
        "effective_draws": checks.effective_draws,
        "draws": checks.draws,
        "warning": " ".join([*checks.problems(), *checks.calm(scenario.panel.series)]) or None,
        "given_figures": "; ".join(figures) or None,
    }
    tables = {
        "scenarios": pd.DataFrame([verdict]),
        "forecasts": rows.assign(given=scenario.is_given(rows)),
    }
    return tables | figures_and_events(scenario, plan.study.forecast.events)


def _beside(results: Frames, baseline: Frames) -> Frames:
    tables = {"scenarios": results["scenarios"]}
    for table, (keys, values) in _BASELINE.items():
        own, beside = results[table], baseline[table].set_index(keys)[values]
        tables[f"scenario_{table}"] = (
            own if own.empty else own.join(beside.add_prefix("baseline_"), on=keys)
        )
    return tables
