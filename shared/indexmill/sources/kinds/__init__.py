"""The kinds of source. To add one, subclass a class of connector.py in a new file and list it here."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Union

from pydantic import Field, ValidationError

from indexmill.errors import InputError
from indexmill.sources.connector import Connector
from indexmill.sources.kinds.boc import BankOfCanadaConnector
from indexmill.sources.kinds.ecb import EcbConnector
from indexmill.sources.kinds.eodhd import EodhdConnector
from indexmill.sources.kinds.fred import FredConnector
from indexmill.sources.kinds.https import HttpsConnector
from indexmill.sources.kinds.massive import MassiveConnector
from indexmill.sources.kinds.nyfed import NewYorkFedConnector
from indexmill.sources.kinds.s3 import S3Connector
from indexmill.sources.kinds.sftp import SftpConnector

CONNECTORS: tuple[type[Connector], ...] = (
    EcbConnector,
    BankOfCanadaConnector,
    FredConnector,
    NewYorkFedConnector,
    EodhdConnector,
    MassiveConnector,
    HttpsConnector,
    SftpConnector,
    S3Connector,
)
VENDOR_CONNECTORS = {each.model_fields["type"].default: each for each in CONNECTORS if not each.schemes}

if TYPE_CHECKING:
    AnyConnector = Connector
else:
    AnyConnector = Annotated[Union[CONNECTORS], Field(discriminator="type")]  # noqa: UP007


def parse_connector(address: str, settings: Mapping[str, Any]) -> Connector:
    """Build the connector of a vendor's name or an address, ignoring blank settings. Raises InputError."""
    scheme = address.partition("://")[0].lower() if "://" in address else None
    chosen = VENDOR_CONNECTORS.get(address.lower()) or next((c for c in CONNECTORS if scheme in c.schemes), None)
    if chosen is None:
        schemes = ", ".join(f"{each.schemes[0]}://" for each in CONNECTORS if each.schemes)
        raise InputError(f"A source is one of {', '.join(VENDOR_CONNECTORS)}, or an address that starts {schemes}.")
    try:
        return chosen.parse(address, {name: value for name, value in settings.items() if value not in (None, (), [])})
    except ValueError as error:
        raise setting_error(error) from None


def setting_error(error: ValueError) -> InputError:
    """Return an error that names the option at fault and never repeats its value, which may hold a key."""
    if not isinstance(error, ValidationError):
        return InputError(f"The source cannot be used: {error}.")
    first = error.errors(include_input=False)[0]
    causes = {"extra_forbidden": "this kind of source does not take it", "missing": "this kind of source needs it"}
    cause = causes.get(first["type"], first["msg"].removeprefix("Value error, ")).rstrip(".")
    field = str(first["loc"][0]).replace("_", "-") if first["loc"] else None
    if field in (None, "name", "template"):
        return InputError(f"The source cannot be used: {cause}.")
    return InputError(f"--{field}: {cause}.", option=field)
