"""`ordervar sweep`."""

import sys
from typing import Annotated

from cyclopts import Parameter

from ordervar.cli.backtest import Scheduler, run_and_show
from ordervar.cli.options import NO_FLAGS, Home, StudyArgument, StudyFlags, Workers
from ordervar.tasks.home import resolve_home

__all__ = ["sweep"]

_DryRun = Annotated[
    bool, Parameter(negative=(), help="List the configurations and their cost, and stop.")
]


def sweep(
    study: StudyArgument,
    /,
    *,
    dry_run: _DryRun = False,
    flags: StudyFlags = NO_FLAGS,
    home: Home = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Backtest the grid in a study's sweep table, after saying what that will cost."""
    import pandas as pd

    from ordervar.cli.session import progress_bar
    from ordervar.tasks import progress
    from ordervar.tasks.orchestration.checks import check_backtest
    from ordervar.tasks.planning.budget import estimate_budget
    from ordervar.tasks.results.runs import describe_failures
    from ordervar.tasks.store import Store

    folder = resolve_home(home)
    with progress_bar():
        plan, at_once = check_backtest(folder, flags.load(study), "sweep", workers, scheduler)
        progress.begin("Timing the samplers (the first time, this compiles them)")
        budget = estimate_budget(plan, Store(folder).fingerprints(), at_once)
    print(budget, flush=True)
    if plan.failures:
        causes = describe_failures(pd.DataFrame(plan.failures))
        print(f"These cannot be fitted, and are left out:\n{causes}", file=sys.stderr)
    if not dry_run:
        run_and_show(plan, folder, workers, scheduler)
        return
    for configuration in plan.configurations:
        print(f"  {configuration.label}")
    for notice in plan.notices:
        print(notice, file=sys.stderr)
