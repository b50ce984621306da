import contextlib
import json

import paramiko
import pytest

from indexmill.vendors.transport import Refused, Unavailable
from indexmill.vendors.transports.sftp_delivery import SftpTransport
from tests.unit.vendors.examples import CONTENTS, files, level
from tests.vendor_servers import SftpServer, public, ssh_key


@pytest.fixture
def server(tmp_path):
    with SftpServer(tmp_path) as server:
        yield server


def send(server, message, key=None, **changes):
    with contextlib.closing(SftpTransport(server.destination(**changes), key or server.client_key)) as transport:
        return transport.send(message, CONTENTS)


def test_files_are_written_under_a_temporary_name_and_the_manifest_comes_last(server):
    send(server, files())
    folder = "DEMO/2024-03-01/close-r1"
    assert server.files() == {f"{folder}/{name}": content for name, content in CONTENTS.items()}
    assert [step for step, _ in server.operations] == ["open", "rename", "open", "rename"]
    assert all(path.endswith(".part") for step, path in server.operations if step == "open")
    assert server.operations[-1] == ("rename", f"/incoming/{folder}/manifest.json")


def test_a_repeat_leaves_one_file(server):
    send(server, level())
    send(server, level())
    [(path, content)] = server.files().items()
    assert path == "DEMO/2024-03-01/messages/level_DEMO_2024-03-01_r1.json"
    assert json.loads(content)["level"] == "100.00"


def test_a_file_that_was_cut_short_is_not_taken_for_delivered(server):
    send(server, level())
    [path] = server.files()
    (server.root / "incoming" / path).write_text("{")
    with pytest.raises(Refused, match="another content"):
        send(server, level())


def test_a_name_cannot_leave_the_folder(server):
    send(server, level("../x"))
    assert list(server.files()) == ["~2E~2E~2Fx/2024-03-01/messages/level_~2E~2E~2Fx_2024-03-01_r1.json"]


def test_a_server_with_another_host_key_is_not_even_signed_in_to(server):
    with pytest.raises(Refused, match="not the pinned one"):
        send(server, level(), host_key=public(ssh_key()[1]))
    assert (server.sign_ins, server.files()) == (0, {})


def test_any_of_the_servers_keys_may_be_the_pinned_one(server):
    server.host_keys.append(paramiko.RSAKey.generate(2048))
    for key in server.host_keys:
        send(server, level(key.get_name()), host_key=public(key))
    assert len(server.files()) == 3


def test_a_key_that_the_server_does_not_know_is_a_refusal(server):
    with pytest.raises(Refused, match="does not accept our key"):
        send(server, level(), key=ssh_key()[0])


def test_a_server_that_is_silent_at_sign_in_is_a_passing_failure(server):
    server.answers.clear()
    transport = SftpTransport(server.destination(), server.client_key, timeout=2)
    with contextlib.closing(transport), pytest.raises(Unavailable, match="did not answer when we signed in"):
        transport.send(level(), {})
    server.answers.set()


def test_a_folder_that_is_missing_or_read_only_is_a_refusal(server):
    with pytest.raises(Refused, match="no folder /absent"):
        send(server, level(), folder="/absent")
    server.read_only = True
    with pytest.raises(Refused, match="does not let us write"):
        send(server, level())


def test_a_server_that_is_down_is_a_passing_failure(server):
    server.down = True
    with pytest.raises(Unavailable):
        send(server, level())


def test_a_failed_upload_never_takes_the_final_name(server):
    server.full = True
    with pytest.raises(Unavailable):
        send(server, level())
    assert server.files() == {}
