"""Every check that a run can fail, made before any server starts."""

from pathlib import Path

from ordervar.tasks.editions.edition import check_update
from ordervar.tasks.orchestration.capacity import check_scheduler, count_workers
from ordervar.tasks.orchestration.shipping import pack
from ordervar.tasks.planning.plan import Kind, Plan, make_plan
from ordervar.tasks.sources import load_dataset
from ordervar.tasks.store import Store
from ordervar.tasks.study import Study

__all__ = ["check_backtest", "check_forecast"]


def check_backtest(
    home: Path, study: Study, kind: Kind, workers: int | None, scheduler: str | None
) -> tuple[Plan, int]:
    """The plan and how many of its fits can run at once, or the user's mistake."""
    plan = make_plan(study, load_dataset(study, home / "cache"), kind)
    Store(home).runs()  # a damaged store, or a newer one, is refused now
    local = count_workers(workers, plan.memory)
    for model in study.labelled_models.values():
        if scheduler and model.own_code:
            pack(model)  # what cannot be sent to a worker is refused now
    return plan, check_scheduler(scheduler) if scheduler else local


def check_forecast(home: Path, study: Study, workers: int | None) -> Plan:
    """The update's plan, or the user's mistake."""
    plan = make_plan(study, load_dataset(study, home / "cache", allow_stale=False), "forecast")
    check_update(Store(home), plan)
    count_workers(workers, plan.memory)
    return plan
