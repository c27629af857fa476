"""The statistical agencies that answer in SDMX-CSV: a row for each series and period."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from ordervar.tasks import progress
from ordervar.tasks.inputs import limits
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.releases import Source
from ordervar.tasks.sources.services.observations import (
    Published,
    current_source,
    key_path,
    published,
    read_copy,
    require_data,
    unknown_key,
)
from ordervar.tasks.sources.services.query import Query
from ordervar.tasks.sources.services.web import BadReply, Reply

__all__ = ["BIS", "EUROSTAT", "IMF", "OECD", "Agency", "Row", "rows_by_series", "title_of"]

Row = dict[str, str]

# These stand before the dimensions, and say nothing of which series a row belongs to.
_PREAMBLE = re.compile(r"KEY|DATAFLOW|LAST UPDATE|ACTION|STRUCTURE(_ID|_NAME)?")
_TITLES = ("TITLE", "TITLE_TS", "SERIES_NAME")
_KEPT = ("TIME_PERIOD", "OBS_VALUE", "ACTION", "VALID_FROM", "VALID_TO", *_TITLES)


@dataclass(frozen=True)
class Agency:
    """An agency is asked for CSV by its `parameters`, or by the header `accept`."""

    name: str
    example: str
    parameters: str = ""
    accept: str | None = None

    def __call__(self, query: Query) -> Source:
        """The series that the key matches, as they stand."""
        url, name = self.url(query), f"{self.name} {query.key}"
        read = partial(_read_series, query, self.publisher)

        def fetch() -> bytes:
            progress.begin(f"Downloading {name}")
            return query.web.get(url, partial(self.checked, query, read), accept=self.accept)

        content = query.web.cached(name, url, fetch)
        return current_source(RawInput(name, content), read_copy(content, read, name, query))

    @property
    def publisher(self) -> str:
        return f"the {self.name}" if self.name.isupper() else self.name

    def url(self, query: Query) -> str:
        path = key_path(query, self.publisher, self.example)
        return f"{query.address.rstrip('/')}/data/{path}?{self.parameters}".removesuffix("?")

    def checked(self, query: Query, read: Callable[[bytes], object], reply: Reply) -> bytes:
        """Only what can be `read` may replace the cached copy."""
        require_data(reply, query, self.publisher)
        read(reply.content)
        return reply.content


EUROSTAT = Agency("Eurostat", "ei_bssi_m_r2/M.BS-ESI-I.SA.EA21", "format=SDMX-CSV")
OECD = Agency("OECD", "OECD.SDD.STES,DSD_STES@DF_FINMARK/USA.M.IRLT.PA.....", "format=csvfile")
IMF = Agency("IMF", "CPI/USA.CPI._T.IX.M", accept="application/vnd.sdmx.data+csv;version=1.0.0")
BIS = Agency("BIS", "WS_CBPOL/M.GB", "format=csv")


def rows_by_series(content: bytes, key: str) -> dict[str, list[Row]]:
    """The rows of each series, under its own key without the dataflow."""
    try:
        lines = csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), strict=True)
        header = next(lines, [])
        if not {"TIME_PERIOD", "OBS_VALUE"} <= set(header):
            raise BadReply("a reply without the columns TIME_PERIOD and OBS_VALUE")
        groups = _grouped(header, filter(None, lines))
    except (UnicodeDecodeError, csv.Error):
        raise BadReply("the reply was cut short, or is no CSV") from None
    # A cut in the last cell leaves a row of the right length, and perhaps another number.
    if header[-1] in ("OBS_VALUE", "VALID_TO") and not content.endswith(b"\n"):
        raise BadReply("the reply was cut short")
    # The BIS puts attributes after the dimensions, so a name takes no more codes than it needs.
    count = key.partition("/")[2].count(".") + 1
    while len({codes[:count] for codes in groups}) < len(groups):
        count += 1
    return {".".join(codes[:count]): rows for codes, rows in groups.items()}


def title_of(rows: Sequence[Row]) -> str:
    titles = (row.get(column, "") for row in rows for column in _TITLES)
    return " ".join(next(filter(None, titles), "").split())


def _grouped(header: list[str], lines: Iterable[list[str]]) -> dict[tuple[str, ...], list[Row]]:
    leading = header[: header.index("TIME_PERIOD")]
    identifying = [place for place, name in enumerate(leading) if not _PREAMBLE.fullmatch(name)]
    kept = {column: header.index(column) for column in _KEPT if column in header}
    groups: dict[tuple[str, ...], list[Row]] = {}
    for count, cells in enumerate(lines, 1):
        limits.check_limit(count * len(kept), limits.CELLS, "The reply", "cells or more")
        if len(cells) != len(header):
            raise BadReply("the reply was cut short, or a row has the wrong number of cells")
        row = {column: cells[place].strip() for column, place in kept.items()}
        if row["TIME_PERIOD"] or row["OBS_VALUE"]:  # the IMF adds rows of attributes alone
            groups.setdefault(tuple(cells[place] for place in identifying), []).append(row)
    return groups


def _read_series(query: Query, publisher: str, content: bytes) -> dict[str, Published]:
    found = {}
    for name, rows in rows_by_series(content, query.key).items():
        periods, cells = [row["TIME_PERIOD"] for row in rows], [row["OBS_VALUE"] for row in rows]
        series = published(title_of(rows), periods, cells)
        if not all(map(math.isnan, series.values)):
            found[name] = series
    if not found:
        raise unknown_key(query, publisher)
    return found
