"""Delivery by signed POST. `http.client` follows no redirect and reads no proxy from the environment."""

import contextlib
import functools
import http.client
import ipaddress
import re
import socket
import ssl
import threading
import time
from collections.abc import Mapping
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import ClassVar, Literal, Self
from urllib.parse import urlsplit

from pydantic import field_validator

from indexmill.errors import InputError
from indexmill.vendors.destination import Credentials, Destination, require_secret
from indexmill.vendors.messages import Files, Message
from indexmill.vendors.signature import new_secret, sign, signing_keys
from indexmill.vendors.transport import TIMEOUT, Refused, Transport, Unavailable

# 404 is among these because a gateway answers so while the service behind it is being deployed.
_TEMPORARY = (404, 408, 409, 423, 425, 429)
_ABOUT_THE_MESSAGE = (400, 413, 415, 422)
_LONGEST_ANSWER = 65536
_CHUNK_BYTES = 65536
_STALL = 1.0
"""Seconds without progress in sending a body, after which we look for an early answer."""


class Https(Destination):
    """An endpoint that receives each message as a signed POST."""

    schemes = ("https", "http")
    address_form = "https://HOST/PATH"
    description = "an HTTPS endpoint"
    takes_intraday = True
    options: ClassVar = {"ca": "a CA"}

    type: Literal["https"] = "https"
    url: str
    ca: str | None = None
    """Certificates in PEM form to trust instead of the public authorities."""

    @field_validator("url")
    @classmethod
    def _is_secure(cls, url: str) -> str:
        return secure_url(url)

    @classmethod
    def parse(cls, address: str, options: Mapping[str, str]) -> Self:
        return cls(url=address, ca=options.get("ca"))

    @property
    def address(self) -> str:
        """The URL without its query string, which may hold a token."""
        return urlsplit(self.url)._replace(query="", fragment="").geturl()

    def check_secret(self, secret: str | None, *, has_stored: bool) -> None:
        if self.ca is not None:
            try:
                tls_context(self.ca)
            except (OSError, TypeError, ValueError):
                raise InputError("The CA is not a certificate in PEM form.") from None
        require_secret(secret, has_stored, "a signing secret", signing_keys)

    def open(self, credentials: Credentials, timeout: float = TIMEOUT) -> Transport:
        return HttpsTransport(self, credentials.secret(), timeout)

    def generate_secret(self) -> str:
        return new_secret()


def secure_url(url: str) -> str:
    """Return an address that is HTTPS, or on loopback, and has no password. Raises ValueError for any other."""
    if not re.fullmatch(r"[!-~]+", url):
        raise ValueError("the address has a space or a character outside ASCII; percent-encode it")
    parts = urlsplit(url)
    if parts.scheme not in ("https", "http") or not parts.hostname or parts.port == 0:
        raise ValueError("the address must look like https://HOST/PATH")
    if parts.scheme == "http" and not _is_loopback(parts.hostname):
        raise ValueError("plain HTTP is allowed only on loopback; use https://")
    if parts.username is not None:
        raise ValueError("the address must not hold a user or a password")
    return url


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@functools.lru_cache(maxsize=32)
def tls_context(ca: str | None) -> ssl.SSLContext:
    """Return a context that trusts the public authorities, or only `ca`, which it treats alike on every Python."""
    context = ssl.create_default_context(cadata=ca)
    if ca is not None:
        # Python 3.13 turns both flags on. The strict one refuses an authority as `openssl req -x509` makes it.
        context.verify_flags = context.verify_flags & ~ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
    return context


def retry_after(header: str | None, now: float) -> float | None:
    """Return the seconds to wait from a Retry-After header, in seconds or as a date. None if it is unusable."""
    text = (header or "").strip()
    if text.isdecimal():
        return float(text)
    try:
        moment = parsedate_to_datetime(text)
    except ValueError:
        return None
    return max(0.0, moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - now)


def _body(message: Message, contents: Mapping[str, bytes]) -> bytes:
    if isinstance(message, Files):
        files = tuple(file.model_copy(update={"content": contents[file.name].decode()}) for file in message.files)
        message = message.model_copy(update={"files": files})
    return message.model_dump_json().encode()


def _send_body(connected: socket.socket, body: bytes, response: http.client.HTTPResponse) -> bool:
    """Send a request's body. Return False if the server hung up, or answered and stopped reading, before its end."""
    unsent, timeout = memoryview(body), connected.gettimeout()
    try:
        while unsent:
            connected.settimeout(_STALL)
            try:
                unsent = unsent[connected.send(unsent[:_CHUNK_BYTES]) :]
            except TimeoutError:
                connected.setblocking(False)
                with contextlib.suppress(ssl.SSLWantReadError, ssl.SSLWantWriteError):
                    if re.search(rb"HTTP/1\.\d [2-5]", response.fp.peek()):
                        return False
    except OSError:
        return False
    finally:
        connected.settimeout(timeout)
    return True


class HttpsTransport:
    """Posts messages to one endpoint, reusing the connection."""

    def __init__(self, destination: Https, secret: str, timeout: float = TIMEOUT) -> None:
        parts = urlsplit(destination.url)
        self._target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        self._secret = secret
        self._timeout = timeout
        self._connection = (
            http.client.HTTPSConnection(parts.netloc, timeout=timeout, context=tls_context(destination.ca))
            if parts.scheme == "https"
            else http.client.HTTPConnection(parts.netloc, timeout=timeout)
        )

    def send(self, message: Message, contents: Mapping[str, bytes]) -> str:
        body = _body(message, contents)
        try:
            signature = sign(self._secret, message.key, body, time.time())
        except ValueError as error:
            raise Refused(f"the stored secret is unusable: {error}") from None
        headers = {"content-type": "application/json", "content-length": str(len(body)), "user-agent": "indexmill"}
        response, sent_whole = self._post(body, headers | signature)
        answer = f"HTTP {response.status}"
        if 200 <= response.status < 300 and sent_whole:
            return answer
        # A server that has not read the body would take it for the next request.
        self.close()
        if 200 <= response.status < 300:
            raise Refused(f"{answer}, but without reading the whole message", only_this=True)
        if response.status >= 500 or response.status in _TEMPORARY:
            raise Unavailable(answer, retry_after(response.getheader("retry-after"), time.time()))
        if 300 <= response.status < 400:
            raise Refused(f"{answer}: redirects are not followed")
        raise Refused(answer, only_this=response.status in _ABOUT_THE_MESSAGE)

    def close(self) -> None:
        self._connection.close()

    def _post(self, body: bytes, headers: dict[str, str]) -> tuple[http.client.HTTPResponse, bool]:
        """Return the answer, and whether the whole body was sent. Raises Unavailable.

        It posts a second time if the server had closed a reused connection.
        """
        reused = self._connection.sock is not None
        timed_out = threading.Event()
        # A socket's time-out starts again with every byte, so only a timer stops an answer that trickles.
        timer = threading.Timer(self._timeout, self._abort, [timed_out])
        timer.start()
        try:
            response, sent_whole = self._exchange(body, headers)
            if timed_out.is_set():
                raise TimeoutError
            self._drain(response)
            return response, sent_whole
        except (OSError, http.client.HTTPException) as error:
            self.close()
            if timed_out.is_set() or isinstance(error, TimeoutError):
                raise Unavailable(f"no answer within {self._timeout:g} seconds") from None
            if not reused:
                # What the other side wrote stays out of logs: it may repeat our headers.
                detail = error.strerror if isinstance(error, OSError) else None
                raise Unavailable(detail or type(error).__name__) from None
        finally:
            timer.cancel()
        # The server had closed the connection since the last message, as it may.
        return self._post(body, headers)

    def _exchange(self, body: bytes, headers: dict[str, str]) -> tuple[http.client.HTTPResponse, bool]:
        """Send a request and read the head of its answer, even one that comes before the body has been sent."""
        connection = self._connection
        connection.request("POST", self._target, headers=headers)
        response = http.client.HTTPResponse(connection.sock, method="POST")
        # `getresponse` must go on with this one, whose buffer holds what has come early.
        connection.response_class = lambda *_, **__: response  # type: ignore[assignment]
        sent_whole = _send_body(connection.sock, body, response)
        return connection.getresponse(), sent_whole

    def _drain(self, response: http.client.HTTPResponse) -> None:
        """Read and discard a short response body, so that the connection can be reused. Otherwise close it."""
        if response.length is not None and response.length <= _LONGEST_ANSWER:
            with contextlib.suppress(OSError, http.client.HTTPException):
                response.read()
                return
        response.close()
        self.close()

    def _abort(self, timed_out: threading.Event) -> None:
        timed_out.set()
        if (connected := self._connection.sock) is not None:
            with contextlib.suppress(OSError):
                connected.shutdown(socket.SHUT_RDWR)
