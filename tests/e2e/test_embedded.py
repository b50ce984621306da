"""The embedded AWS keeps to itself: it reads none of the user's settings, and leaves nothing behind."""

import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from indexmill.emulator.embedded import HOST, embedded_aws

HOLDS_ONE = """
import signal, time
from indexmill.emulator.embedded import embedded_aws
signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job inherits it as ignored.
with embedded_aws() as aws:
    aws.settle()
    print(aws.port, flush=True)
    time.sleep(60)
"""


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def test_the_users_aws_settings_and_proxies_are_ignored(monkeypatch, tmp_path):
    with socket.create_server((HOST, 0)) as decoy:
        elsewhere = f"http://{HOST}:{decoy.getsockname()[1]}"
        config = tmp_path / "config"
        config.write_text(f"[profile mine]\nendpoint_url = {elsewhere}\ncredential_process = /bin/false\n")
        for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "HTTP_PROXY", "http_proxy"):
            monkeypatch.setenv(name, elsewhere)
        for name in ("NO_PROXY", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("AWS_CONFIG_FILE", str(config))
        monkeypatch.setenv("AWS_PROFILE", "mine")
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", "AKIAUSERSOWNKEY00000")
        monkeypatch.setenv("AWS_DEFAULT_REGION", "eu-west-1")

        with embedded_aws() as aws:
            session = aws.session()
            s3 = session.client("s3", endpoint_url=elsewhere)
            s3.create_bucket(Bucket="only-here")
            assert [bucket["Name"] for bucket in s3.list_buckets()["Buckets"]] == ["only-here"]
            assert (session.get_credentials().access_key, session.region_name) == ("test", "us-east-1")

        decoy.setblocking(False)
        with pytest.raises(BlockingIOError):
            decoy.accept()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda ending: ending.name)
def test_nothing_is_left_however_the_command_ends(tmp_path, ending):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", HOLDS_ONE], env=environment, stdout=subprocess.PIPE) as command:
        port = int(command.stdout.readline())
        assert listens(port)
        assert list(tmp_path.iterdir())
        command.send_signal(ending)
    assert command.returncode == -ending

    give_up = time.monotonic() + 30
    while (listens(port) or list(tmp_path.iterdir())) and time.monotonic() < give_up:
        time.sleep(0.05)
    assert not listens(port)
    assert list(tmp_path.iterdir()) == []
