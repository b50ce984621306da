"""What the publication function does with a batch of wakes.

It goes through them twice: first for levels and announcements, so that no level waits for another index's files,
and then for files and factsheets. Each pass follows the definition's log with a cursor of its own.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import pairwise
from typing import Any, Self

from indexmill.live.publication.announcements import announcement_drafts
from indexmill.live.publication.delivery import Deliveries
from indexmill.live.publication.drafts import Draft, in_lots, issue
from indexmill.live.publication.files import file_drafts
from indexmill.live.publication.lease import Lease
from indexmill.live.publication.levels import level_messages
from indexmill.live.publication.news import EntryToPublish
from indexmill.live.publication.outbox import Outbox
from indexmill.live.publication.vendor_cache import all_vendors
from indexmill.store.heads import read_head
from indexmill.store.log import LogEntry, read_log
from indexmill.store.pages import FRONT
from indexmill.store.settings import FromEnvironment
from indexmill.store.stack import Store
from indexmill.store.table import WriteConflict
from indexmill.store.wakes import LONGEST_CHAIN, Wake, signal
from indexmill.vendors.messages import Message

_PAGE_DELAY = timedelta(minutes=1)
"""A close, the open after it and a review then share one rendering, which is made after the rush."""
_SHELVES_OF_NEWS, _SHELVES_OF_FILES = 20, 5


class PublisherOptions(FromEnvironment):
    daily_files: bool = True
    factsheets: bool = True


class Publisher:
    """Deliveries go on in the background. Leaving the block waits for them."""

    def __init__(self, store: Store, options: PublisherOptions, seconds_left: float) -> None:
        self._store = store
        self._options = options
        self._shift = Lease.of(seconds_left, store.wall_clock())
        self._vendors = all_vendors(store)
        self._deliveries = Deliveries(store, self._shift)
        self._desks: dict[str, tuple[Outbox, Wake]] = {}
        self._cut_short: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with contextlib.closing(self._deliveries):
            if kind is None:
                self._deliveries.finish()
                self._hand_over()

    def publish_levels(self, wake: Wake) -> None:
        # The first wake for a definition reads the log after all in the batch were sent.
        if wake.subject == FRONT or wake.subject in self._desks:
            return
        desk = Outbox(self._store, wake.subject, self._vendors, self._shift)
        self._desks[wake.subject] = desk, wake
        try:
            self._persist(desk, self._follow_levels)
        except Exception:
            # What is in the outbox goes out even if a later entry cannot be read.
            self._deliver(desk)
            raise
        self._deliver(desk)

    def publish_files(self, wake: Wake) -> None:
        if wake.subject == FRONT:
            # The engine and the templates are loaded only for pages, so that a cold start does not delay a level.
            from indexmill.live.publication.factsheets import write_front_page

            write_front_page(self._store)
        elif wake.subject in self._desks:
            desk, _ = self._desks[wake.subject]
            self._persist(desk, self._follow_files)
            self._persist(desk, lambda desk: self._write_page(desk, at_once=wake.reason == "sweep"))

    def _deliver(self, desk: Outbox) -> None:
        desk.take_lanes()
        self._deliveries.send(desk)
        self._deliveries.remind(desk)

    def _persist(self, desk: Outbox, work: Callable[[Outbox], None]) -> None:
        """A conflict means that another worker has made progress, so this ends."""
        while True:
            try:
                return work(desk)
            except WriteConflict:
                desk.refresh()

    def _follow_levels(self, desk: Outbox) -> None:
        for entry, more in self._entries(desk, desk.cursor.seq):
            news, cursor = EntryToPublish(self._store, entry), desk.cursor
            moved: dict[str, Any] = {"seq": entry.seq}
            if not self._options.daily_files:
                moved["filed"] = entry.seq
            moved["resume_at"] = self._shift.lease_ends if more or self._options.daily_files else None
            if self._options.factsheets and cursor.page_at is None:
                moved["page_at"] = self._store.wall_clock() + _PAGE_DELAY
            if not self._commit(desk, entry, in_lots(announcement_drafts(news), _SHELVES_OF_NEWS), moved, news):
                return

    def _follow_files(self, desk: Outbox) -> None:
        if desk.cursor.filed >= desk.cursor.seq:
            return
        for entry, more in self._entries(desk, desk.cursor.filed):
            if entry.seq > desk.cursor.seq:
                return
            moved: dict[str, Any] = {"filed": entry.seq} if more else {"filed": entry.seq, "resume_at": None}
            if not self._commit(
                desk, entry, in_lots(file_drafts(EntryToPublish(self._store, entry)), _SHELVES_OF_FILES), moved
            ):
                return

    def _entries(self, desk: Outbox, after: int) -> Iterator[tuple[LogEntry, bool]]:
        """Those that hold something for vendors, each with whether another follows."""
        entries = (entry for entry in read_log(self._store.table, desk.definition, after) if entry.publishable)
        for entry, following in pairwise([*entries, None]):
            assert entry is not None
            yield entry, following is not None

    def _commit(
        self,
        desk: Outbox,
        entry: LogEntry,
        lots: Iterable[tuple[list[Draft], bool]],
        moved: dict[str, Any],
        with_levels: EntryToPublish | None = None,
    ) -> bool:
        """The cursor moves with the last lot; a lot that is drafted again changes nothing. False if time ran out."""
        for drafts, is_last in lots:
            if self._shift.over:
                desk.commit(desk.cursor.but(resume_at=self._store.wall_clock()))
                self._cut_short.add(desk.definition)
                return False
            messages, shelves = issue(desk, entry.seq, drafts)
            if is_last:
                levels: Sequence[Message] = level_messages(with_levels) if with_levels else ()
                desk.commit(desk.cursor.but(**moved), [*levels, *messages], shelves)
            elif messages:
                desk.commit(desk.cursor.but(resume_at=self._shift.lease_ends), messages, shelves)
            self._deliveries.send(desk)
        return True

    def _write_page(self, desk: Outbox, *, at_once: bool) -> None:
        due = desk.cursor.page_at
        if due is None or not (at_once or due <= self._store.wall_clock()):
            return
        if self._shift.over:
            self._cut_short.add(desk.definition)
            return
        from indexmill.live.publication.factsheets import write_factsheet

        head = read_head(self._store.table, desk.definition)
        if head is None or head.restating:
            desk.commit(desk.cursor.but(page_at=self._store.wall_clock() + _PAGE_DELAY))
        else:
            listed = write_factsheet(self._store, head, desk.cursor.listed)
            desk.commit(desk.cursor.but(page_at=None, listed=listed))

    def _hand_over(self) -> None:
        for name, (desk, wake) in self._desks.items():
            unsent = self._shift.over and any(map(desk.is_free, desk.lanes.values()))
            if (name in self._cut_short or unsent) and wake.hops < LONGEST_CHAIN:
                onward = wake.model_copy(update={"hops": wake.hops + 1})
                signal(self._store.objects, "publication", "publication", onward)
