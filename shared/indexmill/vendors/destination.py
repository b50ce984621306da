"""The base class of destinations: the kinds of address, such as https:// or s3://, that messages are delivered to."""

import inspect
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Protocol, Self

from pydantic import BaseModel, ConfigDict

from indexmill.errors import InputError
from indexmill.vendors.transport import TIMEOUT, Transport


class Credentials(Protocol):
    """What a destination may use to reach one vendor."""

    def secret(self) -> str:
        """Return the vendor's stored secret. Raises Unavailable if it cannot be read."""

    def client(self, service: str) -> Any:
        """Return a boto3 client that acts with the running function's role."""


class Destination(BaseModel):
    """Where one vendor's messages go. Its fields are stored with the vendor, so none may hold a secret."""

    # A mistyped address can hold a password, so no error repeats its input.
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    schemes: ClassVar[tuple[str, ...]]
    """The URL schemes of its addresses. Error messages name only the first."""
    address_form: ClassVar[str]
    """The form of its addresses, for the command's help."""
    description: ClassVar[str]
    """What it is, to stand in a sentence: "an S3 bucket"."""
    takes_intraday: ClassVar[bool]
    """Whether it can be sent a level every 15 seconds."""
    options: ClassVar[Mapping[str, str]] = {}
    """The options of `vendors add` that `parse` reads, each with the words that an error calls it by."""

    type: str
    """The name under which the class is stored. Each subclass narrows it to one literal."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Refuse a subclass that lacks a method or a class variable, as soon as it is defined."""
        missing = [name for name in cls.__class_vars__ if not hasattr(cls, name)]
        if inspect.isabstract(cls) or missing:
            raise TypeError(f"The destination {cls.__name__} lacks {sorted([*missing, *cls.__abstractmethods__])}")

    @classmethod
    @abstractmethod
    def parse(cls, address: str, options: Mapping[str, str]) -> Self:
        """Build a destination from the address and the options that the operator gave. Raises ValueError."""

    @property
    @abstractmethod
    def address(self) -> str:
        """The address as it is shown to people and logged."""

    @abstractmethod
    def check_secret(self, secret: str | None, *, has_stored: bool) -> None:
        """Raise InputError unless messages can be sent with `secret` or, if that is None, with what is stored."""

    @abstractmethod
    def open(self, credentials: Credentials, timeout: float = TIMEOUT) -> Transport:
        """Return a transport to this destination. It connects only when it is given its first message."""

    def generate_secret(self) -> str | None:
        """Return a new secret for a vendor that is added without one, or None if we cannot choose it."""
        return None


def require_secret(secret: str | None, has_stored: bool, needed: str, parse: Callable[[str], object]) -> None:
    """Raise InputError if no secret is given or stored, or if `parse` raises ValueError for the given one."""
    if secret is None:
        if not has_stored:
            raise InputError(f"This vendor needs {needed}.")
        return
    try:
        parse(secret)
    except ValueError as error:
        raise InputError(f"The secret cannot be used: {error}.") from None
