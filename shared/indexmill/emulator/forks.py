"""Starts the emulator's workers by forking a process that has already done their slow imports.

Run as a script, this module is that process.
"""

import gc
import importlib
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import threading
import traceback
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NoReturn

# None of these reads its environment, or opens anything, as it is imported.
_SLOW_IMPORTS = (
    "aws_lambda_powertools.utilities.batch",
    "exchange_calendars",
    "indexmill.live.worker.loop",
    "pyarrow.dataset",
)
_LONGEST_REQUEST = 2**17


def available() -> bool:
    """True if this system has pidfds (Linux), which the emulator needs to watch a worker that is not its child."""
    try:
        os.close(os.pidfd_open(os.getpid()))
    except (AttributeError, OSError):
        return False
    return True


class ForkedWorker:
    """A handle on a forked worker, with the methods of `subprocess.Popen` that MiniStack calls."""

    def __init__(self, process: int, stdin: int, stdout: int, stderr: int) -> None:
        self._process = os.fdopen(process, "rb")
        self.stdin = os.fdopen(stdin, "w", encoding="utf-8")
        self.stdout, self.stderr = (os.fdopen(pipe, encoding="utf-8") for pipe in (stdout, stderr))

    def poll(self, seconds: float = 0) -> int | None:
        ended = select.poll()
        ended.register(self._process)
        return 0 if ended.poll(seconds * 1000) else None

    def wait(self, timeout: float) -> None:
        if self.poll(timeout) is None:
            raise subprocess.TimeoutExpired("worker", timeout)

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            signal.pidfd_send_signal(self._process.fileno(), signal.SIGKILL)

    terminate = kill


class ForkLauncher:
    """Replaces MiniStack's `subprocess` module, so that its workers are forked instead of started afresh."""

    PIPE = subprocess.PIPE

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._socket, server_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with server_end:
            self._parent = subprocess.Popen([sys.executable, "-P", __file__], stdin=server_end.fileno())

    def Popen(self, command: Sequence[str], cwd: str, env: Mapping[str, str], **_: object) -> ForkedWorker:
        worker_stdin, stdin = os.pipe()
        stdout, worker_stdout = os.pipe()
        stderr, worker_stderr = os.pipe()
        worker_pipes = [worker_stdin, worker_stdout, worker_stderr]
        script = command[1]
        with self._lock:
            socket.send_fds(self._socket, [json.dumps([script, cwd, env]).encode()], worker_pipes)
            (process,) = socket.recv_fds(self._socket, 1, 1)[1]
        for pipe in worker_pipes:
            os.close(pipe)
        return ForkedWorker(process, stdin, stdout, stderr)


def serve() -> None:
    """Forks a worker for each request on standard input, and replies with that worker's pidfd."""
    for module in _SLOW_IMPORTS:
        importlib.import_module(module)
    # Otherwise each worker's collector would touch, and so copy, all of that memory.
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    requests = socket.socket(fileno=os.dup(0))
    while True:
        request, pipes, *_ = socket.recv_fds(requests, _LONGEST_REQUEST, 3)
        if not request:
            return
        if (pid := os.fork()) == 0:
            requests.close()
            run_worker(pipes, *json.loads(request))
        process = os.pidfd_open(pid)
        socket.send_fds(requests, [b"."], [process])
        for descriptor in (process, *pipes):
            os.close(descriptor)


def run_worker(pipes: Sequence[int], script: str, folder: str, environment: Mapping[str, str]) -> NoReturn:
    """Runs a worker's script in this newly forked process, with the pipes as its standard streams."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for number, pipe in enumerate(pipes):
            os.dup2(pipe, number)
            os.close(pipe)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        runpy.run_path(script, run_name="__main__")
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
