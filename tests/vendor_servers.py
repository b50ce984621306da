"""Servers that stand in for vendors, all on loopback: TLS from a throwaway authority, and SFTP."""

import contextlib
import datetime as dt
import io
import ipaddress
import os
import socket
import ssl
import threading
from pathlib import Path

import paramiko
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from indexmill.emulator.receiver import Receiver
from indexmill.vendors.transports.sftp import Sftp

PEM = serialization.Encoding.PEM


class Unreliable(Receiver):
    outage = None

    def fail(self, status=503, retry_after=None):
        """Answers every request with this status, until `recover`."""
        self.outage = status, {} if retry_after is None else {"retry-after": str(retry_after)}

    def recover(self):
        self.outage = None

    def answer(self, headers, body):
        self.refused += bool(self.outage)
        return self.outage or super().answer(headers, body)


def throwaway_tls(folder, address="127.0.0.1", strict=True):
    """A server's context with a certificate for that address, and the new authority's certificate.

    Without `strict`, the authority states no key usage, like one from `openssl req -x509`.
    """
    now = dt.datetime.now(dt.UTC)
    authority_key, server_key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))

    def certificate(subject, key, *extensions):
        builder = x509.CertificateBuilder(
            issuer_name=x509.Name.from_rfc4514_string("CN=test authority"),
            subject_name=x509.Name.from_rfc4514_string(f"CN={subject}"),
            public_key=key.public_key(),
            serial_number=x509.random_serial_number(),
            not_valid_before=now - dt.timedelta(hours=1),
            not_valid_after=now + dt.timedelta(hours=1),
        )
        for extension in (
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(authority_key.public_key()),
            *extensions,
        ):
            builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
        return builder.sign(authority_key, hashes.SHA256()).public_bytes(PEM)

    signs_certificates = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
    usage = [signs_certificates] if strict else []
    authority = certificate("test authority", authority_key, x509.BasicConstraints(True, 0), *usage)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    chain = folder / "server.pem"
    chain.write_bytes(
        certificate("vendor", server_key, names)
        + server_key.private_bytes(PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(chain)
    return context, authority.decode()


def ssh_key():
    """A new private key as text, and as paramiko holds it."""
    key = ed25519.Ed25519PrivateKey.generate()
    text = key.private_bytes(PEM, serialization.PrivateFormat.OpenSSH, serialization.NoEncryption()).decode()
    return text, paramiko.Ed25519Key.from_private_key(io.StringIO(text))


def public(key):
    return f"{key.get_name()} {key.get_base64()}"


class SftpServer:
    """Serves `root` to the holder of `client_key`. `operations` lists what was written and renamed, in order."""

    def __init__(self, root: Path):
        self.root = root
        (root / "incoming").mkdir(parents=True)
        self.client_key, self._accepted = ssh_key()
        self.host_keys = [ssh_key()[1], paramiko.ECDSAKey.generate()]
        self.operations = []
        self.sign_ins = 0
        self.answers = threading.Event()  # While this is clear, a sign-in gets no answer.
        self.answers.set()
        self.down = False
        self.read_only = False
        self.full = False
        self._sessions = []

    def __enter__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        for session in self._sessions:
            session.close()

    def destination(self, **changes):
        fields = {"folder": "/incoming", "host_key": public(self.host_keys[0]), **changes}
        return Sftp(host="127.0.0.1", port=self.port, user="indexmill", **fields)

    def files(self):
        folder = self.root / "incoming"
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    def _serve(self):
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                if self.down:
                    connection.close()
                    continue
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                session = paramiko.Transport(connection)
                self._sessions.append(session)
                for key in self.host_keys:
                    session.add_server_key(key)
                session.set_subsystem_handler("sftp", paramiko.SFTPServer, _Folder)
                session.start_server(threading.Event(), _SignIn(self))


class _SignIn(paramiko.ServerInterface):
    def __init__(self, owner):
        self.owner = owner

    def get_allowed_auths(self, username):
        return "publickey"

    def check_auth_publickey(self, username, key):
        self.owner.sign_ins += 1
        self.owner.answers.wait(30)
        known = username == "indexmill" and key == self.owner._accepted
        return paramiko.AUTH_SUCCESSFUL if known else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED


def _answering(operation):
    def answer(*args):
        try:
            return operation(*args) or paramiko.SFTP_OK
        except OSError as error:
            return paramiko.SFTPServer.convert_errno(error.errno)

    return answer


class _FullDisk(paramiko.SFTPHandle):
    def write(self, offset, data):
        return paramiko.SFTP_FAILURE


class _Folder(paramiko.SFTPServerInterface):
    def __init__(self, door):
        self.owner = door.owner

    def _local(self, path):
        return self.owner.root / self.canonicalize(path).lstrip("/")

    @_answering
    def open(self, path, flags, attr):
        if not flags & (os.O_WRONLY | os.O_RDWR):
            handle = paramiko.SFTPHandle(flags)
            handle.readfile = self._local(path).open("rb")
            return handle
        if self.owner.read_only:
            return paramiko.SFTP_PERMISSION_DENIED
        handle = (_FullDisk if self.owner.full else paramiko.SFTPHandle)(flags)
        handle.writefile = os.fdopen(os.open(self._local(path), flags, 0o600), "wb")
        self.owner.operations.append(("open", path))
        return handle

    @_answering
    def stat(self, path):
        return paramiko.SFTPAttributes.from_stat(self._local(path).stat())

    @_answering
    def mkdir(self, path, attr):
        return paramiko.SFTP_PERMISSION_DENIED if self.owner.read_only else self._local(path).mkdir()

    @_answering
    def remove(self, path):
        self._local(path).unlink()

    @_answering
    def rename(self, old, new):
        if self._local(new).exists():  # As version 3 of the protocol has it.
            return paramiko.SFTP_FAILURE
        self._local(old).rename(self._local(new))
        self.owner.operations.append(("rename", new))
        return None
