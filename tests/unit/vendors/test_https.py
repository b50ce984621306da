import contextlib
import json
import socket
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from indexmill.emulator.receiver import Receiver
from indexmill.vendors.signature import new_secret
from indexmill.vendors.transport import Refused, Unavailable
from indexmill.vendors.transports.https import Https, HttpsTransport, retry_after, tls_context
from tests.unit.vendors.examples import CONTENTS, files, level
from tests.vendor_servers import throwaway_tls

SECRET = new_secret()


class Endpoint(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        self.server.requests.append((self.path, dict(self.headers), body))
        with contextlib.suppress(OSError):
            self.server.reply(self)

    do_GET = do_POST

    def log_message(self, *_):
        pass


def status(code, **headers):
    def reply(request):
        request.send_response(code)
        for name, value in {**headers, "content_length": "0"}.items():
            request.send_header(name.replace("_", "-"), value)
        request.end_headers()

    return reply


@pytest.fixture
def endpoint():
    with ThreadingHTTPServer(("127.0.0.1", 0), Endpoint) as server:
        server.requests, server.reply, server.over = [], status(200), threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/hook?token=abc"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.over.set()
        server.shutdown()


def send(url, *messages, secret=SECRET, ca=None, timeout=10):
    with contextlib.closing(HttpsTransport(Https(url=url, ca=ca), secret, timeout)) as transport:
        return [transport.send(message, CONTENTS) for message in messages or [level()]]


def test_the_standard_webhooks_library_accepts_the_signature_and_refuses_a_changed_level(endpoint):
    assert send(endpoint.url) == ["HTTP 200"]
    [(path, headers, body)] = endpoint.requests
    assert path == "/hook?token=abc"
    assert headers["webhook-id"] == "level_DEMO_2024-03-01_r1"
    assert Webhook(SECRET).verify(body, headers)["level"] == "100.00"
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(body.replace(b"100.00", b"100.01"), headers)


def test_while_a_secret_is_being_replaced_either_one_verifies(endpoint):
    newer = new_secret()
    send(endpoint.url, secret=f"{newer} {SECRET}")
    [(_, headers, body)] = endpoint.requests
    assert Webhook(SECRET).verify(body, headers) == Webhook(newer).verify(body, headers) == json.loads(body)


@pytest.mark.parametrize("name", ["<script>", "=CMD()", "../x", "a.b", "A\r\nx-evil: 1", "Ünï"])
def test_a_name_stays_text_in_the_headers(endpoint, name):
    send(endpoint.url, level(name))
    [(_, headers, body)] = endpoint.requests
    assert not set(headers["webhook-id"]) & set("<>=()./\r\n Ü")
    assert "x-evil" not in headers
    assert Webhook(SECRET).verify(body, headers)["index"] == name


def test_files_travel_inside_their_message(endpoint):
    send(endpoint.url, files())
    received = json.loads(endpoint.requests[0][2])["files"]
    assert {file["name"]: file["content"].encode() for file in received} == CONTENTS


@pytest.mark.parametrize("code", [301, 302, 303, 307, 308])
def test_a_redirect_is_a_refusal_and_is_not_followed(endpoint, code):
    endpoint.reply = status(code, location=endpoint.url.replace("hook", "elsewhere"))
    with pytest.raises(Refused, match="redirects are not followed"):
        send(endpoint.url)
    assert len(endpoint.requests) == 1


@pytest.mark.parametrize(("code", "only_this"), [(400, True), (413, True), (401, False), (403, False), (410, False)])
def test_a_refusal_is_of_one_message_or_of_all(endpoint, code, only_this):
    endpoint.reply = status(code)
    with pytest.raises(Refused, match=f"HTTP {code}") as refusal:
        send(endpoint.url)
    assert refusal.value.only_this is only_this


@pytest.mark.parametrize("code", [404, 408, 429, 500, 502, 503])
def test_a_passing_failure_says_how_long_to_wait(endpoint, code):
    endpoint.reply = status(code, retry_after="120")
    with pytest.raises(Unavailable) as failure:
        send(endpoint.url)
    assert failure.value.retry_after == 120


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("Thu, 01 Jan 1970 00:10:00 GMT", 500),
        ("Thu, 01 Jan 1970 00:00:10 GMT", 0),
        (" 7 ", 7),
        ("-5", None),
        ("soon", None),
        (None, None),
    ],
)
def test_retry_after_is_a_number_or_a_date(header, seconds):
    assert retry_after(header, now=100) == seconds


def silent(request):
    request.server.over.wait()


def trickling(request):
    request.wfile.write(b"HTTP/1.1 200 OK\r\nx-slow: ")
    while not request.server.over.wait(0.02):
        request.wfile.write(b"a")


@pytest.mark.parametrize("reply", [silent, trickling])
def test_an_answer_that_never_ends_is_given_up(endpoint, reply):
    endpoint.reply = reply
    with pytest.raises(Unavailable, match="no answer within"):
        send(endpoint.url, timeout=0.2)


def test_a_closed_port_is_a_passing_failure():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(Unavailable, match="refused"):
            send(f"http://127.0.0.1:{held.getsockname()[1]}/")


def test_a_server_may_hang_up_between_messages(endpoint):
    def reply(request):
        status(200)(request)
        request.close_connection = True

    endpoint.reply = reply
    assert send(endpoint.url, level("A"), level("B"), level("C")) == ["HTTP 200"] * 3
    assert [json.loads(body)["index"] for _, _, body in endpoint.requests] == ["A", "B", "C"]


def test_tls_needs_a_certificate_from_a_trusted_authority(tmp_path):
    context, authority = throwaway_tls(tmp_path)
    with Receiver(secret=SECRET, tls=context) as receiver:
        with pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
            send(receiver.url)
        assert receiver.messages() == []
        assert send(receiver.url, ca=authority) == ["HTTP 204"]


def test_tls_needs_a_certificate_for_that_very_host(tmp_path):
    context, authority = throwaway_tls(tmp_path, address="127.0.0.2")
    with Receiver(secret=SECRET, tls=context) as receiver, pytest.raises(Unavailable, match="mismatch"):
        send(receiver.url, ca=authority)


def test_a_private_authority_need_not_meet_the_strict_rules_of_python_3_13(tmp_path, monkeypatch):
    create = ssl.create_default_context

    def as_in_3_13(**options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_3_13)
    context, authority = throwaway_tls(tmp_path, strict=False)
    with Receiver(secret=SECRET, tls=context) as receiver:
        assert send(receiver.url, ca=authority) == ["HTTP 204"]
        with pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
            send(receiver.url, ca=throwaway_tls(tmp_path, strict=False)[1])
    assert tls_context(authority).check_hostname


class Impatient(Endpoint):
    """Answers a long request before its body, and then does what `server.then` says."""

    def do_POST(self):
        length = int(self.headers["content-length"])
        if length < 1000:
            super().do_POST()
            return
        status(self.server.early, retry_after="120")(self)
        if self.server.then == "stalls":
            self.server.over.wait()
        if self.server.then == "reads":
            self.server.requests.append((self.path, {}, self.rfile.read(length)))
        self.close_connection = self.server.then in ("stalls", "hangs up")


@pytest.fixture(params=["http", "https"])
def impatient(request, tmp_path, monkeypatch):
    monkeypatch.setattr("indexmill.vendors.transports.https._STALL", 0.2, raising=False)
    with ThreadingHTTPServer(("127.0.0.1", 0), Impatient) as server:
        server.requests, server.reply, server.over, authority = [], status(200), threading.Event(), None
        if request.param == "https":
            context, authority = throwaway_tls(tmp_path)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        url = f"{request.param}://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        with contextlib.closing(HttpsTransport(Https(url=url, ca=authority), SECRET)) as server.transport:
            yield server
        server.over.set()
        server.shutdown()


def send_long(server, early, then, size=16 * 2**20):
    """The default size is more than the sockets' buffers hold."""
    server.early, server.then = early, then
    return server.transport.send(files(), CONTENTS | {"levels.csv": b"x" * size})


@pytest.mark.parametrize("then", ["hangs up", "stalls"])
@pytest.mark.parametrize(("code", "only_this"), [(413, True), (401, False), (200, True)])
def test_an_answer_before_the_body_is_no_outage_and_no_delivery(impatient, code, only_this, then):
    with pytest.raises(Refused, match=f"HTTP {code}") as refusal:
        send_long(impatient, code, then)
    assert refusal.value.only_this is only_this
    assert impatient.transport.send(level(), {}) == "HTTP 200"


def test_an_early_answer_says_how_long_to_wait(impatient):
    with pytest.raises(Unavailable, match="HTTP 429") as failure:
        send_long(impatient, 429, "hangs up")
    assert failure.value.retry_after == 120


def test_a_server_that_answers_first_and_then_reads_gets_the_whole_message(impatient, monkeypatch):
    monkeypatch.setattr("indexmill.vendors.transports.https._STALL", 10)
    assert send_long(impatient, 200, "reads") == "HTTP 200"
    impatient.transport.send(level(), {})
    assert len(json.loads(impatient.requests[0][2])["files"][0]["content"]) == 16 * 2**20


def test_a_body_that_was_left_unread_does_not_spoil_the_next_message(impatient):
    with pytest.raises(Refused, match="HTTP 413"):
        send_long(impatient, 413, "goes on", size=2000)
    assert impatient.transport.send(level(), {}) == "HTTP 200"


def test_a_broken_secret_is_reported_without_being_shown(endpoint):
    with pytest.raises(Refused, match="secret is unusable") as refusal:
        send(endpoint.url, secret="hunter2!")
    assert "hunter2" not in str(refusal.value)
    assert endpoint.requests == []
