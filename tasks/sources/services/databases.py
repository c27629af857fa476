"""Ready-made panels that need no key: FRED-QD, FRED-MD and statsmodels' macrodata."""

import html
import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urljoin, urlsplit

from ordervar.core.errors import InputError
from ordervar.tasks import progress
from ordervar.tasks.inputs.archives import DataFiles, unpack
from ordervar.tasks.inputs.raw import RawInput, read_input
from ordervar.tasks.sources.files.hints import Hints
from ordervar.tasks.sources.files.vintage_names import (
    is_correction,
    vintage_in_name,
    vintages_in_name,
)
from ordervar.tasks.sources.messages import quoted
from ordervar.tasks.sources.releases import Source, file_source
from ordervar.tasks.sources.services.query import Query
from ordervar.tasks.sources.services.web import BadReply, Reply, SourceUnavailable, Web, file_name
from ordervar.tasks.sources.vintages.folders import Request, archive_source

__all__ = ["open_database", "open_macrodata"]

_FOLDERS = {"fred-qd": "quarterly", "fred-md": "monthly"}
_LINK = re.compile(r"""href\s*=\s*["']([^"']+?\.(?:csv|zip)(?:\?[^"']*)?)["']""", re.IGNORECASE)


def open_database(query: Query) -> Source:
    database = Database(query.service, query.address, query.web, query.request)
    return database.source(query.every_vintage)


def open_macrodata(_: Query) -> Source:
    """Read from statsmodels' folder, which is much faster than importing it."""
    package = find_spec("statsmodels")
    if package is None or package.origin is None:
        raise InputError("The macrodata source needs statsmodels, which is not installed.")
    path = Path(package.origin).parent / "datasets" / "macrodata" / "macrodata.csv"
    return file_source(read_input(path), Hints())


@dataclass(frozen=True)
class Database:
    """FRED-QD or FRED-MD. `address` is a page of links, a CSV file or a zip of vintages.

    The St. Louis Fed's page links to a file for each recent vintage, and to zips of the rest.
    """

    name: str
    address: str
    web: Web
    request: Request

    def source(self, every_vintage: bool) -> Source:
        """The newest vintage that `as_of` allows, or that and all before it."""
        try:
            if _is_zip(self.address):
                return archive_source(self._zip(self.address), self.request)
            if every_vintage and not _is_csv(self.address):
                return archive_source(self._every_vintage(), self.request)
            key = f"{self.name} {self.address} {self.request.as_of}"
            copy = self.web.cached(self.name.upper(), key, self._fetch_newest)
        except SourceUnavailable as error:
            raise SourceUnavailable(
                f"{error} Download the file in a browser and name it with --data FILE; or, if the "
                "page has moved, set `download_address` under [data]."
            ) from None
        head, _, content = copy.partition(b"\n")
        name, *notices = head.decode().split("\t")
        self.web.notices += notices
        return file_source(RawInput(name, content), self.request.hints)

    def _fetch_newest(self) -> bytes:
        """The file, below a line with its name, which holds its vintage, and any notices."""
        notices: list[str] = []
        if _is_csv(self.address):
            raw = self._csv(self.address)
        else:
            raw, notices = self._newest(self.web.get(self.address, self._links))
        return "\t".join([raw.name, *notices]).encode() + b"\n" + raw.content

    def _newest(self, links: list[str]) -> tuple[RawInput, list[str]]:
        """A dated file is preferred, because `current.csv` can be stale."""
        as_of, loose = self.request.as_of, list(filter(_is_csv, links))
        names = [file_name(url) for url in loose]
        best = max(filter(self._is_known, names), key=_recency, default=None)
        if loose and not best and not as_of:
            return self._csv(loose[0]), self._undated(names[1:])
        unpacked: dict[str, RawInput] = {}
        for url in self._zips(links):
            # Vintages are monthly, so none can follow one from within a month of `as_of`.
            if best and (not as_of or _recency(best)[0] > as_of - timedelta(28)):
                break
            end = vintage_in_name(file_name(url))
            if not (best and end and end.released <= _recency(best)[0]):
                unpacked |= {raw.name: raw for raw in self._zip(url).files}
                best = max(filter(self._is_known, [*names, *unpacked]), key=_recency, default=None)
        notices = self._undated([*names, *unpacked])
        if not best:
            when = f" as early as {as_of}" if as_of else ""
            lack = f"{self.address} links to no {self.name.upper()} vintage{when}."
            raise InputError(" ".join([lack, *notices]))
        return unpacked.get(best) or self._csv(loose[names.index(best)]), notices

    def _every_vintage(self) -> DataFiles:
        def fetch_links() -> bytes:
            return "\n".join(self.web.get(self.address, self._links)).encode()

        key = f"{self.name} links {self.address}"
        links = self.web.cached(f"the list of {self.name.upper()} files", key, fetch_links)
        urls = links.decode().splitlines()
        self.web.notices += self._undated([file_name(url) for url in urls if _is_csv(url)])
        archive = DataFiles(self.name.upper())
        for url in self._zips(urls):
            archive.files += self._zip(url).files
        for url in urls:
            if _is_csv(url) and self._is_known(name := file_name(url)):
                fetch = partial(self.web.get, url, partial(self._checked_csv, name))
                archive.files.append(RawInput(name, self.web.cached(name, url, fetch, final=True)))
        if not archive.files:
            raise InputError(f"{self.address} links to no {archive.name} vintage to replay.")
        return archive

    def _links(self, reply: Reply) -> list[str]:
        """The page's links to this database's files and zips."""
        _require_success(reply)
        links = _LINK.findall(reply.content.decode(errors="replace"))
        urls = dict.fromkeys(urljoin(self.address, html.unescape(link)) for link in links)
        if ours := list(filter(self._is_ours, urls)):
            return ours
        raise BadReply(f"the page links to no {self.name.upper()} file")

    def _is_ours(self, url: str) -> bool:
        name = file_name(url).lower()
        if urlsplit(url).scheme not in ("http", "https") or "appendix" in name:
            return False
        if marked := re.search(r"(?:fred[-_ ]?|[-_])([qm]d)(?![a-z])", name):
            return self.name.endswith(marked[1])
        return f"/{_FOLDERS[self.name]}/" in url.lower()

    def _is_known(self, name: str) -> bool:
        """Whether the name gives a vintage, and that was out by `as_of`."""
        vintage = vintage_in_name(name)
        return vintage is not None and vintage.released <= (self.request.as_of or date.max)

    def _undated(self, names: list[str]) -> list[str]:
        undated = [n for n in names if not vintage_in_name(n) and n.lower() != "current.csv"]
        if not undated:
            return []
        return [
            f"Warning: {self.name.upper()} has files whose names give no vintage, and one may be "
            f"newer: {quoted(undated)}. They are left out. To use one, download it and name it "
            "with --data FILE."
        ]

    def _zips(self, links: list[str]) -> list[str]:
        """Those that may hold a vintage from before `as_of`, the newest first."""
        spans = {url: vintages_in_name(file_name(url)) for url in links if _is_zip(url)}
        as_of = self.request.as_of or date.max
        useful = [url for url, span in spans.items() if len(span) < 2 or span[0].released <= as_of]
        return sorted(useful, key=lambda url: spans[url][-1:], reverse=True)

    def _csv(self, url: str) -> RawInput:
        name = file_name(url)
        return RawInput(name, self.web.get(url, partial(self._checked_csv, name)))

    def _zip(self, url: str) -> DataFiles:
        name = file_name(url)

        def fetch() -> bytes:
            progress.begin(f"Downloading {name}")
            return self.web.get(url, partial(_checked_zip, name))

        # A zip that the page links to is history, and gets a new address when it grows.
        return unpack(RawInput(name, self.web.cached(name, url, fetch, final=url != self.address)))

    def _checked_csv(self, name: str, reply: Reply) -> bytes:
        """Only a readable database may replace the cached copy."""
        _require_success(reply)
        try:
            source = file_source(RawInput(name, reply.content), self.request.hints)
        except InputError as error:
            raise BadReply(str(error).removesuffix(".")) from None
        if not source.codes:
            raise BadReply(f"{name} has no row of transform codes")
        return reply.content


def _checked_zip(name: str, reply: Reply) -> bytes:
    _require_success(reply)
    if not reply.content.startswith(b"PK"):
        raise BadReply(f"{name} is not a zip file")
    try:
        unpack(RawInput(name, reply.content))
    except InputError as error:
        raise BadReply(str(error).removesuffix(".")) from None
    return reply.content


def _require_success(reply: Reply) -> None:
    if reply.status != 200:
        raise BadReply(f"HTTP {reply.status}")


def _recency(name: str) -> tuple[date, bool]:
    vintage = vintage_in_name(name)
    return vintage.released if vintage else date.min, is_correction(name)


def _is_csv(url: str) -> bool:
    return file_name(url).lower().endswith(".csv")


def _is_zip(url: str) -> bool:
    return file_name(url).lower().endswith(".zip")
