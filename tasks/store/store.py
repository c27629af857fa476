"""Everything that the rest of ordervar asks of the store."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.data.revisions import Vintage
from ordervar.core.data.transforms import get_transform
from ordervar.core.errors import InputError
from ordervar.sql import scripts
from ordervar.tasks.home import resolve_home
from ordervar.tasks.store import fits, runs, tables
from ordervar.tasks.store.database import connect
from ordervar.tasks.store.fits import Fit
from ordervar.tasks.store.runs import Run, Status

if TYPE_CHECKING:
    from ordervar.core.fitting.posterior import Posterior
    from ordervar.core.forecast.marginals import Predictive
    from ordervar.tasks.inputs.raw import RawInput

__all__ = ["Estimate", "Frames", "Store"]

Frames = dict[str, pd.DataFrame]  # by the names of their tables

_BATCH_BYTES = 16 * 2**20
_BATCH_ESTIMATES = 16


@dataclass(frozen=True)
class Estimate:
    """A model at an origin, with all its chains in the store."""

    model: str
    origin: str
    fit_ids: Sequence[int]
    nbytes: int


class Store:
    """Each call opens the file and closes it again, which takes a few milliseconds.

    Tables come back as frames without `run_id`, sorted by key, with periods as text.
    """

    def __init__(self, home: str | Path | None = None) -> None:
        self.home = resolve_home(home)
        self.path = self.home / "store.duckdb"

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """The calls inside share one connection, and take effect together or not at all."""
        with connect(self.path, write=True):
            yield

    # Runs

    @contextmanager
    def running(
        self, kind: str, name: str, study: Mapping[str, Any], benchmark: str | None = None
    ) -> Iterator[int]:
        """A new run's id. Leaving the block ends the run, unless `finish` has done so."""
        with ExitStack() as stack:
            with connect(self.path, write=True) as connection:
                runs.mark_dead(connection, self.home)
                run_id = runs.add(connection, kind, name, study, benchmark)
                stack.enter_context(runs.life_sign(self.home, run_id))
            try:
                yield run_id
            except Exception as error:
                self.finish(run_id, "failed", str(error) or type(error).__name__)
                raise
            # After Ctrl-C or a kill, the released lock is what marks the run as interrupted.
            self.finish(run_id, "completed" if self.read(run_id, "failures").empty else "partial")

    def finish(self, run_id: int, status: Status = "completed", message: str | None = None) -> None:
        with connect(self.path, write=True) as connection:
            runs.finish(connection, run_id, status, message)

    def runs(self, kind: str | None = None, name: str | None = None) -> list[Run]:
        """Oldest first."""
        with connect(self.path) as connection:
            found = runs.load_all(connection, self.home)
        return [run for run in found if kind in (None, run.kind) and name in (None, run.name)]

    def run(self, run_id: int | None = None) -> Run:
        """That run. By default the latest that has results or, if none has, the latest."""
        found = self.runs()
        if not found:
            raise InputError(f"There is no run in {self.home} yet. Try `ordervar demo`.")
        if run_id is None:
            return max(found, key=lambda run: (run.has_results, run.id))
        for run in found:
            if run.id == run_id:
                return run
        raise InputError(f"There is no run {run_id} in {self.home}. `ordervar runs` lists them.")

    # A run's tables

    def tables(self, run_id: int | None = None) -> list[str]:
        """The names that `read` takes: all, or those in which this run has rows."""
        with connect(self.path) as connection:
            return [
                name
                for name in tables.names(connection)
                if run_id is None or tables.has_rows(connection, run_id, name)
            ]

    def read(self, run_id: int, table: str, /, **equal: object) -> pd.DataFrame:
        """A run's rows of a table or view: all, or those whose columns have the given values."""
        with connect(self.path) as connection:
            return tables.select(connection, table, {"run_id": run_id, **equal})

    def read_all(self, run_id: int, names: Iterable[str], **equal: object) -> Frames:
        """Those of the named tables that exist, at one moment and with one connection."""
        with connect(self.path) as connection:
            known = [name for name in names if tables.exists(connection, name)]
            where = {"run_id": run_id, **equal}
            return {name: tables.select(connection, name, where) for name in known}

    def write(self, run_id: int, frames: Mapping[str, pd.DataFrame]) -> None:
        """Append each frame to the table of its name."""
        with connect(self.path, write=True) as connection:
            for table, frame in frames.items():
                tables.insert(connection, run_id, table, frame)

    def replace(self, run_id: int, frames: Mapping[str, pd.DataFrame], /, **equal: object) -> None:
        """Put each frame in place of the run's rows: all, or those with the given values."""
        with self.transaction():
            self.delete(run_id, frames, **equal)
            self.write(run_id, frames)

    def delete(self, run_id: int, names: Iterable[str], /, **equal: object) -> None:
        """Remove the run's rows from the named tables: all, or those with the given values."""
        with connect(self.path, write=True) as connection:
            for table in names:
                tables.delete(connection, table, {"run_id": run_id, **equal})

    def query(self, name: str, /, **parameters: object) -> pd.DataFrame:
        """The result of sql/queries/`name`.sql."""
        with connect(self.path) as connection:
            return tables.fetch(connection, scripts("queries")[name], parameters)

    # Data

    def save_inputs(self, inputs: Iterable["RawInput"]) -> None:
        """Keep raw files and replies, once each."""
        with connect(self.path, write=True) as connection:
            known = set(tables.fetch(connection, "SELECT checksum FROM raw_inputs")["checksum"])
            for checksum, content in {raw.checksum: raw.content for raw in inputs}.items():
                if checksum not in known:
                    connection.execute("INSERT INTO raw_inputs VALUES (?, ?)", [checksum, content])

    def panel(self, run_id: int) -> Panel:
        """The transformed data as the run read them."""
        return Panel.from_frame(self._wide(run_id, "panel"))

    def actuals(self, run_id: int) -> pd.DataFrame:
        """The outcomes that the run scored against, by period and series."""
        return self._wide(run_id, "actuals")

    def vintage(self, run_id: int) -> Vintage:
        """The levels behind an edition, with their transforms and its derived series."""
        long, series, derived = self.read_all(
            run_id, ["levels", "series", "derived_series"]
        ).values()
        levels = long.pivot(index="period", columns="series", values="level")
        levels.index = pd.PeriodIndex([parse_period(period) for period in levels.index])
        transforms = {
            row["series"]: get_transform(row["transform"]).among_months(
                None if pd.isna(row["quarterly"]) else row["quarterly"]
            )
            for row in (*series.to_dict("records"), *derived.to_dict("records"))
        }
        definitions = dict(zip(derived["series"], derived["definition"], strict=True))
        return Vintage(levels, transforms, definitions)

    def _wide(self, run_id: int, table: str) -> pd.DataFrame:
        long, series = self.read_all(run_id, [table, "series"]).values()
        wide = long.pivot(index="period", columns="series", values="value")
        wide.index = pd.PeriodIndex([parse_period(period) for period in wide.index], name="period")
        return wide.reindex(columns=list(series["series"])).rename_axis(columns=None)

    # Fits

    def fingerprints(self) -> set[str]:
        """Those of the fits that are stored whole."""
        with connect(self.path) as connection:
            whole = tables.fetch(connection, "SELECT fingerprint FROM fits WHERE NOT pruned")
        return set(whole["fingerprint"])

    def save_fits(self, arrived: Iterable[Fit]) -> None:
        with connect(self.path, write=True) as connection:
            for fit in arrived:
                fits.save(connection, fit)

    def estimates(self, run_id: int) -> list[Estimate]:
        """Sorted by model and origin."""
        with connect(self.path) as connection:
            rows = connection.execute(scripts("queries")["stored_estimates"], {"run_id": run_id})
            return [Estimate(*row) for row in rows.fetchall()]

    def posterior(
        self, run_id: int, model: str, origin: str | pd.Period | None = None
    ) -> "Posterior":
        """A model's fit at an origin, by default its last."""
        matches = [
            estimate
            for estimate in self.estimates(run_id)
            if estimate.model == model and (origin is None or estimate.origin == str(origin))
        ]
        if not matches:
            place = f" at {origin}" if origin else ""
            raise InputError(f"Run {run_id} has no fit of '{model}'{place}, or it was pruned.")
        return self._posteriors(run_id, matches[-1:])[0][1]

    def predictive(self, run_id: int, model: str) -> "Predictive":
        """A model's forecast from the run's last origin. An edition keeps this when pruned."""
        ids = self.query("chains", run_id=run_id, model=model)["id"]
        if ids.empty or ids.isna().any():
            raise InputError(f"Run {run_id} has no fit of '{model}', or it was pruned.")
        with connect(self.path) as connection:
            return fits.marginals(connection, ids.tolist())

    def marginals(self, run_id: int, origin: object) -> dict[str, "Predictive"]:
        """Each model's forecast from one origin, without its parameters."""
        with connect(self.path) as connection:
            rows = connection.execute(scripts("queries")["stored_estimates"], {"run_id": run_id})
            found = [Estimate(*row) for row in rows.fetchall() if row[1] == str(origin)]
            return {own.model: fits.marginals(connection, own.fit_ids) for own in found}

    def posteriors(
        self, run_id: int, estimates: Iterable[Estimate] | None = None
    ) -> Iterator[list[tuple[str, "Posterior"]]]:
        """(model, posterior) pairs, a few megabytes at a time. In between the file is free."""
        batch: list[Estimate] = []
        for estimate in self.estimates(run_id) if estimates is None else estimates:
            batch.append(estimate)
            if len(batch) == _BATCH_ESTIMATES or sum(e.nbytes for e in batch) >= _BATCH_BYTES:
                yield self._posteriors(run_id, batch)
                batch = []
        if batch:
            yield self._posteriors(run_id, batch)

    def _posteriors(self, run_id: int, batch: list[Estimate]) -> list[tuple[str, "Posterior"]]:
        # Imported here, so that reading a table loads no sampler.
        from ordervar.core.fitting.chain import Chain
        from ordervar.core.fitting.posterior import Posterior
        from ordervar.core.models.registry import build_model
        from ordervar.core.settings import Settings

        with connect(self.path) as connection:
            models = tables.select(connection, "models", {"run_id": run_id}).set_index("model")
        loaded: list[tuple[str, list[Fit]]] = [(estimate.model, []) for estimate in batch]
        # A connection for each chain, since DuckDB keeps what it has read until it is closed.
        for fit_ids in zip(*(estimate.fit_ids for estimate in batch), strict=True):
            with connect(self.path) as connection:
                for (_, own), fit_id in zip(loaded, fit_ids, strict=True):
                    own.append(fits.load(connection, fit_id))
        pairs = []
        for label, own in loaded:
            model = build_model(json.loads(str(models.at[label, "specification"])))
            settings = Settings.model_validate_json(str(models.at[label, "settings"]))
            chains = tuple(Chain.from_arrays(fit.arrays) for fit in own)
            pairs.append((label, Posterior(model, own[0].panel, settings, chains)))
        return pairs
