"""The few series that a study needs from a vintage's file, kept so that it is parsed once."""

import hashlib
import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from ordervar.core.errors import InputError
from ordervar.tasks.inputs.cache import cache_path, keep
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.narrow import narrow
from ordervar.tasks.sources.files.series import series_table
from ordervar.tasks.sources.frequency import Observed
from ordervar.tasks.sources.releases import columns_for, read_columns

__all__ = ["Extract", "Extractor"]

_MOST_KEPT = 64  # series of one file: more would take as much room as the file itself


@dataclass(frozen=True, eq=False)
class Extract:
    """`names` are all of the file's series, and `series` those that have been read."""

    raw: RawInput
    last_period: pd.Period
    names: list[str]
    series: dict[str, Observed]
    cautions: list[str]


@dataclass
class Extractor:
    """Reads the files of one source. With a `cache` folder, a later run need not parse them."""

    hints: Hints
    cache: Path | None
    notices: list[str] = field(default_factory=list)

    def extract(self, raw: RawInput, wanted: Sequence[str]) -> Extract:
        """With as many of the `wanted` series as can be read."""
        wanted = wanted if len(wanted) <= _MOST_KEPT else ()
        kept = self._load(raw)
        if kept and set(columns_for(wanted, kept.names).values()) <= kept.series.keys():
            return kept
        is_plain = not (self.hints.date_column or self.hints.header_row)
        narrowed = narrow(raw, wanted) if is_plain else None
        table = series_table(narrowed.raw if narrowed else raw, self.hints)
        names = narrowed.names if narrowed else list(table.places)
        series = dict(kept.series) if kept and len(kept.series) < _MOST_KEPT else {}
        for column in columns_for(wanted, list(table.places)).values():
            try:
                series |= table.read([column])
            except InputError:
                continue  # `read` raises it, if the study does use this vintage of the series
        cautions = list(dict.fromkeys([*(kept.cautions if kept else ()), *table.cells.cautions]))
        extract = Extract(raw, table.last_period, names, series, cautions)
        self._save(extract)
        return extract

    def read(self, extract: Extract, names: Sequence[str]) -> dict[str, Observed]:
        """Those of the series that the file has."""
        columns = columns_for(names, extract.names)
        if set(columns.values()) <= extract.series.keys():
            return {name: extract.series[column] for name, column in columns.items()}
        table = series_table(extract.raw, self.hints)
        columns = columns_for(names, list(table.places))
        found = read_columns(table, columns)
        self.notices += table.cells.cautions
        return found

    def _path(self, raw: RawInput) -> Path | None:
        key = f"{_reader_version()} {self.hints} {raw.name} {raw.checksum}"
        return cache_path(self.cache / "vintages", key) if self.cache else None

    def _load(self, raw: RawInput) -> Extract | None:
        if not (path := self._path(raw)):
            return None
        try:
            head, _, arrays = zlib.decompress(path.read_bytes()).partition(b"\n")
        except (OSError, zlib.error):
            return None  # absent or damaged, so the file is parsed again
        about, (days, values) = json.loads(head), np.split(np.frombuffer(arrays, "<f8"), 2)
        days = days.astype(np.int64).astype("datetime64[D]")
        series, start = {}, 0
        for name, frequency, length in about["series"]:
            rows = slice(start, start := start + length)
            series[name] = Observed(name, frequency, days[rows], values[rows])
        last_period = pd.Period(*about["last_period"])
        return Extract(raw, last_period, about["names"], series, about["cautions"])

    def _save(self, extract: Extract) -> None:
        if not (path := self._path(extract.raw)):
            return
        series = extract.series.values()
        about = {
            "last_period": [str(extract.last_period), extract.last_period.freqstr],
            "names": extract.names,
            "series": [[each.name, each.frequency, len(each.days)] for each in series],
            "cautions": extract.cautions,
        }
        days = (each.days.astype(np.int64) for each in series)
        arrays = np.concatenate([[], *days, *(each.values for each in series)], dtype="<f8")
        try:
            keep(path, zlib.compress(json.dumps(about).encode() + b"\n" + arrays.tobytes(), 1))
        except OSError as error:
            self.notices.append(f"Cannot cache vintages in {path.parent}: {error.strerror}.")
            self.cache = None


@cache
def _reader_version() -> str:
    """A digest of the reader's own code, so that no extract outlives a correction to it."""
    here = Path(__file__).parents[1]
    modules = sorted([*here.rglob("*.py"), *(here.parent / "inputs").glob("*.py")])
    return hashlib.sha256(b"".join(module.read_bytes() for module in modules)).hexdigest()
