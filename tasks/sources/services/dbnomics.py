"""DBnomics, which relays many publishers' series as JSON, in pages."""

import json
import math
from functools import partial
from typing import Any, NamedTuple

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
from ordervar.tasks.sources.services.web import BadReply, Reply, SourceUnavailable

__all__ = ["open_dbnomics"]

_NAME = "DBnomics"
_EXAMPLE = "ECB/EXR/M.USD.EUR.SP00.A"


class _Page(NamedTuple):
    series: dict[str, Published]
    total: int  # of all pages


def open_dbnomics(query: Query) -> Source:
    path, name = key_path(query, _NAME, _EXAMPLE), f"{_NAME} {query.key}"
    url = f"{query.address.rstrip('/')}/series/{path}?observations=1&metadata=0"
    content = query.web.cached(name, url, partial(_fetch_pages, url, query))
    return current_source(RawInput(name, content), read_copy(content, _read_pages, name, query))


def _fetch_pages(url: str, query: Query) -> bytes:
    """The pages as they came, in one JSON list."""
    progress.begin(f"Downloading {_NAME} {query.key}")
    contents: list[bytes] = []
    totals: set[int] = set()
    names: list[str] = []
    while not totals or len(names) < min(totals):
        offset = len(names)
        page, content = query.web.get(f"{url}&offset={offset}", partial(_checked, query, offset))
        contents.append(content)
        totals.add(page.total)
        names += page.series
    if totals != {len(set(names))}:
        raise SourceUnavailable(f"{_NAME} changed its list of series during the download.")
    whole = b"[" + b",".join(contents) + b"]"
    if not _read_pages(whole):
        raise unknown_key(query, _NAME)
    return whole


def _checked(query: Query, offset: int, reply: Reply) -> tuple[_Page, bytes]:
    require_data(reply, query, _NAME)
    page = _read_page(_parsed(reply.content))
    limits.check_limit(page.total, limits.SERIES, f"'{query.key}'", "series", "Fill in more of it.")
    if offset < page.total and not page.series:
        raise BadReply(f"only {offset} of {page.total} series")
    return page, reply.content


def _read_pages(content: bytes) -> dict[str, Published]:
    """The series that have values."""
    every = (each for page in _parsed(content) for each in _read_page(page).series.items())
    return {name: own for name, own in every if not all(map(math.isnan, own.values))}


def _parsed(content: bytes) -> Any:
    try:
        return json.loads(content)
    except ValueError:
        raise BadReply("the reply was cut short, or is no JSON") from None


def _read_page(page: Any) -> _Page:
    try:
        series = {
            str(own["series_code"]): published(
                str(own.get("series_name") or ""), own["period"], own["value"]
            )
            for own in page["series"]["docs"]
        }
        return _Page(series, int(page["series"]["num_found"]))
    except (KeyError, TypeError, ValueError):
        raise BadReply("a reply with unreadable series") from None
