"""A definition's log. Each commit adds a small entry to the table, which names a record in the bucket."""

import gzip
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, Literal

from pydantic import Field

from indexmill.engine.records import Composition, Due, JournalEntry, Ledger
from indexmill.store.formats import Stored, StoredPart
from indexmill.store.levels import PublishedLevel
from indexmill.store.objects import digest
from indexmill.store.plans import Plan, PlannedEvent
from indexmill.store.stack import Store
from indexmill.store.table import DynamoTable, Put

Work = Literal["open", "close", "screen", "select", "rebalance", "launch", "catch_up", "restate", "restore", "notice"]
"""What a commit did: a step of a live day, a slice of many days, a return to an earlier state, or only a notice."""


class ProformaRecord(StoredPart):
    """The pro-forma of one variant."""

    selection_date: date
    adjustment_date: date
    composition: Composition


class Snapshot(StoredPart):
    """A live day's holdings, after one of its steps."""

    day: date
    step: Literal["open", "close", "select"]
    compositions: tuple[Composition, ...]
    proformas: tuple[ProformaRecord, ...] = ()
    adjustments: tuple[JournalEntry, ...] = ()
    """For an open, the lines that it added to the journal."""


class UpcomingActionRecord(StoredPart):
    """A corporate action that has been announced to vendors."""

    key: str
    """The action's id, else its security, type and ex-date."""
    security: str
    type: str
    ex_date: date
    amount: float | None = None
    currency: str | None = None
    ratio: float | None = None
    price: float | None = None
    other: str | None = None
    effects: tuple[JournalEntry, ...] = ()
    """What it would do to each variant at the latest prices."""
    short_notice: bool = False
    """True if it became known, or was amended, less than two trading days before its ex-date."""


class AnnouncementRecord(StoredPart):
    """News for vendors that is not a level."""

    kind: str
    """`action`, `action_amended`, `action_cancelled`, `held`, `stale`, or the kind of one of the engine's notices."""
    day: date
    text: str
    securities: tuple[str, ...] = ()
    action: UpcomingActionRecord | None = None
    withdrawn: bool = False
    """True if it takes back the earlier announcement that has the same fields."""

    @property
    def name(self) -> tuple[str, ...]:
        """The last parts of its id, unless it is about an action."""
        return str(self.day), digest(repr((self.kind, self.text, self.securities)).encode())[:12]


class LogEntry(Stored):
    """One commit: what was done, on which inputs, and where its record is."""

    definition: str
    seq: int
    parent: int | None
    """The entry whose state this one goes on from. In a restatement, that is not the entry before it."""
    work: Work
    record: str
    """The key of its record."""
    day: date | None
    """The last close of its state."""
    reach: date | None
    """The latest day whose closes its state depends on."""
    opened: date | None = None
    """The day whose open its state holds, until that day's close."""
    due: Due | None = None
    """The step that follows its state."""
    reviews: tuple[date, ...] = ()
    """The selection days in its ledger."""
    noticed: bool = False
    """True if its ledger holds notices."""
    corrected_from: date | None = None
    """The first day whose level it corrects, or fills in behind a later published one."""
    publishable: bool = False
    """True if it holds something for vendors."""
    cause: str = ""
    correlation: str = ""
    known_at: datetime
    """The business time of the commit."""
    definition_version: str
    first_day: date | None = None
    data_version: int
    data: str | None = None
    """The key of that version's manifest."""
    underlyings: dict[str, int] = Field(default_factory=dict)
    """For each definition that it is built on, the entry up to which it read the levels."""
    engine: int = 1
    """The version of the calculation rules that gave its results."""


class Record(Stored):
    """The large part of a commit, which is kept in the bucket: the engine's state and all that it reported."""

    state: dict[str, Any] | None
    """The engine's state. None if there is news before there is a first level."""
    ledger: Ledger
    """All that the engine reported in this piece of work, whether or not it is news."""
    levels: tuple[PublishedLevel, ...] = ()
    """The levels that are new or corrected."""
    reviews: tuple[date, ...] = ()
    """The selection days of those reviews in the ledger that are new or have changed."""
    announcements: tuple[AnnouncementRecord, ...] = ()
    snapshots: tuple[Snapshot, ...] = ()
    coming: tuple[UpcomingActionRecord, ...] = ()
    """Every action that has been announced and has not gone ex by the last close."""
    implemented: dict[date, tuple[str, ...]] = Field(default_factory=dict)
    """In a restatement, the members that must stand, by selection day."""
    plan: Plan | None = None
    """What vendors have been told, this record included. None in a record of version 0.1."""
    planned: tuple[PlannedEvent, ...] = ()
    """The rebalances, amendments and terminations that are new, changed or cancelled."""
    proformas: tuple[ProformaRecord, ...] | None = None
    """If given, the pro-formas that agree with the plan, for the last day that the entry reaches."""
    engine: int = 1
    """As its log entry has it. Here it is covered by the record's hash."""


def put_record(store: Store, function: str, definition: str, seq: int, record: Record) -> str:
    """Stores a record, and returns its key. Readers ignore it until a log entry refers to it."""
    content = gzip.compress(record.model_dump_json().encode(), compresslevel=3, mtime=0)
    return store.objects.put_immutable(f"records/{function}/{definition}/{seq:010d}-", content, ".json.gz")


def read_record(store: Store, key: str) -> Record:
    return Record.model_validate_json(gzip.decompress(store.objects.immutable(key)))


def entry_write(entry: LogEntry) -> Put:
    key = {"pk": f"LOG#{entry.definition}", "sk": f"{entry.seq:010d}"}
    return Put({**key, "body": entry.model_dump_json()}, new=True)


def read_log(table: DynamoTable, definition: str, after: int = 0, page: int | None = None) -> Iterator[LogEntry]:
    """Yields the entries after a number, oldest first, including those that a restatement has superseded."""
    for item in table.query(f"LOG#{definition}", f"{after + 1:010d}", page=page):
        yield LogEntry.model_validate_json(item["body"])


def read_lineage(table: DynamoTable, definition: str, seq: int) -> Iterator[LogEntry]:
    """Yields an entry, its parent, and so on back to the start: the history in force as of that entry."""
    wanted: int | None = seq
    for item in table.query(f"LOG#{definition}", last=f"{seq:010d}", descending=True, page=16):
        if int(item["sk"]) == wanted:
            entry = LogEntry.model_validate_json(item["body"])
            yield entry
            if (wanted := entry.parent) is None:
                return


def cursor_key(definition: str) -> tuple[str, str]:
    """Returns the key of publication's cursor, whose `seq` is the last log entry that it has dealt with."""
    return f"PUB#{definition}", "CURSOR"
