"""A fit's arrays as rows of lists, without loss."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ordervar.core.data.panel import Panel, parse_period
from ordervar.core.errors import InputError
from ordervar.core.numerics.arrays import Array
from ordervar.tasks.store.database import Connection
from ordervar.tasks.store.tables import insert_arrow

if TYPE_CHECKING:
    from ordervar.core.forecast.marginals import Predictive

__all__ = ["FORECAST", "SPREAD", "Fit", "insert", "load", "marginals", "save", "trim"]

SPREAD = ("mixture/sd", "mixture/weight")
FORECAST = ("mixture/cells", "mixture/mean", *SPREAD)  # all that a pruned fit keeps
_WINDOW, _CONSTRAINTS = "data/window", "data/constraints"
_BATCH = 256  # rows read at a time, so that a fit is never held twice
_COLUMNS = {"singles": pa.list_(pa.float32()), "doubles": pa.list_(pa.float64())}


@dataclass(frozen=True, eq=False)
class Fit:
    """One chain, as `Chain.to_arrays` gives it, the data that it saw, and its processor time."""

    fingerprint: str
    panel: Panel
    arrays: Mapping[str, Array]
    seconds: float

    @property
    def nbytes(self) -> int:
        return self.panel.values.nbytes + sum(array.nbytes for array in self.arrays.values())


def save(connection: Connection, fit: Fit) -> None:
    """Add the fit, unless an overlapping run got there first. It replaces a pruned one."""
    query = "SELECT id, pruned FROM fits WHERE fingerprint = ?"
    if stored := connection.execute(query, [fit.fingerprint]).fetchall():
        [(fit_id, pruned)] = stored
        if not pruned:
            return
        connection.execute("DELETE FROM fit_arrays WHERE fit_id = ?", [fit_id])
        connection.execute("DELETE FROM fits WHERE id = ?", [fit_id])
    else:
        [(fit_id,)] = connection.execute("SELECT coalesce(max(id), 0) + 1 FROM fits").fetchall()
    insert(connection, fit_id, fit, pruned=False)


def insert(connection: Connection, fit_id: int, fit: Fit, *, pruned: bool) -> None:
    arrays = {**fit.arrays, **fit.panel.regressor_arrays(), _WINDOW: fit.panel.values}
    if fit.panel.constraints:
        arrays[_CONSTRAINTS] = np.frombuffer(fit.panel.constraints.encode(), np.uint8)
    row = {
        "id": fit_id,
        "fingerprint": fit.fingerprint,
        "series": list(fit.panel.series),
        "origin": str(fit.panel.origin),
        "layout": json.dumps({name: [own.dtype.name, own.shape] for name, own in arrays.items()}),
        "bytes": fit.nbytes,
        "seconds": fit.seconds,
        "pruned": pruned,
    }
    insert_arrow(connection, "fits", pa.Table.from_pylist([row]))
    rows = [_as_rows(fit_id, name, array) for name, array in arrays.items() if array.size]
    insert_arrow(connection, "fit_arrays", pa.concat_tables(rows))


def load(connection: Connection, fit_id: int, only: Collection[str] | None = None) -> Fit:
    """With all its arrays, or `only` these."""
    [(fingerprint, series, origin, layout, seconds)] = connection.execute(
        "SELECT fingerprint, series, origin, layout, seconds FROM fits WHERE id = ?", [fit_id]
    ).fetchall()
    shapes = json.loads(layout)
    if only is not None:
        wanted = (*only, _WINDOW, _CONSTRAINTS)
        shapes = {name: own for name, own in shapes.items() if name in wanted}
    arrays = {name: np.empty(shape, dtype) for name, (dtype, shape) in shapes.items()}
    query = f"SELECT * FROM fit_arrays WHERE fit_id = {fit_id:d}"
    if only is not None:
        query += f" AND name IN ({', '.join(map(repr, shapes))})"
    filled = sum(_fill(arrays, rows) for rows in connection.sql(query).to_arrow_reader(_BATCH))
    if filled != sum(array.size for array in arrays.values()):
        raise InputError(f"The stored fit at {origin} is incomplete: fit_arrays has been altered.")
    values = arrays.pop(_WINDOW)
    periods = pd.period_range(end=parse_period(origin), periods=len(values))
    panel = Panel(values, periods, tuple(series)).with_regressor_arrays(arrays)
    for name in panel.regressor_arrays():
        del arrays[name]
    if _CONSTRAINTS in arrays:
        panel = panel.with_constraints(arrays.pop(_CONSTRAINTS).tobytes().decode())
    return Fit(fingerprint, panel, arrays, seconds)


def trim(fit: Fit) -> Fit:
    """The same forecast in less space: a mean that a draw's components share is kept once."""
    mean = fit.arrays["mixture/mean"]
    if (mean == mean[:, :1]).all():
        return replace(fit, arrays={**fit.arrays, "mixture/mean": mean[:, :1]})
    return fit


def marginals(connection: Connection, fit_ids: Sequence[int]) -> "Predictive":
    """The forecast of one fit's chains, whole or trimmed."""
    # Imported here, so that reading a table loads no statistics.
    from ordervar.core.forecast.marginals import Predictive
    from ordervar.core.forecast.mixture import Mixture

    chains, parts = [load(connection, int(own), only=FORECAST) for own in fit_ids], []
    for chain in chains:
        cells, mean, sd, weight = map(chain.arrays.get, FORECAST)
        assert cells is not None and mean is not None and sd is not None
        parts.append(Mixture(cells, np.broadcast_to(mean, sd.shape), sd, weight))
    panel = chains[0].panel
    return Predictive(panel.origin, panel.series, Mixture.concatenate(parts), panel, len(chains))


def _column(dtype: np.dtype) -> str:
    """Doubles also hold integers, which DuckDB packs into a few bits each."""
    return "singles" if dtype == np.float32 else "doubles"


def _as_rows(fit_id: int, name: str, array: Array) -> pa.Table:
    count = len(array) if array.ndim > 1 else 1
    offsets = np.arange(count + 1, dtype=np.int32) * (array.size // count)
    lists = {column: pa.nulls(count, kind) for column, kind in _COLUMNS.items()}
    values = array if array.dtype == np.float32 else array.astype(np.float64, copy=False)
    lists[_column(array.dtype)] = pa.ListArray.from_arrays(offsets, values.ravel())
    keys = {"fit_id": pa.repeat(fit_id, count), "name": pa.repeat(name, count)}
    return pa.table({**keys, "draw": np.arange(count), **lists})


def _fill(arrays: dict[str, Array], rows: pa.RecordBatch) -> int:
    """Copy these rows into their arrays, and count the values."""
    filled = 0
    for name in rows["name"].unique().to_pylist():
        array, own = arrays[name], rows.filter(pc.equal(rows["name"], name))
        values = pc.list_flatten(own[_column(array.dtype)]).to_numpy().reshape(len(own), -1)
        array.reshape(-1, values.shape[1])[own["draw"].to_numpy()] = values
        filled += values.size
    return filled
