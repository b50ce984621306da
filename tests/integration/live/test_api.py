"""The api function, on levels that are put straight into the table."""

from datetime import UTC, date, datetime, timedelta

import pytest
from openapi_spec_validator import validate

from indexmill.definition import parse_definition
from indexmill.store.clock import read_clock, write_clock
from indexmill.store.definitions import put_definition
from indexmill.store.heads import Head, Waiting, head_write, read_head
from indexmill.store.levels import PublishedLevel, level_writes
from indexmill.store.registry import Registration, registration_writes
from indexmill.store.ticks import Indicative, IntradayTick, write_tick
from tests.integration.api_client import call, get, pages, request, sample_event

LEVELS = "/v1/indices/SOLUSBBT/levels"
DAYS = [day for back in range(60, -1, -1) if (day := date(2024, 9, 16) - timedelta(back)).weekday() < 5]
NAME = "<script>alert(1)</script> =CMD()"


def evening(day):
    return datetime(day.year, day.month, day.day, 21, tzinfo=UTC)


def register(store, name, variants):
    fields = {"id": name, "name": NAME, "currency": "USD", "calendar": "XNYS", "indices": variants}
    definition = parse_definition(fields | {"schedule": {"adjustment": {"nth": 1}}})
    symbols = tuple(variant["symbol"] for variant in variants)
    version = put_definition(store, definition)
    head = Head(
        id=name,
        closer="calculation",
        function="calculation",
        symbols=symbols,
        definition_version=version,
        live_from=DAYS[-3],
    )
    registration = Registration(id=name, name=NAME, kind="basket", currency="USD", symbols=symbols)
    store.table.write(head_write(store.table, head)[1], *registration_writes(registration))


def change_head(store, *writes, **changes):
    store.table.write(head_write(store.table, read_head(store.table, "banks").but(**changes))[1], *writes)


def publish(store, known_at, levels, **fields):
    seq = read_head(store.table, "banks").seq + 1
    rows = [
        PublishedLevel(day=day, symbol=symbol, level=level, seq=seq, known_at=known_at, **fields)
        for day, gross in levels.items()
        for symbol, level in (("SOLUSBBP", "1.00"), ("SOLUSBBT", gross))
    ]
    change_head(store, *level_writes("banks", rows), seq=seq)


def set_clock(store, now):
    write_clock(store.table, read_clock(store.table).but(now=now))


@pytest.fixture
def banks(aws):
    """SOLUSBBT is 1000.10 on the first day and one point more on each, to 1042.10. The last three days are live."""
    gross = {"symbol": "SOLUSBBT", "returns": "gross", "ric": ".X"}
    register(aws.store, "banks", [{"symbol": "SOLUSBBP", "returns": "price"}, gross])
    levels = {day: f"{1000 + at}.10" for at, day in enumerate(DAYS)}
    publish(aws.store, evening(DAYS[-4]), {day: levels[day] for day in DAYS[:-3]}, backtested=True)
    for day in DAYS[-3:]:
        publish(aws.store, evening(day), {day: levels[day]})
    change_head(aws.store, published=DAYS[-1], latest={"SOLUSBBP": "1.00", "SOLUSBBT": "1042.10"})
    return aws


def correct(store, day, level, previous):
    publish(store, evening(date(2024, 9, 17)), {day: level}, revision=2, previous=previous, cause="a late dividend")


def test_the_sample_event_gets_a_page_of_levels_with_their_own_digits(banks):
    page = call(banks, sample_event())
    assert [(each["date"], each["level"]) for each in page["levels"]] == [
        ("2024-09-12", "1040.10"),
        ("2024-09-13", "1041.10"),
    ]
    assert page["next"]


def test_pages_hold_every_level_once_and_a_correction_cannot_come_between_them(banks):
    reader = pages(banks, f"{LEVELS}?limit=20", "levels")
    first = next(reader)
    correct(banks.store, DAYS[-2], "7.00", "1041.10")
    second, third = reader
    assert (len(first), len(second), len(third)) == (20, 20, 3)
    assert [each["level"] for each in first + second + third] == [f"{1000 + at}.10" for at in range(43)]
    assert [each["backtested"] for each in second + third] == [True] * 20 + [False] * 3
    assert [each["level"] for each in get(banks, f"{LEVELS}?from=2024-09-13&to=2024-09-13")["levels"]] == ["7.00"]


def test_levels_as_known_at_a_time_leave_out_later_days_and_corrections(banks):
    correct(banks.store, date(2024, 9, 13), "1041.55", "1041.10")

    def known(at):
        return [each["level"] for each in get(banks, f"{LEVELS}?from=2024-09-13&known_at={at}")["levels"]]

    assert known("2024-09-13T20:59:59Z") == []
    assert known("2024-09-13T23:00:00%2B02:00") == ["1041.10"]
    assert known("2024-09-17T20:59:59Z") == ["1041.10", "1042.10"]
    assert known("2024-09-17T17:00:00-04:00") == ["1041.55", "1042.10"]
    revisions = get(banks, f"{LEVELS}/2024-09-13")["revisions"]
    assert [(each["revision"], each["level"], each["previous"], each["cause"]) for each in revisions] == [
        (1, "1041.10", None, None),
        (2, "1041.55", "1041.10", "a late dividend"),
    ]


@pytest.mark.parametrize("limit", [1, 2, 4])
def test_the_list_has_each_index_once_however_it_is_paged(banks, limit):
    register(banks.store, "alpha", [{"symbol": "Z", "returns": "price"}])
    register(banks.store, "omega", [{"symbol": "A", "returns": "price"}])
    listed = list(pages(banks, f"/v1/indices?limit={limit}", "indices"))
    assert {len(page) for page in listed} == {limit}
    found = [(each["symbol"], each["level"]) for page in listed for each in page]
    assert found == [("Z", None), ("SOLUSBBP", "1.00"), ("SOLUSBBT", "1042.10"), ("A", None)]


def test_an_index_has_its_identifiers_and_is_stale_while_its_close_is_held_or_late(banks):
    def detail():
        return get(banks, "/v1/indices/SOLUSBBT")

    expected = {"name": NAME, "returns": "gross", "ric": ".X", "live_from": "2024-09-12", "stale": False}
    assert expected.items() <= detail().items()
    change_head(banks.store, waiting=Waiting(on="held", text="a price halved"))
    assert detail()["stale"]
    deadline = evening(date(2024, 9, 17))
    change_head(banks.store, waiting=Waiting(on="data", text="no prices yet"), deadline=deadline)
    set_clock(banks.store, deadline - timedelta(minutes=1))
    assert not detail()["stale"]
    set_clock(banks.store, deadline + timedelta(minutes=1))
    assert detail()["stale"]


def test_the_latest_indicative_level_is_stale_once_the_ticks_stop(banks):
    start = datetime(2024, 9, 17, 14, tzinfo=UTC)
    for seconds, level in ((15, "1043.00"), (0, "1042.50")):
        levels = (Indicative(symbol="SOLUSBBT", level=level, fresh_weight=1),)
        time = start + timedelta(seconds=seconds)
        write_tick(banks.store, IntradayTick(definition="banks", day=start.date(), time=time, levels=levels))
    for minutes, stale in ((1, False), (2, True)):
        set_clock(banks.store, start + timedelta(minutes=minutes))
        latest = get(banks, "/v1/indices/SOLUSBBT/intraday")
        assert (latest["level"], latest["time"], latest["stale"]) == ("1043.00", "2024-09-17T14:00:15Z", stale)


def test_each_refusal_names_its_cause(banks):
    for url, status, cause in [
        (f"{LEVELS}?from=20240916", 400, "from: write it as 2024-09-16"),
        (f"{LEVELS}?to=2024-02-30", 400, "to: "),
        (f"{LEVELS}?from=2024-09-16&to=2024-09-13", 400, "is after to"),
        (f"{LEVELS}?known_at=2024-09-16T22:00:00", 400, "known_at: write it as"),
        (f"{LEVELS}?known_at=2024-09-16T22:00:00+02:00", 400, "%2B"),
        (f"{LEVELS}?known_at=", 400, "known_at: write it as"),
        (f"{LEVELS}?knownAt=2024-09-16T22:00:00Z", 400, "no parameter 'knownAt' here. It takes from, to, known_at"),
        (f"{LEVELS}?limit=0", 400, "limit: "),
        (f"{LEVELS}?limit=5001", 400, "5000"),
        (f"{LEVELS}?after=x", 400, "not the `next`"),
        (f"{LEVELS}/yesterday", 400, "day: write it as"),
        (f"{LEVELS}/2024-09-15", 404, "no close on 2024-09-15"),
        ("/v1/indices?after=x", 400, "not the `next`"),
        ("/v1/indices/SOLUSBBT/announcements?after=x", 400, "cursor"),
        ("/v1/indices/SOLUSBBT/composition?kind=all", 400, "'closing', 'opening' or 'proforma'"),
        ("/v1/indices/SOLUSBBT/composition/2024-08-01", 404, "live business days"),
        ("/v1/indices/SOLUSBBT/intraday", 404, "does not publish indicative levels"),
        ("/v1/indices/banks/levels", 404, "SOLUSBBP, SOLUSBBT"),
        ("/v1/indices/<script>", 404, "no index '<script>'"),
        (f"/v1/indices/{'X' * 3000}", 404, "no index"),
        ("/levels", 404, "/v1/openapi.json"),
    ]:
        assert cause in get(banks, url, status)["message"], url


def test_a_request_without_an_identity_is_refused_unless_the_stack_is_open(banks, monkeypatch):
    def unsigned(url):
        event = request(url)
        del event["requestContext"]["authorizer"]
        return event

    for url in (LEVELS, f"{LEVELS}?limit=0", "/v1/indices/NONE", "/v1/openapi.json", "/nothing"):
        assert "Sign the request" in call(banks, unsigned(url), 403)["message"]
    monkeypatch.delenv("INDEXMILL_API_AUTHORIZATION")
    call(banks, unsigned(LEVELS), 403)
    monkeypatch.setenv("INDEXMILL_API_AUTHORIZATION", "NONE")
    assert len(call(banks, unsigned(LEVELS))["levels"]) == 43


def test_the_openapi_document_is_valid_and_asks_for_a_signature(aws):
    document = get(aws, "/v1/openapi.json")
    validate(document)
    assert len(document["paths"]) == 8
    assert document["security"] == [{"sigv4": []}]
