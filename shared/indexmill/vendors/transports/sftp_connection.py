"""Connects to an SFTP server whose host key is pinned, and signs in with a private key."""

import base64
import contextlib
import io
import itertools
import logging
import random
import socket
import time
from collections.abc import Iterator
from typing import Any, Protocol

import paramiko
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from paramiko import sftp

from indexmill.vendors.transport import TIMEOUT, Refused, Unavailable

# paramiko logs a traceback for every dropped connection, which we report ourselves.
logging.getLogger("paramiko").setLevel(logging.CRITICAL)

_KEY_CLASSES: dict[type, type[paramiko.PKey]] = {
    ed25519.Ed25519PrivateKey: paramiko.Ed25519Key,
    ec.EllipticCurvePrivateKey: paramiko.ECDSAKey,
    rsa.RSAPrivateKey: paramiko.RSAKey,
}
_BUSY = (b"Exceeded MaxStartups", b"Not allowed at this time")
"""What OpenSSH says before it drops a connection, when too many are signing in."""
_UNEXPLAINED_DROPS = 5
_PACKET_BYTES = 32768
"""The most that every server must take in one write."""


class SftpLogin(Protocol):
    """A server, and the user that we are there."""

    @property
    def host(self) -> str: ...
    @property
    def port(self) -> int: ...
    @property
    def user(self) -> str: ...
    @property
    def host_key(self) -> str:
        """The server's public key, as `ssh-ed25519 AAAA...`."""


class RequestFailed(OSError):
    """The server answered a request with a failure for which SFTP has no code, such as a full disk or a taken name."""


ERROR_ANSWERS = (FileNotFoundError, PermissionError, RequestFailed)
"""The errors that are a server's answer to one request. The connection is still good after them."""
SFTP_ERRORS = (OSError, EOFError, paramiko.SSHException, paramiko.SFTPError)
"""All that a request can raise."""


class SftpSession(paramiko.SFTPClient):
    """paramiko's client, made to tell an answer from a broken connection and to report every failed write."""

    def write_file(self, path: str, content: bytes, *, new: bool) -> None:
        """Write a file. With `new`, fail if it exists.

        paramiko's own files ignore the answers to pipelined writes and to `close`, where some servers store the file.
        """
        flags = sftp.SFTP_FLAG_WRITE | sftp.SFTP_FLAG_CREATE | (sftp.SFTP_FLAG_EXCL if new else sftp.SFTP_FLAG_TRUNC)
        request = self._request  # type: ignore[attr-defined]
        handle = request(sftp.CMD_OPEN, path, flags, paramiko.SFTPAttributes())[1].get_binary()
        try:
            for start in range(0, len(content), _PACKET_BYTES):
                request(sftp.CMD_WRITE, handle, sftp.int64(start), content[start : start + _PACKET_BYTES])
        except ERROR_ANSWERS:
            with contextlib.suppress(*ERROR_ANSWERS):
                request(sftp.CMD_CLOSE, handle)
            raise
        request(sftp.CMD_CLOSE, handle)

    def close(self) -> None:
        """Close the whole connection, and not only the SFTP channel."""
        if channel := self.get_channel():
            channel.get_transport().close()

    def _convert_status(self, message: Any) -> None:
        code = int.from_bytes(message.get_remainder()[:4])
        try:
            super()._convert_status(message)  # type: ignore[misc]
        except (FileNotFoundError, PermissionError):
            raise
        except OSError as error:
            raise (PermissionError if code == sftp.SFTP_OP_UNSUPPORTED else RequestFailed)(str(error)) from None


class _Dropped(Exception):
    """The server closed a connection before SSH had started."""

    def __init__(self, *, busy: bool) -> None:
        self.busy = busy


def private_key(text: str) -> paramiko.PKey:
    """Parse a private key in OpenSSH, PKCS#8 or traditional PEM form that has no passphrase. Raises ValueError."""
    is_openssh = "BEGIN OPENSSH PRIVATE KEY" in text
    load = serialization.load_ssh_private_key if is_openssh else serialization.load_pem_private_key
    try:
        key = load(text.encode(), None)
        for kind, paramiko_class in _KEY_CLASSES.items():
            if isinstance(key, kind):
                # The one form in which paramiko reads every kind of key.
                form = serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption()
                return paramiko_class.from_private_key(io.StringIO(key.private_bytes(*form).decode()))
    except (TypeError, ValueError, UnsupportedAlgorithm, paramiko.SSHException) as error:
        if isinstance(error, TypeError) or "password" in str(error):
            raise ValueError("the private key has a passphrase; give one without") from None
    raise ValueError("this is not an Ed25519, ECDSA or RSA private key in OpenSSH, PKCS#8 or PEM form")


def connect(login: SftpLogin, secret: str, timeout: float = TIMEOUT) -> SftpSession:
    """Return a session, signed in with the private key `secret`. Raises Unavailable or Refused.

    OpenSSH drops connections while too many are signing in. Workers share no memory, so each waits a random, growing
    time and tries again: for up to `timeout` if the server says that it is busy, and otherwise a few times.
    """
    try:
        key = private_key(secret)
    except ValueError as error:
        raise Refused(f"the stored key is unusable: {error}") from None
    gives_up, unexplained, waits = time.monotonic() + timeout, 0, _waits()
    while True:
        try:
            return _connect_once(login, key, timeout)
        except _Dropped as drop:
            unexplained += not drop.busy
            wait = next(waits)
            if unexplained >= _UNEXPLAINED_DROPS or time.monotonic() + wait >= gives_up:
                busy = "the server has too many connections, or is turning our address away"
                raise Unavailable(busy if drop.busy else "the server closed the connection at once") from None
            time.sleep(wait)
        except SFTP_ERRORS as error:
            raise Unavailable(str(error) or type(error).__name__) from None


def _waits() -> Iterator[float]:
    return (random.uniform(0, min(0.2 * 2**attempt, 2.0)) for attempt in itertools.count())


def _connect_once(login: SftpLogin, key: paramiko.PKey, timeout: float) -> SftpSession:
    with contextlib.ExitStack() as on_failure:
        connection = on_failure.enter_context(socket.create_connection((login.host, login.port), timeout))
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        _check_greeting(connection)
        ssh = on_failure.enter_context(paramiko.Transport(connection))
        ssh.banner_timeout = ssh.handshake_timeout = ssh.auth_timeout = ssh.channel_timeout = timeout
        _start_with_pinned_key(ssh, login.host_key, timeout)
        deadline = time.monotonic() + timeout
        try:
            ssh.auth_publickey(login.user, key)
        except paramiko.AuthenticationException:
            # paramiko raises the same class for a refused key, a dropped connection and a time-out.
            if not ssh.is_active() or time.monotonic() >= deadline:
                raise Unavailable("the server did not answer when we signed in") from None
            raise Refused(f"the server does not accept our key for {login.user}") from None
        if not ssh.is_authenticated():
            raise Refused(f"the server asks {login.user} for more than our key")
        channel = ssh.open_session(timeout=timeout)
        channel.settimeout(timeout)
        channel.invoke_subsystem("sftp")
        session = SftpSession(channel)
        on_failure.pop_all()
        return session


def _check_greeting(connection: socket.socket) -> None:
    """Raise _Dropped if the server's first words turn us away. Some servers say nothing until the client has."""
    connection.settimeout(1.0)
    try:
        greeting = connection.recv(64, socket.MSG_PEEK)
    except TimeoutError:
        return
    except ConnectionResetError:
        greeting = b""
    if not greeting or greeting.startswith(_BUSY):
        raise _Dropped(busy=bool(greeting))


def _start_with_pinned_key(ssh: paramiko.Transport, host_key: str, timeout: float) -> None:
    algorithm, pinned = host_key.split()
    # A server has a key of each kind, and must be asked for the kind that is pinned.
    ssh.get_security_options().key_types = ("rsa-sha2-512", "rsa-sha2-256") if algorithm == "ssh-rsa" else (algorithm,)
    deadline = time.monotonic() + timeout
    try:
        ssh.start_client(timeout=timeout)
        shown = ssh.get_remote_server_key()
    except paramiko.ssh_exception.IncompatiblePeer as error:
        raise Refused(f"the server does not offer the pinned host key, or any cipher of ours: {error}") from None
    except SFTP_ERRORS:
        if time.monotonic() >= deadline:
            raise Unavailable(f"no answer within {timeout:g} seconds") from None
        if not ssh.remote_version:
            raise _Dropped(busy=False) from None
        raise
    if shown.asbytes() != base64.b64decode(pinned):
        raise Refused(f"the server's host key, {shown.fingerprint}, is not the pinned one")
