"""Run the fits that the store lacks."""

from pathlib import Path

from ordervar.tasks import progress
from ordervar.tasks.orchestration.capacity import count_workers
from ordervar.tasks.orchestration.fitting import FitRequest
from ordervar.tasks.orchestration.shipping import can_travel
from ordervar.tasks.orchestration.steps import FIT, open_workers, stage
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.results.runs import record_failures
from ordervar.tasks.results.tabulation import explain
from ordervar.tasks.store import Fit, Store

__all__ = ["estimate"]


@stage
def estimate(
    home: Path, run_id: int, plan: Plan, workers: int | None = None, scheduler: str | None = None
) -> None:
    """Workers fit, and only this process writes. A fit that fails is recorded; the rest go on."""
    store = Store(home)
    units, planned = plan.units(store.fingerprints()), len(plan.units())
    if reused := planned - len(units):
        progress.notify(f"Reusing {reused:,} of {planned:,} fits from the store.")
    if not units:
        return
    progress.begin(f"Running {len(units):,} fits", plan.effort(units))
    # A user's model that no other process can be sent keeps the run in threads.
    movable = len(units) if all(map(can_travel, plan.study.labelled_models.values())) else 0
    with open_workers(count_workers(workers, plan.memory), scheduler, tasks=movable) as runner:
        for arrived in runner.stream(FIT, ((unit, FitRequest.of(unit)) for unit in units)):
            with store.transaction():
                for unit, outcome in arrived:
                    if isinstance(outcome, Fit):
                        store.save_fits([outcome])
                    else:
                        record_failures(store, run_id, plan.failures_of(unit, explain(outcome)))
            progress.advance(plan.effort(unit for unit, _ in arrived))
