"""`ordervar shocks`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ordervar.cli.backtest import Scheduler
from ordervar.cli.options import NO_FLAGS, Home, StudyArgument, StudyFlags, Workers, split_names
from ordervar.tasks.home import resolve_home

if TYPE_CHECKING:
    from ordervar.tasks.results.runs import Outcome

__all__ = ["shocks"]

Given = Annotated[
    Path | None,
    Parameter(help="A policy scenario: future values of some series, with a row per period."),
]
By = Annotated[
    str | None,
    Parameter(help="The shocks that deliver it: A,B. By default, those to the given series."),
]


def shocks(
    study: StudyArgument,
    /,
    *,
    given: Given = None,
    by: By = None,
    flags: StudyFlags = NO_FLAGS,
    home: Home = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Identify the study's shocks, and trace their effects. Stored fits are reused."""
    from ordervar.cli.session import progress_bar, session
    from ordervar.tasks.results.runs import PartialRun
    from ordervar.tasks.shocks.plan import check_shocks

    folder, names = resolve_home(home), split_names(by, "--by") if by is not None else []
    with progress_bar():
        plan = check_shocks(folder, flags.load(study), workers, scheduler, given=given, by=names)
    try:
        with session(folder, plan.fits):
            from ordervar.flows.shocks import shocks
            from ordervar.tasks.orchestration.steps import Local

            outcome = shocks(
                plan.fits.study.model_dump(mode="json"),
                home=str(folder),
                workers=workers,
                scheduler=scheduler,
                given=str(given) if given else None,
                by=names,
                checked=Local(plan),
            )
    except PartialRun as partial:
        _print_results(folder, partial.outcome)
        raise
    _print_results(folder, outcome)


def _print_results(home: Path, outcome: "Outcome") -> None:
    from ordervar.cli.tables import print_tables
    from ordervar.tasks.report.compose import read_run
    from ordervar.tasks.report.sections import shock_tables
    from ordervar.tasks.results.shocks import shock_results

    for results in shock_results(read_run(home, outcome.run_id)):
        print(f"\nShocks: {results.identification}, in {results.model}")
        print(shock_tables.basis(results))
        for shock in results.shown:
            print_tables(shock_tables.response_table(results, shock))
            if len(results["ordering_responses"]):
                print_tables(shock_tables.ordering_table(results, shock))
        print_tables(shock_tables.share_table(results))
        for name in results["policy_scenarios"]["scenario"]:
            print(f"\n{shock_tables.policy_sentence(results, name)}")
            print_tables(*shock_tables.policy_tables(results, name))
        for warning in shock_tables.warnings(results):
            print(f"Warning: {warning}", file=sys.stderr)
    print(f"\nRun {outcome.run_id}")
    print(f"  Report: {outcome.report}")
    print("  Tables: ordervar export responses (or variance_shares, contributions, ...)")
    print("  MLflow: ordervar ui")
