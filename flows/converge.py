"""Run an update's fits, and run again for twice as long those that have not converged."""

from pathlib import Path

from ordervar.flows.estimate import estimate
from ordervar.tasks.editions.convergence import lengthen, unconverged
from ordervar.tasks.planning.plan import Plan
from ordervar.tasks.store import Store

__all__ = ["converge"]


def converge(home: Path, run_id: int, plan: Plan, workers: int | None) -> None:
    """Only stored draws decide when to stop, so workers and restarts change no number."""
    store, labels = Store(home), list(plan.study.labelled_models)
    estimate(home, run_id, plan, workers)
    for _ in range(plan.study.forecast.max_doublings):
        labels = unconverged(store, run_id, labels)
        if not labels or not store.read(run_id, "failures").empty:
            return
        plan = lengthen(store, run_id, plan, labels)
        estimate(home, run_id, plan, workers)
