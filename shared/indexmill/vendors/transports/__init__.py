"""The ways in which messages reach a vendor. To add one, subclass Destination in a new file and list it here."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Union
from urllib.parse import urlsplit

from pydantic import Field

from indexmill.vendors.destination import Destination
from indexmill.vendors.transports.https import Https
from indexmill.vendors.transports.s3 import S3
from indexmill.vendors.transports.sftp import Sftp

DESTINATIONS: tuple[type[Destination], ...] = (Https, Sftp, S3)

if TYPE_CHECKING:
    AnyDestination = Destination
else:
    AnyDestination = Annotated[Union[DESTINATIONS], Field(discriminator="type")]  # noqa: UP007


def parse_destination(address: str, **options: str | None) -> Destination:
    """Build the destination that an address's scheme selects, ignoring options that are None. Raises ValueError."""
    scheme = urlsplit(address).scheme
    chosen = next((each for each in DESTINATIONS if scheme in each.schemes), None)
    if chosen is None:
        raise ValueError(f"the address must start with {_prefixes(DESTINATIONS)}")
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in chosen.options:
            owners = [each for each in DESTINATIONS if name in each.options]
            raise ValueError(f"{owners[0].options[name]} is only for an {_prefixes(owners)} address")
    return chosen.parse(address, given)


def address_forms() -> str:
    """List the forms that an address can take, in words."""
    return _alternatives([each.address_form for each in DESTINATIONS])


def intraday_destinations() -> str:
    """List the destinations that take intraday levels, in words."""
    return _alternatives([each.description for each in DESTINATIONS if each.takes_intraday])


def _prefixes(destinations: Sequence[type[Destination]]) -> str:
    return _alternatives([f"{each.schemes[0]}://" for each in destinations])


def _alternatives(words: Sequence[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last
