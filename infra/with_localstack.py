"""Runs a command while LocalStack listens on loopback, with the endpoints that the integration tests read.

    with_localstack.py LOCALSTACK_PYTHON COMMAND...

LocalStack's DynamoDB is a Java program that it would have to download, so MiniStack serves that one service.
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

from indexmill.emulator.embedded import HOST, embedded_aws

STARTING_SECONDS = 180


@contextmanager
def localstack(python: Path) -> Iterator[str]:
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory(prefix="localstack-") as folder, Path(folder, "log").open("w+") as log:
        environment = {
            "PATH": str(python.parent),
            "HOME": folder,
            "FILESYSTEM_ROOT": folder,
            "SERVICES": "s3,sqs,secretsmanager,sts,cloudformation",
            "AWS_EC2_METADATA_DISABLED": "true",
            # Without this it writes to system folders.
            "OVERRIDE_IN_DOCKER": "0",
            "DOCKER_HOST": f"unix://{folder}/no-docker",
            # Its other server listens on every interface.
            "GATEWAY_SERVER": "hypercorn",
            "GATEWAY_LISTEN": f"{HOST}:{port}",
            "LOCALSTACK_HOST": f"localhost:{port}",
            "SQS_ENDPOINT_STRATEGY": "path",
            "SQS_DISABLE_CLOUDWATCH_METRICS": "1",
            "DISABLE_EVENTS": "1",
            "DNS_ADDRESS": "0",
            "SKIP_SSL_CERT_DOWNLOAD": "1",
            "SKIP_INFRA_DOWNLOADS": "1",
        }
        command = [str(python), "-m", "localstack.runtime.main"]
        with subprocess.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log, process_group=0) as process:
            try:
                give_up = time.monotonic() + STARTING_SECONDS
                while not answers(port):
                    if process.poll() is not None or time.monotonic() > give_up:
                        log.seek(0)
                        sys.exit(f"LocalStack did not start:\n{log.read()}")
                    time.sleep(0.5)
                yield f"http://{HOST}:{port}"
            finally:
                # It can outlive SIGTERM.
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def answers(port: int) -> bool:
    try:
        with closing(HTTPConnection(HOST, port, timeout=30)) as connection:
            connection.request("GET", "/_localstack/health")
            return connection.getresponse().status == 200
    except OSError:
        return False


def main(python: str, *command: str) -> int:
    with embedded_aws() as dynamodb, localstack(Path(python).absolute()) as endpoint:
        endpoints = {"INDEXMILL_TEST_ENDPOINT": endpoint, "INDEXMILL_TEST_DYNAMODB_ENDPOINT": dynamodb.endpoint}
        return subprocess.run(command, env=os.environ | endpoints).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
