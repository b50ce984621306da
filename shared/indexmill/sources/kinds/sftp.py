"""A folder on an SFTP server whose host key is pinned. The source's secret is the private key that signs in."""

import posixpath
import stat
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from typing import Any, Literal, Self

from paramiko import SFTPAttributes
from pydantic import Field

from indexmill.errors import InputError
from indexmill.sources.connector import FolderConnector, RemoteFile, RemoteFolder
from indexmill.sources.http_client import FetchLimits
from indexmill.vendors.destination import Credentials
from indexmill.vendors.transport import Refused, Unavailable
from indexmill.vendors.transports.sftp import Sftp
from indexmill.vendors.transports.sftp_connection import SFTP_ERRORS, SftpSession, connect, private_key

_DEPTH = 3
"""How many levels of folders below the source's own are looked into."""
_CHUNK_BYTES = 2**18


class SftpConnector(FolderConnector):
    schemes = ("sftp",)

    type: Literal["sftp"] = "sftp"
    location: Sftp
    settle: int = Field(120, ge=0, le=86_400)
    """For how many seconds a file must be seen unchanged. SFTP shows a file while it is being written."""

    @classmethod
    def parse(cls, address: str, settings: Mapping[str, Any]) -> Self:
        if "host_key" not in settings:
            raise ValueError("an SFTP source needs --host-key, its server's public key")
        others = {name: value for name, value in settings.items() if name != "host_key"}
        return cls.model_validate({**others, "location": Sftp.parse(address, settings)})

    @property
    def address(self) -> str:
        return self.location.address

    @property
    def needs_secret(self) -> bool:
        return True

    @property
    def settle_seconds(self) -> int:
        return self.settle

    def check_secret(self, secret: str) -> None:
        try:
            private_key(secret)
        except ValueError as error:
            raise InputError(f"The secret cannot be used: {error}.") from None

    @contextmanager
    def open(self, credentials: Credentials, limits: FetchLimits) -> Iterator[RemoteFolder]:
        with closing(connect(self.location, credentials.secret())) as session:
            yield _SftpFolder(session, self.location.folder, limits)


class _SftpFolder:
    def __init__(self, session: SftpSession, folder: str, limits: FetchLimits) -> None:
        self._session, self._folder, self._limits = session, folder, limits

    def files(self) -> list[RemoteFile]:
        with _as_failures(self._folder):
            return list(self._walk("", _DEPTH))

    def read(self, file: RemoteFile) -> bytes | None:
        path, content = posixpath.join(self._folder, file.path), bytearray()
        ends = time.monotonic() + self._limits.seconds
        with _as_failures(file.path):
            try:
                with self._session.open(path, "rb") as opened:
                    opened.prefetch(file.size, max_concurrent_requests=64)
                    while len(content) <= file.size and (chunk := opened.read(_CHUNK_BYTES)):
                        content += chunk
                        if time.monotonic() > ends:
                            raise Unavailable(f"{file.path} did not come within {self._limits.seconds:g} seconds")
                is_as_listed = _remote_file(file.path, self._session.stat(path)) == file
            except FileNotFoundError:
                return None
        return bytes(content) if is_as_listed and len(content) == file.size else None

    def _walk(self, within: str, depth: int) -> Iterator[RemoteFile]:
        for entry in self._session.listdir_attr(posixpath.join(self._folder, within)):
            path, mode = posixpath.join(within, entry.filename), entry.st_mode or stat.S_IFREG
            if stat.S_ISREG(mode):
                yield _remote_file(path, entry)
            elif stat.S_ISDIR(mode) and depth and not entry.filename.startswith("."):
                yield from self._walk(path, depth - 1)


def _remote_file(path: str, attributes: SFTPAttributes) -> RemoteFile:
    size, modified = attributes.st_size or 0, attributes.st_mtime or 0
    return RemoteFile(path, size, datetime.fromtimestamp(modified, UTC), f"{size}@{modified}")


@contextmanager
def _as_failures(path: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise Refused(f"the server has no {path}") from None
    except PermissionError:
        raise Refused(f"the server does not let us read {path}", only_this=True) from None
    except SFTP_ERRORS as error:
        raise Unavailable(str(error) or type(error).__name__) from None
