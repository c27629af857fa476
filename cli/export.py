"""`ordervar export` and `ordervar runs`: reading the store, with no server."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ordervar.cli.options import Home
from ordervar.core.errors import InputError

if TYPE_CHECKING:
    from ordervar.tasks.store import Run, Store

__all__ = ["export", "runs"]


def export(
    table: Annotated[
        str | None, Parameter(help="Such as scores or forecasts. Leave it out to list the tables.")
    ] = None,
    /,
    *,
    run: Annotated[
        int | None, Parameter(help="The run's id: by default the latest that has results.")
    ] = None,
    output: Annotated[
        Path | None, Parameter(help="A .csv, .parquet or .xlsx file to write instead.")
    ] = None,
    home: Home = None,
) -> None:
    """Print a table of the latest run as CSV, sorted by key."""
    from ordervar.tasks.editions.files import write_tables
    from ordervar.tasks.store import Store

    if output and table is None:
        raise InputError("--output needs a table, such as scores. `ordervar export` lists them.")
    store = Store(home)
    chosen = store.run(run)
    if table is None:
        print("\n".join(store.tables(chosen.id)))
        return
    frame = store.read(chosen.id, table.lower())
    for caveat in _caveats(store, chosen, table if frame.empty else None, by_default=run is None):
        print(caveat, file=sys.stderr)
    if output:
        write_tables({table: frame}, output)
    else:
        frame.to_csv(sys.stdout, index=False, lineterminator="\n")


def runs(*, home: Home = None) -> None:
    """List the runs in the home, oldest first."""
    from ordervar.cli.tables import print_tables
    from ordervar.tasks.report.table import Table
    from ordervar.tasks.store import Store

    store = Store(home)
    if not (found := store.runs()):
        print(f"There is no run in {store.home} yet.", file=sys.stderr)
        return
    counts = store.query("fit_counts").itertuples(index=False)
    fits = {run_id: f"{stored}/{planned}" for run_id, planned, stored in counts}
    rows = [
        [
            *map(str, (run.id, run.kind, run.name, run.status)),
            f"{run.started:%Y-%m-%d %H:%M}",
            f"{(run.finished - run.started).total_seconds():,.0f}" if run.finished else "",
            fits.get(run.id, ""),
        ]
        for run in found
    ]
    headings = ["Run", "Kind", "Study", "Status", "Started (UTC)", "Seconds", "Fits stored"]
    print_tables(Table("", headings, rows, text_columns=5))
    for run in found:
        if run.message:
            print(f"Run {run.id}: {run.message}")


def _caveats(store: "Store", run: "Run", empty: str | None, *, by_default: bool) -> list[str]:
    caveats = []
    if run.status == "partial":
        caveats.append(f"Some fits of run {run.id} failed: see `ordervar export failures`.")
    elif not run.has_results:
        caveats.append(f"Run {run.id} has not completed ({run.status}), so rows may be missing.")
    if by_default and (latest := store.runs()[-1]).id != run.id:
        caveats.append(f"This is run {run.id}: run {latest.id} has no results ({latest.status}).")
    if empty:
        caveats.append(f"Run {run.id}, a {run.kind}, has no rows in {empty}.")
    return caveats
