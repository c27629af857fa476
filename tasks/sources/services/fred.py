"""FRED and ALFRED through fredapi, with the timeouts, retries and paging that it lacks."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from importlib.metadata import version
from xml.etree import ElementTree

import fredapi
import numpy as np
import pandas as pd
from pydantic import SecretStr

from ordervar.core.errors import InputError
from ordervar.tasks.inputs import limits
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.files.vintage_names import VintageDate
from ordervar.tasks.sources.frequency import Observed, require_frequency
from ordervar.tasks.sources.releases import Release, Source
from ordervar.tasks.sources.services.query import Query
from ordervar.tasks.sources.services.web import BadReply, Reply, Web

__all__ = ["open_fred"]

_MOST_VINTAGES = 2000  # that FRED allows in one request
_KEY_HELP = "A key is free at https://fredaccount.stlouisfed.org/apikeys."


def open_fred(query: Query) -> Source:
    if query.every_vintage:
        return _alfred_source(query.key.upper(), query.address, query.web)
    return _fred_source(query.key.upper(), query.address, query.web, query.request.as_of)


def _fred_source(series: str, address: str, web: Web, as_of: date | None) -> Source:
    """A series as it stands today, or as it stood on `as_of`."""
    client = _Client(series, address, web, as_of)
    when = {"realtime_start": str(as_of), "realtime_end": str(as_of)} if as_of else {}
    values = client.get_series(series, **when)
    days = values.index.to_numpy(dtype="datetime64[D]")
    frequency = require_frequency(days, f"FRED's {series}")
    observed = Observed.of(series, frequency, days, values.to_numpy(dtype=np.float64))
    released = date.fromisoformat(client.reply.get("realtime_start", str(as_of or date.today())))
    release = Release(VintageDate(released, str(released)), lambda _: {series: observed})
    raw = RawInput(f"FRED {series}", client.contents[-1], str(released))
    return client.described(Source(raw.name, (series,), (release,), (raw,)))


def _alfred_source(series: str, address: str, web: Web) -> Source:
    """Every vintage of a series."""
    client = _Client(series, address, web, None)
    vintages = sorted(day.date() for day in client.get_series_vintage_dates(series))
    parts, inputs = [], []
    for start in range(0, len(vintages), _MOST_VINTAGES):
        first, last = vintages[start], vintages[start : start + _MOST_VINTAGES][-1]
        part = client.get_series_all_releases(series, str(first), str(last))
        # fredapi drops the day on which a value ceased to hold, and so would revive deleted ones.
        parts.append(part.assign(realtime_end=[row.get("realtime_end") for row in client.reply]))
        inputs.append(RawInput(f"ALFRED {series} from {first}", client.contents[-1], str(last)))
    history = pd.concat(parts).sort_values("date")
    days, valid_from, valid_to = (
        np.array(history[column].tolist(), dtype="datetime64[D]")
        for column in ("date", "realtime_start", "realtime_end")
    )
    # Between two dates, fredapi's missing value turns into NaT.
    values = np.where(history["value"].isna(), np.nan, history["value"]).astype(np.float64)
    frequency = require_frequency(days, f"ALFRED's {series}")

    def read(vintage: np.datetime64, _: Sequence[str]) -> dict[str, Observed]:
        valid = (valid_from <= vintage) & (vintage <= valid_to)
        return {series: Observed.of(series, frequency, days[valid], values[valid])}

    releases = (
        Release(VintageDate(day, str(day)), partial(read, np.datetime64(day))) for day in vintages
    )
    return client.described(Source(f"ALFRED {series}", (series,), tuple(releases), tuple(inputs)))


class _Client(fredapi.Fred):  # type: ignore[misc]
    """fredapi builds each query and reads each answer; what passes between them is replaced."""

    reply: ElementTree.Element

    def __init__(self, series: str, address: str, web: Web, as_of: date | None) -> None:
        if not hasattr(fredapi.Fred, "_Fred__fetch_data"):  # it has no public hook
            raise InputError(
                f"fredapi {version('fredapi')} cannot be given timeouts, retries or paging, and "
                "might cut a series short. Run `pip install fredapi==0.5.2`."
            )
        # The base class would hold the key in plain sight, and change the process's proxies.
        if not re.fullmatch(r"[A-Za-z0-9_]+", series):
            raise InputError(f"'{series}' is no FRED series id, such as GDPC1.")
        self.root_url = address.rstrip("/")
        self.contents: list[bytes] = []
        self._series, self._web, self._as_of = series, web, as_of

    def described(self, source: Source) -> Source:
        """With the series' title and unit. The data do without them if FRED does not answer."""
        url = f"{self.root_url}/series?series_id={self._series}"
        if self._as_of:
            url += f"&realtime_start={self._as_of}&realtime_end={self._as_of}"
        about = self._web.get_if_possible(url, _read_description, _api_key, self._is_final)
        if not about:
            return source
        title, _, unit = about.decode(errors="replace").partition("\n")
        return replace(source, descriptions={self._series: title}, units={self._series: unit})

    @property
    def _is_final(self) -> bool:
        return self._as_of is not None and self._as_of < date.today() - timedelta(1)

    def _Fred__fetch_data(self, url: str) -> ElementTree.Element:
        """fredapi's one way to the network. Returns all pages as one."""
        what, fetch = f"FRED's {self._series}", partial(self._fetch_pages, url)
        self.contents.append(self._web.cached(what, url, fetch, self._is_final))
        try:
            self.reply = ElementTree.fromstring(self.contents[-1])
        except ElementTree.ParseError:
            raise InputError(
                f"The cached copy of {what} is damaged. Empty {self._web.cache}."
            ) from None
        return self.reply

    def _parse(self, date_str: str, format: str = "") -> datetime:
        return datetime.fromisoformat(date_str)  # pandas takes a hundred times as long

    def _fetch_pages(self, url: str) -> bytes:
        key = _api_key()
        whole = self._web.get(url, partial(self._read_page, 0), key)
        count = int(whole.attrib["count"])
        limits.check_limit(count, limits.CELLS, f"FRED's {self._series}", "observations")
        while len(whole) < count:
            offset = len(whole)
            page = self._web.get(f"{url}&offset={offset}", partial(self._read_page, offset), key)
            if int(page.attrib["count"]) != count:
                raise InputError(f"FRED changed {self._series} during the download. Try again.")
            whole.extend(page)
        if not count:
            when = f" as of {self._as_of}" if self._as_of else ""
            raise InputError(f"FRED has no observations of '{self._series}'{when}.")
        return bytes(ElementTree.tostring(whole))

    def _read_page(self, offset: int, reply: Reply) -> ElementTree.Element:
        if not reply.content.strip():
            raise BadReply(f"an empty reply, HTTP {reply.status}")
        try:
            page = ElementTree.fromstring(reply.content)
        except ElementTree.ParseError:
            page = ElementTree.Element("unreadable")
        if page.tag == "error":
            raise self._refusal(" ".join(page.get("message", "").split()))
        if reply.status != 200 or page.tag not in ("observations", "vintage_dates"):
            raise BadReply(f"a web page or broken XML in place of data, HTTP {reply.status}")
        try:
            count = int(page.attrib["count"])
            for row in page:
                date.fromisoformat(row.get("date") or row.text or "")
                if row.tag == "observation" and row.attrib["value"] != self.nan_char:
                    float(row.attrib["value"])
        except (KeyError, ValueError):
            raise BadReply("a reply with unreadable observations") from None
        if page.get("offset", str(offset)) != str(offset) or (offset < count and not len(page)):
            raise BadReply(f"only {offset} of {count} rows")
        return page

    def _refusal(self, message: str) -> InputError:
        if "api_key" in message:
            return InputError(f"FRED does not accept the key in FRED_API_KEY. {_KEY_HELP}")
        if "ALFRED" in message:
            when = f" as early as {self._as_of}" if self._as_of else ""
            return InputError(f"ALFRED has no vintage of '{self._series}'{when}.")
        if "does not exist" in message:
            return InputError(
                f"Unknown series: FRED has no '{self._series}'. Look its id up at "
                "https://fred.stlouisfed.org."
            )
        return InputError(f"FRED refused the request for '{self._series}': {message}")


def _read_description(reply: Reply) -> bytes:
    """The title and the unit, a line each."""
    try:
        about = ElementTree.fromstring(reply.content).find("series")
    except ElementTree.ParseError:
        about = None
    if about is None:
        raise BadReply("no description")
    return f"{' '.join(about.get('title', '').split())}\n{about.get('units', '')}".encode()


def _api_key() -> SecretStr:
    key = SecretStr(os.environ.get("FRED_API_KEY", "").strip().strip("\"'"))
    if not key.get_secret_value():
        raise InputError(f"Series from FRED need a key, and FRED_API_KEY is not set. {_KEY_HELP}")
    if not re.fullmatch(r"[A-Za-z0-9]+", key.get_secret_value()):
        raise InputError(f"The key in FRED_API_KEY should be 32 letters and digits. {_KEY_HELP}")
    return key
