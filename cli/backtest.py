"""`ordervar backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ordervar.cli.options import NO_FLAGS, Home, StudyArgument, StudyFlags, Workers
from ordervar.tasks.home import resolve_home

if TYPE_CHECKING:
    from ordervar.tasks.planning.plan import Plan

__all__ = ["Scheduler", "backtest", "run_and_show"]

Scheduler = Annotated[
    str | None,
    Parameter(help="A Dask scheduler whose workers run the fits, such as tcp://127.0.0.1:8786."),
]


def backtest(
    study: StudyArgument,
    /,
    *,
    flags: StudyFlags = NO_FLAGS,
    home: Home = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit at every origin, score and rank. Fits that are in the store are not run again."""
    from ordervar.cli.session import progress_bar
    from ordervar.tasks.orchestration.checks import check_backtest

    folder = resolve_home(home)
    with progress_bar():
        plan, _ = check_backtest(folder, flags.load(study), "backtest", workers, scheduler)
    run_and_show(plan, folder, workers, scheduler)


def run_and_show(plan: "Plan", home: Path, workers: int | None, scheduler: str | None) -> None:
    from ordervar.cli.session import session
    from ordervar.cli.summary import print_summary
    from ordervar.tasks.results.runs import PartialRun

    try:
        with session(home, plan):
            from ordervar.flows.backtest import backtest
            from ordervar.flows.sweep import sweep
            from ordervar.tasks.orchestration.steps import Local

            flow = sweep if plan.kind == "sweep" else backtest
            outcome = flow(
                plan.study.model_dump(mode="json"),
                home=str(home),
                workers=workers,
                scheduler=scheduler,
                checked=Local(plan),
            )
    except PartialRun as partial:
        print_summary(home, partial.outcome)
        raise
    print_summary(home, outcome)
