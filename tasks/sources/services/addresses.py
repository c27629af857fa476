"""A data file that is on the web, as the ONS's and the Bank of England's are."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import PurePosixPath
from urllib.parse import urlsplit

from ordervar.core.errors import InputError
from ordervar.tasks import progress
from ordervar.tasks.inputs.raw import RawInput
from ordervar.tasks.sources.messages import quoted
from ordervar.tasks.sources.releases import Source
from ordervar.tasks.sources.services.web import BadReply, Reply, Web, file_name
from ordervar.tasks.sources.vintages.folders import Request, open_input

__all__ = ["open_address"]


def open_address(address: str, series: Sequence[str], web: Web, request: Request) -> Source:
    """`series` are those that the study takes from it, which name it if the address does not."""
    name = _name(address, series)

    def fetch() -> bytes:
        progress.begin(f"Downloading {name}")
        return web.get(address, partial(_checked, name, request))

    return open_input(RawInput(name, web.cached(name, address, fetch)), request)


def _name(address: str, series: Sequence[str]) -> str:
    """Never with the query, which may hold a token, or a date that would pass for a vintage."""
    parts, name = urlsplit(address), file_name(address)
    if PurePosixPath(name).suffix and not parts.query:
        return name
    return f"{parts.hostname}'s file" + (f" for {quoted(series)}" if series else "")


def _checked(name: str, request: Request, reply: Reply) -> bytes:
    """Only a file that can be read may replace the cached copy."""
    if reply.status in (400, 401, 404, 410, 413):
        raise InputError(f"Cannot get {name}: HTTP {reply.status}. Try its address in a browser.")
    if reply.status != 200:
        raise BadReply(f"HTTP {reply.status}")
    if not reply.content.strip():
        raise BadReply("an empty reply")
    if re.match(rb"(\xef\xbb\xbf)?\s*<([!?]|html|head|body)", reply.content, re.IGNORECASE):
        raise BadReply("a web page in place of data")
    open_input(RawInput(name, reply.content), request)
    return reply.content
