"""The base classes of connectors. A connector gets one kind of source's files, as they are."""

import hashlib
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, ClassVar, Protocol, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict

from indexmill.errors import InputError
from indexmill.sources.http_client import FetchLimits, HttpClient, HttpReply
from indexmill.sources.period import Period
from indexmill.sources.timetable import SourceTimetable
from indexmill.vendors.destination import Credentials
from indexmill.vendors.transport import Refused
from indexmill.vendors.transports.https import secure_url


class Connector(BaseModel, ABC):
    """Where a source's files come from. Its fields are stored with the source, so none may hold a secret."""

    # A mistyped address can hold a password, so no error repeats its input.
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    schemes: ClassVar[tuple[str, ...]] = ()
    """The URL schemes of its addresses. A vendor has none: its address is its `type`."""

    type: str
    """The name under which the class is stored. Each subclass narrows it to one literal."""

    @classmethod
    def parse(cls, address: str, settings: Mapping[str, Any]) -> Self:
        """Build a connector from the address and the settings that the user gave. Raises ValueError."""
        return cls.model_validate(settings)

    @property
    @abstractmethod
    def address(self) -> str:
        """What is shown to people and logged."""

    @property
    def server(self) -> str:
        """Who is given the secret. A source that is changed to another server must be given it anew."""
        return "/".join(self.address.split("/")[:3])

    @property
    @abstractmethod
    def needs_secret(self) -> bool: ...

    @abstractmethod
    def usual_timetable(self) -> SourceTimetable:
        """Return the timetable that holds unless the operator gives another. Raises ValueError if there is none."""

    def check_secret(self, secret: str) -> None:
        """Raise InputError, which does not repeat it, if a secret cannot be this source's."""
        if not re.fullmatch(r"[!-~]{1,4000}", secret):
            raise InputError("The key is empty, or has a space, a line break or a character outside ASCII.")


@dataclass(frozen=True)
class Feed:
    """One thing that a source has for each day: closes, dividends, or one series."""

    name: str
    takes_period: bool = True
    """False if it needs a request for each day."""
    is_actions: bool = False
    """Actions are fetched first and some days ahead, and a day without any is no failure."""


@dataclass(frozen=True)
class Download:
    """A reply's body, or its pages' with a line break between."""

    name: str
    content: bytes
    days: frozenset[date]
    """The days that it has rows for. With none, there is nothing in it to read."""
    data: bytes | None = None
    """What two replies are compared by, if the rest of them differs each time."""

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content if self.data is None else self.data).hexdigest()


@dataclass(frozen=True)
class Page:
    """What a connector finds in one reply."""

    days: Iterable[date]
    data: object = None
    """Its rows, if the rest of it differs each time."""
    next: str | None = None
    """The address of the next page."""


class DatedConnector(Connector):
    """A source that is asked over HTTP for a day or a period."""

    per_minute: ClassVar[int | None] = None
    """The most requests that the vendor allows on every plan."""

    @abstractmethod
    def feeds(self) -> list[Feed]: ...

    @abstractmethod
    def client(self, key: str, limits: FetchLimits) -> HttpClient: ...

    @abstractmethod
    def download(self, http: HttpClient, feed: Feed, period: Period) -> Download:
        """Return what the source has of a feed. Raises Unavailable or Refused, but not for a day without data."""


def _origin(url: str) -> str:
    parts = urlsplit(secure_url(url))
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError("give only a scheme and a host, as https://HOST")
    return f"{parts.scheme}://{parts.netloc}"


class VendorConnector(DatedConnector):
    """A vendor's own API."""

    host: ClassVar[str]
    takes_key: ClassVar[bool] = False
    has_securities: ClassVar[bool] = False
    """Whether it gives a whole market. `series` are then the tickers to keep."""

    url: Annotated[str, AfterValidator(_origin)] | None = None
    """Replaces the vendor's scheme and host."""
    series: tuple[str, ...] = ()

    @property
    def address(self) -> str:
        return " ".join([self.type, *self.series, *([f"at {self.url}"] if self.url else [])])

    @property
    def server(self) -> str:
        return f"{self.type} {self.url}"

    @property
    def needs_secret(self) -> bool:
        return self.takes_key

    @property
    def calendar(self) -> str:
        return self.usual_timetable().calendar

    def headers(self, key: str) -> dict[str, str]:
        return {}

    def client(self, key: str, limits: FetchLimits) -> HttpClient:
        return HttpClient(self.url or self.host, key, limits, headers=self.headers(key), per_minute=self.per_minute)


def series_like(pattern: str, expected: str) -> AfterValidator:
    """Return a validator of a vendor's series, which puts them in capitals and drops repeats."""

    def check(series: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(dict.fromkeys(name.strip().upper() for name in series))
        if not names or not all(re.fullmatch(pattern, name) for name in names):
            raise ValueError(f"give {expected}")
        return names

    return AfterValidator(check)


def get_pages(
    http: HttpClient, name: str, address: str, read: Callable[[HttpReply], Page], absent: tuple[int, ...] = ()
) -> Download:
    """Return a reply with all its further pages, or raise: some of the pages would pass for the whole."""
    bodies: list[bytes] = []
    data: list[object] = []
    days: set[date] = set()
    asked: set[str] = set()

    def take(reply: HttpReply) -> Page:
        page = read(reply)
        days.update(set(page.days))
        bodies.append(reply.content)
        data.append(page.data)
        return page

    following: str | None = address
    while following:
        if following in asked or len(asked) >= http.limits.pages:
            raise Refused(f"its pages do not end: {len(asked)} have been read")
        asked.add(following)
        following = http.get(following, take, absent).next
        http.check_size(sum(map(len, bodies)))
    return Download(name, b"\n".join(bodies), frozenset(days), None if data[0] is None else repr(data).encode())


@dataclass(frozen=True)
class RemoteFile:
    path: str
    """Within the source's folder, with `/` between the parts."""
    size: int
    modified: datetime
    version: str
    """Changes whenever the file does."""


class RemoteFolder(Protocol):
    """A connection to a folder. Its methods raise Unavailable or Refused."""

    def files(self) -> list[RemoteFile]: ...

    def read(self, file: RemoteFile) -> bytes | None:
        """Return a file's content, or None if it is no longer as it was listed."""


class FolderConnector(Connector):
    """A folder whose new and changed files are taken. Nothing in it is changed."""

    match: str = "*"
    """The pattern of the names that are taken."""

    @property
    def settle_seconds(self) -> int:
        """For how long a file must be seen unchanged before it is taken."""
        return 0

    def usual_timetable(self) -> SourceTimetable:
        return SourceTimetable(every=15)

    @abstractmethod
    def open(self, credentials: Credentials, limits: FetchLimits) -> AbstractContextManager[RemoteFolder]: ...
