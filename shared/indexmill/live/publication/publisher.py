"""Runs the publication function on a batch of wakes, each of which names a definition that may have work to do.

It goes through them twice: first for levels and announcements, so that no level waits for another index's files, and
then for files and factsheets. Each pass follows the definition's log from a position of its own.
"""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from itertools import pairwise, takewhile
from typing import Any, Self

from indexmill.live.publication.announcements import announcement_drafts
from indexmill.live.publication.delivery import Deliveries
from indexmill.live.publication.drafts import Draft, assign_revisions, in_chunks
from indexmill.live.publication.entry import EntryToPublish
from indexmill.live.publication.files import file_drafts
from indexmill.live.publication.lease import Lease
from indexmill.live.publication.levels import level_messages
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
"""How long a factsheet waits, so that a close, the next open and a review share one rendering."""
_ANNOUNCEMENT_GROUPS_A_COMMIT, _FILE_GROUPS_A_COMMIT = 20, 5


class PublisherOptions(FromEnvironment):
    """What a stack publishes besides levels and announcements."""

    daily_files: bool = True
    factsheets: bool = True


class Publisher:
    """Publishes for one invocation. Messages are sent in the background; leaving the `with` block waits for them."""

    def __init__(self, store: Store, options: PublisherOptions, seconds_left: float) -> None:
        self._store = store
        self._options = options
        self._lease = Lease.of(seconds_left, store.wall_clock())
        self._vendors = all_vendors(store)
        self._deliveries = Deliveries(store, self._lease)
        self._outboxes: dict[str, tuple[Outbox, Wake]] = {}
        self._unfinished: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        with contextlib.closing(self._deliveries):
            if kind is None:
                self._deliveries.finish()
                self._requeue_unfinished()

    def publish_levels(self, wake: Wake) -> None:
        """Add a definition's new levels and announcements to its outbox, and start sending what is due."""
        # A second wake for a definition adds nothing: the log was read after the whole batch had been queued.
        if wake.subject == FRONT or wake.subject in self._outboxes:
            return
        outbox = Outbox(self._store, wake.subject, self._vendors, self._lease)
        self._outboxes[wake.subject] = outbox, wake
        try:
            self._retry_on_conflict(outbox, self._follow_levels)
        except Exception:
            # What is in the outbox goes out even if a later entry cannot be read.
            self._deliver(outbox)
            raise
        self._deliver(outbox)

    def publish_files(self, wake: Wake) -> None:
        """Publish a definition's new daily files and its factsheet, or the front page. Call after `publish_levels`."""
        if wake.subject == FRONT:
            # The engine and the templates are loaded only for pages, so that a cold start does not delay a level.
            from indexmill.live.publication.factsheets import write_front_page

            write_front_page(self._store)
        elif wake.subject in self._outboxes:
            outbox, _ = self._outboxes[wake.subject]
            self._retry_on_conflict(outbox, self._follow_files)
            self._retry_on_conflict(outbox, lambda outbox: self._write_page(outbox, at_once=wake.reason == "sweep"))

    def _deliver(self, outbox: Outbox) -> None:
        outbox.lease_vendor_cursors()
        self._deliveries.send(outbox)
        self._deliveries.alert_if_stopped(outbox)

    def _retry_on_conflict(self, outbox: Outbox, work: Callable[[Outbox], None]) -> None:
        """Run `work`, rereading the outbox after each conflict. This ends, as a conflict is another's progress."""
        while True:
            try:
                return work(outbox)
            except WriteConflict:
                outbox.refresh()

    def _follow_levels(self, outbox: Outbox) -> None:
        for entry, more in self._entries(outbox, outbox.cursor.seq):
            logged, cursor = EntryToPublish(self._store, entry), outbox.cursor
            cursor_changes: dict[str, Any] = {"seq": entry.seq}
            if not self._options.daily_files:
                cursor_changes["filed"] = entry.seq
            cursor_changes["resume_at"] = self._lease.expires if more or self._options.daily_files else None
            if self._options.factsheets and cursor.page_at is None:
                cursor_changes["page_at"] = self._store.wall_clock() + _PAGE_DELAY
            chunks = in_chunks(announcement_drafts(logged), _ANNOUNCEMENT_GROUPS_A_COMMIT)
            if not self._commit(outbox, entry, chunks, cursor_changes, logged):
                return

    def _follow_files(self, outbox: Outbox) -> None:
        if outbox.cursor.filed >= outbox.cursor.seq:
            return
        for entry, more in self._entries(outbox, outbox.cursor.filed):
            if entry.seq > outbox.cursor.seq:
                return
            cursor_changes: dict[str, Any] = {"filed": entry.seq} if more else {"filed": entry.seq, "resume_at": None}
            chunks = in_chunks(file_drafts(EntryToPublish(self._store, entry)), _FILE_GROUPS_A_COMMIT)
            if not self._commit(outbox, entry, chunks, cursor_changes):
                return

    def _entries(self, outbox: Outbox, after: int) -> Iterator[tuple[LogEntry, bool]]:
        """Yield the log's entries after `after` that hold something for vendors, each with whether another follows."""
        numbered = enumerate(read_log(self._store.table, outbox.definition, after), after + 1)
        # DynamoDB can show an entry a moment before the one that it follows, whose writer has still to wake us.
        unbroken = takewhile(lambda pair: pair[0] == pair[1].seq, numbered)
        entries = (entry for _, entry in unbroken if entry.publishable)
        for entry, following in pairwise([*entries, None]):
            assert entry is not None
            yield entry, following is not None

    def _commit(
        self,
        outbox: Outbox,
        entry: LogEntry,
        chunks: Iterable[tuple[list[Draft], bool]],
        cursor_changes: dict[str, Any],
        with_levels: EntryToPublish | None = None,
    ) -> bool:
        """Commit an entry's drafts chunk by chunk. Return False if the deadline passed first.

        The cursor moves only with the last chunk. A chunk drafted again after a crash publishes nothing twice.
        """
        for drafts, is_last in chunks:
            if self._lease.past_deadline:
                outbox.commit(outbox.cursor.but(resume_at=self._store.wall_clock()))
                self._unfinished.add(outbox.definition)
                return False
            messages, revised = assign_revisions(outbox, entry.seq, drafts)
            if is_last:
                levels: Sequence[Message] = level_messages(with_levels) if with_levels else ()
                outbox.commit(outbox.cursor.but(**cursor_changes), [*levels, *messages], revised)
            elif messages:
                outbox.commit(outbox.cursor.but(resume_at=self._lease.expires), messages, revised)
            self._deliveries.send(outbox)
        return True

    def _write_page(self, outbox: Outbox, *, at_once: bool) -> None:
        """Write the factsheet if it is due, or with `at_once` if it is out of date. A restatement puts it off."""
        due = outbox.cursor.page_at
        if due is None or not (at_once or due <= self._store.wall_clock()):
            return
        if self._lease.past_deadline:
            self._unfinished.add(outbox.definition)
            return
        from indexmill.live.publication.factsheets import write_factsheet

        head = read_head(self._store.table, outbox.definition)
        if head is None or head.restating:
            outbox.commit(outbox.cursor.but(page_at=self._store.wall_clock() + _PAGE_DELAY))
        else:
            listed = write_factsheet(self._store, head, outbox.cursor.listed)
            outbox.commit(outbox.cursor.but(page_at=None, listed=listed))

    def _requeue_unfinished(self) -> None:
        """Wake publication again for each definition whose work was cut short by the deadline."""
        for name, (outbox, wake) in self._outboxes.items():
            unsent = self._lease.past_deadline and any(map(outbox.is_ready_to_send, outbox.vendor_cursors.values()))
            if (name in self._unfinished or unsent) and wake.hops < LONGEST_CHAIN:
                onward = wake.model_copy(update={"hops": wake.hops + 1})
                signal(self._store.objects, "publication", "publication", onward)
