"""`ordervar serve`."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ordervar.cli.forecast import Output, check
from ordervar.cli.options import NO_FLAGS, Home, StudyArgument, StudyFlags, Workers

__all__ = ["serve"]


def serve(
    study: StudyArgument,
    /,
    *,
    cron: Annotated[
        str | None, Parameter(help="A cron schedule in place of the study's: '0 18 * * 1-5'.")
    ] = None,
    interval: Annotated[
        int | None, Parameter(help="Seconds between updates, in place of the study's schedule.")
    ] = None,
    now: Annotated[bool, Parameter(help="Also update once at the start.")] = True,
    output: Output = None,
    flags: StudyFlags = NO_FLAGS,
    home: Home = None,
    workers: Workers = None,
) -> None:
    """Run the update on a schedule until stopped. Each update reads the study and its data anew."""
    from ordervar.flows.serve import serve
    from ordervar.tasks.editions.schedule import choose_schedule, claim_deployment
    from ordervar.tasks.health.alerts import check_addresses
    from ordervar.tasks.orchestration.server import prefect_server
    from ordervar.tasks.sources import SourceUnavailable
    from ordervar.tasks.store import Store
    from ordervar.tasks.study import PRESETS

    store, loaded = Store(home), flags.load(study)
    schedule, when = choose_schedule(loaded.forecast, cron, interval)
    check_addresses(loaded.alerts)
    try:
        check(loaded, flags, store.home, workers, output)
    except SourceUnavailable as error:  # it may well be back by the next update
        print(f"Warning: {error}", file=sys.stderr)
    parameters = {
        "study": study if study in PRESETS else str(Path(study).expanduser().absolute()),
        "overrides": flags.overrides(),
        "home": str(store.home),
        "workers": workers,
        "output": str(output.absolute()) if output else None,
    }
    with (
        claim_deployment(store.home, loaded.name, parameters) as deployment,
        prefect_server(store.home, scheduling=True),
        suppress(KeyboardInterrupt),
    ):
        when = f"now and {when}" if now else when
        print(f"Updating '{loaded.name}' {when}. Ctrl-C stops it.", file=sys.stderr)
        serve(deployment, schedule, parameters, now=now)
