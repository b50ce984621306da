"""Each handler with its sample event, on the emulator's own bucket, table and queues."""

import json

import pytest

from indexmill.admin.redriving import redrive
from indexmill.admin.status import read_status
from indexmill.emulator.arrivals import Arrivals
from indexmill.store import inbox
from indexmill.store.catalogue import newest_version
from indexmill.store.clock import read_clock
from indexmill.store.log import read_log
from indexmill.store.partitions import open_source
from indexmill.store.settings import WorkLimits
from indexmill.store.table import Put, WriteConflict
from indexmill.store.wakes import QUEUED, Wake
from tests.integration.harness import Live, handler_of, sqs_event, utc
from tests.integration.live.world import backtested, basket, family, march, market, overlay, price_rows
from tests.template import ROOT


def handle(aws, name):
    function = name.partition("-")[0]
    event = json.loads((ROOT / "events" / f"{name}.json").read_text())
    assert handler_of(function)(event, aws.context(function)) == {"batchItemFailures": []}


def test_the_sample_events_alone_take_a_price_file_through_a_review_to_the_overlays(aws):
    live, frames, day = Live(aws), market(), march(8)
    on_trio = {"definition": "trio", "index": "TRIOG"}
    trio = basket(schedule={"adjustment": {"nth": "second", "day": "friday"}})
    cad = overlay("cad", "converted", underlying=on_trio, underlying_currency="USD")
    less = overlay("less", "decrement", currency="USD", underlying=on_trio, percent=5)
    whole = family(trio, cad, less)
    live.upload("fx", frames["fx"])
    live.launch(whole, day, {table: frames[table] for table in ("securities", "prices")})
    rows = dict(Arrivals(frames).on(day))["prices"][["date", "security", "close"]]
    upload = inbox.put_file(live.store.objects, "prices/a b+c=1.csv", rows.to_csv(index=False).encode())
    seen = live.head("trio").seq

    handle(aws, "ingest")
    version = inbox.read_receipt(live.store.table, upload).version
    handle(aws, "dispatch-data")
    assert read_clock(live.store.table).data.number == version
    for name in ("calculation", "fx_hedge", "long_short"):
        handle(aws, name)
    assert live.levels() == backtested(whole, frames, day)
    handle(aws, "dispatch-tick")
    for name in ("screening", "selection", "rebalancing", "corporate_actions"):
        handle(aws, name)
    entries = list(read_log(live.store.table, "trio", seen))
    assert [entry.work for entry in entries] == ["close", "screen", "select", "rebalance", "open"]
    assert entries[0].correlation == upload

    live.queue.clear()
    handle(aws, "dispatch-sweep")
    assert read_clock(live.store.table).now == utc("2024-03-09 03:40")
    woken = sorted((message.function, json.loads(message.body)["subject"]) for message in live.queue)
    assert woken == [("publication", "cad"), ("publication", "less"), ("publication", "trio")]


def test_a_key_that_comes_url_encoded_is_read_too_with_all_its_versions_in_order(aws):
    for close in (10, 11):
        inbox.put_file(aws.store.objects, "prices/a b+c=1.csv", price_rows(("2024-01-02", "A", close)).encode())
    event = {"detail-type": "Object Created", "detail": {"object": {"key": "inbox/prices/a+b%2Bc%3D1.csv"}}}
    handler_of("ingest")(sqs_event(json.dumps(event)), aws.context("ingest"))

    assert list(open_source(aws.store, 2).rows("prices").frame["close"]) == [11]
    assert inbox.read_uploads(aws.store.objects) == []


def test_a_file_that_is_deleted_from_the_inbox_is_withdrawn_and_one_too_big_is_kept_unread(aws):
    objects, text = aws.store.objects, price_rows(("2024-01-02", "A", 10)).encode()
    inbox.put_file(objects, "prices/withdrawn.csv", text)
    objects.client.delete_object(Bucket=aws.bucket, Key="inbox/prices/withdrawn.csv")
    big = inbox.put_file(objects, "prices/big.csv", text)
    aws.store.limits = WorkLimits(largest_file=10)
    wakes = (Wake(subject=f"inbox/prices/{name}.csv").model_dump_json() for name in ("withdrawn", "big"))
    assert handler_of("ingest")(sqs_event(*wakes), aws.context("ingest")) == {"batchItemFailures": []}

    receipt = inbox.read_receipt(aws.store.table, big)
    assert (receipt.outcome, objects.get(receipt.stored)) == ("rejected", text)
    assert (newest_version(aws.store.table).number, inbox.waiting_names(objects)) == (0, [])


@pytest.mark.parametrize("function", QUEUED[:9])
def test_only_the_bad_message_of_a_batch_is_reported(aws, function):
    event = sqs_event(Wake(subject="unknown").model_dump_json(), "not JSON")
    reply = handler_of(function)(event, aws.context(function))

    assert reply == {"batchItemFailures": [{"itemIdentifier": event["Records"][1]["messageId"]}]}


def test_a_failed_message_comes_back_long_before_its_queues_visibility_time_out(aws, monkeypatch):
    monkeypatch.setenv("INDEXMILL_FIRST_RETRY_SECONDS", "0")
    sqs, url = aws.store.queues.client, aws.queues["corporate_actions"]
    sqs.send_message(QueueUrl=url, MessageBody="not JSON")
    (message,) = sqs.receive_message(QueueUrl=url)["Messages"]
    event = sqs_event(message["Body"])
    arn = f"arn:aws:sqs:us-east-1:123456789012:{aws.stack}-corporate_actions"
    event["Records"][0] |= {"receiptHandle": message["ReceiptHandle"], "eventSourceARN": arn}
    assert handler_of("corporate_actions")(event, aws.context("corporate_actions"))["batchItemFailures"]

    assert aws.take("corporate_actions") == ["not JSON"]


def test_a_transaction_with_one_stale_condition_writes_nothing(aws):
    table = aws.store.table
    table.write(Put({"pk": "A", "sk": "A", "turn": 2}, new=True))
    with pytest.raises(WriteConflict):
        table.write(Put({"pk": "B", "sk": "B"}, new=True), Put({"pk": "A", "sk": "A", "turn": 2}, expect={"turn": 1}))

    assert table.get("B", "B") is None


def test_dead_letters_are_shown_and_can_be_put_back(aws):
    bodies = [Wake(subject=f"index{number}").model_dump_json() for number in range(12)]
    for body in bodies:
        aws.store.queues.client.send_message(QueueUrl=aws.queues["calculation-dead"], MessageBody=body)
    assert read_status(aws.store).dead_letters == {"calculation": 12}

    assert redrive(aws.store) == {"calculation": 12}
    assert sorted(aws.take("calculation")) == sorted(bodies)
    assert read_status(aws.store).dead_letters == {}
