"""A vendor's endpoint on loopback, for rehearsals. It does what docs/vendors.md asks of a real one."""

import json
import ssl
import threading
import time
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, Self

from indexmill.vendors.signature import is_signed, new_secret


class Receiver:
    """An HTTP endpoint on a free port, open inside a `with` block. It appends each accepted message to `log`."""

    def __init__(self, log: Path | None = None, secret: str | None = None, tls: ssl.SSLContext | None = None) -> None:
        self.secret = secret or new_secret()
        self.refused = 0
        """The number of requests refused for a bad signature."""
        self.conflicts: list[str] = []
        """Each revision that came with two different contents. There must never be one."""
        self._log = log
        self._tls = tls
        self._lock = threading.Lock()
        self._messages: list[dict[str, Any]] = []
        self._bodies: dict[str, bytes] = {}
        self._levels: dict[tuple[str, str], dict[int, str | None]] = {}

    def __enter__(self) -> Self:
        if self._log is not None:
            self._log.parent.mkdir(parents=True, exist_ok=True)
            self._log.write_bytes(b"")
        self._server = _Server(self)
        if self._tls is not None:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    @property
    def url(self) -> str:
        return f"{'https' if self._tls else 'http'}://127.0.0.1:{self._server.server_port}/"

    def messages(self, type: str | None = None) -> list[dict[str, Any]]:
        """Returns the messages of one type, or all, in order of arrival and with repeats."""
        with self._lock:
            return [message for message in self._messages if type in (None, message["type"])]

    def levels(self) -> list[tuple[date, str, str]]:
        """Date, index and level of each newest revision, sorted. A level that was withdrawn is left out."""
        with self._lock:
            newest = sorted((key, revisions[max(revisions)]) for key, revisions in self._levels.items())
        return [(date.fromisoformat(day), index, level) for (day, index), level in newest if level is not None]

    def answer(self, headers: dict[str, str], body: bytes) -> tuple[int, dict[str, str]]:
        with self._lock:
            if not is_signed(self.secret, headers, body, time.time()):
                self.refused += 1
                return 401, {}
            self._accept(headers["webhook-id"], body)
            return 204, {}

    def _accept(self, key: str, body: bytes) -> None:
        message = json.loads(body)
        if self._log is not None:
            with self._log.open("ab") as log:
                log.write(body + b"\n")
        self._messages.append(message)
        if self._bodies.setdefault(key, body) != body:
            self.conflicts.append(key)
        for row in _levels_in(message):
            revisions = self._levels.setdefault((row["date"], message["index"]), {})
            if revisions.setdefault(row["revision"], row["level"]) != row["level"]:
                self.conflicts.append(f"{message['index']} on {row['date']}, revision {row['revision']}")


def _levels_in(message: dict[str, Any]) -> list[dict[str, Any]]:
    if message["type"] == "history":
        return list(message["levels"])
    return [message] if message["type"] in ("level", "correction") else []


class _Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, receiver: Receiver) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.receiver = receiver


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: _Server

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        status, headers = self.server.receiver.answer({k.lower(): v for k, v in self.headers.items()}, body)
        self.send_response(status)
        for name, value in {**headers, "content-length": "0"}.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """Prints nothing, where the base class prints a line for each request."""
