"""The daily files, in our bucket and at a vendor."""

import csv
import hashlib
import io
import json
from datetime import date

import boto3
import pytest

from indexmill.admin.backlog import undelivered
from indexmill.admin.resending import resend
from indexmill.admin.vendors import add_vendor
from indexmill.engine.records import JournalEntry, Ledger, Level
from indexmill.live.publication.drafts import assign_revisions
from indexmill.live.publication.entry import EntryToPublish
from indexmill.live.publication.files import file_drafts
from indexmill.live.publication.outbox import Outbox
from indexmill.live.publication.reading import daily_file
from indexmill.store.log import ProformaRecord, Snapshot, UpcomingActionRecord, read_log
from indexmill.store.published_revisions import FILES
from indexmill.store.table import WriteConflict
from indexmill.vendors.transports.s3 import S3
from indexmill.vendors.vendor import Vendor
from tests.integration.live.publication.logbook import FRIDAY, MONDAY, TUESDAY, WEDNESDAY, holding


@pytest.fixture(autouse=True)
def daily_files(function, monkeypatch):
    monkeypatch.setenv("INDEXMILL_DAILY_FILES", "true")


def published(function):
    objects = function.store.objects
    return {key.removeprefix(FILES): objects.get(key) for key in objects.keys(FILES)}


def rows(content):
    return list(csv.DictReader(io.StringIO(content.decode())))


def close(day=FRIDAY, price=10, proformas=()):
    """(10 x 5 + 30 x 5) / 2 = 100."""
    snapshot = Snapshot(
        day=day, step="close", compositions=[holding(day, A=(price, 5), B=(30, 5))], proformas=proformas
    )
    return {"snapshots": [snapshot]}


def test_a_close_is_written_in_both_forms_with_its_manifest_last(function, log, vendor):
    log.append(FRIDAY, levels=[log.level(FRIDAY, "100.00", divisor=2.0)], **close())
    written = []
    events = function.store.objects.client.meta.events
    events.register("before-parameter-build.s3.PutObject", lambda params, **_: written.append(params["Key"]))
    function.wake()
    folder = "PR/2024-03-01/close-r1"
    names = ["levels.csv", "levels.json", "closing.csv", "closing.json", "manifest.json"]
    assert written == [f"{FILES}{folder}/{name}" for name in names]
    files = {path.removeprefix(f"{folder}/"): content for path, content in published(function).items()}
    assert files["levels.csv"].decode().splitlines() == [
        "date,index,name,isin,wkn,ric,ticker,currency,level,revision,divisor,flags",
        "2024-03-01,PR,Two banks,,,,,USD,100.00,1,2,",
    ]
    assert files["closing.csv"].decode().splitlines() == [
        "date,index,security,name,isin,ticker,exchange,currency,price,price_date,fx,shares,weight,divisor",
        "2024-03-01,PR,A,,,,,USD,10,2024-03-01,1,5,0.25,2",
        "2024-03-01,PR,B,,,,,USD,30,2024-03-01,1,5,0.75,2",
    ]
    closing = json.loads(files["closing.json"])
    assert (closing["format"], closing["layout"], closing["rows"][1]["weight"]) == (1, "closing", 0.75)
    assert json.loads(files["manifest.json"])["files"] == [
        {"name": name, "bytes": len(files[name]), "sha256": hashlib.sha256(files[name]).hexdigest()}
        for name in names[:-1]
    ]
    level, message = vendor.messages()
    assert (level["type"], message["folder"]) == ("level", folder)
    assert {file["name"]: file["content"].encode() for file in message["files"]} == files


def test_files_are_revised_only_when_they_change_even_if_the_level_does_not(function, log):
    log.append(FRIDAY, levels=[log.level(FRIDAY, "100.00")], **close())
    for price in (10, 10.001):
        log.append(FRIDAY, "restate", Ledger(levels=[Level(FRIDAY, "PR", "100.00")]), **close(price=price))
    function.wake()
    files = published(function)
    assert sorted({path.rpartition("/")[0] for path in files}) == ["PR/2024-03-01/close-r1", "PR/2024-03-01/close-r2"]
    assert rows(files["PR/2024-03-01/close-r1/closing.csv"])[0]["price"] == "10"
    assert rows(files["PR/2024-03-01/close-r2/levels.csv"])[0]["revision"] == "1"
    assert daily_file(function.store, "big-banks", "PR", FRIDAY, "closing")["rows"][0]["price"] == 10.001
    assert daily_file(function.store, "big-banks", "PR", MONDAY, "closing") is None


def test_a_worker_that_was_overtaken_writes_no_old_files_under_a_new_revision(function, log):
    log.append(FRIDAY, levels=[log.level(FRIDAY, "100.00")], **close())
    log.correct(FRIDAY, "100.00", "101.00")
    slow = Outbox(function.store, "big-banks", {}, None)
    function.wake()
    before = published(function)
    first = next(read_log(function.store.table, "big-banks"))
    with pytest.raises(WriteConflict):
        assign_revisions(slow, first.seq, list(file_drafts(EntryToPublish(function.store, first))))
    assert published(function) == before


def test_a_postponed_rebalance_shows_its_new_date(function, log):
    for day, adjusted in ((FRIDAY, TUESDAY), (MONDAY, WEDNESDAY)):
        pending = ProformaRecord(selection_date=FRIDAY, adjustment_date=adjusted, composition=holding(day, C=(4, 50)))
        log.append(day, levels=[log.level(day, "100.00")], **close(day, proformas=[pending]))
    function.wake()
    files = published(function)
    assert [
        (row["security"], row["selection_date"], row["adjustment_date"])
        for day in (FRIDAY, MONDAY)
        for row in rows(files[f"PR/{day}/proforma-r1/proforma.csv"])
    ] == [("C", "2024-03-01", "2024-03-05"), ("C", "2024-03-01", "2024-03-06")]


def test_an_open_comes_with_its_adjustments_and_the_coming_actions(function, log):
    journal = [
        JournalEntry(MONDAY, "PR", "split", "A", 5, 10, 10, 5),
        JournalEntry(MONDAY, "TR", "split", "A", 7, 14, 10, 5),
    ]
    opened = Snapshot(day=MONDAY, step="open", compositions=[holding(MONDAY, A=(5, 10))], adjustments=journal)
    effect = JournalEntry(TUESDAY, "TR", "dividend", "A", 14, 17.5, 5, 4)
    dividend = UpcomingActionRecord(key="D", security="A", type="dividend", ex_date=TUESDAY, amount=1, effects=[effect])
    log.append(FRIDAY, "open", snapshots=[opened], coming=[dividend])
    function.wake()
    files = {path: content.decode().splitlines()[1:] for path, content in published(function).items()}
    assert files["PR/2024-03-04/open-r1/opening.csv"] == ["2024-03-04,PR,A,,,,,USD,5,2024-03-04,1,10,1,2"]
    assert files["PR/2024-03-04/open-r1/adjustments.csv"] == ["2024-03-04,PR,A,split,5,10,10,5,,,"]
    assert files["PR/2024-03-01/actions-r1/actions.csv"] == ["2024-03-01,PR,2024-03-05,A,dividend,1,,,,,false,,,,,,,"]
    assert files["TR/2024-03-01/actions-r1/actions.csv"] == [
        "2024-03-01,TR,2024-03-05,A,dividend,1,,,,,false,A,14,17.5,5,4,,"
    ]


def test_an_overlay_has_its_terms_and_history_has_a_file(function, log):
    past = log.level(date(2024, 2, 29), "99.00")
    log.append(FRIDAY, "launch", levels=[past, log.level(FRIDAY, "100.00", terms=[("underlying", 250.5)])])
    function.wake()
    files = published(function)
    assert files["PR/2024-03-01/close-r1/terms.csv"] == b"date,index,term,value\n2024-03-01,PR,underlying,250.5\n"
    assert rows(files["PR/2024-02-29/history-1-r1/history.csv"]) == [
        {"date": "2024-02-29", "index": "PR", "level": "99.00", "revision": "1", "divisor": "", "flags": "backtested"}
    ]


def test_an_s3_vendor_is_stopped_while_its_bucket_is_missing_and_then_gets_the_same_files(aws, function, log):
    bucket, s3 = f"{aws.stack}-vendor", boto3.client("s3")
    vendor = Vendor(name="lake", destination=S3(bucket=bucket, prefix="in"))
    add_vendor(function.store, vendor)
    log.append(FRIDAY, levels=[log.level(FRIDAY, "100.00")], **close())
    function.wake()
    assert undelivered(function.store) == ["Vendor lake: stopped on big-banks: S3 answered NoSuchBucket."]

    s3.create_bucket(Bucket=bucket)
    resend(function.store, "lake")
    function.serve_queue()
    keys = [entry["Key"] for entry in s3.list_objects_v2(Bucket=bucket)["Contents"]]
    theirs = {key.removeprefix("in/"): s3.get_object(Bucket=bucket, Key=key)["Body"].read() for key in keys}
    assert json.loads(theirs.pop("PR/2024-03-01/messages/level_PR_2024-03-01_r1.json"))["level"] == "100.00"
    assert theirs == published(function)
