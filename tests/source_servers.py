"""A data vendor's HTTP server on loopback."""

import threading
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit


@dataclass
class Asked:
    path: str
    query: dict
    headers: dict


class SourceServer:
    """Answers with `files[path]`, else 404; or with `answer(asked)`, if that is set. `asked` lists the requests.

    An answer is a body, or (status, body), or (status, body, headers). A body is text, bytes, or chunks of bytes.
    """

    def __init__(self, tls=None):
        self.files, self.asked, self._tls = {}, [], tls
        self.answer = lambda asked: self.files.get(asked.path, (404, "Not found"))

    def __enter__(self):
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                parts = urlsplit(self.path)
                owner.asked.append(asked := Asked(parts.path, dict(parse_qsl(parts.query)), self.headers))
                answer = owner.answer(asked)
                status, body, *more = answer if isinstance(answer, tuple) else (200, answer)
                body = body.encode() if isinstance(body, str) else body
                length = {"content-length": len(body)} if isinstance(body, bytes) else {}
                with suppress(OSError):
                    self.send_response(status)
                    for name, value in (length | dict(*more)).items():
                        self.send_header(name, value)
                    self.end_headers()
                    for chunk in [body] if isinstance(body, bytes) else body:
                        self.wfile.write(chunk)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if self._tls else 'http'}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
