"""Scenario files, and their results beside an edition's baseline."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ordervar.core.data.quarters import with_quarter_ends
from ordervar.core.errors import InputError
from ordervar.core.forecast.forecast import Forecast
from ordervar.core.forecast.marginals import QUANTILES
from ordervar.core.forecast.operations.condition.conditions import Conditions, split_heading
from ordervar.tasks import progress
from ordervar.tasks.editions.forecasts import edition_forecasts, figures_and_events, stack
from ordervar.tasks.editions.pool import stored_weights
from ordervar.tasks.editions.trials import publish_scenario, save_trial
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.report import write_report
from ordervar.tasks.sources import FileTable, Hints, read_paths
from ordervar.tasks.sources.files.cells import match_name
from ordervar.tasks.store import Frames, Store

__all__ = ["add_scenario", "read_scenario"]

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
    data, dataset, panel = plan.study.data, plan.dataset, plan.dataset.panel
    hints = Hints(date_order=data.date_order, decimal=data.decimal)
    table = read_paths(path, panel.periods, hints, quarters=bool(panel.quarterly))
    try:
        names = [_match_heading(str(heading), panel.series) for heading in table.frame]
        frame = table.frame.set_axis(names, axis="columns")
        horizon = with_quarter_ends(panel, plan.settings.horizons)[-1]
        Conditions.from_frame(frame, panel, horizon, dataset.levels, dataset.transforms)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    return replace(table, frame=frame)


def add_scenario(
    store: Store, run_id: int, plan: Plan, given: FileTable, *, reweight: bool, publish: bool
) -> tuple[str, Path]:
    """Condition each model's stored fit. Give the scenario's name, and the report that has it."""
    for notice in given.notices:
        progress.notify(notice)
    progress.begin("Conditioning on the scenario")
    name, frames = Path(given.input.name).stem, _tabulate(store, run_id, plan, given, reweight)
    with store.transaction():
        store.save_inputs([given.input])
        trial = save_trial(store, run_id, name, frames)
    if publish:
        return name, publish_scenario(store, run_id, name)
    return trial, write_report(store.home, run_id, trial)


def _match_heading(heading: str, series: Sequence[str]) -> str:
    """`SERIES` or `SERIES:figure`, with the series as the study spells it."""
    name, figure = split_heading(heading)
    if not figure or heading.casefold() in map(str.casefold, series):
        return match_name(heading, series, "series")
    return f"{match_name(name, series, 'series')}:{figure}"


def _tabulate(store: Store, run_id: int, plan: Plan, given: FileTable, reweight: bool) -> Frames:
    forecasts = edition_forecasts(store, run_id, plan, stored_weights(store, run_id))
    results = stack(
        {
            label: _tables(own.given(given.frame, reweight=reweight), plan)
            for label, own in forecasts
        }
    )
    verdicts = results["scenarios"]
    tables = {"scenarios": verdicts.assign(reweighted=reweight, checksum=given.input.checksum)}
    baseline = store.read_all(run_id, _BASELINE)
    for table, (keys, values) in _BASELINE.items():
        own, beside = results[table], baseline[table].set_index(keys)[values]
        tables[f"scenario_{table}"] = (
            own if own.empty else own.join(beside.add_prefix("baseline_"), on=keys)
        )
    return tables


def _tables(scenario: Forecast, plan: Plan) -> Frames:
    rows = scenario.summary()[["target", "horizon", "series", "mean", "sd", *QUANTILES]]
    rows = rows.assign(given=scenario.is_given(rows)).astype({"target": "str"})
    is_published = rows["horizon"].isin(plan.settings.horizons) | (rows["horizon"] <= 0)
    is_published |= rows["given"] | rows["series"].isin(list(scenario.panel.quarterly))
    checks = scenario.checks
    assert checks is not None
    verdict = {
        "conditions": checks.conditions,
        "plausibility": checks.plausibility,
        "effective_draws": checks.effective_draws,
        "draws": checks.draws,
        "warning": " ".join(checks.problems()) or None,
        "given_figures": "; ".join(map(str, scenario.ensemble.moves[-1].stated.figures)) or None,
    }
    tables = {"scenarios": pd.DataFrame([verdict]), "forecasts": rows[is_published]}
    return tables | figures_and_events(scenario, plan.study.forecast.events)
