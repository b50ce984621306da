"""Delivery to OpenSSH's own server."""

import contextlib
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
)

from indexmill.errors import InputError
from indexmill.vendors.transport import Refused, Unavailable
from tests.openssh import OpenSsh
from tests.unit.vendors.examples import CONTENTS, files, level
from tests.vendor_servers import public, ssh_key

pytestmark = pytest.mark.extra
FOLDER = "DEMO/2024-03-01/close-r1"
LONG = CONTENTS | {"levels.csv": b"".join(b"%d\n" % number for number in range(20_000))}
STAT, RENAME = ("stat", "lstat", "fstat"), ("rename", "posix-rename")
KEYS = {
    "ed25519": ed25519.Ed25519PrivateKey.generate,
    "ecdsa": lambda: ec.generate_private_key(ec.SECP384R1()),
    "rsa": lambda: rsa.generate_private_key(65537, 2048),
}


def send(server, message, contents=CONTENTS, key=None, timeout=15, **changes):
    credentials = SimpleNamespace(secret=lambda: key or server.client_key)
    with contextlib.closing(server.destination(**changes).open(credentials, timeout)) as transport:
        return transport.send(message, contents)


def leave(server, content):
    path = server.folder / FOLDER / "levels.csv"
    path.parent.mkdir(parents=True)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    "denied",
    [(), STAT, ("remove",), ("rename",), RENAME, ("read",), ("read", *STAT, "remove", *RENAME, "opendir")],
    ids=",".join,
)
def test_a_server_that_denies_all_but_writing_gets_each_file_and_takes_a_repeat(tmp_path, denied):
    with OpenSsh(tmp_path, denied) as server:
        for _ in range(2):
            assert send(server, files(), LONG) == f"wrote {FOLDER}/manifest.json"
            found = server.files()
            if "remove" in denied and "rename" in denied:
                found = {path: content for path, content in found.items() if not path.endswith(".part")}
            assert found == {f"{FOLDER}/{name}": content for name, content in LONG.items()}


@pytest.mark.parametrize("denied", [(), STAT, ("remove",), RENAME], ids=",".join)
def test_another_file_of_the_same_size_is_not_taken_for_delivered(tmp_path, denied):
    other = CONTENTS["levels.csv"].replace(b"100.00", b"999.99")
    with OpenSsh(tmp_path, denied) as server:
        leave(server, other)
        with pytest.raises(Refused, match="another content") as refusal:
            send(server, files())
    assert refusal.value.only_this
    assert server.files() == {f"{FOLDER}/levels.csv": other}


@pytest.mark.parametrize("denied", [("read",), ("read", "posix-rename"), ("read", *STAT, *RENAME)], ids=",".join)
def test_a_file_that_cannot_be_compared_is_written_again(tmp_path, denied):
    with OpenSsh(tmp_path, denied) as server:
        path = leave(server, CONTENTS["levels.csv"].replace(b"100.00", b"999.99"))
        send(server, files())
    assert path.read_bytes() == CONTENTS["levels.csv"]


def test_an_upload_that_broke_off_is_completed_where_it_cannot_be_renamed(tmp_path):
    with OpenSsh(tmp_path, RENAME) as server:
        path = leave(server, CONTENTS["levels.csv"][:13])
        send(server, files())
    assert path.read_bytes() == CONTENTS["levels.csv"]


@pytest.mark.parametrize(
    ("denied", "reason"),
    [("mkdir", "denies new folders"), ("open", "not let us write"), ("write", "not let us write"), ("close", "write")],
)
def test_a_server_that_denies_writing_is_told_apart(tmp_path, denied, reason):
    with OpenSsh(tmp_path, [denied]) as server, pytest.raises(Refused, match=reason):
        send(server, level())
    assert server.files() == {}


def test_a_missing_folder_a_wrong_host_key_and_a_wrong_key_are_named(tmp_path):
    with OpenSsh(tmp_path, STAT) as server:
        with pytest.raises(Refused, match="has no folder"):
            send(server, level(), folder=str(tmp_path / "absent"))
        with pytest.raises(Refused, match="not the pinned one"):
            send(server, level(), host_key=public(ssh_key()[1]))
        with pytest.raises(Refused, match="does not accept our key"):
            send(server, level(), key=ssh_key()[0])


def test_fifty_workers_that_share_nothing_all_get_past_max_startups(tmp_path):
    together = threading.Barrier(50)

    def work(number):
        together.wait()
        return send(server, level(f"I{number}"), timeout=60)

    with OpenSsh(tmp_path, MaxStartups="10:30:100") as server, ThreadPoolExecutor(50) as pool:
        list(pool.map(work, range(50)))
    assert len(server.files()) == 50
    assert "MaxStartups" in server.log()


def test_a_server_that_stays_busy_is_a_passing_failure(tmp_path):
    with OpenSsh(tmp_path, MaxStartups="1") as server, socket.create_connection(("127.0.0.1", server.port)) as other:
        assert other.recv(4) == b"SSH-"
        with pytest.raises(Unavailable, match="too many connections"):
            send(server, level(), timeout=1)


@pytest.mark.parametrize("kind", KEYS)
def test_a_key_signs_in_in_every_form_but_not_with_a_passphrase(tmp_path, kind):
    key = KEYS[kind]()
    forms = [PrivateFormat.PKCS8, PrivateFormat.OpenSSH, *[PrivateFormat.TraditionalOpenSSL] * (kind != "ed25519")]
    with OpenSsh(tmp_path) as server:
        server.authorize(key.public_key().public_bytes(Encoding.OpenSSH, PublicFormat.OpenSSH).decode())
        for number, form in enumerate(forms):
            text = key.private_bytes(Encoding.PEM, form, NoEncryption()).decode().strip().replace("\n", "\r\n")
            server.destination().check_secret(text, has_stored=False)
            send(server, level(f"I{number}"), key=text)
            locked = key.private_bytes(Encoding.PEM, form, BestAvailableEncryption(b"secret")).decode()
            with pytest.raises(InputError, match="has a passphrase"):
                server.destination().check_secret(locked, has_stored=False)
    assert len(server.files()) == len(forms)
