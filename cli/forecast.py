"""`ordervar forecast`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ordervar.cli.options import NO_FLAGS, Home, StudyArgument, StudyFlags, Workers

if TYPE_CHECKING:
    from ordervar.tasks.planning.plan import Plan
    from ordervar.tasks.study import Study

__all__ = ["Output", "check", "forecast"]

Output = Annotated[
    Path | None,
    Parameter(help="Also write the forecast's tables: an .xlsx, .csv or .parquet file."),
]
Given = Annotated[
    Path | None,
    Parameter(help="A scenario: a row per period, and columns such as RATE or GDP:annual-growth."),
]
Reweight = Annotated[
    bool, Parameter(help="Whether the scenario is also evidence on parameters and volatility.")
]
Publish = Annotated[
    bool,
    Parameter(negative=(), help="Put the scenario in the edition's report, and not on trial."),
]


def forecast(
    study: StudyArgument,
    /,
    *,
    given: Given = None,
    reweight: Reweight = True,
    publish: Publish = False,
    output: Output = None,
    flags: StudyFlags = NO_FLAGS,
    home: Home = None,
    workers: Workers = None,
) -> None:
    """Fit on all data and publish a forecast, with what changed. Unchanged data fit nothing."""
    from ordervar.cli.bulletin import print_update
    from ordervar.cli.session import progress_bar, session
    from ordervar.tasks.editions.edition import standing
    from ordervar.tasks.editions.scenarios import read_scenario
    from ordervar.tasks.editions.watch import watch_checks, watch_reading
    from ordervar.tasks.store import Store

    store = Store(home)
    with watch_reading(store, study):
        loaded = flags.load(study)
    with watch_checks(store, study, loaded):
        plan = check(loaded, flags, store.home, workers, output)
    read_scenario(given, plan, publish=publish)
    # An edition that stands leaves nothing to orchestrate, so no server starts.
    stands = standing(store, plan) is not None
    with progress_bar() if stands else session(store.home, plan):
        from ordervar.flows.forecast import forecast
        from ordervar.tasks.orchestration.steps import Local

        update = (forecast.fn if stands else forecast)(
            plan.study.model_dump(mode="json"),
            home=str(store.home),
            workers=workers,
            output=str(output) if output else None,
            given=str(given) if given else None,
            reweight=reweight,
            publish=publish,
            checked=Local(plan),
        )
    print_update(store, update)


def check(
    study: "Study", flags: StudyFlags, home: Path, workers: int | None, output: Path | None
) -> "Plan":
    """The update's plan, or the user's mistake."""
    from ordervar.cli.session import progress_bar
    from ordervar.tasks.editions.files import check_destination
    from ordervar.tasks.orchestration.checks import check_forecast

    for flag, value in {"--window": flags.window, "--first-origin": flags.first_origin}.items():
        if value is not None:
            print(
                f"Warning: {flag} is for backtests, and is not used. A forecast fits on all data "
                "from --start to --end.",
                file=sys.stderr,
            )
    if output:
        check_destination(output)
    with progress_bar():
        return check_forecast(home, study, workers)
