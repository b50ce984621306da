"""The interface of a connection to a vendor, and the two ways in which a delivery fails."""

from collections.abc import Mapping
from typing import Protocol

from indexmill.errors import IndexmillError
from indexmill.vendors.messages import Files, Message, token

TIMEOUT = 15.0
"""Seconds for a vendor to answer."""


class _Failure(IndexmillError):
    def __init__(self, reason: str) -> None:
        # A server's own words end up in items, alerts and terminals, so they are kept short and plain.
        super().__init__("".join(each if each.isprintable() else " " for each in reason[:300]))


class Unavailable(_Failure):
    """A delivery failed, and may succeed if it is tried again later."""

    def __init__(self, reason: str, retry_after: float | None = None) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class Refused(_Failure):
    """A delivery failed, and will keep failing until a person mends the cause."""

    def __init__(self, reason: str, *, only_this: bool = False) -> None:
        super().__init__(reason)
        self.only_this = only_this
        """The fault lies with this message, so that the next may well be taken."""


class Transport(Protocol):
    """A connection to one vendor, made at the first message. Sending a message again does no harm."""

    def send(self, message: Message, contents: Mapping[str, bytes]) -> str:
        """Deliver a message and return the text for its receipt. Raises Unavailable or Refused.

        `contents` holds the files that a `files` message names.
        """

    def close(self) -> None: ...


def as_files(message: Message, contents: Mapping[str, bytes]) -> list[tuple[str, bytes]]:
    """Return the paths and contents that represent a message in a vendor's folder, in the order to write them."""
    if isinstance(message, Files):
        return [(f"{message.folder}/{file.name}", contents[file.name]) for file in message.files]
    path = f"{token(message.index)}/{message.date}/messages/{message.key}.json"
    return [(path, message.model_dump_json().encode())]


def content_type(name: str) -> str:
    return "text/csv; charset=utf-8" if name.endswith(".csv") else "application/json"
