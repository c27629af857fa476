"""A stored run, for a notebook."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ordervar.core.errors import unknown
from ordervar.tasks.home import resolve_home
from ordervar.tasks.report import conclusion, write_report
from ordervar.tasks.results.run_tables import RunTables

if TYPE_CHECKING:
    from ordervar.core.fitting.posterior import Posterior

__all__ = ["StoredRun", "open_run"]


class StoredRun:
    """`run["scores"]` is one of its `tables`, as a frame with real periods. It holds no lock."""

    def __init__(self, home: Path, run_id: int | None) -> None:
        self._tables = RunTables(home, run_id)
        self._store, self._run = self._tables.store, self._tables.run
        self.id, self.home = self._run.id, self._store.home

    @property
    def tables(self) -> list[str]:
        """The names of those in which it has rows."""
        return self._store.tables(self.id)

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in (known := self._store.tables()):
            raise unknown("table", table, known)
        return self._tables[table].copy()

    def summary(self) -> pd.DataFrame:
        """A backtest's gains by model and horizon; else the selection, or the forecasts."""
        if len(gains := self["score_summary"]):
            return gains.set_index(["model", "horizon"])
        return self["selection" if self._run.kind == "select" else "forecasts"]

    def conclusion(self) -> str:
        """The sentences that its report opens with."""
        return "\n".join(conclusion(self.home, self.id))

    def posterior(self, model: str, origin: str | pd.Period | None = None) -> "Posterior":
        """A model's fit at an origin, by default its last."""
        return self._store.posterior(self.id, model, origin)

    def report(self) -> Path:
        """Write the HTML report, and give its path."""
        return write_report(self.home, self.id)

    def __repr__(self) -> str:
        run = self._run
        return f"<Run {run.id}: {run.kind} of '{run.name}', {run.status}>"


def open_run(run: int | None = None, home: str | Path | None = None) -> StoredRun:
    """Open a stored run.

    Parameters
    ----------
    run
        Its id, as `ordervar runs` lists it; by default the latest that has results.
    home
        The folder that holds the store; by default ORDERVAR_HOME, or ./.ordervar.

    Returns
    -------
    StoredRun
        With `run["table"]`, `summary()`, `conclusion()`, `posterior(model)` and `report()`.

    Examples
    --------
    >>> open_run(3)["forecasts"]
    """
    return StoredRun(resolve_home(home), run)
