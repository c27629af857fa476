"""HTTP that gives up in time, tries again politely, and keeps a copy for when it cannot."""

import logging
import re
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from pathlib import Path, PurePosixPath
from time import sleep
from typing import NamedTuple, TypeVar
from urllib.parse import unquote, urlsplit

from pydantic import SecretStr

from ordervar.core.errors import InputError
from ordervar.tasks import progress
from ordervar.tasks.inputs import limits
from ordervar.tasks.inputs.cache import cache_path, keep
from ordervar.tasks.sources.messages import counted

__all__ = ["BadReply", "Reply", "SourceUnavailable", "Web", "file_name"]

T = TypeVar("T")

_SPACING = 0.5  # seconds between requests: FRED allows about two a second
_PAUSES = (1.0, 2.0, 4.0)  # before each further attempt
_QUOTA_PAUSES = (5.0, 20.0, 65.0)  # FRED's quota is for a minute, which the last outlasts alone
_OVER_QUOTA = {423: "locked", 429: "too many requests"}
_LONGEST_PAUSE = 120.0
_TIMEOUTS_PER_REPLY = 10  # a reply that trickles in must end at last
_LOOPBACK = ("127.0.0.1", "::1", "localhost")


class SourceUnavailable(InputError):
    """A service is down, out of reach or talking nonsense. Trying later may help."""


class BadReply(Exception):
    """A reply that is not what was asked for, and is worth asking for again."""


class Reply(NamedTuple):
    status: int
    content: bytes
    retry_after: float | None = None


class _NoReply(NamedTuple):
    cause: str


@dataclass
class Web:
    """One run's requests. A key is added at the last moment and scrubbed from what comes back."""

    cache: Path | None
    timeout: float = 30.0
    offline: bool = False
    allow_stale: bool = True
    notices: list[str] = field(default_factory=list)
    _down: dict[str, str] = field(default_factory=dict)
    _last_request: float = float("-inf")
    _names_itself: bool = False

    def get(
        self,
        url: str,
        read: Callable[[Reply], T],
        key: SecretStr | None = None,
        *,
        accept: str | None = None,
        patience: float = 1.0,
    ) -> T:
        """`read` the reply, and ask again after a 423, a 429, a 5xx, a timeout or a `BadReply`.

        `accept` is the header that chooses a format, and `patience` multiplies the timeout.
        """
        host = _host(url)
        pauses, quota_pauses, attempts = iter(_PAUSES), iter(_QUOTA_PAUSES), 0
        while host not in self._down:  # one round of retries a run is enough
            reply = self._request(url, key, self.timeout * patience, accept)
            attempts += 1
            try:
                return read(_require_answer(reply))
            except BadReply as error:
                cause = str(error)
            status, _, asked = reply if isinstance(reply, Reply) else Reply(0, b"")
            if status in (0, 403):
                # The St. Louis Fed's site is reported to stall on user agents that it does not
                # know, and other hosts turn a library's own away. So the two take turns.
                self._names_itself = not self._names_itself
            pause = next(quota_pauses if status in _OVER_QUOTA and not asked else pauses, None)
            if asked and asked > _LONGEST_PAUSE:
                cause, pause = f"{cause}, with a request to wait {asked:.0f} s", None
            if pause is None:
                tries = counted(attempts, "attempt")
                self._down[host] = f"{host} gave no usable answer in {tries} ({cause})."
                break
            pause = max(pause, asked or 0.0)
            if pause > max(_PAUSES):
                progress.notify(f"{host} answered {cause}. Waiting {pause:.0f} s.")
            sleep(pause)
        raise SourceUnavailable(self._down[host])

    def get_if_possible(
        self, url: str, read: Callable[[Reply], bytes], key: Callable[[], SecretStr], final: bool
    ) -> bytes | None:
        """For what a run can do without: one attempt, and else the cached copy, if any."""
        copy = self._copy(url)
        if not (self.offline or _host(url) in self._down or (copy and final)):
            with suppress(BadReply, InputError):
                content = read(_require_answer(self._request(url, key(), self.timeout)))
                self._keep(url, content)
                return content
        return copy.read_bytes() if copy else None

    def cached(self, what: str, key: str, fetch: Callable[[], bytes], final: bool = False) -> bytes:
        """`fetch` and keep a copy, or use the copy if offline. A `final` answer is fetched once."""
        copy = self._copy(key)
        if copy and final:
            return copy.read_bytes()
        try:
            if self.offline:
                raise SourceUnavailable("The study says `offline`.")
            content = fetch()
        except SourceUnavailable as error:
            if copy is None or not (self.allow_stale or self.offline):
                lack = "" if copy else " No copy is cached."
                raise SourceUnavailable(f"Cannot get {what}: {error}{lack}") from None
            day = datetime.fromtimestamp(copy.stat().st_mtime, UTC).date()
            self.notices.append(f"{error} Using the copy of {what} cached on {day}.")
            return copy.read_bytes()
        self._keep(key, content)
        return content

    def _copy(self, key: str) -> Path | None:
        path = self.cache and cache_path(self.cache, key)
        return path if path and path.is_file() else None

    def _keep(self, key: str, content: bytes) -> None:
        try:
            if self.cache:
                keep(cache_path(self.cache, key), content)
        except OSError as error:
            self.notices.append(f"Cannot cache downloads in {self.cache}: {error.strerror}.")

    def _request(
        self, url: str, key: SecretStr | None, timeout: float, accept: str | None = None
    ) -> Reply | _NoReply:
        """No exception of httpx leaves, since it could hold the key."""
        import httpx  # a study of local files never needs it

        if (wait := self._last_request + _SPACING - time.monotonic()) > 0:
            sleep(wait)
        self._last_request = time.monotonic()
        secret = key.get_secret_value() if key else ""
        try:
            reply = self._exchange(f"{url}&api_key={secret}" if secret else url, timeout, accept)
        except (httpx.TimeoutException, TimeoutError):
            return _NoReply(f"timed out after {timeout:g} s")
        except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
            text = str(error) or type(error).__name__
            if "complete message body" in text:
                text = "the reply was cut short"
            return _NoReply(text.replace(secret, "***") if secret else text)
        content = reply.content.replace(secret.encode(), b"***") if secret else reply.content
        reply, secret = reply._replace(content=content), ""
        limits.check_limit(len(content), limits.FILE_BYTES, "The reply", "bytes or more")
        return reply

    def _exchange(self, url: str, timeout: float, accept: str | None) -> Reply:
        import httpx

        for logger in ("httpx", "httpcore.http11"):
            logging.getLogger(logger).addFilter(_hide_key)
        deadline = time.monotonic() + _TIMEOUTS_PER_REPLY * timeout
        headers = {"Accept": accept} if accept else {}
        if self._names_itself:
            headers["User-Agent"] = "ordervar"
        content = bytearray()
        with httpx.stream(
            "GET",
            url,
            headers=headers,
            timeout=timeout,
            follow_redirects=True,
            verify=_system_certificates(),
            trust_env=urlsplit(url).hostname not in _LOOPBACK,  # which no proxy can reach
        ) as response:
            for chunk in response.iter_bytes():
                content += chunk
                if len(content) > limits.FILE_BYTES:
                    break
                if time.monotonic() > deadline:
                    raise TimeoutError
        wait = _seconds(response.headers.get("Retry-After", ""))
        return Reply(response.status_code, bytes(content), wait)


def file_name(url: str) -> str:
    return " ".join(PurePosixPath(unquote(urlsplit(url).path)).name.split())


def _require_answer(reply: Reply | _NoReply) -> Reply:
    if isinstance(reply, _NoReply):
        raise BadReply(reply.cause)
    if reply.status in _OVER_QUOTA:
        raise BadReply(f"HTTP {reply.status}, {_OVER_QUOTA[reply.status]}")
    if reply.status >= 500:
        raise BadReply(f"HTTP {reply.status}")
    return reply


def _host(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2]


def _hide_key(record: logging.LogRecord) -> bool:
    """httpx logs each address, and FRED wants its key there."""
    if "api_key=" in (message := record.getMessage()):
        record.msg, record.args = re.sub(r"api_key=\w+", "api_key=***", message), ()
    return True


@cache
def _system_certificates() -> ssl.SSLContext:
    """A bank's proxy is trusted by its computers, and not by httpx's own list."""
    return ssl.create_default_context()


def _seconds(retry_after: str) -> float | None:
    """`Retry-After` is a number of seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return max((parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds(), 0.0)
    except (TypeError, ValueError):
        return None
