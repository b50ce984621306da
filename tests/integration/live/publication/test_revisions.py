"""One revision never has two contents, though DynamoDB shows a transaction's items one at a time."""

import pytest

from indexmill.engine.records import JournalEntry
from indexmill.live.publication.drafts import assign_revisions
from indexmill.live.publication.entry import EntryToPublish
from indexmill.live.publication.files import file_drafts
from indexmill.live.publication.outbox import Outbox
from indexmill.store.log import Snapshot, read_log
from indexmill.store.published_revisions import FILES
from indexmill.store.table import Delete, Put, WriteConflict
from tests.integration.live.publication.logbook import FRIDAY, MONDAY, TUESDAY, holding, said

LEVELS = FILES + "PR/2024-03-01/close-r{}/levels.csv"


@pytest.fixture
def daily_files(function, monkeypatch):
    monkeypatch.setenv("INDEXMILL_DAILY_FILES", "true")


def show_late(function, monkeypatch, group):
    """Returns a function after whose call three reads of the group still find it as it is now."""
    table, key = function.store.table, ("PUB#big-banks", f"SHELF#{group}")
    old, get_many, stale_reads = table.get_many([key]), table.get_many, [1, 2, 3]

    def read(keys, **options):
        keys = list(keys)
        if key in keys and stale_reads and stale_reads.pop():
            return old + get_many([each for each in keys if each != key], **options)
        return get_many(keys, **options)

    return lambda: monkeypatch.setattr(table, "get_many", read)


def split(log, shares):
    made = [JournalEntry(MONDAY, "PR", "split", "A", 5, shares, 10, 50 / shares)]
    held = [holding(MONDAY, A=(50 / shares, shares))]
    log.append(FRIDAY, "open", snapshots=[Snapshot(day=MONDAY, step="open", compositions=held, adjustments=made)])


def test_a_stale_read_does_not_overwrite_a_close(function, log, vendor, daily_files, monkeypatch):
    go_stale = show_late(function, monkeypatch, f"{FRIDAY}#files")
    log.close(FRIDAY, "100.00")
    function.wake()
    go_stale()
    log.correct(FRIDAY, "100.00", "101.00")
    function.wake()
    assert b",100.00," in function.store.objects.get(LEVELS.format(1))
    assert b",101.00," in function.store.objects.get(LEVELS.format(2))
    assert [message["revision"] for message in vendor.messages("files")] == [1, 2]


@pytest.mark.parametrize("close_between", [False, True])
def test_a_stale_read_does_not_give_two_announcements_one_revision(function, log, vendor, monkeypatch, close_between):
    go_stale = show_late(function, monkeypatch, f"{MONDAY}#news")
    split(log, 10)
    function.wake()
    go_stale()
    if close_between:
        log.close(TUESDAY, "100.00")
    split(log, 20)
    function.wake()
    told = [(m["revision"], m["effects"][0]["shares_after"]) for m in vendor.messages("announcement")]
    assert told == [(1, 10), (2, 20)]


def test_a_stale_read_does_not_hide_a_return_to_an_earlier_content(function, log, vendor, monkeypatch):
    split(log, 10)
    function.wake()
    go_stale = show_late(function, monkeypatch, f"{MONDAY}#news")
    split(log, 20)
    function.wake()
    go_stale()
    split(log, 10)
    function.wake()
    assert [m["effects"][0]["shares_after"] for m in vendor.messages("announcement")] == [10, 20, 10]


def test_other_content_that_was_never_committed_stays_and_its_revision_is_skipped(function, log, vendor, daily_files):
    function.store.objects.put(LEVELS.format(1), b"an older layout")
    log.close(FRIDAY, "100.00")
    function.wake()
    assert function.store.objects.get(LEVELS.format(1)) == b"an older layout"
    assert b",100.00," in function.store.objects.get(LEVELS.format(2))
    assert said(vendor, "files") == [("files", "2024-03-01", 2, None)]


def test_the_same_content_that_was_never_committed_keeps_its_revision(function, log, vendor, daily_files):
    log.close(FRIDAY, "100.00")
    store = function.store
    [entry] = read_log(store.table, "big-banks")
    assign_revisions(Outbox(store, "big-banks", {}, None), entry.seq, list(file_drafts(EntryToPublish(store, entry))))
    function.wake()
    assert said(vendor, "files") == [("files", "2024-03-01", 1, None)]


def test_an_overtaken_worker_neither_overwrites_nor_skips(function, log, daily_files):
    log.close(FRIDAY, "100.00")
    slow = Outbox(function.store, "big-banks", {}, None)
    function.wake()
    with pytest.raises(WriteConflict):
        slow.put_files("PR/2024-03-01/close-r1", {"levels.csv": b"other"})
    assert b",100.00," in function.store.objects.get(LEVELS.format(1))


def test_an_entry_of_the_log_that_shows_after_the_next_one_is_not_passed_over(function, log, vendor):
    log.close(FRIDAY, "100.00")
    log.close(MONDAY, "101.00")
    table = function.store.table
    first = next(table.query("LOG#big-banks"))
    table.write(Delete(first["pk"], first["sk"]))
    function.wake()
    table.write(Put(first))
    function.wake()
    assert [level for *_, level in said(vendor)] == ["100.00", "101.00"]
