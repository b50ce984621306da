"""The HTTP client of every source. It keeps to one host, caps size and time, and hides the key in all that it says."""

import contextlib
import csv
import http.client
import json
import re
import socket
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import quote, quote_plus, urljoin, urlsplit

from indexmill.vendors.transport import Refused, Unavailable
from indexmill.vendors.transports.https import retry_after, tls_context

T = TypeVar("T")
_REDIRECTS = (301, 302, 303, 307, 308)
_MOST_REDIRECTS = 5
_CHUNK_BYTES = 2**16
_HIDDEN = "***"
_DISTINCTIVE_KEY = 8
"""A shorter key could be part of a price or a ticker, so it is not looked for in data."""
_QUOTA_SECONDS = 3600
_WAITS_WHEN_LIMITED = (1, 2, 4, 8, 16, 32)
"""Together they outlast a limit that is counted by the minute."""


@dataclass(frozen=True)
class FetchLimits:
    """How much one file may take."""

    largest: int = 100 * 2**20
    """Bytes, over all its pages."""
    seconds: float = 60.0
    """For one request, from connecting to the last byte."""
    pages: int = 200
    waits_after_failure: tuple[float, ...] = (0.5, 2.0)
    """Seconds before each further try of a request that the server or the network failed."""
    longest_wait: float = 120.0
    """The most seconds, in all, that one request waits for a rate limit."""


class RateLimited(Unavailable):
    """The vendor asks for fewer requests."""


@dataclass(frozen=True)
class HttpReply:
    status: int
    content: bytes
    words: str
    """How it starts, without the key, for an error message."""

    def json(self) -> Any:
        """Return the parsed body. Raises Unavailable if it is not JSON, as a proxy's error page is not."""
        try:
            return json.loads(self.content)
        except (ValueError, RecursionError):
            raise self.unexpected() from None

    def unexpected(self) -> Unavailable:
        """Return the error for a body that is not the data asked for, whatever its status says."""
        is_limit = re.search(r"rate limit|too many requests|requests per minute", self.words, re.IGNORECASE)
        return (RateLimited if is_limit else Unavailable)(f"HTTP {self.status}, but not with data: {self.words}")


class HttpClient:
    """Gets addresses on one host. Its errors are Unavailable, which may pass, and Refused, which need a person."""

    def __init__(
        self,
        origin: str,
        key: str,
        limits: FetchLimits,
        *,
        headers: Mapping[str, str],
        per_minute: int | None = None,
        ca: str | None = None,
    ) -> None:
        self.key, self.limits = key, limits
        self.on_wait: Callable[[float], object] = lambda seconds: None
        """Called before each wait for a rate limit."""
        self._origin, self._ca = origin, ca
        self._headers = {"user-agent": "indexmill", "accept-encoding": "gzip", **headers}
        self._sent: deque[float] = deque(maxlen=per_minute or 0)
        self._spellings = sorted({key, quote(key, safe=""), quote_plus(key), json.dumps(key)[1:-1]} - {""}, key=len)

    def get(self, address: str, read: Callable[[HttpReply], T], absent: tuple[int, ...] = ()) -> T:
        """Return what `read` makes of the reply. A status in `absent` gives it an empty one.

        `read` sees errors that come as HTTP 200. Whatever may pass is tried again, within the limits.
        """
        failures, limited, waited = iter(self.limits.waits_after_failure), iter(_WAITS_WHEN_LIMITED), 0.0
        while True:
            try:
                reply = self._follow(address, absent)
                try:
                    return read(reply)
                except (LookupError, TypeError, ValueError, AttributeError, OverflowError, csv.Error):
                    raise reply.unexpected() from None
            except Unavailable as error:
                usual = next(limited if isinstance(error, RateLimited) else failures, None)
                wait = usual if error.retry_after is None else error.retry_after
                if usual is None or wait is None or waited + wait > self.limits.longest_wait:
                    raise
                if isinstance(error, RateLimited):
                    self.on_wait(wait)
                time.sleep(wait)
                waited += wait

    def hide_key(self, text: str) -> str:
        for spelling in reversed(self._spellings):
            text = text.replace(spelling, _HIDDEN)
        return text

    def _follow(self, address: str, absent: tuple[int, ...]) -> HttpReply:
        url = urljoin(self._origin, address)
        for _ in range(_MOST_REDIRECTS + 1):
            response, content = self._request(self._target(url))
            if response.status not in _REDIRECTS:
                return self._checked(response, content, absent)
            url = urljoin(url, response.getheader("location", ""))
        raise Refused(f"it redirects more than {_MOST_REDIRECTS} times")

    def _target(self, url: str) -> str:
        """Return the path and query of an address. Raises Refused if it is on another host, which would get the key."""
        parts = urlsplit(url)
        if _server(url) != _server(self._origin):
            raise Refused(
                self.hide_key(f"it leads to another host, {parts.scheme}://{parts.netloc}, which is not asked")
            )
        return quote((parts.path or "/") + (f"?{parts.query}" if parts.query else ""), safe="%/:?&=@!$'()*+,;[]")

    def _checked(self, response: http.client.HTTPResponse, content: bytes, absent: tuple[int, ...]) -> HttpReply:
        words = " ".join(self.hide_key(content[:4000].decode(errors="replace")).split())[:220] or "an empty reply"
        if len(self.key) >= _DISTINCTIVE_KEY:
            for spelling in reversed(self._spellings):
                content = content.replace(spelling.encode(), _HIDDEN.encode())
        status, wait = response.status, retry_after(response.getheader("retry-after"), time.time())
        if status in (200, 204):
            return HttpReply(status, content, words)
        if status in absent:
            return HttpReply(status, b"", words)
        answer = f"HTTP {status}: {words}"
        if status == 429:
            raise RateLimited(answer, wait)
        if status == 402:
            raise Unavailable(answer, wait or _QUOTA_SECONDS)
        raise Unavailable(answer, wait) if status >= 500 or status in (408, 425) else Refused(answer)

    def _request(self, target: str) -> tuple[http.client.HTTPResponse, bytes]:
        self._pace()
        parts, seconds = urlsplit(self._origin), self.limits.seconds
        connection = (
            http.client.HTTPSConnection(parts.netloc, timeout=seconds, context=tls_context(self._ca))
            if parts.scheme == "https"
            else http.client.HTTPConnection(parts.netloc, timeout=seconds)
        )
        ends, timer = time.monotonic() + seconds, None
        try:
            connection.connect()
            # A socket's time-out starts again with every byte, so only a timer stops an answer that trickles.
            timer = threading.Timer(ends - time.monotonic(), _shut, [connection.sock])
            timer.start()
            connection.request("GET", target, headers=self._headers)
            with connection.getresponse() as response:
                content = self._read(response)
            if time.monotonic() >= ends:
                raise TimeoutError
            return response, content
        except (OSError, http.client.HTTPException, zlib.error) as error:
            if time.monotonic() >= ends:
                raise Unavailable(f"no whole answer within {seconds:g} seconds") from None
            if isinstance(error, http.client.IncompleteRead):
                raise Unavailable("the reply was cut short") from None
            detail = error.strerror if isinstance(error, OSError) else None
            raise Unavailable(f"{parts.netloc}: {detail or type(error).__name__}") from None
        finally:
            if timer:
                timer.cancel()
            connection.close()

    def _read(self, response: http.client.HTTPResponse) -> bytes:
        is_packed = response.getheader("content-encoding", "").lower() == "gzip"
        unpacker, content, received = zlib.decompressobj(16 + zlib.MAX_WBITS), bytearray(), 0
        while chunk := response.read(_CHUNK_BYTES):
            received += len(chunk)
            content += unpacker.decompress(chunk, self.limits.largest + 1) if is_packed else chunk
            self.check_size(max(received, len(content)))
        if response.length or (is_packed and received and not unpacker.eof):
            raise http.client.IncompleteRead(b"")
        return bytes(content)

    def check_size(self, size: int) -> None:
        if size > self.limits.largest:
            raise Refused(f"the reply is larger than {self.limits.largest:,} bytes")

    def _pace(self) -> None:
        """Wait, if one more request would be more than the vendor allows in a minute."""
        if self._sent and len(self._sent) == self._sent.maxlen and (wait := self._sent[0] + 60 - time.monotonic()) > 0:
            self.on_wait(wait)
            time.sleep(wait)
        self._sent.append(time.monotonic())


def _server(url: str) -> tuple[str, str]:
    parts = urlsplit(url)
    return parts.scheme, parts.netloc.lower().removesuffix(":443" if parts.scheme == "https" else ":80")


def _shut(connected: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connected.shutdown(socket.SHUT_RDWR)
