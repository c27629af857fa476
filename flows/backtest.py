"""The backtest: ingest → transform → estimate → evaluate → rank → compare → report."""

from pathlib import Path
from typing import Any

from ordervar.flows.compare import compare
from ordervar.flows.estimate import estimate
from ordervar.flows.evaluate import evaluate, score_derived
from ordervar.flows.prepare import prepare
from ordervar.flows.rank import rank
from ordervar.tasks import progress
from ordervar.tasks.home import resolve_home
from ordervar.tasks.orchestration.flow import flow
from ordervar.tasks.orchestration.steps import Local
from ordervar.tasks.planning.plan import Plan, resolve_study
from ordervar.tasks.report import write_report
from ordervar.tasks.results.runs import Outcome, require_forecasts, require_success, running
from ordervar.tasks.store import Store
from ordervar.tasks.tracking import log_run

__all__ = ["backtest", "carry_out"]


@flow
def backtest(
    study: str | dict[str, Any],
    overrides: dict[str, Any] | None = None,
    home: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    *,
    checked: Local[Plan] | None = None,
) -> Outcome:
    """Fit a study's models at every origin, and score, rank and compare them.

    Args:
        study: A preset, the path of a study or data file, or a study's tables.
        overrides: The command line's flags by name, such as {"first_origin": "2000Q1"}.
        home: The folder that holds all state.
        workers: How many fits run at once; by default one a core.
        scheduler: The address of a Dask scheduler whose workers are to run the fits.
        checked: The study's plan, from a caller in this process that has made it already.
    """
    folder = resolve_home(home)
    plan = prepare(folder, resolve_study(study, overrides), "backtest", checked)
    return carry_out(folder, plan, workers, scheduler)


def carry_out(home: Path, plan: Plan, workers: int | None, scheduler: str | None) -> Outcome:
    """If some fits fail, this publishes the others and then raises `PartialRun`."""
    store = Store(home)
    with running(store, plan) as run_id:
        estimate(home, run_id, plan, workers, scheduler)
        evaluate(home, run_id, workers)
        require_forecasts(store, run_id)
        if plan.kind == "backtest" and plan.study.derived:
            score_derived(store, run_id, plan, workers)
        rank(home, run_id, workers)
        compare(home, run_id)
    progress.begin("Writing the report")
    report = write_report(home, run_id)
    progress.begin("Logging to MLflow")
    progress.notify(log_run(home, run_id).message)
    return require_success(store, Outcome(run_id, report))
