"""Delivery into a folder on a vendor's SFTP server.

The code that needs paramiko is in sftp_connection.py and sftp_delivery.py, and is imported only when it is used.
paramiko adds a quarter of a second to a cold start, and the intraday function's bundle does not have it.
"""

import base64
import binascii
import re
from collections.abc import Mapping
from typing import ClassVar, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import Field, field_validator

from indexmill.vendors.destination import Credentials, Destination, require_secret
from indexmill.vendors.transport import TIMEOUT, Transport


class Sftp(Destination):
    """A folder on a server whose host key is pinned. The vendor's secret is the private key that we sign in with."""

    schemes = ("sftp",)
    address_form = "sftp://USER@HOST/FOLDER"
    description = "an SFTP server"
    takes_intraday = False
    options: ClassVar = {"host_key": "a host key"}

    type: Literal["sftp"] = "sftp"
    host: str = Field(min_length=1)
    port: int = Field(22, ge=1, le=65535)
    user: str = Field(min_length=1)
    folder: str = "."
    host_key: str
    """The server's public key, as `ssh-ed25519 AAAA...`. No other is accepted."""

    @field_validator("host_key")
    @classmethod
    def _is_a_public_key(cls, line: str) -> str:
        # A line of known_hosts starts with the host, and one of a .pub file ends with a comment.
        found = re.findall(r"(?:^|\s)(ssh-ed25519|ssh-rsa|ecdsa-sha2-nistp\d+)\s+(\S+)", line)
        if len(found) != 1:
            raise ValueError("give exactly one public key of the server, as `ssh-ed25519 AAAA...`")
        algorithm, encoded = found[0]
        try:
            names_itself = base64.b64decode(encoded, validate=True)[4:].startswith(algorithm.encode())
        except binascii.Error:
            names_itself = False
        if not names_itself:
            raise ValueError(f"the text after {algorithm} is not such a key")
        return f"{algorithm} {encoded}"

    @classmethod
    def parse(cls, address: str, options: Mapping[str, str]) -> Self:
        parts = urlsplit(address)
        if parts.password is not None:
            raise ValueError("the address must not hold a password; SFTP signs in with a key")
        if not parts.username or not parts.hostname:
            raise ValueError(f"the address must look like {cls.address_form}")
        if "host_key" not in options:
            raise ValueError("an SFTP vendor needs its server's public key, to be pinned")
        path = unquote(parts.path)
        starts_at_home = path == "/~" or path.startswith("/~/")
        folder = (path[len("/~/") :] if starts_at_home else path) or "."
        user, port = unquote(parts.username), parts.port or 22
        return cls(host=parts.hostname, port=port, user=user, folder=folder, host_key=options["host_key"])

    @property
    def address(self) -> str:
        folder = self.folder if self.folder.startswith("/") else f"/~/{self.folder}".removesuffix(".")
        return f"sftp://{self.user}@{self.host}:{self.port}{folder}"

    def check_secret(self, secret: str | None, *, has_stored: bool) -> None:
        from indexmill.vendors.transports.sftp_connection import private_key

        require_secret(secret, has_stored, "a private key", private_key)

    def open(self, credentials: Credentials, timeout: float = TIMEOUT) -> Transport:
        from indexmill.vendors.transports.sftp_delivery import SftpTransport

        return SftpTransport(self, credentials.secret(), timeout)
