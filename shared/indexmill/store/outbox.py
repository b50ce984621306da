"""The outbox. Each definition has a numbered series of batches of messages, and each vendor a place in that series.

A batch is written once, in the transaction that moves publication's cursor along the log, and is sent as it was
written. Everything is keyed by definition, so that indices which share a vendor share no item.
"""

import gzip
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TypeVar

from indexmill.store.formats import EARLIEST, NEVER, Stored
from indexmill.store.log import cursor_key
from indexmill.store.stack import Store
from indexmill.store.table import Delete, DynamoTable, Item, Put, WriteConflict

DUE_KIND = "publication"
_INLINE_BYTES = 8000


class _Versioned(Stored):
    definition: str
    turn: int = 0
    """Counts the writes of this item."""


_V = TypeVar("_V", bound=_Versioned)


class OutboxCursor(_Versioned):
    seq: int = 0
    """The last entry of the log whose levels and announcements are in the outbox."""
    filed: int = 0
    """The last whose daily files are."""
    batches: int = 0
    resume_at: datetime | None = None
    """When to wake publication again, if the worker that has more of the log to do is not heard from."""
    page_at: datetime | None = None
    """When to write the factsheet, which is out of date."""
    listed: str = ""
    """The name under which the front page has it."""


class VendorCursor(_Versioned):
    """One vendor's place in one definition's batches."""

    vendor: str
    done: int = 0
    """The last batch that has been dealt with."""
    sent: int = 0
    """How many messages of the next batch have been."""
    last: int = 0
    """The last batch that holds something for this vendor."""
    back_to: int | None = None
    """The batch from which the operator wants everything sent again."""
    holder: str = ""
    """The worker that is sending. Its lease ends at `not_before`."""
    not_before: datetime = EARLIEST
    failures: int = 0
    error: str = ""
    stopped: bool = False
    """The vendor refuses everything. Nothing is sent until the operator says so."""

    @property
    def behind(self) -> bool:
        return self.done < self.last or self.back_to is not None

    def held_by(self, worker: str, until: datetime) -> "VendorCursor":
        """Only a holder turns a lane back, so that it never happens under messages that are on their way."""
        lane = self.but(holder=worker, not_before=until, back_to=None)
        if self.back_to is None or self.back_to > self.done + 1:
            return lane
        return lane.but(done=self.back_to - 1, sent=0)


class Batch(Stored):
    number: int
    known_at: datetime
    """Business time."""
    messages: str = ""
    """A JSON array, unless it is too long for an item."""
    key: str | None = None
    """Else the object that holds it."""


def partition(definition: str) -> str:
    return cursor_key(definition)[0]


def read_outbox(table: DynamoTable, definition: str) -> tuple[OutboxCursor, dict[str, VendorCursor]]:
    """The cursor, and the lanes by vendor."""
    pk, sk = cursor_key(definition)
    cursor, lanes = OutboxCursor(definition=definition), {}
    # No other kind of item sorts between the cursor and the lanes.
    for item in table.query(pk, sk, "LANE$"):
        if item["sk"] == sk:
            cursor = OutboxCursor.model_validate_json(item["body"])
        else:
            lane = VendorCursor.model_validate_json(item["body"])
            lanes[lane.vendor] = lane
    return cursor, lanes


def read_lane(table: DynamoTable, definition: str, vendor: str) -> VendorCursor | None:
    item = table.get(partition(definition), f"LANE#{vendor}")
    return VendorCursor.model_validate_json(item["body"]) if item else None


def lanes_behind(table: DynamoTable) -> Iterator[VendorCursor]:
    """Of every definition. They may be a moment out of date."""
    return (
        VendorCursor.model_validate_json(item["body"]) for item in table.due(DUE_KIND) if item["sk"].startswith("LANE#")
    )


def due_subjects(table: DynamoTable, by: datetime, shards: Sequence[int] = ()) -> list[str]:
    """What to wake publication for at that time on the wall clock: retries, lost leases and pages."""
    return sorted({item["subject"] for item in table.due(DUE_KIND, by, shards)})


def pages_due(table: DynamoTable) -> list[str]:
    """The definitions whose factsheets are out of date, however soon they are due."""
    cursors = (OutboxCursor.model_validate_json(item["body"]) for item in table.due(DUE_KIND) if item["sk"] == "CURSOR")
    return [cursor.definition for cursor in cursors if cursor.page_at is not None]


def due_mark(table: DynamoTable, subject: str, when: datetime, spread_by: str) -> Item:
    """The attributes by which an item has publication woken for a subject."""
    return table.due_at(DUE_KIND, spread_by, when) | {"subject": subject}


def cursor_write(table: DynamoTable, cursor: OutboxCursor) -> tuple[OutboxCursor, Put]:
    """The cursor as it will be stored, and the write that stores it unless another has come first."""
    due = min(filter(None, (cursor.resume_at, cursor.page_at)), default=None)
    return _write(table, cursor, {"sk": cursor_key(cursor.definition)[1], "seq": cursor.seq}, due)


def lane_write(table: DynamoTable, lane: VendorCursor) -> tuple[VendorCursor, Put]:
    due = None if not lane.behind else NEVER if lane.stopped else lane.not_before
    return _write(table, lane, {"sk": f"LANE#{lane.vendor}"}, due)


def lane_delete(lane: VendorCursor) -> Delete:
    return Delete(partition(lane.definition), f"LANE#{lane.vendor}")


def _write(table: DynamoTable, record: _V, attributes: Item, due: datetime | None) -> tuple[_V, Put]:
    stored = record.but(turn=record.turn + 1)
    item = {"pk": partition(record.definition), **attributes, "turn": stored.turn, "body": stored.model_dump_json()}
    if due is not None:
        item |= due_mark(table, record.definition, due, record.definition)
    return stored, Put(item, expect={"turn": record.turn}) if record.turn else Put(item, new=True)


def batch_write(
    store: Store, definition: str, number: int, known_at: datetime, messages: bytes, *, news: bool = False
) -> Put:
    """With `news`, it goes to a second series that holds only the announcements, for readers to page through."""
    if len(messages) <= _INLINE_BYTES:
        batch = Batch(number=number, known_at=known_at, messages=messages.decode())
    else:
        key = store.objects.put_immutable(f"outbox/{definition}/", gzip.compress(messages, 3, mtime=0), ".json.gz")
        batch = Batch(number=number, known_at=known_at, key=key)
    sk = f"{'NEWS' if news else 'BATCH'}#{number:010d}"
    return Put({"pk": partition(definition), "sk": sk, "body": batch.model_dump_json()}, new=True)


def read_batches(table: DynamoTable, definition: str, first: int, last: int) -> Iterator[Batch]:
    """Each of them, or else Conflict: DynamoDB can show a transaction's lane a moment before it shows the batch."""
    items = table.query(partition(definition), f"BATCH#{first:010d}", f"BATCH#{last:010d}", page=25)
    for number in range(first, last + 1):
        item = next(items, None)
        if item is None or (batch := Batch.model_validate_json(item["body"])).number != number:
            raise WriteConflict(f"The table does not show batch {number} of {definition}")
        yield batch


def first_batch_since(table: DynamoTable, definition: str, since: datetime) -> int | None:
    """The number of the first that was published at that business time or later."""
    items = table.prefixed(partition(definition), "BATCH#")
    batches = (Batch.model_validate_json(item["body"]) for item in items)
    return next((batch.number for batch in batches if batch.known_at >= since), None)


def read_news(table: DynamoTable, definition: str, last: int | None = None) -> Iterator[Batch]:
    """Newest first."""
    newest = "NEWS$" if last is None else f"NEWS#{last:010d}"
    items = table.query(partition(definition), "NEWS#", newest, descending=True, page=25)
    return (Batch.model_validate_json(item["body"]) for item in items)


def messages_of(store: Store, batch: Batch) -> bytes:
    return batch.messages.encode() if batch.key is None else gzip.decompress(store.objects.immutable(batch.key))
