"""Uploads to a vendor's SFTP server with paramiko. A file appears under its name only once it is whole."""

import base64
import io
import logging
import posixpath
import socket
import time
import uuid
from collections.abc import Mapping
from typing import TYPE_CHECKING

import paramiko

from indexmill.vendors.messages import Message
from indexmill.vendors.transport import TIMEOUT, Refused, Unavailable, as_files

if TYPE_CHECKING:
    from indexmill.vendors.transports.sftp import Sftp

# paramiko logs a traceback for every dropped connection, which we report ourselves.
logging.getLogger("paramiko").setLevel(logging.CRITICAL)


def private_key(text: str) -> paramiko.PKey:
    """Parse a private key that has no passphrase. Raises ValueError."""
    for kind in (paramiko.Ed25519Key, paramiko.ECDSAKey, paramiko.RSAKey):
        try:
            return kind.from_private_key(io.StringIO(text))
        except paramiko.PasswordRequiredException:
            raise ValueError("the private key has a passphrase; give one without") from None
        except (paramiko.SSHException, ValueError, IndexError):
            continue
    raise ValueError("this is not an Ed25519, ECDSA or RSA private key in OpenSSH or PEM form")


class SftpTransport:
    def __init__(self, destination: "Sftp", secret: str, timeout: float = TIMEOUT) -> None:
        self._destination = destination
        self._secret = secret
        self._timeout = timeout
        self._ssh: paramiko.Transport | None = None
        self._client: paramiko.SFTPClient | None = None
        self._folders: set[str] = set()

    def send(self, message: Message, contents: Mapping[str, bytes]) -> str:
        files = as_files(message, contents)
        try:
            client = self._client = self._client or self._connect()
            for path, content in files:
                self._upload(client, path, content)
        except PermissionError:
            raise Refused(f"the server does not let us write in {self._destination.folder}") from None
        except (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError) as error:
            self.close()
            raise Unavailable(str(error) or type(error).__name__) from None
        return f"wrote {files[-1][0]}"

    def close(self) -> None:
        if self._ssh is not None:
            self._ssh.close()
        self._ssh = self._client = None

    def _connect(self) -> paramiko.SFTPClient:
        """Connect, check the server's host key against the pinned one, and sign in."""
        to = self._destination
        try:
            key = private_key(self._secret)
        except ValueError as error:
            raise Refused(f"the stored key is unusable: {error}") from None
        connection = socket.create_connection((to.host, to.port), self._timeout)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        ssh = self._ssh = paramiko.Transport(connection)
        ssh.banner_timeout = ssh.handshake_timeout = ssh.auth_timeout = ssh.channel_timeout = self._timeout
        algorithm, pinned = to.host_key.split()
        # A server has a key of each kind, and must be asked for the kind that is pinned.
        key_types = ("rsa-sha2-512", "rsa-sha2-256") if algorithm == "ssh-rsa" else (algorithm,)
        ssh.get_security_options().key_types = key_types
        try:
            ssh.start_client(timeout=self._timeout)
        except paramiko.ssh_exception.IncompatiblePeer as error:
            raise Refused(f"the server does not offer the pinned host key, or any cipher of ours: {error}") from None
        shown = ssh.get_remote_server_key()
        if shown.asbytes() != base64.b64decode(pinned):
            raise Refused(f"the server's host key, {shown.fingerprint}, is not the pinned one")
        deadline = time.monotonic() + self._timeout
        try:
            ssh.auth_publickey(to.user, key)
        except paramiko.AuthenticationException:
            # paramiko raises the same class for a refused key, a dropped connection and a time-out.
            if not ssh.is_active() or time.monotonic() >= deadline:
                raise Unavailable("the server did not answer when we signed in") from None
            raise Refused(f"the server does not accept our key for {to.user}") from None
        channel = ssh.open_session(timeout=self._timeout)
        channel.settimeout(self._timeout)
        channel.invoke_subsystem("sftp")
        return paramiko.SFTPClient(channel)

    def _upload(self, client: paramiko.SFTPClient, path: str, content: bytes) -> None:
        folder = self._make_folders(client, posixpath.dirname(path))
        final = posixpath.join(folder, posixpath.basename(path))
        temporary = posixpath.join(folder, f".{uuid.uuid4().hex}.part")
        client.putfo(io.BytesIO(content), temporary)
        try:
            client.rename(temporary, final)
        except OSError:
            # Plain SFTP does not rename over a file. A name has one content for ever, so a repeat is already done.
            client.remove(temporary)
            if client.stat(final).st_size != len(content):
                raise Refused(f"{final} is there already, with another content", only_this=True) from None

    def _make_folders(self, client: paramiko.SFTPClient, relative: str) -> str:
        """Create any missing folders of a path under the vendor's folder, and return its full path."""
        folder = self._destination.folder
        for part in relative.split("/"):
            folder = posixpath.join(folder, part)
            if folder not in self._folders:
                try:
                    client.mkdir(folder)
                except OSError as refusal:
                    try:
                        client.stat(folder)
                    except FileNotFoundError:
                        if isinstance(refusal, FileNotFoundError):
                            raise Refused(f"the server has no folder {self._destination.folder}") from None
                        raise refusal from None
                self._folders.add(folder)
        return folder
