"""Stores the outbox: each definition's numbered batches of messages, and each vendor's position in them.

A batch is written once, in the transaction that moves publication's cursor along the log, and is sent as it was
written. Everything is keyed by definition, so that indices which share a vendor share no item.
"""

import gzip
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TypeVar

from pydantic import Field

from indexmill.store.formats import EARLIEST, NEVER, Stored
from indexmill.store.log import cursor_key
from indexmill.store.stack import Store
from indexmill.store.table import Delete, DynamoTable, Item, Put, WriteConflict

DUE_KIND = "publication"
_INLINE_BYTES = 8000


class _Versioned(Stored):
    definition: str
    turn: int = 0
    """How often this item has been written. A write fails if the stored number has changed since it was read."""


_V = TypeVar("_V", bound=_Versioned)


class OutboxCursor(_Versioned):
    """How far publication has got through one definition's log."""

    seq: int = 0
    """The last entry of the log whose levels and announcements are in the outbox."""
    filed: int = 0
    """The last entry of the log whose daily files are in the outbox."""
    batches: int = 0
    """The number of the newest batch."""
    revised: dict[str, int] = Field(default_factory=dict)
    """The groups of published revisions that were written last, each with the batch that it was written with."""
    resume_at: datetime | None = None
    """When to wake publication again, if the worker that has more of the log to do is not heard from."""
    page_at: datetime | None = None
    """When to write the factsheet, which is out of date."""
    listed: str = ""
    """The name under which the front page lists the definition."""


class VendorCursor(_Versioned):
    """One vendor's position in one definition's batches. Its item's sort key is `LANE#<vendor>`."""

    vendor: str
    done: int = 0
    """The last batch whose messages have all been delivered, parked or skipped."""
    sent: int = 0
    """How many messages of the next batch have been delivered, parked or skipped."""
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
        """True if there is something left to send."""
        return self.done < self.last or self.back_to is not None

    def held_by(self, worker: str, until: datetime) -> "VendorCursor":
        """Return this cursor leased to a worker, and rewound if the operator has asked for that.

        It is rewound only here, so that it never moves back while messages are being sent.
        """
        vendor_cursor = self.but(holder=worker, not_before=until, back_to=None)
        if self.back_to is None or self.back_to > self.done + 1:
            return vendor_cursor
        return vendor_cursor.but(done=self.back_to - 1, sent=0)


class Batch(Stored):
    """The messages that one transaction added to a definition's outbox."""

    number: int
    known_at: datetime
    """When the messages were published, in business time."""
    messages: str = ""
    """The messages as a JSON array, or empty if they are too long for a DynamoDB item."""
    key: str | None = None
    """The key of the S3 object that holds the messages, if `messages` is empty."""


def partition(definition: str) -> str:
    return cursor_key(definition)[0]


def read_outbox(table: DynamoTable, definition: str) -> tuple[OutboxCursor, dict[str, VendorCursor]]:
    pk, sk = cursor_key(definition)
    cursor, vendor_cursors = OutboxCursor(definition=definition), {}
    # No other kind of item sorts between the outbox's cursor and the vendors' cursors.
    for item in table.query(pk, sk, "LANE$"):
        if item["sk"] == sk:
            cursor = OutboxCursor.model_validate_json(item["body"])
        else:
            vendor_cursor = VendorCursor.model_validate_json(item["body"])
            vendor_cursors[vendor_cursor.vendor] = vendor_cursor
    return cursor, vendor_cursors


def read_vendor_cursor(table: DynamoTable, definition: str, vendor: str) -> VendorCursor | None:
    item = table.get(partition(definition), f"LANE#{vendor}")
    return VendorCursor.model_validate_json(item["body"]) if item else None


def vendor_cursors_behind(table: DynamoTable) -> Iterator[VendorCursor]:
    """Yield the vendor cursors of all definitions that have something to send. They may be a moment out of date."""
    items = (item for item in table.due(DUE_KIND) if item["sk"].startswith("LANE#"))
    return (VendorCursor.model_validate_json(item["body"]) for item in items)


def due_subjects(table: DynamoTable, by: datetime, shards: Sequence[int] = ()) -> list[str]:
    """Return the subjects that need publication by a wall-clock time, for retries, expired leases or pages."""
    return sorted({item["subject"] for item in table.due(DUE_KIND, by, shards)})


def pages_due(table: DynamoTable) -> list[str]:
    """Return the definitions whose factsheets are out of date, even those not yet due to be written."""
    cursors = (OutboxCursor.model_validate_json(item["body"]) for item in table.due(DUE_KIND) if item["sk"] == "CURSOR")
    return [cursor.definition for cursor in cursors if cursor.page_at is not None]


def due_mark(table: DynamoTable, subject: str, when: datetime, spread_by: str) -> Item:
    """Return the item attributes that make dispatch wake publication for `subject` at `when`."""
    return table.due_at(DUE_KIND, spread_by, when) | {"subject": subject}


def cursor_write(table: DynamoTable, cursor: OutboxCursor) -> tuple[OutboxCursor, Put]:
    """Return the outbox cursor as it will be stored, and a write that fails if another worker has changed it."""
    due = min(filter(None, (cursor.resume_at, cursor.page_at)), default=None)
    return _write(table, cursor, {"sk": cursor_key(cursor.definition)[1], "seq": cursor.seq}, due)


def vendor_cursor_write(table: DynamoTable, vendor_cursor: VendorCursor) -> tuple[VendorCursor, Put]:
    """Return the vendor cursor as it will be stored, and a write that fails if another worker has changed it."""
    due = None
    if vendor_cursor.behind:
        due = NEVER if vendor_cursor.stopped else vendor_cursor.not_before
    return _write(table, vendor_cursor, {"sk": f"LANE#{vendor_cursor.vendor}"}, due)


def vendor_cursor_delete(vendor_cursor: VendorCursor) -> Delete:
    return Delete(partition(vendor_cursor.definition), f"LANE#{vendor_cursor.vendor}")


def _write(table: DynamoTable, record: _V, attributes: Item, due: datetime | None) -> tuple[_V, Put]:
    stored = record.but(turn=record.turn + 1)
    item = {"pk": partition(record.definition), **attributes, "turn": stored.turn, "body": stored.model_dump_json()}
    if due is not None:
        item |= due_mark(table, record.definition, due, record.definition)
    return stored, Put(item, expect={"turn": record.turn}) if record.turn else Put(item, new=True)


def batch_write(
    store: Store, definition: str, number: int, known_at: datetime, messages: bytes, *, announcements_only: bool = False
) -> Put:
    """Return the write that adds a batch, after putting its messages in S3 if they are too long for an item.

    With `announcements_only`, it goes to a second series of batches, which the API pages through.
    """
    if len(messages) <= _INLINE_BYTES:
        batch = Batch(number=number, known_at=known_at, messages=messages.decode())
    else:
        key = store.objects.put_immutable(f"outbox/{definition}/", gzip.compress(messages, 3, mtime=0), ".json.gz")
        batch = Batch(number=number, known_at=known_at, key=key)
    sk = f"{'NEWS' if announcements_only else 'BATCH'}#{number:010d}"
    return Put({"pk": partition(definition), "sk": sk, "body": batch.model_dump_json()}, new=True)


def read_batches(table: DynamoTable, definition: str, first: int, last: int) -> Iterator[Batch]:
    """Yield the batches from `first` to `last`.

    Raises WriteConflict if one is missing: DynamoDB can show a transaction's vendor cursor a moment before its batch.
    """
    items = table.query(partition(definition), f"BATCH#{first:010d}", f"BATCH#{last:010d}", page=25)
    for number in range(first, last + 1):
        item = next(items, None)
        batch = None if item is None else Batch.model_validate_json(item["body"])
        if batch is None or batch.number != number:
            raise WriteConflict(f"The table does not show batch {number} of {definition}")
        yield batch


def first_batch_since(table: DynamoTable, definition: str, since: datetime) -> int | None:
    """Return the number of the first batch that was published at or after a business time."""
    items = table.prefixed(partition(definition), "BATCH#")
    batches = (Batch.model_validate_json(item["body"]) for item in items)
    return next((batch.number for batch in batches if batch.known_at >= since), None)


def read_announcement_batches(table: DynamoTable, definition: str, last: int | None = None) -> Iterator[Batch]:
    """Yield the batches that hold only announcements, newest first, starting at number `last`."""
    newest = "NEWS$" if last is None else f"NEWS#{last:010d}"
    items = table.query(partition(definition), "NEWS#", newest, descending=True, page=25)
    return (Batch.model_validate_json(item["body"]) for item in items)


def messages_of(store: Store, batch: Batch) -> bytes:
    return batch.messages.encode() if batch.key is None else gzip.decompress(store.objects.immutable(batch.key))
