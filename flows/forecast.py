"""The update: ingest → transform → estimate → evaluate → rank → publish → deliver → scenario."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import get_run_logger
from prefect.runtime import deployment

from ordervar.flows.converge import converge
from ordervar.flows.evaluate import evaluate
from ordervar.flows.prepare import prepare
from ordervar.flows.rank import rank
from ordervar.tasks import progress
from ordervar.tasks.editions.deliver import (
    Update,
    deliver,
    describe,
    export_edition,
    leave_artifact,
    relabel,
)
from ordervar.tasks.editions.edition import (
    Edition,
    check_update,
    recording_failure,
    standing,
)
from ordervar.tasks.editions.files import check_destination
from ordervar.tasks.editions.publish import publish_edition, require_every_fit
from ordervar.tasks.editions.scenarios import add_scenario, read_scenario
from ordervar.tasks.editions.watch import Watch, watch_reading, watch_update
from ordervar.tasks.orchestration.flow import flow
from ordervar.tasks.orchestration.steps import Local, is_orchestrated, step
from ordervar.tasks.planning.plan import Plan, resolve_study
from ordervar.tasks.results.runs import running
from ordervar.tasks.store import Store

__all__ = ["forecast"]


@flow
def forecast(
    study: str | dict[str, Any],
    overrides: dict[str, Any] | None = None,
    home: str | None = None,
    workers: int | None = None,
    output: str | None = None,
    given: str | None = None,
    reweight: bool = True,
    publish: bool = False,
    *,
    checked: Local[Plan] | None = None,
) -> Update:
    """Fit a study's models on the newest data and publish the forecast, unless nothing changed.

    Args:
        study: A preset, the path of a study or data file, or a study's tables.
        overrides: The command line's flags by name, such as {"data": "latest.csv"}.
        home: The folder that holds all state.
        workers: How many fits run at once; by default one a core.
        output: An .xlsx, .csv or .parquet file to keep the standing forecast's tables in.
        given: A scenario: a file of future values of some transformed series.
        reweight: Whether the scenario is also evidence on parameters and volatility.
        publish: Put the scenario in the edition's report. Otherwise it is a trial.
        checked: The study's plan, from a caller in this process that has made it already.
    """
    store = Store(home)
    with watch_reading(store, study):
        resolved = resolve_study(study, overrides)

    def attempt(watch: Watch) -> Update:
        with recording_failure(store, resolved):
            if output:
                check_destination(Path(output))
            plan = prepare(store.home, resolved, "forecast", checked)
            check_update(store, plan)
            scenario = read_scenario(Path(given) if given else None, plan, publish=publish)
        unchanged = standing(store, plan)
        if unchanged:
            relabel(store, unchanged, plan.labels)
        edition = unchanged or _new_edition(store, plan, workers)
        watch.reached(edition, plan)
        update = describe(store, deliver(store, edition), published=not unchanged)
        watch.delivered(update)
        if scenario:
            name, report, is_public = step(
                add_scenario,
                store,
                edition.run_id,
                plan,
                scenario,
                reweight=reweight,
                publish=publish,
            )
            update = replace(update, scenario=name, trial_report=None if is_public else report)
        if output:
            files = export_edition(store, edition.run_id, Path(output), update.scenario)
            update = replace(update, files=tuple(files))
        return update

    # Whoever calls the flow by hand is not kept waiting for a source to come back.
    is_scheduled = is_orchestrated() and deployment.id is not None
    update = watch_update(store, study, resolved, attempt, retry=is_scheduled)
    if is_orchestrated():
        leave_artifact(store, resolved.name, update)
        get_run_logger().info("\n".join(update.notes))
    return update


def _new_edition(store: Store, plan: Plan, workers: int | None) -> Edition:
    """Until `publish_edition` commits, the last one stands, whatever becomes of this process."""
    with running(store, plan) as run_id:
        converge(store.home, run_id, plan, workers)
        evaluate(store.home, run_id, workers)
        rank(store.home, run_id, workers)
        require_every_fit(store, run_id)
        progress.begin("Publishing")
        return publish_edition(store, run_id, plan)
