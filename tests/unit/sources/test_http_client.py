import csv
import gzip
import itertools
import time
from datetime import date

import pytest

from indexmill.sources import http_client
from indexmill.sources.connector import Page, get_pages
from indexmill.sources.http_client import FetchLimits, HttpClient
from indexmill.sources.kinds import parse_connector
from indexmill.sources.period import Period
from indexmill.vendors.transport import Refused, Unavailable
from tests.source_servers import SourceServer

LIMITS = FetchLimits(largest=1000, seconds=10, pages=3, waits_after_failure=(), longest_wait=0)


@pytest.fixture
def server():
    with SourceServer() as server:
        yield server


def get(server, answer, limits=LIMITS):
    server.answer = lambda asked: answer
    return HttpClient(server.url, "a-long-key", limits, headers={}).get("/", lambda reply: reply.content)


def test_a_packed_reply_is_unpacked_and_the_key_is_taken_out(server):
    assert get(server, (200, gzip.compress(b"for a-long-key"), {"content-encoding": "gzip"})) == b"for ***"


@pytest.mark.parametrize("answer", [b"1" * 1001, (200, gzip.compress(b"1" * 10**6), {"content-encoding": "gzip"})])
def test_size_is_capped(server, answer):
    with pytest.raises(Refused, match="larger than 1,000"):
        get(server, answer)


def test_a_reply_that_is_cut_short_is_not_taken(server):
    with pytest.raises(Unavailable, match="cut short"):
        get(server, (200, b"AAA,12", {"content-length": 8}))


def test_a_reply_that_trickles_is_given_up(server):
    with pytest.raises(Unavailable, match=r"within 0\.2 seconds"):
        get(server, (time.sleep(0.02) or b"1" for _ in itertools.count()), FetchLimits(1000, 0.2, 3, ()))


def test_pages_must_end(server):
    server.answer = lambda asked: "more"
    http = HttpClient(server.url, "", LIMITS, headers={})
    with pytest.raises(Refused, match="do not end"):
        get_pages(http, "file", "/0", lambda reply: Page((), next=f"/{len(server.asked)}"))


def test_it_keeps_to_the_requests_allowed_in_a_minute(server, monkeypatch):
    server.answer, waits = lambda asked: "", []
    monkeypatch.setattr(http_client.time, "sleep", waits.append)
    http = HttpClient(server.url, "", LIMITS, headers={}, per_minute=2)
    for _ in range(3):
        http.get("/", lambda reply: None)
    assert len(waits) == 1 and 30 < waits[0] <= 60


def download(server, body):
    server.answer = lambda asked: body
    connector, day = parse_connector(f"{server.url}/{{date:%Y/%m%d}}/prices.csv", {}), date(2024, 3, 4)
    return connector.download(connector.client("", LIMITS), connector.feeds()[0], Period(day, day))


@pytest.mark.parametrize(
    ("body", "days"),
    [
        ("date,security,close\n2024-03-04,A,1\n", {"2024-03-04"}),
        ("date,security,close\n2024-03-01,A,1\n", {"2024-03-01"}),
        ("date,security,close\n", set()),
        ("security,type,ex_date\nA,delisting,2024-03-01\n", {"2024-03-04"}),
        ((404, "Not found"), set()),
    ],
)
def test_an_address_with_the_date_knows_whether_the_day_is_there(server, body, days):
    assert set(map(str, download(server, body).days)) == days
    assert server.asked[0].path == "/2024/0304/prices.csv"


def test_the_listed_errors_that_come_as_200_are_not_taken_for_a_file(server, reference):
    listed = csv.DictReader((reference / "data/replies/errors.csv").read_text().splitlines())
    bodies = [each["body"] for each in listed if each["source"] in ("tiingo", "alphavantage")]
    assert len(bodies) == 4
    for body in [*bodies, "<!DOCTYPE html>\n<p>Sign in"]:
        with pytest.raises(Unavailable, match="not with data"):
            download(server, body)
