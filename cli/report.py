"""`ordervar report` and `ordervar ui`: looking at results."""

import signal
import sys
import webbrowser
from contextlib import suppress
from typing import Annotated

from cyclopts import Parameter

from ordervar.cli.options import Home

__all__ = ["report", "ui"]


def report(
    *,
    run: Annotated[
        int | None, Parameter(help="The run's id: by default the latest that has results.")
    ] = None,
    track: Annotated[
        bool, Parameter(help="Also log the run to MLflow, if it is not there yet.", negative=())
    ] = False,
    open: Annotated[bool, Parameter(help="Show the report in a browser.", negative=())] = False,
    home: Home = None,
) -> int:
    """Rebuild a run's HTML report from the store, and print its path."""
    from ordervar.tasks.report import write_report
    from ordervar.tasks.store import Store
    from ordervar.tasks.tracking import log_run

    store = Store(home)
    run_id = store.run(run).id
    path = write_report(store.home, run_id)
    print(path)
    if open:
        webbrowser.open(path.as_uri())
    if not track:
        return 0
    logged = log_run(store.home, run_id)
    print(logged.message, file=sys.stderr)
    return 0 if logged.ok else 1


def ui(
    *,
    port: Annotated[int | None, Parameter(help="By default 5000, or any free port.")] = None,
    browser: Annotated[bool, Parameter(help="Open the page in a browser.")] = True,
    home: Home = None,
) -> None:
    """Serve MLflow's pages for the runs in the home, on this machine only, until Ctrl-C."""
    from ordervar.tasks.home import resolve_home
    from ordervar.tasks.servers.environment import without_password
    from ordervar.tasks.tracking.client import users_uri
    from ordervar.tasks.tracking.ui import mlflow_ui

    if uri := users_uri():
        print(f"New runs go to {without_password(uri)}, which this does not show.", file=sys.stderr)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as orderly as Ctrl-C
    with suppress(KeyboardInterrupt), mlflow_ui(resolve_home(home), port) as viewer:
        print(viewer.page, flush=True)
        print(
            f"MLflow is at {viewer.url}. Use the link above. Ctrl-C stops it.",
            file=sys.stderr,
        )
        if browser:
            webbrowser.open(viewer.launcher.as_uri())
        viewer.serve()
